"""Daily budgets, must-run hours and the optional columns of storage."""

import pandas as pd
import pytest

from gridanneal.planning.prepare import deviation_limit
from support.reading import refusal, small_day
from support.sites import series_table, units_table

TWO_DAYS = series_table(days=2)


def store(**columns):
    return pd.DataFrame([{"unit": "b", "power_mw": 10, "energy_mwh": 40, "round_trip_efficiency": 0.81, **columns}])


def period(start="2030-01-01 06:00", end="2030-01-01 10:00", unit="g0", **columns):
    return pd.DataFrame([{"unit": unit, "start": start, "end": end, **columns}])


def test_a_look_ahead_day_gets_its_share_of_a_budget_or_its_forced_running():
    units = units_table(*({"max_mwh_per_day": mwh, "fast_start": True} for mwh in (200, 200, 4800)))
    forced = period("2030-01-02 00:00", "2030-01-02 03:00", "g1", min_mw=60)
    inputs = small_day({"lookahead_h": 6}, units=units, demand=TWO_DAYS, availability=forced)
    budgets = inputs.budgets
    assert (budgets.unit.tolist(), budgets.mwh.tolist()) == ([0, 0, 1, 1], [200, 50, 200, 180])
    assert budgets.steps.sum(axis=1).tolist() == [24, 6, 24, 6]
    assert inputs.fleet.fast_start.tolist() == [False, False, True]


def test_forced_running_above_the_budget_is_refused():
    message = refusal(small_day, units=units_table({"max_mwh_per_day": 200, "must_run": True}))
    assert "max_mwh_per_day allows 200 MWh" in message


def test_must_run_hours_count_in_every_step_that_they_touch():
    fleet = small_day(availability=period("2030-01-01 01:30", "2030-01-01 03:00", min_mw=30)).fleet
    assert fleet.must_make_mw[0, :4].tolist() == [0, 30, 30, 0]
    assert fleet.available_mw.min() == 200


def test_a_slow_unit_is_brought_up_for_must_run_hours_after_midnight():
    later = period("2030-01-02 01:00", "2030-01-02 05:00", min_mw=100)
    inputs = small_day(units=units_table({"ramp_up_mw_per_h": 20}), availability=later)
    assert inputs.fleet.must_make_mw[0, -2:].tolist() == [0, 60]
    assert "keeps g0 at 60 MW or more" in inputs.warnings[0]
    assert not small_day(availability=later).fleet.must_make_mw.any()


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        (period(), "row 1, column max_mw: the value is missing"),
        (period(min_mw=250), "column min_mw: 250 is above max_mw 200"),
        (period(min_mw=50, max_mw=40), "column min_mw: 50 is above max_mw 40"),
        (period(unit="b", min_mw=5), "only a unit can be made to run"),
        (period(inflow_mw=5), "only a store has an inflow"),
        (pd.concat([period(unit="b", inflow_mw=5)] * 2), "row 2, column start: the period overlaps that of row 1"),
        (pd.concat([period(min_mw=50), period(max_mw=0)]), "availability asks for at least 50 MW"),
    ],
)
def test_refused_periods(periods, expected):
    assert expected in refusal(small_day, storage=store(), availability=periods)


def test_a_stores_columns_and_periods():
    stores = store(min_mwh=10, charge_mw=4, cost_per_mwh=7, loss_per_h="1.99%", inflow_mw=1, holds_reserve="yes")
    periods = period("2030-01-01 00:15", "2030-01-01 01:00", "b", max_mw=2, inflow_mw=3)
    storage = small_day(demand=series_table(minutes=30), storage=stores, availability=periods).storage
    assert (storage.initial_mwh[0], storage.least_mwh[0, -1], storage.floor_mwh.min()) == (25, 25, 10)
    assert storage.inflow_mw[0, :3].tolist() == [2, 3, 1]
    assert (storage.most_charge_mw[0, :3].tolist(), storage.most_discharge_mw[0, 2]) == ([2, 2, 4], 10)
    assert (storage.loss_share[0], storage.cost_per_mwh[0], storage.holds_reserve[0]) == (pytest.approx(0.01), 7, True)
    limit = deviation_limit(storage)
    assert (limit.power_mw, limit.stored_mwh, limit.room_mwh) == (2, 15, 15)
    assert small_day(storage=store()).storage.is_plain


def test_a_floor_and_an_end_level_are_never_out_of_reach():
    state = pd.DataFrame({"unit": ["g0", "b"], "initial_h": [5, None], "initial_mwh": [None, 4]})
    inputs = small_day(storage=store(min_mwh=10), state=state)
    assert inputs.storage.floor_mwh.max() == 4
    assert "b starts below min_mwh" in inputs.warnings[0]
    out = period(None, None, "b", max_mw=0)
    storage = small_day(storage=store(min_mwh=10, initial_mwh=10, loss_per_h=0.01), availability=out).storage
    assert storage.floor_mwh[0, -1] == storage.least_mwh[0, -1] == pytest.approx(10 * 0.99**24)
    assert "column min_mwh: 41 is above energy_mwh 40" in refusal(small_day, storage=store(min_mwh=41))


def test_stores_count_for_a_hard_reserve():
    reserves, settings = series_table(205.0).drop(columns="series"), {"hard_reserve": True}
    assert "the units can hold at most" in refusal(small_day, settings, reserves=reserves, storage=store())
    assert small_day(settings, reserves=reserves, storage=store(holds_reserve=True)).reserve_mw.max() == 205
