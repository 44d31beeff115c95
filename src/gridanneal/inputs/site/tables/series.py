"""A validated time series table, sorted so that any day is a cheap slice of it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridanneal.errors import Finding
from gridanneal.inputs.site.calendar import instants, local_days
from gridanneal.inputs.site.findings import Fault, FindingLog
from gridanneal.inputs.site.mapping.table import Table
from gridanneal.inputs.site.tables.series_checks import FORMS, check_series
from gridanneal.inputs.site.timestamps.resolution import row_resolutions
from gridanneal.model import Bools, Ints

_MISSING = "the value is missing"


@dataclass(frozen=True, eq=False)
class Blanks:
    """The rows that should have a value and have none, sorted by time. They are gaps, like rows that are absent."""

    frame: pd.DataFrame
    at: Ints
    resolution: Ints
    series: Ints
    issued: Ints


@dataclass(frozen=True, eq=False)
class SeriesTable:
    """Arrays are by row of `frame`, which is sorted by time, series and issue. Rows are passed around as positions."""

    label: str
    frame: pd.DataFrame
    names: tuple[str, ...]
    at: Ints
    resolution: Ints
    """How long the row lasts; 0 where its series has no other time."""
    series: Ints
    """A position in `names`."""
    issued: Ints
    form: Ints
    faulty: Bools
    faults: tuple[Fault, ...]
    """They stop only the days that would use their rows."""
    blanks: Blanks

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


def index_series(table: Table, findings: FindingLog) -> SeriesTable:
    """Checks and sorts a table. A faulty row with no time, series or issue goes to `findings`, as it has no day."""
    _add_forecast_columns(table)
    if len(table.frame):
        check_series(table, findings)
    rows = table.frame
    unplaced = rows["time"].isna() | rows["series"].isna() | (table.faulty("issued_at") & rows["issued_at"].isna())
    for fault in table.faults:
        findings.errors += fault.among(rows.index[unplaced]).findings()
    blank = _take_blanks(table, ~unplaced.to_numpy())
    faulty = table.faulty().to_numpy()
    blank &= ~faulty
    used = ~unplaced.to_numpy() & (rows["mw"].notna().to_numpy() | faulty | blank)
    names = pd.Index(rows["series"][used].unique()).sort_values()
    series = names.get_indexer(pd.Index(rows["series"]))
    at, issued = instants(rows["time"]), instants(rows["issued_at"])
    # Rows with no value show the step too.
    order = np.flatnonzero(~unplaced.to_numpy() & (series >= 0))
    order = order[np.lexsort((issued[order], series[order], at[order]))]
    resolution = np.zeros(len(rows), np.int64)
    days = local_days(at[order], str(rows["time"].dt.tz)).view(np.int64)
    resolution[order] = row_resolutions(at[order], days, series[order], issued[order])
    empty, order = order[blank[order]], order[(used & ~blank)[order]]
    return SeriesTable(
        label=table.label,
        frame=rows.iloc[order],
        names=tuple(names),
        at=at[order],
        resolution=resolution[order],
        series=series[order],
        issued=issued[order],
        form=rows["form"].to_numpy()[order],
        faulty=faulty[order],
        faults=tuple(table.faults),
        blanks=Blanks(rows.iloc[empty], at[empty], resolution[empty], series[empty], issued[empty]),
    )


def _take_blanks(table: Table, placed: Bools) -> Bools:
    """Takes the missing values off the table's faults. One missing level or quantile leaves its whole step empty.

    An ensemble only loses that member.
    """
    missing = [fault for fault in table.faults if fault.column == "mw" and fault.template.startswith(_MISSING)]
    rows = table.frame
    if not missing:
        return np.zeros(len(rows), dtype=bool)
    table.faults = [fault for fault in table.faults if fault not in missing]
    blank = pd.Series(rows.index.isin(np.concatenate([fault.rows.index for fault in missing])), rows.index)
    if rows["form"].any():
        steps = blank.groupby([rows["series"], rows["time"], rows["issued_at"]], dropna=False)
        blank = steps.transform("all").where(rows["form"] == FORMS.index("member"), steps.transform("any"))
    return blank.to_numpy(bool) & placed


def _add_forecast_columns(table: Table) -> None:
    """Lets actuals and reserves be handled as point forecasts are."""
    rows = table.frame
    defaults: dict[str, str | float] = {"series": "reserve", "form": 0, **dict.fromkeys(FORMS[1:], np.nan)}
    absent = {name: value for name, value in defaults.items() if name not in rows}
    table.frame = rows.assign(**absent)
    if "issued_at" not in rows:
        table.frame["issued_at"] = pd.Series(pd.NaT, rows.index, rows["time"].dtype)
