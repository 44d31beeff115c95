"""The one schedule of the stores that is best over all outcomes, by Kelley's cutting planes.

A step's weighted cost is convex and piecewise linear in the stores' intake, so a finite number of tangents is exact.
"""

from dataclasses import replace

import highspy
import numpy as np

from gridanneal.dispatch.lp_builder import Program
from gridanneal.dispatch.multi_period_lp import add_offers, run_until
from gridanneal.dispatch.offers import Offers, build_offers
from gridanneal.dispatch.outcomes import OutcomeDispatch
from gridanneal.dispatch.storage_lp import WEAR_PRICE, add_storage
from gridanneal.model import Bools, Floats, Ints, NetLoad, Problem

_MOST_ROUNDS = 60
_SHARE_OF_COST = 1e-9
_NEGLIGIBLE_COST_PER_H = 1e-6


def best_storage_schedule(
    problem: Problem, on: Bools, load: NetLoad, outcomes: OutcomeDispatch, deadline: float
) -> tuple[Floats, Floats]:
    """Charge and discharge, [store, step]. `load` is the one that the plan is written for."""
    program = Program()
    stores = add_storage(program, problem.storage, problem.steps, problem.step_h, WEAR_PRICE)
    cost, intake = (program.add_columns(np.full(problem.steps, price), lower=-np.inf) for price in (1.0, 0.0))
    defined = program.add_rows(np.zeros(problem.steps), 0.0)
    program.add_terms(defined, intake)
    stores.add_intake(program, defined, -1.0)
    if problem.hard_balance or problem.reserve_mw.any():
        program.add_terms(add_offers(program, _rules_only(problem, on), load).balance, intake, -1.0)
    highs = program.to_highs(presolve="off", solver="simplex")

    def cost_and_slope(intake_mw: Floats) -> tuple[Floats, Floats]:
        settled, weight = outcomes.settle(intake_mw), problem.outcomes.weight
        return (weight * settled.step_cost).sum(axis=0) / problem.step_h, (weight * settled.price).sum(axis=0)

    # Costs are counted from those with the stores at rest, which keeps the programme's numbers small.
    resting_cost, slope = cost_and_slope(np.zeros(problem.steps))
    _add_tangents(highs, cost, intake, np.zeros(problem.steps), slope)
    for _ in range(_MOST_ROUNDS):
        values = np.array(run_until(highs, deadline).col_value)
        true_cost, slope = cost_and_slope(values[intake])
        missed = true_cost - resting_cost - values[cost] > _SHARE_OF_COST * np.abs(true_cost) + _NEGLIGIBLE_COST_PER_H
        if not missed.any():
            break
        intercept = true_cost - resting_cost - slope * values[intake]
        _add_tangents(highs, cost[missed], intake[missed], intercept[missed], slope[missed])
    return stores.flows_mw(values)


def _rules_only(problem: Problem, on: Bools) -> Offers:
    """The plan as written, at what it adds to the recourse objective: only its shortfall beside reserve counts."""
    offers = build_offers(problem, on, settle=False)
    broken_price = offers.reserve_missing_price / problem.storage.efficiency.min() ** 2
    return replace(
        offers,
        offer_price=np.zeros(offers.offer_price.shape),
        shortfall_price=broken_price * problem.hard_balance,
        surplus_price=broken_price * problem.hard_balance,
        shortfall_premium=np.where(problem.reserve_mw > 0, problem.shortfall_price, 0.0),
        reserve_missing_price=2 * broken_price,
    )


def _add_tangents(highs: highspy.Highs, cost: Ints, intake: Ints, intercept: Floats, slope: Floats) -> None:
    count = len(cost)
    columns = np.column_stack([cost, intake]).ravel().astype(np.int32)
    coefficients = np.column_stack([np.ones(count), -slope]).ravel()
    starts = 2 * np.arange(count, dtype=np.int32)
    highs.addRows(count, intercept, np.full(count, np.inf), 2 * count, starts, columns, coefficients)
