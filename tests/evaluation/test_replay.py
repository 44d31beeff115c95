"""Small days whose right running is plain."""

from dataclasses import replace

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.dispatch import plan_from_commitment
from gridanneal.evaluation import replay
from gridanneal.model import Plan
from gridanneal.runs.backtest.strategies import as_certain
from support.problems import make_problem

BASE = {"max_mw": 100, "cost_per_mwh": 20, "initial_steps": 10}
FAST = {"min_mw": 10, "max_mw": 40, "cost_per_mwh": 80, "start_cost": 300, "fast_start": True}
BATTERY = {"power_mw": 20, "energy_mwh": 40, "initial_mwh": 20}


def run(units, forecast, actual, on=None, wind=None, **options):
    """The first unit is planned on throughout, and the others as in `on`, or else off."""
    problem = make_problem(units, forecast, wind, **options)
    on = np.array([[1] * len(forecast), *(on or [[0] * len(forecast)] * (len(units) - 1))], dtype=bool)
    plan = plan_from_commitment(problem, "expected", on, problem.forecast.expected_mw).plan
    replayed = replay(problem, plan, np.array([actual, *[wind] * bool(wind)], dtype=float))
    assert check_plan(as_certain(problem, replayed.schedule.assumed_mw), "expected", replayed.schedule) == ()
    return replayed


def mw(replayed, unit=1):
    return replayed.schedule.mw[unit].round(6).tolist()


def flow(replayed):
    return (replayed.schedule.discharge_mw - replayed.schedule.charge_mw)[0].round(6).tolist()


def test_a_fast_start_keeps_its_minimum_output_and_time_and_pays_its_start():
    replayed = run([BASE, FAST | {"min_up_steps": 3, "no_load_cost": 7}], [90] * 5, [90, 104, 90, 90, 90])
    assert mw(replayed) == [0, 10, 10, 10, 0]
    assert replayed.cost == pytest.approx(20 * 434 + 80 * 30 + 3 * 7 + 300)
    assert (replayed.start_cost, replayed.unplanned_starts, replayed.shortfall_mwh) == (300, 1, 0)


def test_a_fast_start_waits_for_its_minimum_down_time_and_pays_its_tier():
    unit = FAST | {"initial_steps": -1, "min_down_steps": 3, "start_tiers": [(0, 1), (3, 10), (4, 100)]}
    replayed = run([BASE, unit], [90] * 4, [120] * 4)
    assert (mw(replayed), replayed.start_cost, replayed.shortfall_mwh) == ([0, 0, 20, 20], 10, pytest.approx(40))


def test_a_fast_start_comes_up_and_down_within_its_limits():
    unit = FAST | {"start_limit_mw": 15, "stop_limit_mw": 10, "ramp_up_mw": 15, "ramp_down_mw": 20}
    assert mw(run([BASE, unit], [90] * 7, [140] * 4 + [90] * 3)) == [15, 30, 40, 40, 20, 10, 0]


def test_no_unit_starts_into_an_outage():
    unit = FAST | {"min_up_steps": 3, "available_mw": [40, 40, 0, 40]}
    assert mw(run([BASE, unit], [90] * 4, [120] * 4)) == [0, 0, 0, 20]


@pytest.mark.parametrize(("on", "start_cost"), [([0, 0, 1, 1], 300), ([1, 1, 0, 0], 300), ([1, 0, 0, 1], 300)])
def test_a_fast_start_joins_its_planned_runs_and_pays_only_real_starts(on, start_cost):
    replayed = run([BASE, FAST | {"min_down_steps": 2}], [90] * 4, [120] * 4, [on])
    assert (mw(replayed), replayed.start_cost) == ([20] * 4, start_cost)


def test_a_fast_start_stays_on_where_it_could_not_be_back_for_its_planned_run():
    replayed = run([BASE, FAST | {"min_down_steps": 3}], [90] * 4, [120, 90, 90, 90], [[0, 0, 0, 1]])
    assert mw(replayed) == [20, 10, 10, 10]


@pytest.mark.parametrize(("extra_mw", "started"), [(1, [False, True]), (8, [True, False]), (103, [True, True])])
def test_the_choice_of_unit_suits_the_need(extra_mw, started):
    large = FAST | {"min_mw": 8, "max_mw": 100, "cost_per_mwh": 70, "no_load_cost": 200}
    small = FAST | {"min_mw": 1, "max_mw": 5, "start_cost": 10}
    replayed = run([BASE, large, small], [100], [100 + extra_mw])
    assert (replayed.schedule.on[1:, 0].tolist(), replayed.shortfall_mwh) == (started, 0)


def test_a_fast_start_replaces_dearer_output_when_that_pays_for_the_start():
    units = [BASE | {"segments": [(50, 20), (50, 200)]}, FAST]
    assert mw(run(units, [50] * 3, [80] * 3)) == [30] * 3
    assert mw(run(units, [50] * 3, [51] * 3)) == [0] * 3


def test_load_is_shed_where_that_is_cheaper_than_the_start():
    assert run([BASE, FAST], [100], [101], shortfall_price=200).shortfall_mwh == pytest.approx(1)


def test_firm_load_is_served_even_where_shedding_is_cheaper():
    problem = replace(make_problem([BASE, FAST], [100]), firm_load=True)
    plan = Plan([[1], [0]], [[100], [0]], [[100]])
    assert mw(replay(problem, plan, np.array([[100.01]]))) == [10]


def test_a_large_error_is_met_in_merit_order_within_the_ramps():
    units = [BASE | {"ramp_up_mw": 10, "initial_mw": 50}, BASE | {"cost_per_mwh": 50}]
    assert mw(run(units, [50] * 4, [85] * 4, [[1] * 4]), 0) == [60, 70, 80, 85]


def test_a_slow_unit_stays_in_position_for_the_peak():
    slow = BASE | {"cost_per_mwh": 50, "ramp_up_mw": 10, "initial_mw": 0}
    replayed = run([BASE, slow], [80, 80, 130], [79, 79, 130], [[1] * 3])
    assert (mw(replayed), replayed.shortfall_mwh) == ([10, 20, 30], 0)


def test_a_unit_comes_down_for_a_stop_after_midnight():
    slow = BASE | {"min_mw": 10, "cost_per_mwh": 50, "ramp_down_mw": 20, "stop_limit_mw": 10}
    assert mw(run([BASE, slow], [80] * 4, [200] * 2, [[1, 1, 1, 0]], published_steps=2)) == [50, 30, 10, 0]


def test_reserve_is_released_and_not_paid_for():
    problem = make_problem([BASE], [95], reserve_mw=10)
    plan = plan_from_commitment(problem, "expected", np.ones((1, 1), bool), problem.forecast.expected_mw).plan
    assert replay(problem, plan, np.array([[95.0]])).cost == pytest.approx(95 * 20)


def test_a_store_covers_a_peak_before_a_fast_start_and_is_refilled():
    replayed = run([BASE, FAST], [90] * 4, [115, 90, 90, 90], storage=[BATTERY])
    assert (flow(replayed), mw(replayed), replayed.cost) == ([15, -10, -5, 0], [0] * 4, pytest.approx(20 * 385))


def test_a_fast_start_takes_over_from_an_empty_store_and_refills_it():
    replayed = run([BASE, FAST], [90] * 8, [115] * 8, storage=[BATTERY])
    assert (replayed.shortfall_mwh, replayed.unplanned_starts) == (0, 1)
    assert sum(flow(replayed)) == pytest.approx(0, abs=1e-5)


def test_a_store_takes_what_would_be_curtailed_and_gives_it_back():
    replayed = run([BASE], [50] * 3, [40, 50, 50], wind=[50, 0, 0], storage=[BATTERY | {"efficiency": 0.9}])
    assert flow(replayed)[0] == -10
    assert replayed.cost == pytest.approx(20 * (100 - 8.1))


def test_customers_come_before_the_end_level_whose_miss_is_priced():
    replayed = run([BASE], [90] * 2, [90, 110], storage=[BATTERY])
    assert (replayed.shortfall_mwh, replayed.cost) == (0, pytest.approx(20 * 190 + 10 * 9_000))


def test_energy_that_the_plan_hands_on_is_not_used_for_free():
    battery = BATTERY | {"end_mwh": 0}
    replayed = run([BASE], [50, 50, 120], [70, 70], storage=[battery], published_steps=2)
    assert (flow(replayed)[:2], replayed.cost) == ([0, 0], pytest.approx(20 * 140))


def traded(replayed):
    return replayed.schedule.traded_mw[0].round(6).tolist()


def test_more_load_takes_the_unit_that_is_cheaper_in_that_step():
    units = [BASE | {"extra_cost": [0, 60]}, BASE | {"cost_per_mwh": 50}]
    assert mw(run(units, [0, 0], [30, 30], [[1, 1]])) == [0, 30]


def test_a_fast_start_runs_only_in_the_steps_where_its_fuel_is_cheap():
    units = [BASE | {"segments": [(50, 20), (50, 200)]}, FAST | {"extra_cost": [300, 0, 0, 300]}]
    assert mw(run(units, [50] * 4, [80] * 4)) == [0, 30, 30, 0]


def test_a_unit_with_a_negative_price_runs_on_only_while_curtailment_is_cheaper():
    for price, made_mw in [(0, 40), (80, 30)]:
        unit = BASE | {"cost_per_mwh": -5, "max_mw": 40}
        assert mw(run([unit], [60], [50], wind=[20], curtailment_price=price), 0) == [made_mw]


@pytest.mark.parametrize(("firm", "bought_mw"), [(False, [15, 30, -30, -20]), (True, [20, 20, -30, -30])])
def test_only_a_market_that_is_not_firm_follows_the_outcome(firm, bought_mw):
    market = {"price": [10, 10, 70, 70], "buy_mw": 30, "sell_mw": 30, "firm": firm}
    assert traded(run([BASE], [20, 20, 50, 50], [15, 40, 60, 80], markets=[market])) == bought_mw


@pytest.mark.parametrize(("price", "made_mw"), [(85, 0), (200, 20)])
def test_a_fast_start_is_weighed_against_the_market(price, made_mw):
    replayed = run([BASE, FAST], [100] * 2, [120] * 2, markets=[{"price": price, "buy_mw": 50}])
    assert (mw(replayed), traded(replayed)) == ([made_mw] * 2, [20 - made_mw] * 2)


def test_a_store_covers_a_dear_hour_when_a_cheap_one_can_refill_it():
    market = {"price": [200, 30], "buy_mw": 50}
    battery = BATTERY | {"cost_per_mwh": 5}
    assert flow(run([BASE], [100] * 2, [110, 100], markets=[market], storage=[battery])) == [10, -10]
    assert flow(run([BASE], [100] * 2, [110, 100], markets=[market], storage=[battery | {"cost_per_mwh": 180}])) == [
        0,
        0,
    ]


def test_must_run_hours_and_their_ramps_hold_with_no_load():
    unit = BASE | {"must_make_mw": [0, 0, 50, 0], "ramp_up_mw": 20, "ramp_down_mw": 30}
    assert mw(run([unit], [60] * 4, [0] * 4), 0) == [10, 30, 50, 20]


HYDRO = {"max_mw": 40, "initial_steps": 10, "budget_mwh": 40}
GAS = BASE | {"cost_per_mwh": 50, "extra_cost": [0, 0, 50]}


def test_spare_water_is_used_until_it_is_gone():
    assert mw(run([GAS, HYDRO], [10] * 3, [17] * 3, [[1] * 3])) == [17, 13, 10]


def test_saved_water_waits_for_the_dearest_step():
    units = [GAS, HYDRO | {"min_mw": 5, "budget_mwh": 35, "extra_cost": [-60, 0, 0]}]
    replayed = run(units, [25, 50, 50], [10, 50, 50], [[1] * 3])
    assert mw(replayed) == [10, 5, 20]


def test_water_that_is_needed_later_is_taken_only_instead_of_shedding():
    assert mw(run([GAS, HYDRO], [50] * 3, [90, 110, 50], [[1] * 3])) == [0, 10, 30]


def test_water_is_kept_for_later_minimum_outputs_and_the_way_down():
    unit = HYDRO | {"min_mw": 5, "ramp_down_mw": 10, "budget_mwh": 45}
    assert mw(run([GAS, unit], [50] * 3, [200, 50, 50], [[1] * 3])) == [25, 15, 5]


def test_a_unit_with_a_budget_is_no_fast_start():
    assert mw(run([BASE, FAST | {"budget_mwh": 1000}], [90], [120])) == [0]


def test_a_store_keeps_its_floor_against_losses_in_an_outage_to_come():
    battery = BATTERY | {"initial_mwh": 40, "end_mwh": 0, "floor_mwh": 4, "loss_share": 0.5, "available_mw": [20, 0, 0]}
    assert flow(run([BASE], [90] * 3, [200], storage=[battery], published_steps=1)) == [4, 0, 0]


def test_a_store_gives_its_inflow_rather_than_spill_it_and_spills_the_rest():
    dam = BATTERY | {"initial_mwh": 40, "charge_mw": 0, "inflow_mw": 15}
    replayed = run([BASE], [5] * 2, [12, 2], storage=[dam])
    assert (flow(replayed), replayed.schedule.spill_mw[0].tolist()) == ([12, 2], pytest.approx([3, 13]))
