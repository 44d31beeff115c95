import numpy as np
import pandas as pd
import pytest

from gridanneal.config.settings import Settings
from gridanneal.inputs.site import check_site
from gridanneal.planning.fingerprint import settings_digest
from gridanneal.scenarios import build_scenarios, scenario_table
from gridanneal.schemas.scenarios import ScenarioTable
from support.reading import refusal, small_day
from support.sites import series_table, write_site

LINEAR, PREVIOUS = {"fill_gaps": "linear"}, {"fill_gaps": "previous"}
RAMP = series_table(range(24))


def mw_of(*arguments, **tables):
    return small_day(*arguments, **tables).forecasts.query("series == 'load'")["mw"].tolist()


def test_missing_marks_are_named_with_their_times():
    demand = RAMP.astype({"mw": object})
    demand.loc[[3, 4, 9], "mw"] = ["n/e", "-", "N/A"]
    message = refusal(small_day, demand=demand)
    assert "3 of the 24 60-minute steps missing, at 2030-01-01 03:00+00:00 to 2030-01-01 04:00+00:00, 20" in message
    assert "row 4" in message
    assert "fill_gaps" in message
    assert mw_of(LINEAR, demand=demand) == pytest.approx(range(24))


def test_filled_steps_are_flagged():
    inputs = small_day(PREVIOUS, demand=RAMP.drop(index=[3, 4]), actuals=series_table(999))
    table = scenario_table(inputs, build_scenarios(inputs).forecast)
    assert table[table["filled"]][["step", "mw"]].to_numpy().tolist() == [[3, 2], [4, 2]]
    assert "load: 2 of the 24 steps filled" in inputs.warnings[0]
    assert len(ScenarioTable.validate(table.drop(columns="filled"))) == 24


def test_the_limit_holds_for_the_whole_gap():
    assert "fill_limit_h (2 h)" in refusal(small_day, LINEAR, demand=RAMP.drop(index=[3, 4, 5]))
    assert mw_of(LINEAR | {"fill_limit_h": 3}, demand=RAMP.drop(index=[3, 4, 5])) == pytest.approx(range(24))
    two_days = series_table(range(48))
    assert mw_of(LINEAR, demand=two_days.drop(index=[23, 24])) == pytest.approx(range(24))
    for end in (26, 40):
        assert "23:00" in refusal(small_day, LINEAR, demand=two_days.drop(index=range(23, end)))


def test_the_ends_of_a_series_are_held_to_the_days_edges_only():
    assert mw_of(LINEAR | {"lookahead_h": 1}, demand=RAMP[1:-1]) == [1, *range(1, 23), 22]


def test_nothing_comes_from_after_the_gate_or_from_an_older_issue():
    issued = RAMP.assign(issued_at="2029-12-31")
    issued.loc[5, "mw"] = np.nan
    demand = pd.concat([series_table(500, issued_at="2029-12-30"), issued, series_table(900, issued_at="2030-01-01")])
    assert mw_of(LINEAR, demand=demand) == pytest.approx(range(24))
    assert "05:00" in refusal(small_day, demand=demand)


def test_quantiles_and_coarse_series_are_filled_in_their_own_steps():
    demand = pd.concat([RAMP.assign(quantile=0.1), series_table(range(10, 34), quantile=0.9)], ignore_index=True)
    wind = series_table(1, "wind", minutes=15)
    whole = mw_of(demand=demand, renewables=wind)
    demand.loc[5, "mw"] = np.nan
    assert mw_of(LINEAR, demand=demand, renewables=wind) == pytest.approx(whole)


def test_check_passes_a_filled_gap_and_a_faulty_row_fills_none(tmp_path):
    assert check_site(write_site(tmp_path, LINEAR, demand=RAMP.replace({"mw": {5: np.nan}}))).days
    assert "is negative" in refusal(small_day, LINEAR, demand=RAMP.replace({"mw": {5: np.nan, 6: -1}}))


def test_a_backfill_notices_the_settings():
    changes = [{}, LINEAR, PREVIOUS, LINEAR | {"fill_limit_h": 1}, {"step_minutes": 30}]
    assert len({settings_digest(Settings(timezone="UTC", **change)) for change in changes}) == len(changes)
