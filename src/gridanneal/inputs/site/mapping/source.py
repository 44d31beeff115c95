"""Pairs files with the `[[input]]` that describes them, batches them, and filters their rows by `where`."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath
from urllib.parse import unquote

import pandas as pd

from gridanneal.config.input_spec import SERIES_TABLES, TIMED_TABLES, InputSpec
from gridanneal.errors import Finding, MissingForecast
from gridanneal.inputs.site import vocabulary
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.formats.raw_table import RawTable
from gridanneal.inputs.site.formats.row_kinds import RECORD_CODE
from gridanneal.inputs.site.mapping.calendar_columns import with_date
from gridanneal.inputs.site.mapping.columns import Columns, matches, quoted
from gridanneal.inputs.site.mapping.unpivot import unpivoted

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_PARTITION_KEYS = vocabulary.ISSUED.union(vocabulary.SERIES, *vocabulary.FORMS.values())


@dataclass(frozen=True, eq=False)
class InputSource:
    """One `[[input]]`, and the files that it reads."""

    spec: InputSpec
    raws: list[RawTable]

    @property
    def label(self) -> str:
        if len(self.raws) == 1 and self.spec.file:
            return self.raws[0].file
        return ", ".join(self.spec.file) if self.spec.file else self.raws[0].file.partition("/")[0]


@dataclass(frozen=True, eq=False)
class Batch:
    """Files with the same columns, typed in one go as a folder may hold thousands. Rows are indexed from 0."""

    columns: Columns
    places: pd.DataFrame
    """Each row's `file` and `row`."""
    first: RawTable


def sources_of(spec: InputSpec, raws: list[RawTable]) -> Iterator[InputSource]:
    """The input's source, and a second one if actuals stand beside its forecasts."""
    if not spec.actuals:
        yield InputSource(spec, raws)
        return
    measured = [one for some in spec.actuals.values() for one in ([some] if isinstance(some, str) else some)]
    ignore = spec.ignore if spec.names_columns else (*(spec.ignore or ()), *measured)
    yield InputSource(spec.model_copy(update={"ignore": ignore}), raws)
    no_forecasts: dict[str, object] = {key: {} for key in ("quantiles", "probabilities", "members", "actuals")}
    yield InputSource(spec.model_copy(update={"table": "actuals", "series": spec.actuals, **no_forecasts}), raws)


def missing_finding_type(table: str) -> type[Finding]:
    """The kind of finding for something that is not there: a run may wait for what changes each day."""
    return MissingForecast if table in TIMED_TABLES else Finding


def batches(source: InputSource, known: Collection[str]) -> Iterator[Batch]:
    alike: dict[tuple[object, ...], list[RawTable]] = {}
    for raw in source.raws:
        raw = _with_folder_values(raw, source.spec, known)
        alike.setdefault((raw.decimal, *raw.cells.dtypes.items()), []).append(raw)
    for raws in alike.values():
        cells = pd.concat(raw.cells for raw in raws)
        files = pd.Series([raw.file for raw in raws]).repeat([len(raw.cells) for raw in raws])
        places = pd.DataFrame({"file": files.reset_index(drop=True), "row": cells.index})
        label = raws[0].file + (f" and {len(raws) - 1} more files" if len(raws) > 1 else "")
        cells, first = cells.reset_index(drop=True), raws[0]
        if source.spec.table in TIMED_TABLES and (plain := _ordinary(cells, label, source.spec)) is not cells:
            cells, places = plain.reset_index(drop=True), places.loc[plain.index].reset_index(drop=True)
            first = replace(first, cells=first.cells.iloc[:, :0])  # Its columns are no longer the batch's.
        yield Batch(Columns(label, cells), places, first)


def picked_rows(batch: Batch, spec: InputSpec) -> Batch:
    """The rows that match the input's `where`. Raises InputError."""
    if not spec.where:
        return batch
    keep = pd.Series(True, batch.places.index)
    for column, patterns in spec.where.items():
        keep &= is_any_of(as_text(batch.columns[batch.columns.one(column, "where")]), patterns)
    cells, places = (frame[keep].reset_index(drop=True) for frame in (batch.columns.cells, batch.places))
    return Batch(Columns(batch.columns.file, cells), places, batch.first)


def is_any_of(texts: pd.Series, patterns: Collection[str]) -> pd.Series:
    return texts.isin([text for text in texts.dropna().unique() if any(matches(one, text) for one in patterns)])


def nothing_picked(batch: Batch, spec: InputSpec) -> Finding:
    columns = batch.columns
    values = {name: as_text(columns[columns.one(name, "where")]).dropna().unique() for name in spec.where}
    held = "; ".join(f"{name} has {quoted(cells)}" for name, cells in values.items())
    return missing_finding_type(spec.table)("no row matches where", columns.file, remedy=f"Correct it: {held}")


def _ordinary(cells: pd.DataFrame, file: str, spec: InputSpec) -> pd.DataFrame:
    """A table over time with a row for each step, and one column for its date. The index tells each row's origin."""
    columns = Columns(file, cells)
    values = [one for some in spec.series.values() for one in ([some] if isinstance(some, str) else some)]
    for reshape in (_without_record_type, with_date):
        named = _found(columns, [*_named(spec), *(one for one in values if "*" not in one)])
        if (cells := reshape(columns, named)) is not columns.cells:
            columns = Columns(file, cells)
    if sum(columns.content(at) != "empty" for at in _found(columns, spec.time or ())) > 1:
        return cells
    return unpivoted(columns, _found(columns, _named(spec)))


def _found(columns: Columns, patterns: Collection[str]) -> set[int]:
    return {at for pattern in patterns for at in columns.matching(pattern)}


def _named(spec: InputSpec) -> list[str]:
    """The columns that the input names, other than those of its series."""
    named = [*spec.where, *spec.key_columns, *(spec.time or ()), *filter(None, [spec.issued_at])]
    return named + [header for header in spec.columns.values() if isinstance(header, str)]


def _without_record_type(columns: Columns, named: Collection[int]) -> pd.DataFrame:
    """Drops a first column of record codes, and those after it that repeat their header, such as a report's version."""
    if columns.cells.empty or not re.fullmatch(RECORD_CODE * 2, f"{columns.headers[0]}{columns[0].iloc[0]}"):
        return columns.cells
    count = 1
    while count < len(columns.headers) and as_text(columns[count]).eq(columns.headers[count]).all():
        count += 1
    keep = [at for at in columns.free() if at >= count or at in named or columns.varies(at)]
    return columns.cells.iloc[:, keep]


def _with_folder_values(raw: RawTable, spec: InputSpec, known: Collection[str]) -> RawTable:
    """A folder such as series=wind stands for a column. One such as year=2030 only sorts the files."""
    if "=" not in raw.file:
        return raw
    named = _named(spec)
    present = {vocabulary.key(str(header)) for header in raw.cells.columns}
    usual = {vocabulary.key(name) for name in known if name != "time"}
    if spec.table in SERIES_TABLES and not {"time", "series"} <= present:
        usual |= _PARTITION_KEYS
    values: dict[str, str | float | None] = {}
    for folder in PurePath(raw.file).parent.parts:
        name, is_partition, text = map(unquote, folder.partition("="))
        key = vocabulary.key(name)
        if is_partition and key not in present and (key in usual or any(matches(one, name) for one in named)):
            is_share = key in ("quantile", "probability") and re.fullmatch(r"[0-9]*\.[0-9]+", text)
            values[name] = None if text == _NO_VALUE else float(text) if is_share else text
    return replace(raw, cells=raw.cells.assign(**values)) if values else raw
