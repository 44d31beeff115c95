from datetime import date, timedelta

import pytest

from gridanneal import read_site
from gridanneal.planning import prepare_day, previous_state, publish_in_chain, solve_day
from support.small_site import series, write_site


@pytest.fixture
def plan(tmp_path):
    def run(day_number, **site):
        site, day = read_site(write_site(tmp_path / "site", **site)), date(2030, 1, 1) + timedelta(day_number - 1)
        prepared = prepare_day(site, day, previous_state(site, day, tmp_path / "out"))
        return publish_in_chain(solve_day(prepared), tmp_path / "out")

    return run


def told(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("per_hour", [1, 4, 12])
def test_a_minimum_up_time_carries_over_midnight(plan, per_hour):
    peaker = {"unit": "peaker", "min_mw": 10, "cost_per_mwh": 90, "start_cost": 1000, "min_up_h": 4}
    mw = [50] * 23 * per_hour + [150] * per_hour + [50] * 24 * per_hour
    site = {"units": [{}, peaker], "demand": series(mw, minutes=60 // per_hour)}
    plan(1, **site)
    second = plan(2, **site)
    schedule = second.schedule.query("unit == 'peaker'")
    assert schedule.on.tolist() == [True] * 3 * per_hour + [False] * 21 * per_hour
    assert not schedule.start.any()
    assert second.metrics.cost.item() == pytest.approx(24 * 50 * 20 + 3 * 10 * (90 - 20))
    assert second.run["starting_state"]["source"] == "previous_day"


def test_hours_add_up_across_days(plan):
    units = [{"initial_h": 5}, {"initial_h": -3, "min_mw": 10, "cost_per_mwh": 90}]
    plan(1, units=units)
    state = plan(2, units=units).state
    assert state.initial_h.tolist() == [53, -51]
    assert state.initial_mw.tolist() == pytest.approx([50, 0])


def test_a_missing_previous_day_is_said(plan):
    demand = series([50] * 72)
    assert "missing" not in told(plan(1, demand=demand))
    third = plan(3, demand=demand)
    assert "2030-01-02, is missing" in told(third)
    assert third.run["starting_state"]["source"] == "units"


def test_a_changed_fleet_is_said(plan):
    plan(1, units=[{"unit": "derated"}, {"unit": "retired", "cost_per_mwh": 90}])
    second = plan(2, units=[{"unit": "derated", "max_mw": 40}, {"unit": "built"}])
    for words in ("retired", "built", "derated"):
        assert words in told(second)


def test_a_previous_day_that_ended_early_is_said(plan):
    plan(1, settings="horizon_h = 3")
    assert "ends before midnight" in told(plan(2))


def test_replanning_warns_only_if_the_next_day_is_outdated(plan):
    plan(1)
    plan(2)
    assert "Plan it again" not in told(plan(1))
    assert "2030-01-02 is already in" in told(plan(1, demand=series([60] * 48)))
