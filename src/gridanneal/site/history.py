"""What really happened: the past errors to learn from, and the day's own actuals."""

from datetime import date

import numpy as np
import pandas as pd

from gridanneal.model import Ints
from gridanneal.site import calendar
from gridanneal.site.calendar import HOUR, ONE_DAY
from gridanneal.site.horizon import Horizon
from gridanneal.site.report import listed
from gridanneal.site.series import SeriesTable
from gridanneal.site.site import Site


def history(site: Site, day: date, point_series: set[str], warnings: list[str]) -> pd.DataFrame:
    """Each past time has the forecast that its own day would have been planned on. It ends at the gate."""
    settings, zone = site.settings, site.settings.timezone
    days = [day - ONE_DAY * back for back in range(settings.history_days if site.actuals.names else 0, -1, -1)]
    starts = np.array([calendar.day_start(past, zone) for past in days])
    gates = np.array([calendar.gate(past, settings) for past in days])
    wanted = point_series & set(site.actuals.names)
    forecasts = []
    for table in (site.demand, site.renewables):
        rows = _rows_of(table, wanted, starts)
        rows = table.newest(rows, gates[np.searchsorted(starts, table.at[rows], "right") - 1])
        forecasts.append(_values(table, rows[table.form[rows] == 0], starts))
    actuals = _values(site.actuals, _rows_of(site.actuals, wanted, starts), starts)
    # An actual is known once its step has ended.
    actuals = actuals[actuals["at"] + actuals["spacing"] <= gates[-1]]
    pairs = pd.concat(forecasts).merge(actuals, on=["series", "at"], suffixes=("_forecast", "_actual"))
    alike = pairs["spacing_forecast"] == pairs["spacing_actual"]
    if unusable := sorted(set(pairs["series"][~alike].unique()) - set(pairs["series"][alike].unique())):
        warnings.append(f"nothing is learned from the actuals of {listed(unusable)}: their step is not the forecast's")
    pairs = pairs[alike].sort_values(["series", "at"], ignore_index=True)
    return pd.DataFrame(
        {
            "time": calendar.local_times(pairs["at"].to_numpy(), zone),
            "series": pairs["series"],
            "forecast_mw": pairs["mw_forecast"],
            "actual_mw": pairs["mw_actual"],
        }
    )


def day_actuals(site: Site, published: Horizon, warnings: list[str]) -> pd.DataFrame:
    bounds = np.array([published.start, published.end])
    rows = _rows_of(site.actuals, {*site.demand.names, *site.renewables.names}, bounds)
    actuals = _values(site.actuals, rows, bounds)
    alike = (actuals["spacing"] == np.gcd(published.step, HOUR)) | (
        (published.steps == 1) & (actuals["spacing"] == HOUR)
    )
    alike &= ~published.is_between_steps(actuals["at"].to_numpy())
    if not alike.all():
        names = listed(actuals["series"][~alike].unique())
        warnings.append(f"the day's actuals of {names} are not used: their step is not the forecast's")
    actuals = actuals[alike].sort_values(["series", "at"], ignore_index=True)
    return actuals.assign(step=published.step_of(actuals["at"].to_numpy()))[["step", "series", "mw"]]


def _rows_of(table: SeriesTable, names: set[str], bounds: Ints) -> Ints:
    rows = table.between(bounds[0], bounds[-1])
    return rows[np.array([name in names for name in table.names], dtype=bool)[table.series[rows]]]


def _values(table: SeriesTable, rows: Ints, day_starts: Ints) -> pd.DataFrame:
    """The sound rows, each with the spacing of its series on its day.

    A quarter-hour's value says little about its hour, so only values of the same spacing may be compared.
    """
    at, series = table.at[rows], table.series[rows]
    day = np.searchsorted(day_starts, at, "right") - 1
    spacing = np.full((len(table.names), len(day_starts)), HOUR)
    np.gcd.at(spacing, (series, day), at - day_starts[day])
    values = table.frame[["series", "mw"]].iloc[rows].assign(at=at, spacing=spacing[series, day])
    if table.faulty[rows].any():  # The twin of a duplicate is no more to be trusted.
        spoilt = pd.Series(table.faulty[rows]).groupby([series, at]).transform("any")
        values = values[~spoilt.to_numpy()]
    return values
