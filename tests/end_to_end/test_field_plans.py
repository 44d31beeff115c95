"""Small sites whose right plan is known, each for a kind of fault that operators meet, on every solver.

Each check covers all solvers' plans.
"""

import numpy as np
import pandas as pd
import pytest

from gridanneal.config.solvers import SOLVERS
from support.every_solver import all_at, battery, by_solver, plan_on_every_solver, unit, warns
from support.fake_dwave import serving
from support.sites import series_table

RECOURSE = {"models": ["recourse"]}


@pytest.fixture
def plan(monkeypatch):
    with serving(monkeypatch):
        yield plan_on_every_solver


def microgrid(plan, money=1.0):
    """Three fast starts and a battery, under an uncertain load."""
    units = [
        unit(0.3 * mw, mw, cost * money, no_load_cost=25 * mw * money, start_cost=20 * money, fast_start=True)
        for mw, cost in ((1.0, 240), (0.6, 260), (0.4, 290))
    ]
    prices = {"shortfall_price": 10_000 * money, "surplus_price": 1_000 * money}
    settings = RECOURSE | prices | {"horizon_h": 6, "forecast_error": 0.1, "levels": 3, "gap": 1e-7}
    return plan(units, [0.5, 0.4, 0.9, 1.5, 1.2, 0.7], settings, storage=battery(0.3, 0.6, 0.3))


def test_a_lone_fast_start_is_on(plan):
    result = plan([unit(0.3, 1, 250, no_load_cost=60, fast_start=True)], 0.5, RECOURSE)
    assert result.schedule.on.tolist() == [True] * 24 * len(SOLVERS)


def test_a_fast_start_keeps_its_minimum_and_pays_its_start(plan):
    diesel = unit(0.4, 1, 250, no_load_cost=30, start_cost=20, fast_start=True, initial_h=-24)
    assert by_solver(plan([unit(0, 1, 200), diesel], 1.1, RECOURSE), "expected_cost") == all_at(6_500)


def test_a_microgrid_has_no_shortfall_and_the_same_plan_in_rupiah(plan):
    euros = microgrid(plan)
    assert by_solver(euros, "shortfall_mwh") == all_at(0)
    rupiah = microgrid(plan, 16_000)
    assert rupiah.metrics.objective.tolist() == pytest.approx((16_000 * euros.metrics.objective).tolist(), rel=1e-5)


def test_load_is_served_in_yen(plan):
    result = plan([unit(0.2, 2, 38_000)], 1.0)
    assert by_solver(result, "shortfall_mwh") == all_at(0)
    assert by_solver(result, "cost") == all_at(24 * 38_000)
    assert warns(result, "shortfall_price is not set")


def test_customers_come_before_reserve(plan):
    result = plan([unit(20, 100, 50)], 95.0, reserves=series_table(10).drop(columns="series"))
    assert by_solver(result, "shortfall_mwh") == all_at(0)
    assert by_solver(result, "reserve_shortfall_mwh") == all_at(120)
    assert result.balance.reserve_shortfall_mw.tolist() == pytest.approx([5] * 24 * len(SOLVERS))
    assert warns(result, "Reserve")


def test_customers_come_before_an_end_level(plan):
    state = pd.DataFrame({"unit": ["g0", "battery"], "initial_h": [24, None], "initial_mwh": [None, 0]})
    result = plan([unit(0, 100, 50)], 100.0, storage=battery(20, 72, 36), state=state)
    assert by_solver(result, "shortfall_mwh") == all_at(0)
    assert by_solver(result, "storage_shortfall_mwh") == all_at(36)
    assert warns(result, "Storage")


def test_a_full_battery_serves_the_last_hour(plan):
    result = plan([unit(0, 100, 50)], [60] * 23 + [110] + [60] * 4, {"lookahead_h": 4}, storage=battery(20, 40, 40))
    assert result.run["lookahead_steps"] == 4
    assert by_solver(result, "shortfall_mwh") == all_at(0)


def test_a_full_battery_burns_no_surplus(plan):
    result = plan([unit(60, 80, 10, must_run=True)], [50], {"horizon_h": 1}, storage=battery(20, 40, 40, 0.64))
    assert by_solver(result, "surplus_mwh") == all_at(10)


def test_a_negative_price_moves_a_battery_one_way_at_a_time(plan):
    storage = plan([unit(0, 80, -5)], 50.0, {"gap": 0.01}, storage=battery(20, 40, 20)).storage
    assert np.minimum(storage.charge_mw, storage.discharge_mw).max() == 0


def test_a_must_run_unit_returns_after_an_outage(plan):
    outage = pd.DataFrame({"unit": ["g0"], "start": "2030-01-01 08:00", "end": "2030-01-01 12:00", "max_mw": 0})
    result = plan([unit(20, 100, 10, start_cost=500, must_run=True), unit(0, 100, 100)], 50.0, availability=outage)
    assert by_solver(result, "cost") == all_at(30_500)
    assert warns(result, "unit g0, step 8 (2030-01-01 08:00+00:00): must_run gives way")


def test_ten_minutes_with_four_decimals_are_two_steps(plan):
    peaker = unit(10, 50, 90, min_up_h=0.1667, initial_h=-24)
    result = plan([unit(0, 100, 10), peaker], [50, 120, 50, 50, 50, 50], {"horizon_h": 0.5}, minutes=5)
    assert result.schedule.query("unit == 'g1'").groupby("solver").on.sum().to_dict() == all_at(2)


@pytest.mark.parametrize(
    ("points", "mw", "cost"),
    [
        ({10: 333.33, 20: 666.67, 30: 1000.00, 40: 1333.33}, 30.0, 24_000),
        ({20: 1100, 60: 2700, 100: 3900}, 80.0, 79_200),
    ],
    ids=["rounded", "concave"],
)
def test_a_curve_that_is_not_convex_is_costed_exactly(plan, points, mw, cost):
    curve = pd.DataFrame({"unit": "g0", "mw": list(points), "cost_per_h": list(points.values())})
    result = plan([unit(min(points), max(points), None)], mw, cost_curves=curve)
    assert by_solver(result, "cost") == all_at(cost, rel=1e-9)
    assert (result.metrics.lower_bound <= cost * (1 + 1e-9)).all()


def test_a_limit_below_the_minimum_forbids_the_switch(plan):
    cheap, dear = unit(10, 100, 1, start_limit_mw=5, initial_h=None), unit(10, 100, 90, stop_limit_mw=5)
    result = plan([cheap, dear, unit(0, 100, 20)], [50] * 4, {"horizon_h": 4})
    assert result.schedule.groupby(["solver", "unit"]).mw.sum().tolist() == pytest.approx([0, 40, 160] * len(SOLVERS))
    assert result.state.initial_h[1] == 28
    assert warns(result, "g0 can never start")
    assert warns(result, "g1 can never stop")
