from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridanneal.config.settings import Settings
from gridanneal.inputs.site import day_inputs, read_site, site_from_frames
from gridanneal.scenarios import build_scenarios, scenario_table
from support.shared import shared_path

UNITS = {"unit": "gas", "min_mw": 0, "max_mw": 900, "cost_per_mwh": 20, "start_cost": 0, "min_up_h": 1, "min_down_h": 1}
TIMES = pd.date_range("2030-01-01", periods=14 * 24, freq="h", tz="Europe/Berlin")


def levels_with_actuals_doubled(from_time, **settings):
    demand = pd.DataFrame({"time": TIMES, "series": "load", "mw": 500.0})
    actuals = demand.assign(mw=np.random.default_rng(0).normal(500, 20, len(TIMES)))
    actuals.loc[actuals["time"] >= from_time, "mw"] *= 2
    settings = Settings(timezone="Europe/Berlin", lookahead_h=12, **settings)
    site = site_from_frames(settings, pd.DataFrame([UNITS]), demand, actuals=actuals)
    return build_scenarios(day_inputs(site, date(2030, 1, 11))).forecast.level_mw


def test_actuals_from_the_day_on_change_no_scenario_and_earlier_ones_do():
    untouched = levels_with_actuals_doubled("2031-01-01")
    assert np.array_equal(levels_with_actuals_doubled("2030-01-11 00:00"), untouched)
    assert not np.array_equal(levels_with_actuals_doubled("2030-01-10 23:00"), untouched)


def test_actuals_after_the_gate_change_no_scenario():
    untouched, after, before = (
        levels_with_actuals_doubled(time, gate_closure="12:00")
        for time in ("2031-01-01", "2030-01-10 12:00", "2030-01-10 11:00")
    )
    assert np.array_equal(after, untouched)
    assert not np.array_equal(before, untouched)


@pytest.mark.parametrize(
    ("name", "day", "steps", "uncertain"),
    [
        ("paper-xs", date(2030, 1, 1), 3, 3),
        ("ladder-xl", date(2030, 1, 1), 24, None),
        ("rts-gmlc", date(2020, 7, 6), 24, 4),
        ("germany-2019", date(2019, 10, 27), 100, 1),
    ],
)
def test_real_sites(name, day, steps, uncertain):
    inputs = day_inputs(read_site(shared_path(f"sites/{name}")), day)
    scenarios = build_scenarios(inputs)
    forecast, outcomes = scenarios.forecast, scenarios.outcomes
    assert (forecast.level_count > 1).sum() == (uncertain or len(forecast.series))
    assert scenario_table(inputs, forecast)["time"].nunique() == steps
    mean_mw = (outcomes.probability * outcomes.residual_mw).sum(axis=0)
    assert mean_mw == pytest.approx(forecast.net_load(forecast.expected_mw).residual_mw)
