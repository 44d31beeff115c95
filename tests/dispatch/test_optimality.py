"""The dispatch against a plain linear programme that spells out every rule for every unit and step."""

import dataclasses

import highspy
import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.dispatch import InfeasibleCommitmentError, dispatch, reserve_missing_price, settle_outcomes
from gridanneal.model import NetLoad, Plan
from support.problems import random_problem

SEEDS = range(60)


def random_case(seed):
    problem = random_problem(seed, units=4, steps=6, rules=seed % 6 > 0)
    fleet = problem.fleet
    on = np.random.default_rng(seed).random(fleet.available_mw.shape) < 0.8
    on |= (fleet.initial_mw > fleet.min_mw)[:, None] & (seed % 5 > 0)
    return problem, on & (fleet.available_mw >= fleet.min_mw[:, None])


def add_unit(highs, fleet, unit, on):
    """Yields output, reserve and cost for each step."""
    min_mw, was_on = fleet.min_mw[unit], fleet.initially_on[unit]
    known = not np.isnan(fleet.initial_mw[unit])
    before_mw = highs.addVariable(*[fleet.initial_mw[unit] - min_mw * was_on if known else 0] * 2)
    if was_on and known and not on[0]:
        highs.addConstr(before_mw + min_mw <= fleet.stop_limit_mw[unit])
    for step, is_on in enumerate(on):
        pieces = [highs.addVariable(0, width_mw * is_on) for width_mw in fleet.segment_mw[unit]]
        above_mw, reserve_mw = sum(pieces), highs.addVariable(0, fleet.max_mw[unit] * is_on)
        caps_mw = [fleet.available_mw[unit, step]]
        caps_mw += [fleet.start_limit_mw[unit]] * (not was_on)
        caps_mw += [fleet.stop_limit_mw[unit]] * (step + 1 < len(on) and not on[step + 1].item())
        if is_on:
            highs.addConstr(min_mw + above_mw + reserve_mw <= min(caps_mw))
        if known or step > 0:
            highs.addConstr(above_mw + reserve_mw - before_mw <= fleet.ramp_up_mw[unit])
            highs.addConstr(before_mw - above_mw <= fleet.ramp_down_mw[unit])
        cost = sum(piece * price for piece, price in zip(pieces, fleet.segment_cost_per_mwh[unit], strict=True))
        yield above_mw + min_mw * is_on, reserve_mw, cost + fleet.min_cost_per_h[unit] * is_on
        before_mw, was_on = above_mw, is_on


def least_cost(problem, on, load):
    """None where the commitment is impossible."""
    highs = highspy.Highs()
    highs.silent()
    units = [list(add_unit(highs, problem.fleet, unit, path)) for unit, path in enumerate(on)]
    total = 0
    for step, terms in enumerate(zip(*units, strict=True)):
        mw, reserve_mw, cost = (highs.qsum(term) for term in zip(*terms, strict=True))
        shortfall_mw, surplus_mw, missing_mw = highs.addVariables(3)
        highs.addConstr(mw + shortfall_mw >= load.residual_mw[step])
        highs.addConstr(mw - surplus_mw <= load.demand_mw[step])
        highs.addConstr(reserve_mw + missing_mw >= problem.reserve_mw[step])
        total += cost + shortfall_mw * problem.shortfall_price + surplus_mw * problem.surplus_price
        total += missing_mw * reserve_missing_price(problem)
    highs.minimize(total)
    return highs.getObjectiveValue() * problem.step_h if highs.getModelStatus().name == "kOptimal" else None


def total_cost(problem, result):
    return result.step_cost.sum() + result.reserve_missing_mw.sum() * reserve_missing_price(problem) * problem.step_h


@pytest.mark.parametrize("seed", SEEDS)
def test_cheapest_valid_and_priced_at_the_margin(seed):
    problem, on = random_case(seed)
    load = problem.forecast.net_load(problem.forecast.expected_mw)
    reference = least_cost(problem, on, load)
    if reference is None:
        with pytest.raises(InfeasibleCommitmentError):
            dispatch(problem, on, load)
        return
    result = dispatch(problem, on, load)
    assert total_cost(problem, result) == pytest.approx(reference, rel=1e-9, abs=1e-5)

    violations = check_plan(problem, "expected", Plan(on, result.mw, problem.forecast.expected_mw))
    assert {violation.rule for violation in violations} <= {"min_up", "min_down", "must_run", "reserve"}
    missing_mw = sum(violation.amount for violation in violations if violation.rule == "reserve")
    assert missing_mw == pytest.approx(result.reserve_missing_mw.sum(), abs=1e-5)

    # Cost is convex in demand and reserve, so true marginal prices never overstate a change.
    rng = np.random.default_rng(seed)
    for more_mw, more_reserve_mw in rng.normal(size=(4, 2, problem.steps)) * (rng.random((4, 2, problem.steps)) < 0.3):
        more_reserve_mw *= problem.reserve_mw > 5
        changed = dataclasses.replace(problem, reserve_mw=problem.reserve_mw + more_reserve_mw)
        cost = total_cost(changed, dispatch(changed, on, NetLoad(load.demand_mw + more_mw, load.curtailable_mw)))
        at_the_margin = (result.price @ more_mw + result.reserve_price @ more_reserve_mw) * problem.step_h
        assert cost >= reference + at_the_margin - 1e-3


@pytest.mark.parametrize("seed", range(30))
def test_step_costs_are_exact_without_ramps_and_a_lower_bound_with_them(seed):
    problem = random_problem(seed, units=4, steps=6, rules=seed % 3 > 0)
    fleet = problem.fleet
    on = (fleet.available_mw >= fleet.min_mw[:, None]) & (fleet.initially_on | ~fleet.fast_start)[:, None]
    outcomes = problem.outcomes
    costs = settle_outcomes(problem, on, outcomes).step_cost
    for row in (0, len(costs) // 2, -1):
        settled = dispatch(problem, on, NetLoad(outcomes.demand_mw[row], outcomes.curtailable_mw[row]), settle=True)
        if problem.fleet.ramp_limited.any():
            assert costs[row].sum() <= settled.step_cost.sum() + 1e-6
        else:
            assert costs[row] == pytest.approx(settled.step_cost, abs=1e-6)
