"""Parses the columns of a batch of files into their types, and records the cells that cannot be parsed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from gridanneal.config.input_spec import PRICE_TABLES, InputSpec
from gridanneal.inputs.site.findings import CellError, Fault, FindingLog, header_column
from gridanneal.inputs.site.formats.cells import as_text, read_cells
from gridanneal.inputs.site.mapping.source import Batch
from gridanneal.inputs.site.mapping.time_columns import marks_in_header, zone_in_header
from gridanneal.inputs.site.timestamps.time_column import TimeFormat, Times, read_times

_GROUP_COLUMNS = ("file", "series", "issued_at", "quantile", "member", "probability")


@dataclass(eq=False)
class TypedRows:
    """Parsed rows, with the faults of their cells."""

    frame: pd.DataFrame
    faults: list[Fault] = field(default_factory=list)
    """Their rows have only `cell`."""

    def note(self, cells: pd.Series, problems: Iterable[CellError], column: str) -> None:
        for mask, reason, remedy in problems:
            if mask.any():
                template = "'{cell}' " + reason.replace("{", "{{").replace("}", "}}")
                self.faults.append(Fault(as_text(cells[mask]).to_frame("cell"), template, column, remedy))

    def name_header(self, name: str, header: str) -> None:
        """Records the file's own header, so that a finding names the column as the file does."""
        if header and re.sub(r"[\s-]+", "_", header.lower()) != name:
            self.frame[header_column(name)] = header


@dataclass(frozen=True, eq=False)
class BatchParser:
    batch: Batch
    spec: InputSpec
    zone: str
    findings: FindingLog

    def typed(self, positions: dict[str, int], kinds: dict[str, str]) -> TypedRows:
        typed = TypedRows(self.batch.places.copy())
        for name, position in positions.items():
            cells = self.batch.columns[position]
            if kinds[name] == "time":
                self._add_times(typed, name, cells, read_times(cells, self.zone, None, self._format([position], None)))
            else:
                typed.frame[name], problems = read_cells(cells, kinds[name], self.batch.first.decimal, name)
                typed.note(cells, problems, name)
        return typed

    def add_steps(self, typed: TypedRows, time: int, clock: int | None, values: pd.DataFrame) -> Times:
        """Adds the time column. Call it last: a repeated hour is resolved with the help of the other columns."""
        cells, hours = self.batch.columns[time], None if clock is None else self.batch.columns[clock]
        labels = typed.frame[[name for name in _GROUP_COLUMNS if name in typed.frame]]
        positions = [time] if clock is None else [time, clock]
        form = self._format(positions, self.spec.time_marks or marks_in_header(self.batch.columns, positions[-1]))
        times = read_times(cells, self.zone, labels, form, clock=hours, values=values, table=self.batch.columns.cells)
        if hours is not None and any(mask.any() for mask, _, _ in times.problems):
            cells = as_text(cells).fillna("") + " " + as_text(hours).fillna("")
        self._add_times(typed, "time", cells, times)
        return times

    def _format(self, positions: list[int], marks: str | None) -> TimeFormat:
        zone = self.spec.timezone or zone_in_header(self.batch.columns, positions, self.zone)
        return TimeFormat(marks, self.spec.date_order, zone, rows_hold=self.spec.table in PRICE_TABLES)

    def _add_times(self, typed: TypedRows, name: str, cells: pd.Series, times: Times) -> None:
        typed.frame[name] = times.utc
        typed.note(cells, times.problems, name)
        self.findings.warnings += [f"{self.batch.columns.file}: {warning}" for warning in times.warnings]
