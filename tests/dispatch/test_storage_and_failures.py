from dataclasses import replace

import numpy as np
import pytest

from gridanneal.dispatch import dispatch, plan_from_commitment, settle_outcomes
from gridanneal.model import NetLoad
from support.problems import make_problem, random_problem

CHEAP_AND_DEAR = [{"max_mw": 100, "cost_per_mwh": 10}, {"max_mw": 100, "cost_per_mwh": 50}]


def all_on(problem):
    return np.ones(problem.fleet.available_mw.shape, bool)


def dispatched(problem, **options):
    return dispatch(problem, all_on(problem), problem.forecast.net_load(problem.forecast.expected_mw), **options)


@pytest.mark.parametrize("settle", [False, True])
def test_a_store_moves_energy_to_the_peak_and_sets_its_price(settle):
    problem = make_problem(CHEAP_AND_DEAR, [40, 108], storage=[{"power_mw": 30, "energy_mwh": 50, "efficiency": 0.8}])
    result = dispatched(problem, settle=settle)
    assert result.charge_mw[0] == pytest.approx([12.5, 0])
    assert result.discharge_mw[0] == pytest.approx([0, 8])
    assert result.price.tolist() == [10, 10 / 0.64]
    assert result.step_cost == pytest.approx([525, 1000])


@pytest.mark.parametrize("wind_mw", [0, 200])
def test_a_store_rests_when_prices_tie(wind_mw):
    store = {"power_mw": 30, "energy_mwh": 50, "initial_mwh": 25}
    problem = make_problem(CHEAP_AND_DEAR, [40, 70, 20], [wind_mw] * 3, storage=[store])
    for result in (
        dispatched(problem),
        plan_from_commitment(problem, "recourse", all_on(problem), problem.forecast.expected_mw).outputs,
    ):
        assert not result.charge_mw.any()
        assert not result.discharge_mw.any()


def test_a_full_store_does_not_burn_surplus():
    store = {"power_mw": 10, "energy_mwh": 5, "initial_mwh": 5, "efficiency": 0.5}
    result = dispatched(make_problem([{"min_mw": 50, "max_mw": 60}], [30], storage=[store]))
    assert (result.charge_mw[0, 0], result.discharge_mw[0, 0], result.surplus_mw[0]) == pytest.approx((0, 0, 20))


def test_the_recourse_schedule_covers_the_bad_outcome_that_the_mean_hides():
    demand = [40, [(60, 0.5), (120, 0.5)]]
    problem = make_problem(CHEAP_AND_DEAR, demand, storage=[{"power_mw": 30, "energy_mwh": 50, "efficiency": 0.8}])
    assert not dispatched(problem).charge_mw.any()
    costed = plan_from_commitment(problem, "recourse", all_on(problem), problem.forecast.expected_mw)
    assert costed.plan.storing_mw == pytest.approx([30, -19.2])
    assert costed.objective == pytest.approx(700 + (408 + 1040) / 2)
    assert costed.plan.mw.sum(axis=0) == pytest.approx([70, 70.8])


def test_recourse_pays_for_load_shed_to_hold_reserve():
    problem = make_problem(CHEAP_AND_DEAR[:1], [[(85, 0.5), (95, 0.5)]], reserve_mw=30)
    costed = plan_from_commitment(problem, "recourse", all_on(problem), problem.forecast.expected_mw)
    assert (costed.objective, costed.infeasibility_mw) == pytest.approx((900 + 20 * 10_000, 0))


@pytest.mark.parametrize("seed", range(25))
def test_a_failed_unit_settles_like_one_that_is_off_and_cannot_start(seed):
    problem, rng = random_problem(seed, units=6, steps=3), np.random.default_rng(seed)
    fleet, on = problem.fleet, rng.random((6, 3)) < 0.7
    outcomes = replace(problem.outcomes, failed=rng.random((*problem.outcomes.probability.shape, 6)) < 0.4)
    settled = settle_outcomes(problem, on, outcomes)
    for index, failed in enumerate(outcomes.failed[:5].swapaxes(1, 2)):
        left = replace(problem, fleet=replace(fleet, available_mw=np.where(failed, 0, fleet.available_mw)))
        load = NetLoad(outcomes.demand_mw[index], outcomes.curtailable_mw[index])
        alone = dispatch(left, on & ~failed, load, settle=True)
        assert settled.step_cost[index] == pytest.approx(alone.step_cost, abs=1e-6)
        assert settled.shortfall_mw[index] == pytest.approx(alone.shortfall_mw, abs=1e-6)
    for shift_mw in (-30, -0.01, 0.01, 30):
        moved = settle_outcomes(problem, on, outcomes.plus(shift_mw)).step_cost
        assert (moved >= settled.step_cost + settled.price * shift_mw * problem.step_h - 1e-6).all()
