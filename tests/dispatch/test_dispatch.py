import numpy as np
import pytest

from gridanneal.dispatch import (
    DispatchTimeoutError,
    InfeasibleCommitmentError,
    dispatch,
    reserve_missing_price,
    settle_outcomes,
)
from support.problems import make_problem

CHEAP = {"min_mw": 10, "max_mw": 100, "cost_per_mwh": 20}
DEAR = {"max_mw": 100, "cost_per_mwh": 50}
SLOW = CHEAP | {"ramp_up_mw": 20, "ramp_down_mw": 20, "initial_steps": 5}


def dispatched(problem, on=True, **options):
    on = np.broadcast_to(np.array(on, dtype=bool), problem.fleet.available_mw.shape)
    return dispatch(problem, on, problem.forecast.net_load(problem.forecast.expected_mw), **options)


@pytest.mark.parametrize(
    ("demand", "wind", "price"),
    [(50, 0, 20), (10, 0, 20), (100, 0, 20), (50, 80, 0), (101, 0, 10_000), (9, 0, -1_000), (9, 30, -1_000)],
)
def test_price_of_one_unit(demand, wind, price):
    assert dispatched(make_problem([CHEAP], [demand], [wind])).price == [price]


def test_cheapest_first_and_costs_scale_with_the_step():
    result = dispatched(make_problem([DEAR, CHEAP | {"no_load_cost": 40}], [60, 150, 230], step_h=0.25))
    assert result.mw.tolist() == [[0, 50, 100], [60, 100, 100]]
    assert result.shortfall_mw.tolist() == [0, 0, 30]
    assert result.price.tolist() == [20, 50, 10_000]
    assert result.step_cost * 4 == pytest.approx([1_240, 4_540, 307_040])


def test_negative_costs_displace_wind_and_beyond_the_surplus_price_make_surplus():
    units = [{"max_mw": 100, "cost_per_mwh": -5}]
    assert dispatched(make_problem(units, [50], [80])).mw == [[50]]
    assert dispatched(make_problem(units, [50], [80], surplus_price=2)).surplus_mw == [50]


def test_a_unit_dearer_than_shortfall_runs_only_for_a_hard_balance():
    assert dispatched(make_problem([DEAR], [60], shortfall_price=30)).shortfall_mw == [60]
    assert dispatched(make_problem([DEAR], [60], shortfall_price=30, hard_balance=True)).shortfall_mw == [0]


def test_reserve_sheds_load_before_it_goes_missing_and_settlement_releases_it():
    problem = make_problem([CHEAP], [90, 90], reserve_mw=[30, 95])
    result = dispatched(problem)
    assert result.mw.tolist() == [[70, 10]]
    assert result.reserve_missing_mw.tolist() == [0, 5]
    assert result.reserve_price.tolist() == [9_980, reserve_missing_price(problem)]
    assert dispatched(problem, settle=True).mw.tolist() == [[90, 90]]


def test_a_unit_climbs_early_to_have_reserve_within_its_ramp():
    result = dispatched(make_problem([SLOW], [50, 50], [50, 0], reserve_mw=[0, 15]))
    assert result.mw[0] == pytest.approx([45, 50])
    assert result.price == pytest.approx([0, 40])
    assert result.reserve_price == pytest.approx([0, 20])


def test_ramps_link_prices_but_leave_other_steps_theirs():
    result = dispatched(make_problem([SLOW, DEAR], [30, 80, 60, 45, 30, 10]))
    assert result.mw[0] == pytest.approx([30, 50, 60, 45, 30, 10])
    assert result.price == pytest.approx([-10, 50, 20, 20, 20, 20])


def test_start_and_stop_limits_cap_output_but_the_horizon_is_no_stop():
    problem = make_problem([CHEAP | {"start_limit_mw": 30, "stop_limit_mw": 40}], [100] * 5)
    assert dispatched(problem, [1, 1, 0, 1, 1]).mw.tolist() == [[30, 40, 0, 30, 100]]


def test_fast_starts_offer_only_in_settlement_and_only_when_available():
    fast = DEAR | {"min_mw": 40, "no_load_cost": 200, "start_cost": 800, "fast_start": True, "available_mw": [100, 0]}
    problem = make_problem([CHEAP, fast], [105, 105])
    assert dispatched(problem, [[1], [0]]).shortfall_mw.tolist() == [5, 5]
    settled = dispatched(problem, [[1], [0]], settle=True)
    assert settled.mw[1].tolist() == [5, 0]
    assert settled.price.tolist() == [60, 10_000]
    assert settled.step_cost.tolist() == [2_300, 52_000]


@pytest.mark.parametrize(
    ("unit", "on", "message"),
    [
        (CHEAP | {"available_mw": [100, 5]}, [1, 1], "step 1: is on"),
        (SLOW | {"initial_mw": 100}, [1, 0], "step 0: cannot ramp down"),
        (CHEAP | {"initial_steps": 1, "initial_mw": 60, "stop_limit_mw": 50}, [0, 0], "step 0: stops from"),
    ],
)
def test_an_impossible_commitment_is_named(unit, on, message):
    with pytest.raises(InfeasibleCommitmentError, match=f"unit1, {message}"):
        dispatched(make_problem([unit], [50, 50]), on)


def test_running_out_of_time():
    with pytest.raises(DispatchTimeoutError):
        dispatched(make_problem([SLOW, DEAR], [30, 80]), time_limit_s=0)


def test_step_costs_keep_the_ramp_from_the_initial_output():
    problem = make_problem([SLOW | {"initial_mw": 50}], [[(20, 0.3), (60, 0.4), (80, 0.3)]])
    costs = settle_outcomes(problem, np.ones((1, 1), dtype=bool), problem.outcomes).step_cost
    assert costs[:, 0] == pytest.approx([600 + 10_000, 1_200, 1_400 + 100_000])
