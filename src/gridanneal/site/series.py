"""A table over time, sorted so that any day is a cheap slice of it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridanneal.errors import Finding
from gridanneal.model import Bools, Ints
from gridanneal.site.calendar import instants
from gridanneal.site.report import Fault, Report
from gridanneal.site.series_checks import FORMS, check_series
from gridanneal.site.table import Table


@dataclass(frozen=True, eq=False)
class SeriesTable:
    """Arrays are by row of `frame`, which is sorted by time, series and issue. Rows are passed around as positions."""

    label: str
    frame: pd.DataFrame
    names: tuple[str, ...]
    at: Ints
    series: Ints
    """A position in `names`."""
    issued: Ints
    form: Ints
    faulty: Bools
    faults: tuple[Fault, ...]
    """They stop only the days that would use their rows."""

    def between(self, start: int, end: int) -> Ints:
        return np.arange(*np.searchsorted(self.at, [start, end]))

    def newest(self, rows: Ints, gate: int | Ints) -> Ints:
        """Of each series and time, the rows of the last issue before the gate."""
        rows = rows[self.issued[rows] < gate]
        if not len(rows):
            return rows
        last = np.append((np.diff(self.at[rows]) != 0) | (np.diff(self.series[rows]) != 0), True)
        issued = self.issued[rows]
        return rows[issued == issued[last][np.cumsum(last) - last]]

    def findings(self, rows: Ints | None = None) -> list[Finding]:
        """What is wrong with these rows, or with any."""
        ids = self.frame.index[self.faulty] if rows is None else self.frame.index[rows[self.faulty[rows]]]
        return [finding for fault in self.faults for finding in fault.among(ids).findings()] if len(ids) else []


def index_series(table: Table, report: Report) -> SeriesTable:
    """A faulty row that cannot be placed in a day, series and issue goes to `report`: it might belong to any."""
    _add_forecast_columns(table)
    if len(table.frame):
        check_series(table)
    rows = table.frame
    unplaced = rows["time"].isna() | rows["series"].isna() | (table.faulty("issued_at") & rows["issued_at"].isna())
    for fault in table.faults:
        report.errors += fault.among(rows.index[unplaced]).findings()
    faulty = table.faulty()
    keep = ~unplaced & (rows["mw"].notna() | faulty)
    rows = rows[keep]
    series, names = pd.factorize(rows["series"], sort=True)
    at, issued = instants(rows["time"]), instants(rows["issued_at"])
    order = np.lexsort((issued, series, at))
    return SeriesTable(
        label=table.label,
        frame=rows.iloc[order],
        names=tuple(names),
        at=at[order],
        series=series[order],
        issued=issued[order],
        form=rows["form"].to_numpy()[order],
        faulty=faulty[keep].to_numpy()[order],
        faults=tuple(table.faults),
    )


def _add_forecast_columns(table: Table) -> None:
    """Lets actuals and reserves be handled as point forecasts are."""
    rows = table.frame
    defaults: dict[str, str | float] = {"series": "reserve", "form": 0, **dict.fromkeys(FORMS[1:], np.nan)}
    absent = {name: value for name, value in defaults.items() if name not in rows}
    table.frame = rows.assign(**absent)
    if "issued_at" not in rows:
        table.frame["issued_at"] = pd.Series(pd.NaT, rows.index, rows["time"].dtype)
