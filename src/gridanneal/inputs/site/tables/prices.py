"""A validated table of prices or markets, in which a row holds until the next one of its name."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridanneal.config.input_spec import PRICE_TABLES
from gridanneal.errors import Finding, MissingForecast
from gridanneal.inputs.site.calendar import instants
from gridanneal.inputs.site.findings import MISSING_VALUE, Fault, FindingLog
from gridanneal.inputs.site.mapping.table import Table
from gridanneal.inputs.site.vocabulary import look_alikes
from gridanneal.model import Bools, Ints


@dataclass(frozen=True, eq=False)
class PriceTable:
    """Arrays are by row of `frame`, which is sorted by name, time and issue. Rows are passed around as positions."""

    label: str
    frame: pd.DataFrame
    names: tuple[str, ...]
    name: Ints
    """A position in `names`."""
    at: Ints
    issued: Ints
    faulty: Bools
    faults: tuple[Fault, ...]
    """They stop only the days that would use their rows."""

    @cached_property
    def _order(self) -> tuple[Ints, Ints]:
        """The distinct times, and a rising number for each row's name and time."""
        times, rank = np.unique(self.at, return_inverse=True)
        return times, self.name * len(times) + rank

    def first_from(self, at: int) -> Ints:
        """By name: where its rows from that instant on begin."""
        times, numbers = self._order
        return numbers.searchsorted(np.arange(len(self.names)) * len(times) + times.searchsorted(at))

    def findings(self, rows: Ints | None = None) -> list[Finding]:
        """What is wrong with these rows, or with any. A price that is empty may yet arrive, so only its day says so."""
        ids = self.frame.index[self.faulty] if rows is None else self.frame.index[rows[self.faulty[rows]]]
        findings: list[Finding] = []
        for fault in self.faults if len(ids) else ():
            if (fault.column, fault.template) != ("price", MISSING_VALUE):
                findings += fault.among(ids).findings()
            elif rows is not None:
                findings += [MissingForecast(**vars(finding)) for finding in fault.among(ids).findings()[:1]]
        return findings


def index_prices(table: Table, name: str, findings: FindingLog) -> PriceTable:
    """Checks and sorts a table. A faulty row with no time, name or issue goes to `findings`, as it has no day."""
    key, rows = PRICE_TABLES[name], table.frame
    if rows.empty:
        none = np.zeros(0, np.int64)
        return PriceTable(table.label, rows, (), none, none, none, none > 0, ())
    undated = rows["issued_at"].isna() & rows["issued_at"].notna().groupby([rows["file"], rows[key]]).transform("any")
    template = "the value is missing, though other rows of this name have one"
    table.flag(rows[undated & ~table.faulty("issued_at")], template, "issued_at", "Fill it in")
    unplaced = rows["time"].isna() | rows[key].isna() | (table.faulty("issued_at") & rows["issued_at"].isna())
    for fault in table.faults:
        findings.errors += fault.among(rows.index[unplaced]).findings()
    rows = _without_repeats(table, rows[~unplaced], [key, "time", "issued_at"])
    codes, names = pd.factorize(rows[key], sort=True)
    for alike in look_alikes(names) if name == "markets" else ():
        message = f"{' and '.join(alike)} differ only by case or punctuation, and count as separate markets"
        findings.warnings.append(f"{table.label}: {message}. If they are one, spell them alike")
    at, issued = instants(rows["time"]), instants(rows["issued_at"])
    order = np.lexsort((issued, at, codes))
    rows = rows.iloc[order]
    faulty = table.faulty()[rows.index].to_numpy()
    return PriceTable(table.label, rows, tuple(names), codes[order], at[order], issued[order], faulty, (*table.faults,))


def _without_repeats(table: Table, rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Downloads overlap, so files that agree count once, and an empty price gives way to another file's."""
    twins = rows[rows.duplicated(key, keep=False)]
    if twins.empty:
        return rows
    values = [name for name in ("price", "buy_mw", "sell_mw", "firm") if name in rows]
    spare = twins["file"] != twins.groupby([*key, *values], dropna=False)["file"].transform("first")
    priced_in = twins["file"].where(twins["price"].notna()).groupby([twins[name] for name in key], dropna=False)
    spare |= twins["price"].isna() & (priced_in.transform("first").fillna(twins["file"]) != twins["file"])
    rows, twins = rows.drop(twins.index[spare]), twins[~spare]
    first = twins.groupby(key, dropna=False)[["file", "row"]].transform("first").add_prefix("first_")
    later = twins.join(first)[twins.duplicated(key) & ~table.faulty("time")[twins.index]]
    remedy = "Keep one row, or add an issued_at column so that the newer one is used"
    table.flag(later, "duplicate of {first_file} row {first_row}", "time", remedy)
    return rows
