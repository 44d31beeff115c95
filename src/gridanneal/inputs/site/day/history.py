"""Extracts actuals: past pairs of forecast and actual to learn errors from, and the day's own for settlement."""

from datetime import date

import numpy as np
import pandas as pd

from gridanneal.inputs.site import calendar
from gridanneal.inputs.site.calendar import ONE_DAY
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.day.resampling import mean_by_step
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.inputs.site.tables.site import Site
from gridanneal.model import Ints


def history(site: Site, day: date, horizon: Horizon, point_series: set[str]) -> pd.DataFrame:
    """Past forecasts and actuals at the horizon's step. Each forecast is the one that its day would have used."""
    settings, zone = site.settings, site.settings.timezone
    days = [day - ONE_DAY * back for back in range(settings.history_days if site.actuals.names else 0, -1, -1)]
    starts = np.array([calendar.day_start(past, zone) for past in days])
    gates = np.array([calendar.gate(past, settings) for past in days])
    wanted = point_series & set(site.actuals.names)
    forecasts = []
    for table in (site.demand, site.renewables):
        rows = _rows_of(table, wanted, starts)
        rows = table.newest(rows, gates[np.searchsorted(starts, table.at[rows], "right") - 1])
        forecasts.append(_by_step(table, rows[table.form[rows] == 0], horizon))
    rows = _rows_of(site.actuals, wanted, starts)
    # An actual is known once its step has ended.
    rows = rows[site.actuals.at[rows] + np.maximum(site.actuals.resolution[rows], 1) <= gates[-1]]
    actuals = _by_step(site.actuals, rows, horizon)
    pairs = pd.concat(forecasts).merge(actuals, on=["series", "step"], suffixes=("_forecast", "_actual"))
    pairs = pairs.sort_values(["series", "step"], ignore_index=True)
    return pd.DataFrame(
        {
            "time": calendar.local_times(horizon.start + pairs["step"].to_numpy() * horizon.step, zone),
            "series": pairs["series"],
            "forecast_mw": pairs["mw_forecast"],
            "actual_mw": pairs["mw_actual"],
        }
    )


def day_actuals(site: Site, published: Horizon, warnings: list[str]) -> pd.DataFrame:
    """The actuals by step. A step that they cover only in part has none: gaps in actuals are never filled."""
    table, bounds = site.actuals, np.array([published.start - calendar.HOUR, published.end])
    rows = _rows_of(table, {*site.demand.names, *site.renewables.names}, bounds)
    rows = rows[table.at[rows] + np.maximum(table.resolution[rows], 1) > published.start]
    actuals = _by_step(table, rows, published)
    actuals = actuals[actuals["step"].between(0, published.steps - 1)]
    given = {table.names[series] for series in np.unique(table.series[rows[~table.faulty[rows]]])}
    if unused := sorted(given - set(actuals["series"].unique())):
        warnings.append(f"the day's actuals of {listed(unused)} are not used: they cover no step in full")
    return actuals.sort_values(["series", "step"], ignore_index=True)


def _rows_of(table: SeriesTable, names: set[str], bounds: Ints) -> Ints:
    rows = table.between(bounds[0], bounds[-1])
    return rows[np.array([name in names for name in table.names], dtype=bool)[table.series[rows]]]


def _by_step(table: SeriesTable, rows: Ints, horizon: Horizon) -> pd.DataFrame:
    """`step, series, mw` from the sound rows."""
    if table.faulty[rows].any():  # The twin of a duplicate is no more to be trusted.
        faulty = pd.Series(table.faulty[rows]).groupby([table.series[rows], table.at[rows]]).transform("any")
        rows = rows[~faulty.to_numpy()]
    mw = table.frame["mw"].to_numpy()[rows]
    series, step, mw = mean_by_step(table.series[rows], table.at[rows], table.resolution[rows], mw, horizon)
    return pd.DataFrame({"step": step, "series": pd.array(table.names, dtype="str").take(series), "mw": mw})
