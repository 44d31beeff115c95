"""Collects the errors and warnings about a site, so that all are shown at once and long lists are cut short."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from gridanneal.errors import Finding, InputError

SHOWN = 10
"""Of each kind of problem; the rest are counted."""
MISSING_VALUE = "the value is missing (empty or NaN)"
_NAMING_COLUMNS = ("unit", "series", "name", "market", "line", "time")

CellError = tuple[Any, str, str]
"""A mask of cells (an array or a Series), the words that follow such a cell in a message, and the remedy."""


def show(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return value.isoformat(" ", "auto" if value.second or value.microsecond else "minutes")
    if isinstance(value, float):
        return f"{value:.10g}"
    text = str(value).replace("\n", " ")
    return text if len(text) <= 80 else f"{text[:77]}..."


def header_column(column: str | None) -> str:
    """The name of the helper column that holds the file's own header for `column`, where the two differ."""
    return f"{column}_header"


def listed(names: Iterable[object]) -> str:
    texts = [show(name) for name in names]
    return ", ".join(texts[:SHOWN]) + (f" and {len(texts) - SHOWN} more" if len(texts) > SHOWN else "")


def capped(findings: Sequence[Finding], what: str, shown: int = 3 * SHOWN) -> list[Finding]:
    more = len(findings) - shown
    return [*findings[:shown], *([Finding(f"and {more:,} more {what}")] if more > 0 else [])]


def refusal(message: str, file: str | Path, remedy: str, row: int | None = None) -> InputError:
    """An InputError with a single finding."""
    return InputError([Finding(message, str(file), row, remedy=remedy)])


@dataclass(frozen=True, eq=False)
class Fault:
    """One kind of problem in some rows of a table. Only the rows that get shown are put into words."""

    rows: pd.DataFrame
    """Indexed as their table is, with `file`, `row` and the columns that `template` names."""
    template: str
    column: str | None
    remedy: str

    def among(self, ids: pd.Index) -> "Fault":
        return replace(self, rows=self.rows[self.rows.index.isin(ids)])

    def findings(self) -> list[Finding]:
        found = [self._finding(row) for row in self.rows.head(SHOWN).to_dict("records")]
        if len(self.rows) > SHOWN:
            last = self.rows.iloc[-1]
            message = f"and {len(self.rows) - SHOWN:,} more rows like these, up to {last['file']} row {last['row']}"
            found.append(Finding(message, found[-1].file, column=found[-1].column))
        return found

    def _finding(self, row: dict[Any, Any]) -> Finding:
        message = self.template.format_map({name: show(value) for name, value in row.items()})
        names = [show(row[name]) for name in _NAMING_COLUMNS if pd.notna(row.get(name))]
        about = f" ({', '.join(names)})" if names else ""
        header = row.get(header_column(self.column))
        column = header if isinstance(header, str) else self.column
        return Finding(message + about, row["file"], int(row["row"]), column, self.remedy)


@dataclass
class FindingLog:
    """Collects errors and warnings while a site is read."""

    errors: list[Finding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, message: str, file: str | None, remedy: str | None = None, column: str | None = None) -> None:
        self.errors.append(Finding(message, file, column=column, remedy=remedy))
