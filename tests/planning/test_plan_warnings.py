"""Each miss of the selected plan is published, and warned of with its cause, whatever the size of the site."""

import numpy as np
import pandas as pd
import pytest

import gridanneal
from gridanneal.model import Plan
from gridanneal.outputs.results.rows import fast_start_facts
from gridanneal.outputs.results.warned_days import warning_kind
from gridanneal.planning import Candidate, assemble_result, prepare_day, run_candidate
from gridanneal.planning.shortfall_causes import shortfall_causes
from gridanneal.solvers import SolveOptions
from support.reading import small_site
from support.sites import DAY, series_table, units_table

BASE = {"min_mw": 0, "max_mw": 100, "initial_h": 9}
OUT = pd.DataFrame({"unit": ["g1"], "start": "2030-01-01 01:00", "end": "2030-01-01 02:00", "max_mw": 0})
BATTERY = pd.DataFrame({"unit": ["cell"], "power_mw": 50, "energy_mwh": 10, "round_trip_efficiency": 1})


def site_of(units, mw, settings=None, **tables):
    settings = {"horizon_h": len(mw), "models": ["expected"], "solvers": ["milp"]} | (settings or {})
    return small_site(settings, units=units_table(*units), demand=series_table(mw), **tables)


def reserves(mw, steps):
    return series_table([mw] * steps).drop(columns="series")


def warning_of(result, word):
    (warning,) = (text for text in result.warnings if text.startswith(word))
    return warning


@pytest.mark.parametrize(
    ("units", "mw", "options", "cause"),
    [
        ([BASE], [90, 120], {}, "demand less renewables is above all capacity (100.0 MW)"),
        ([BASE, {}], [90, 120], {"availability": OUT}, "an outage or derating of g1"),
        ([BASE, {"initial_h": -1, "min_down_h": 5}], [120], {}, "the minimum down time of g1 is not over"),
        ([BASE, {"start_limit_mw": 5}], [120], {}, "g1 cannot start"),
        ([BASE, {"min_up_h": 3}], [120, 90], {"availability": OUT}, "the minimum up time of g1 would run into"),
        ([BASE, {"min_down_h": 3, "initial_h": 9}], [90, 90, 120], {"availability": OUT}, "g1 had to stop"),
        ([BASE | {"initial_mw": 10, "ramp_up_mw_per_h": 20}], [50], {}, "g0 cannot ramp fast enough"),
        ([BASE], [130], {"storage": BATTERY}, "the store cell runs empty. Check its starting level"),
        ([BASE], [50, 130], {"storage": BATTERY}, "the store cell runs empty, though it was full before"),
        ([BASE], [95], {"reserves": reserves(10, 1), "settings": {"hard_reserve": True}}, "hard_reserve keeps"),
        (
            [BASE],
            [50],
            {"settings": {"shortfall_price": 15}},
            "shortfall_price (15.00) is below the cost of running g0",
        ),
        (
            [BASE, {"start_cost": 9000}],
            [101],
            {"settings": {"shortfall_price": 150}},
            "shortfall_price (150) is below the cost of starting g1",
        ),
        ([{"min_mw": 150}], [1], {"settings": {"shortfall_price": 150}}, "the minimum output of g0 is too high"),
    ],
)
def test_a_shortfall_names_its_one_cause(units, mw, options, cause):
    warning = warning_of(gridanneal.solve(site_of(units, mw, **options), DAY), "SHORTFALL")
    assert f"Likely cause: {cause}" in warning
    assert "Also" not in warning


def test_an_idle_unit_that_nothing_holds_back_is_put_down_to_the_solver():
    problem = prepare_day(site_of([BASE, {}], [120]), DAY).problem
    plan = Plan(np.array([[True], [False]]), np.array([[100.0], [0.0]]), problem.forecast.expected_mw)
    (cause,) = shortfall_causes(problem, plan, np.array([20.0]))
    assert cause.startswith("the solver stopped before it put g1 to use. Raise time_limit_s")


def test_a_site_of_kilowatts_hears_of_every_miss():
    battery = BATTERY.assign(power_mw=0.002, energy_mwh=0.002)
    site = site_of([BASE | {"max_mw": 0.005}], [0.005, 0.0064], reserves=reserves(0.0003, 2), storage=battery)
    result = gridanneal.solve(site, DAY)
    assert "0.0004 MWh of demand unmet" in warning_of(result, "SHORTFALL")
    assert "0.0006 MWh of the reserve unheld, in 2 of 2 steps (at most 0.0003 MW" in warning_of(result, "Reserve")
    assert "cell by 0.001 MWh" in warning_of(result, "Storage")
    assert result.balance["reserve_shortfall_mw"].tolist() == pytest.approx([0.0003] * 2)
    assert result.storage["shortfall_mwh"].tolist() == pytest.approx([0, 0.001])
    misses = result.metrics[["reserve_shortfall_mwh", "storage_shortfall_mwh"]].iloc[0]
    assert misses.tolist() == pytest.approx([0.0006, 0.001])
    assert warning_kind(warning_of(result, "Storage")) == "Storage: the selected plan misses a store's end level."


def test_a_candidate_without_a_plan_warns():
    prepared = prepare_day(site_of([BASE], [50]), DAY)
    good = run_candidate(prepared.problem, None, "expected", "milp", SolveOptions())
    failed = Candidate("recourse", "anneal", "failed: DispatchError: no optimum")
    warnings = assemble_result(prepared, [good, failed]).warnings
    assert warnings[-1] == "recourse by anneal has no plan: failed: DispatchError: no optimum"


def test_the_schedule_shows_which_fast_starts_are_planned_and_which_stand_by():
    fast = {"fast_start": True, "cost_per_mwh": 90, "max_mw": 40}
    resting = fast | {"initial_h": -1, "min_down_h": 3, "start_limit_mw": 25, "cost_per_mwh": 99}
    result = gridanneal.solve(
        site_of([BASE, fast, resting, {"cost_per_mwh": 999}], [50, 50, 120], availability=OUT), DAY
    )
    by_unit = result.schedule.groupby("unit")
    assert by_unit["fast_start"].all().tolist() == [False, True, True, False]
    assert by_unit["standby_mw"].agg(list).tolist() == [[0, 0, 0], [40, 0, 0], [0, 0, 25], [0, 0, 0]]
    assert fast_start_facts(result) == "Fast starts planned: g1 (1 h). On standby: g1 (1 h), g2 (1 h)."
