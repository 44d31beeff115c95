"""Extracts actuals: past pairs of forecast and actual to learn errors from, and the day's own for settlement."""

from datetime import date

import numpy as np
import pandas as pd

from gridanneal.inputs.site import calendar
from gridanneal.inputs.site.calendar import ONE_DAY
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.day.resampling import mean_by_step
from gridanneal.inputs.site.day.screening import disproved, screen, screen_warnings
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.inputs.site.tables.site import Site
from gridanneal.model import Ints

_LEFT_OUT = "actuals that look faulty are left out of learning"
_NOT_SETTLED = "the day's own actuals look faulty, so realised_cost takes the expected value in their place"
_SETTLED = "the day's own actuals look odd but may be true, so realised_cost rests on them"


def history(site: Site, day: date, horizon: Horizon, forecasts: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """Past point forecasts and actuals at the horizon's step. An actual that looks faulty is NaN."""
    settings = site.settings
    measured = forecasts[forecasts["series"].isin(site.actuals.names) & (forecasts["step"] < horizon.steps)]
    point_series = set(measured["series"][measured["form"] == "point"].unique())
    first_day = day - ONE_DAY * (settings.history_days if point_series else 0)
    pairs = _pairs(site, calendar.days_between(first_day, day), horizon, point_series, horizon.gate)
    fault = screen(site, pairs, horizon)
    warnings += screen_warnings(pairs, fault, horizon, _LEFT_OUT)
    return pd.DataFrame(
        {
            "time": calendar.local_times(horizon.start + pairs["step"].to_numpy() * horizon.step, settings.timezone),
            "series": pairs["series"],
            "forecast_mw": pairs["forecast_mw"],
            "actual_mw": pairs["actual_mw"].where(fault == 0),
        }
    )


def all_days_warnings(site: Site, horizon: Horizon) -> list[str]:
    """What looks faulty in all the actuals of point forecasts, at the horizon's step."""
    days = site.days()
    days = calendar.days_between(days[0], days[-1] + ONE_DAY)
    pairs = _pairs(site, days, horizon, set(site.actuals.names), np.iinfo(np.int64).max)
    return screen_warnings(pairs, screen(site, pairs, horizon), horizon, _LEFT_OUT)


def day_actuals(
    site: Site, horizon: Horizon, forecasts: pd.DataFrame, past: pd.DataFrame, warnings: list[str]
) -> pd.DataFrame:
    """`step, series, mw` to settle on: the horizon's readings, less those shown false beside the history in `past`."""
    readings = day_readings(site, horizon, warnings)
    if readings.empty:
        return readings
    own = _paired(forecasts.groupby(["series", "step"])["mw"].mean().reset_index(), readings)
    past = past.dropna(subset="actual_mw")
    past = past.assign(step=horizon.step_of(calendar.instants(past["time"])))[own.columns]
    fault = screen(site, pd.concat([past, own], ignore_index=True), horizon)[len(past) :]
    false = disproved(site, own, fault, past, horizon)
    warnings += screen_warnings(own, fault * false, horizon, _NOT_SETTLED)
    warnings += screen_warnings(own, fault * ~false, horizon, _SETTLED)
    return readings[~false].reset_index(drop=True)


def day_readings(site: Site, horizon: Horizon, warnings: list[str]) -> pd.DataFrame:
    """Unscreened, by series and step. A step that they cover only in part has none: gaps are never filled."""
    table, bounds = site.actuals, np.array([horizon.start - calendar.HOUR, horizon.end])
    rows = _rows_of(table, {*site.demand.names, *site.renewables.names}, bounds)
    rows = rows[table.at[rows] + np.maximum(table.resolution[rows], 1) > horizon.start]
    readings = _by_step(table, rows, horizon)
    readings = readings[readings["step"].between(0, horizon.steps - 1)]
    given = {table.names[series] for series in np.unique(table.series[rows])}
    if unused := sorted(given - set(readings["series"].unique())):
        warnings.append(f"the day's actuals of {listed(unused)} are not used: they cover no step in full")
    return readings.sort_values(["series", "step"], ignore_index=True)


def _pairs(site: Site, days: list[date], horizon: Horizon, names: set[str], known_by: int) -> pd.DataFrame:
    """`step, series, forecast_mw, actual_mw` before the last of `days`. Each forecast is the one that its day used."""
    starts = np.array([calendar.day_start(day, horizon.zone) for day in days])
    gates = np.array([calendar.gate(day, site.settings) for day in days])
    forecasts = []
    for table in (site.demand, site.renewables):
        rows = _rows_of(table, names, starts)
        rows = table.newest(rows, gates[np.searchsorted(starts, table.at[rows], "right") - 1])
        forecasts.append(_by_step(table, rows[table.form[rows] == 0], horizon).dropna(subset="mw"))
    rows = _rows_of(site.actuals, names, starts)
    # An actual is known once its step has ended.
    rows = rows[site.actuals.at[rows] + np.maximum(site.actuals.resolution[rows], 1) <= known_by]
    return _paired(pd.concat(forecasts), _by_step(site.actuals, rows, horizon))


def _paired(forecasts: pd.DataFrame, actuals: pd.DataFrame) -> pd.DataFrame:
    pairs = forecasts.rename(columns={"mw": "forecast_mw"}).merge(actuals, on=["series", "step"])
    return pairs.rename(columns={"mw": "actual_mw"}).sort_values(["series", "step"], ignore_index=True)


def _rows_of(table: SeriesTable, names: set[str], bounds: Ints) -> Ints:
    rows = table.between(bounds[0], bounds[-1])
    return rows[np.array([name in names for name in table.names], dtype=bool)[table.series[rows]]]


def _by_step(table: SeriesTable, rows: Ints, horizon: Horizon) -> pd.DataFrame:
    """`step, series, mw`. A faulty row makes its step NaN."""
    mw = table.frame["mw"].to_numpy()[rows]
    if table.faulty[rows].any():  # The twin of a duplicate is no more to be trusted.
        times = pd.Series(table.faulty[rows]).groupby([table.series[rows], table.at[rows]])
        first = times.cumcount().to_numpy() == 0
        rows, mw = rows[first], np.where(times.transform("any"), np.nan, mw)[first]
    series, step, mw = mean_by_step(table.series[rows], table.at[rows], table.resolution[rows], mw, horizon)
    return pd.DataFrame({"step": step, "series": pd.array(table.names, dtype="str").take(series), "mw": mw})
