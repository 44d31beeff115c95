"""Days planned one after the other must be one valid plan when joined."""

from datetime import timedelta

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.evaluation import evaluate
from gridanneal.inputs.site import check_site
from gridanneal.model import Plan
from gridanneal.planning import open_site, prepare_day
from support.field import by_step, cost, field_site, output, periods, start_costs
from support.reading import refusal, small_day
from support.sites import DAY, series_table, units_table, write_site

NEXT_DAY = DAY + timedelta(days=1)
ON = {"initial_h": 9, "initial_mw": 100}


@pytest.fixture
def chain(plan):
    """A model for each day, to save time: with point forecasts they have the same optimum."""

    def run(site):
        first = plan(site, models=["expected"])
        return first, plan(site, NEXT_DAY, first.state, models=["relaxed"])

    return run


def joined_cost(site, days):
    problem = prepare_day(open_site(site, DAY, lookahead_h=24), DAY).problem
    schedules = [day.schedule.query("selected").pivot(index="unit", columns="step") for day in days]
    on, mw = (np.hstack([schedule[column] for schedule in schedules]) for column in ("on", "mw"))
    whole = Plan(on, mw, problem.forecast.expected_mw)
    assert check_plan(problem, "expected", whole) == ()
    return evaluate(problem, "expected", whole, None).objective


@pytest.mark.parametrize("lookahead_h", [0, 4])
def test_joined_days_keep_every_rule_and_their_costs_add_up(chain, minutes, lookahead_h):
    ramps = {"ramp_up_mw_per_h": 40, "ramp_down_mw_per_h": 40, "start_limit_mw": 30, "stop_limit_mw": 15}
    tables = {"availability": periods(("02 01:00", "02 05:00", 0)), "start_costs": start_costs((1, 50), (4, 700))}
    site = field_site(ON | ramps, [150] * 48, minutes, {"lookahead_h": lookahead_h}, **tables)
    days = chain(site)
    assert output(days[0])[-1] == pytest.approx(15 + 40)
    assert joined_cost(site, days) == pytest.approx(cost(days[0]) + cost(days[1]))


def test_a_ramp_starts_from_yesterdays_last_output(chain, minutes):
    _, second = chain(field_site({**ON, "ramp_up_mw_per_h": 20}, [100] * 24 + [200] * 24, minutes))
    assert output(second)[:2] == pytest.approx({60: [120, 140], 15: [105, 110]}[minutes])


@pytest.mark.parametrize(("back", "start_cost"), [("02 01:00", 50), ("02 02:00", 700)])
def test_time_off_spans_midnight(chain, minutes, back, start_cost):
    tables = {"availability": periods(("01 22:00", back, 0)), "start_costs": start_costs((1, 50), (4, 700))}
    _, second = chain(field_site(ON, [100] * 48, minutes, **tables))
    assert cost(second) == pytest.approx(24 * 2000 + int(back[3:5]) * 8000 + start_cost)


@pytest.mark.parametrize(
    ("unit", "max_mw", "last_mw"),
    [({"stop_limit_mw": 30}, 0, {60: 30, 15: 30}), ({"ramp_down_mw_per_h": 20}, 50, {60: 70, 15: 55})],
)
def test_a_limit_from_midnight_is_seen_without_a_look_ahead(chain, minutes, unit, max_mw, last_mw):
    first, second = chain(field_site(ON | unit, [100] * 48, minutes, availability=periods(("02", None, max_mw))))
    assert output(first)[-1] == pytest.approx(last_mw[minutes])
    assert f"g0 to {last_mw[minutes]} MW" in " ".join(first.warnings)
    assert max(output(second)) == pytest.approx(max_mw)


def test_todays_reserve_comes_before_tomorrows_outage():
    tables = {"reserves": series_table(50).drop(columns="series"), "availability": periods(("02", None, 0))}
    inputs = small_day(units=units_table({**ON, "stop_limit_mw": 30}), **tables)
    assert inputs.fleet.available_mw.min() == 200
    assert "no unit is brought down" in inputs.warnings[0]


def test_a_late_start_before_an_outage_needs_the_look_ahead(chain):
    def site(**settings):
        outage = periods(("02 01:00", None, 0))
        return field_site({"min_up_h": 4}, [0] * 23 + [100] * 25, 60, settings, availability=outage)

    message = refusal(chain, site())
    for words in ("unit g0, step 1", "min_up_h", "lookahead_h"):
        assert words in message
    assert max(output(chain(site(lookahead_h=3))[0])) == 0


@pytest.mark.parametrize("lookahead_h", [0, 4])
def test_a_must_run_unit_runs_up_to_its_outage_and_again_after_it(plan, chain, minutes, lookahead_h):
    unit, outage = {**ON, "must_run": True, "cost_per_mwh": 150}, periods(("02 02:00", "03", 0))
    site = field_site(unit, [100] * 72, minutes, {"lookahead_h": lookahead_h}, availability=outage)
    first, second = chain(site)
    third = plan(site, NEXT_DAY + timedelta(days=1), second.state, models=["expected"])
    assert first.state.initial_h[0] == 33
    assert output(first) + output(second) + output(third) == pytest.approx(
        by_step([10] * 26 + [0] * 22 + [10] * 24, minutes)
    )
    assert f"unit g0, step {120 // minutes} (2030-01-02 02:00+00:00): must_run gives way" in " ".join(second.warnings)


def test_check_accepts_a_must_run_outage_that_ends_within_a_day(tmp_path):
    tables = {"units": units_table({**ON, "must_run": True}), "demand": series_table(days=3)}
    summary = check_site(write_site(tmp_path, availability=periods(("01 06:00", "02 12:00", 0)), **tables))
    assert len(summary.days) == 3
    assert any("must_run gives way" in warning for warning in summary.warnings)
