"""Faulty forecasts and actuals as users meet them, from a site's tables to the result."""

import numpy as np
import pandas as pd
import pytest

import gridanneal
from gridanneal.config.solvers import SOLVERS
from gridanneal.planning import prepare_day
from support.fake_dwave import serving
from support.metered import PAST, ensemble, metered, metered_site
from support.reading import refusal, small_day, small_site
from support.sites import DAY, series_table, units_table

LITTLE_WORK = {"reads": 2, "sampler_problems": 1, "sampler_variables": 8, "levels": 5, "scenarios": 5}
UNITS = units_table({"min_mw": 0, "max_mw": 500, "cost_per_mwh": 10, "start_cost": 0})


@pytest.fixture(params=SOLVERS)
def solve(request, monkeypatch):
    with serving(monkeypatch):
        yield lambda site: gridanneal.solve(site, DAY, models=["recourse"], solvers=[request.param])


def warning_of(result, word):
    (warning,) = [warning for warning in result.warnings if word in warning]
    return warning


@pytest.mark.parametrize(
    ("hours", "mw", "named"),
    [
        (slice(PAST - 48, PAST), 0.01, ["48 readings of 0.01 MW", "2029-12-30 00:00", "2029-12-31 23:00"]),
        (PAST - 20 * 24, 99999, ["1 reading of 99,999 MW", "2029-12-12 00:00"]),
    ],
    ids=["dead meter", "sentinel"],
)
def test_faulty_readings_are_named_and_the_day_is_planned_as_forecast(solve, hours, mw, named):
    forecast_mw, actual_mw = metered("load")
    actual_mw[hours] = mw
    result = solve(metered_site("load", forecast_mw, actual_mw[:PAST], LITTLE_WORK, units=UNITS))
    assert result.schedule["mw"].sum() == pytest.approx(forecast_mw[PAST:].sum(), rel=0.03)
    assert all(text in warning_of(result, "left out") for text in ["load", *named])


@pytest.mark.parametrize("lost_steps", [24, 1], ids=["missing", "lacks its last hour"])
def test_members_stay_paired_when_one_is_lost(solve, lost_steps):
    wind_mw = np.array([10, 30, 50, 70, 90])
    tables = {"demand": ensemble("load", 90 + wind_mw), "renewables": ensemble("wind", wind_mw).iloc[:-lost_steps]}
    result = solve(small_site(LITTLE_WORK, units=UNITS.assign(max_mw=100), **tables))
    assert result.metrics["expected_cost"].item() == pytest.approx(21_600)
    assert "wind: the ensemble lacks member m4" in warning_of(result, "ensemble")


def test_clipped_solar_warns_and_does_not_lower_the_forecast():
    forecast_mw, actual_mw = metered("solar")
    sound, clipped = (
        prepare_day(metered_site("solar", forecast_mw, mw[:PAST]), DAY) for mw in (actual_mw, actual_mw.clip(max=15))
    )
    assert "clipped" in warning_of(clipped, "left out")
    mwh = [day.problem.forecast.expected_mw[1].sum() for day in (sound, clipped)]
    assert mwh[1] == pytest.approx(mwh[0], rel=0.04)


@pytest.mark.parametrize("settings", [{"forecast_error": {"solar": 0.2}}, {}], ids=["forecast_error", "prior"])
def test_a_park_with_a_history_of_zeros_gets_a_spread(settings):
    forecast_mw = metered("solar")[0]
    forecast_mw[:PAST] = 0
    day = prepare_day(metered_site("solar", forecast_mw, np.zeros(PAST), settings), DAY)
    mw, probability = day.problem.forecast.level_mw[1], day.problem.forecast.probability[1]
    sd_mw = np.sqrt((probability * (mw - forecast_mw[PAST:, None]) ** 2).sum(axis=1))
    assert (probability * mw).sum(axis=1) == pytest.approx(forecast_mw[PAST:], rel=0.01)
    assert "Too few past actuals" in warning_of(day, "solar")
    if settings:
        assert sd_mw == pytest.approx(0.2 * forecast_mw[PAST:])
    else:
        assert 0.05 < sd_mw[12] / forecast_mw[PAST + 12] < 0.4


def quantiles_with_p50(mw):
    demand = pd.concat([series_table(100 + 25 * (q - 0.5), quantile=q) for q in (0.1, 0.5, 0.9)], ignore_index=True)
    demand.loc[24 + 7, "mw"] = mw
    return demand


def test_a_slight_crossing_is_sorted_and_a_gross_one_refused():
    day = prepare_day(small_site(demand=quantiles_with_p50(110.01)), DAY)
    assert day.problem.forecast.level_mw[0, 7].tolist() == [90, 110, 110.01]
    assert day.problem.forecast.probability[0, 7] == pytest.approx([0.3, 0.4, 0.3])
    assert "2030-01-01 07:00" in warning_of(day, "sorted")
    assert "below quantile 0.5" in refusal(small_day, demand=quantiles_with_p50(125))
