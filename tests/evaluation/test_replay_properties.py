"""What holds for every replay, on seeded awkward fleets."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.checker.accounting import account
from gridanneal.dispatch import DispatchError, plan_from_commitment
from gridanneal.evaluation import replay
from gridanneal.model import unit_rules
from gridanneal.runs.backtest.strategies import as_certain
from support.problems import random_problem

SEEDS = range(24)
STEPS = 8


@cache
def planned(seed):
    """A certain problem, and the best dispatch of a valid commitment that is drawn at random and so is a poor one."""
    rng = np.random.default_rng(seed)
    problem = random_problem(seed, units=5, steps=STEPS, rules=seed % 4 > 0, storage=seed % 2 > 0)
    fleet = replace(problem.fleet, fast_start=rng.random(5) < 0.7)
    if seed % 3 == 0:
        fleet = replace(fleet, segment_cost_per_mwh=fleet.segment_cost_per_mwh[:, ::-1])
    problem = replace(problem, fleet=fleet, reserve_mw=np.zeros(STEPS), published_steps=int(rng.choice([6, STEPS])))
    problem = as_certain(problem, problem.forecast.expected_mw)
    on = unit_rules.forced_on(fleet)
    plan = plan_from_commitment(problem, "expected", on, problem.forecast.expected_mw).plan
    for _ in range(12):
        trial, first = on.copy(), rng.integers(STEPS)
        trial[rng.integers(5), first : first + rng.integers(1, STEPS)] = True
        if unit_rules.keeps_unit_rules(fleet, trial):
            on = trial
    try:
        return problem, plan_from_commitment(problem, "expected", on, problem.forecast.expected_mw).plan
    except DispatchError:
        return problem, plan


def actuals(problem, seed, error=0.5):
    expected_mw = problem.forecast.expected_mw[:, : problem.published_steps]
    return expected_mw * np.random.default_rng(seed).uniform(1 - error, 1 + 2 * error, expected_mw.shape)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_replayed_schedule_keeps_every_rule_and_every_planned_run(seed):
    problem, plan = planned(seed)
    schedule = replay(problem, plan, actuals(problem, seed)).schedule
    assert check_plan(as_certain(problem, schedule.assumed_mw), "expected", schedule) == ()
    assert (schedule.on >= plan.on).all()
    assert problem.fleet.fast_start[(schedule.on != plan.on).any(axis=1)].all()


@pytest.mark.parametrize("seed", SEEDS)
def test_later_actuals_change_no_earlier_step(seed):
    problem, plan = planned(seed)
    actual_mw, step = actuals(problem, seed), 1 + seed % 5
    changed_mw = np.hstack([actual_mw[:, :step], 2 * actuals(problem, seed + 1)[:, step:]])
    one, other = (replay(problem, plan, mw).schedule for mw in (actual_mw, changed_mw))
    for name in ("on", "mw", "charge_mw", "discharge_mw"):
        assert np.array_equal(getattr(one, name)[:, :step], getattr(other, name)[:, :step])


@pytest.mark.parametrize("seed", SEEDS)
def test_with_no_error_the_plan_is_run_as_written(seed):
    problem, plan = planned(seed)
    replayed = replay(problem, plan, actuals(problem, seed, error=0))
    assert replayed.schedule.mw == pytest.approx(plan.mw, abs=1e-6)
    assert replayed.cost == pytest.approx(account(problem, plan).objective[: problem.published_steps].sum(), rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tiny_error_moves_the_running_units_by_little(seed):
    problem, plan = planned(seed)
    problem = replace(problem, fleet=replace(problem.fleet, fast_start=np.zeros(5, bool)))
    schedule = replay(problem, plan, actuals(problem, seed, error=1e-5)).schedule
    assert schedule.mw == pytest.approx(plan.mw, abs=0.1)


@pytest.mark.parametrize("seed", SEEDS[:12])
@pytest.mark.parametrize(("money", "power"), [(2.0**14, 1.0), (1.0, 2.0**-10)])
def test_the_cost_scales_with_money_and_power(seed, money, power):
    problem, plan = planned(seed)

    def scaled(arrays):
        factors = {"cost_per_mwh": money, "_price": money, "mw": power, "mwh": power}
        factors |= dict.fromkeys(("cost_per_h", "start_cost"), money * power)
        changes = {}
        for name in arrays.__dataclass_fields__:
            factor = next((factor for end, factor in factors.items() if name.endswith(end)), None)
            if factor and getattr(arrays, name) is not None:
                changes[name] = getattr(arrays, name) * factor
        return replace(arrays, **changes)

    parts = {name: scaled(getattr(problem, name)) for name in ("fleet", "forecast", "storage")}
    actual_mw = actuals(problem, seed)
    cost = replay(replace(scaled(problem), **parts), scaled(plan), actual_mw * power).cost
    assert cost == pytest.approx(replay(problem, plan, actual_mw).cost * money * power, rel=1e-6)
