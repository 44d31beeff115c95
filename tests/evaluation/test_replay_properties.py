"""What holds for every replay, on seeded awkward fleets."""

from dataclasses import replace

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.checker.accounting import account
from gridanneal.dispatch import plan_from_commitment
from gridanneal.evaluation import replay
from gridanneal.model import Feature, unit_rules
from gridanneal.runs.backtest.strategies import as_certain
from support.plausible import plausible_problem
from support.replays import actuals, planned

SEEDS = range(64)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_replayed_schedule_keeps_every_rule_and_every_planned_run(seed):
    problem, plan = planned(seed)
    schedule = replay(problem, plan, actuals(problem, seed)).schedule
    assert check_plan(as_certain(problem, schedule.assumed_mw), "expected", schedule) == ()
    assert (schedule.on >= plan.on).all()
    assert problem.fleet.fast_start[(schedule.on != plan.on).any(axis=1)].all()
    assert (schedule.on == plan.on)[problem.budgets.unit].all()
    assert schedule.firm_traded_mw(problem.markets) == pytest.approx(plan.firm_traded_mw(problem.markets))


@pytest.mark.parametrize("seed", SEEDS)
def test_later_actuals_change_no_earlier_step(seed):
    problem, plan = planned(seed)
    actual_mw, step = actuals(problem, seed), 1 + seed % 5
    changed_mw = np.hstack([actual_mw[:, :step], 2 * actuals(problem, seed + 1)[:, step:]])
    one, other = (replay(problem, plan, mw).schedule for mw in (actual_mw, changed_mw))
    for name in ("on", "mw", "charge_mw", "discharge_mw", "spill_mw", "traded_mw"):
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


@pytest.mark.parametrize("seed", [*SEEDS[:12], *SEEDS[-12:]])
@pytest.mark.parametrize(("money", "power"), [(2.0**14, 1.0), (1.0, 2.0**-10)])
def test_the_cost_scales_with_money_and_power(seed, money, power):
    problem, plan = planned(seed)

    def scaled(arrays):
        factors = {"cost_per_mwh": money, "price": money, "mw": power, "mwh": power}
        factors |= dict.fromkeys(("cost_per_h", "start_cost"), money * power)
        changes = {}
        for name in arrays.__dataclass_fields__:
            factor = next((factor for end, factor in factors.items() if name.endswith(end)), None)
            if factor and getattr(arrays, name) is not None:
                changes[name] = getattr(arrays, name) * factor
        return replace(arrays, **changes)

    parts = {name: scaled(getattr(problem, name)) for name in ("fleet", "forecast", "storage", "markets", "budgets")}
    actual_mw = actuals(problem, seed)
    cost = replay(replace(scaled(problem), **parts), scaled(plan), actual_mw * power).cost
    assert cost == pytest.approx(replay(problem, plan, actual_mw).cost * money * power, rel=1e-6)


@pytest.mark.parametrize(
    "features",
    [
        Feature.COSTS_BY_STEP | Feature.MARKETS | Feature.STORAGE,
        Feature.ENERGY_BUDGETS | Feature.MARKETS | Feature.MUST_RUN_HOURS | Feature.RAMPS,
        Feature.STORAGE | Feature.DETAILED_STORAGE | Feature.CURTAILMENT_PRICE,
    ],
)
def test_foresight_would_have_saved_little(features):
    regrets = []
    for seed in range(6):
        problem = plausible_problem(seed, features, steps=12)
        problem = as_certain(replace(problem, markets=problem.markets.flexible_part), problem.forecast.expected_mw)
        on = ~unit_rules.forced_off(problem.fleet) & (np.arange(6) < 5)[:, None]
        on[1, 8:] = False  # Its budget may not last the day.
        plan = plan_from_commitment(problem, "expected", on, problem.forecast.expected_mw).plan
        replayed = replay(problem, plan, actuals(problem, seed, error=0.03))
        known = as_certain(problem, replayed.schedule.assumed_mw)
        best = plan_from_commitment(known, "expected", replayed.schedule.on, known.forecast.expected_mw).plan
        regrets.append(replayed.cost / account(known, best).objective.sum() - 1)
    assert min(regrets) > -1e-9
    assert np.mean(regrets) < 0.01
