import numpy as np
import pandas as pd
import pytest

from gridanneal.inputs.site import day_inputs
from support.reading import refusal, small_day, small_site
from support.sites import DAY, series_table


def mw_of(inputs, series):
    return inputs.forecasts["mw"][inputs.forecasts["series"] == series].tolist()


def test_the_day_takes_the_finest_step():
    inputs = small_day(demand=series_table(range(24)), renewables=series_table(5, "wind", minutes=15))
    assert mw_of(inputs, "load") == np.repeat(range(24), 4).tolist()
    assert inputs.warnings == ("load: resampled from 60-minute to 15-minute steps",)


@pytest.mark.parametrize(("given", "wanted"), [(15, 60), (60, 20), (15, 10), (10, 15), (1, 30)])
def test_energy_is_kept(given, wanted):
    mw = np.random.default_rng(0).uniform(0, 100, 1440 // given)
    table = series_table(mw, minutes=given)
    inputs = small_day({"step_minutes": wanted}, demand=table, actuals=table)
    expected = np.repeat(mw, given).reshape(-1, wanted).mean(axis=1)
    assert mw_of(inputs, "load") == pytest.approx(expected)
    assert inputs.actuals["mw"].tolist() == pytest.approx(expected)


def test_spreads_are_averaged_rank_by_rank():
    def halves(name, mw, **form):
        return series_table(mw * 24, name, minutes=30, **form)

    renewables = pd.concat(
        [
            *(halves("a", [0, 10], probability=[0.5, 0.25] * 24), halves("a", [20, 30], probability=[0.5, 0.75] * 24)),
            *(halves("b", [1, 3], quantile=0.1), halves("b", [5, 9], quantile=0.9)),
            *(halves("c", [8, 2], member="x"), halves("c", [0, 6], member="y")),
        ]
    )
    first = small_day({"step_minutes": 60}, renewables=renewables).forecasts.query("step == 7 and kind != 'demand'")
    assert first["mw"].tolist() == [5, 15, 25, 2, 7, 5, 3]
    assert first["probability"].dropna().tolist() == [0.25, 0.25, 0.5]


def test_the_look_ahead_goes_on_where_the_step_changes():
    demand = pd.concat([series_table(1), series_table([2, 4] * 48, day="2030-01-02", minutes=15)])
    assert mw_of(small_day({"lookahead_h": 3}, demand=demand), "load") == [1] * 24 + [3] * 3
    quarters = series_table(2, day="2030-01-02", minutes=15).iloc[8:]
    site = small_site(demand=pd.concat([series_table([1] * 26), quarters]))
    assert mw_of(day_inputs(site, site.days()[1]), "load") == [1] * 8 + [2] * 88


def test_a_newer_issue_counts_for_as_long_as_its_rows_last():
    old = series_table(1, minutes=15, issued_at="2029-12-30")
    hourly = series_table([2] * 6, issued_at="2029-12-31")
    assert mw_of(small_day(demand=pd.concat([old, hourly])), "load") == [2] * 24 + [1] * 72
    assert mw_of(small_day(demand=pd.concat([old, hourly[:1]])), "load") == [2] + [1] * 95


def test_history_actuals_and_reserves_follow_the_day():
    actuals = series_table([90, 110, 120, 120] * 48, day="2029-12-31", minutes=15).drop(index=[1, 97])
    reserves = series_table([1, 3] * 24, minutes=30).drop(columns="series")
    inputs = small_day(demand=series_table(day="2029-12-31", days=2), actuals=actuals, reserves=reserves)
    assert inputs.history["actual_mw"].tolist() == inputs.actuals["mw"].tolist() == [110] * 23
    assert inputs.reserve_mw.tolist() == [3] * 24


def test_small_negative_renewables_are_zero():
    solar = series_table([-0.4] * 6 + [80] * 18, "solar")
    site = small_site(renewables=solar, actuals=solar)
    inputs = day_inputs(site, DAY)
    assert mw_of(inputs, "solar") == inputs.actuals["mw"].tolist() == [0] * 6 + [80] * 18
    assert sum("6 small negative values of solar" in warning for warning in site.warnings) == 2
    assert "-30 is negative" in refusal(small_day, renewables=solar.replace(-0.4, -30))
    assert "-0.4 is negative" in refusal(small_day, demand=solar)
