"""From raw cells to one typed table, validated by its pandera model."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import pandas as pd
import pandera.pandas as pa
from pandera.errors import SchemaErrors

from gridanneal.config.input_spec import PRICE_TABLES, SERIES_TABLES, TIMED_TABLES, InputSpec
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import MISSING_VALUE, Fault, FindingLog, header_column
from gridanneal.inputs.site.mapping.assets import asset_roles, read_assets
from gridanneal.inputs.site.mapping.coerce import BatchParser, TypedRows
from gridanneal.inputs.site.mapping.column_roles import ColumnRoles, find_roles
from gridanneal.inputs.site.mapping.columns import Columns
from gridanneal.inputs.site.mapping.conversions import FUEL_COLUMNS
from gridanneal.inputs.site.mapping.fuel_costs import COSTS_WITH_FUEL
from gridanneal.inputs.site.mapping.headers import match_headers
from gridanneal.inputs.site.mapping.long_form import long_form
from gridanneal.inputs.site.mapping.price_rows import price_roles, price_rows
from gridanneal.inputs.site.mapping.source import InputSource, batches, nothing_picked, picked_rows

_EMPTY_DTYPES = {"text": "str", "number": "float64", "flag": "bool", "time": "datetime64[us, UTC]"}
_OPEN_ENDS = {"start": pd.Timestamp("1899-12-01", tz="UTC"), "end": pd.Timestamp("2201-02-01", tz="UTC")}
"""What an empty cell stands for: beyond every time that can be written."""


@dataclass(eq=False)
class Table:
    """One table of a site with typed columns, and the faults of its rows."""

    label: str
    """The file or folder, for problems that belong to no row."""
    frame: pd.DataFrame
    """Every column of the model, with times in the site's zone, and each row's `file` and `row`."""
    faults: list[Fault] = field(default_factory=list)
    complete: bool = True
    """False when a file or a required column could not be read, so that what seems absent may not be."""
    separate: set[str] = field(default_factory=set)
    """Series that the user vouches are no totals."""
    guessed: set[str] = field(default_factory=set)
    """Series that no `series` column or mapping names."""
    wide: set[str] = field(default_factory=set)
    """Those of `guessed` that are one of several columns in their file."""

    def flag(self, rows: pd.DataFrame, template: str, column: str | None, remedy: str) -> None:
        if len(rows):
            self.faults.append(Fault(rows, template, column, remedy))

    def findings(self) -> list[Finding]:
        return [finding for fault in self.faults for finding in fault.findings()]

    def faulty(self, *columns: str) -> pd.Series:
        """Rows with a fault in one of `columns`, or with any fault if none is named."""
        mask = pd.Series(False, index=self.frame.index)
        for fault in self.faults:
            if not columns or fault.column in columns:
                mask |= self.frame.index.isin(fault.rows.index)
        return mask


def table_from_sources(
    name: str,
    model: type[pa.DataFrameModel],
    sources: Sequence[InputSource],
    zone: str,
    findings: FindingLog,
    unwanted: Collection[str] = (),
) -> Table:
    """Builds and validates a table. Problems with columns go to `findings`; those of rows stay with the table.

    An `unwanted` column is read only if a mapping names it.
    """
    kinds, required = _columns(model)
    label = ", ".join(dict.fromkeys(source.label for source in sources if source.raws)) or name
    rows = _Rows(Table(label, pd.DataFrame()), kinds, required, zone, findings, unwanted)
    for source in sources:
        rows.add(source)
    no_rows = pd.DataFrame({"file": pd.Series(dtype="str"), "row": pd.Series(dtype=int)})
    frame = pd.concat(rows.frames) if rows.frames else no_rows
    columns = {column: _filled_column(frame, column, kind) for column, kind in kinds.items()}
    places = [column for column in ("file", "row", *map(header_column, [*kinds, *FUEL_COLUMNS])) if column in frame]
    frame = pd.DataFrame(columns | {column: frame[column] for column in places})
    if name == "availability":
        frame = frame.fillna(_OPEN_ENDS)
    local = frame.assign(**{c: frame[c].dt.tz_convert(zone) for c, kind in kinds.items() if kind == "time"})
    table = replace(rows.table, frame=local, faults=_merged(rows.faults, local))
    if len(frame):
        _validate(frame, model, table, rows.missing if name == "units" else set())
    return table


@dataclass(eq=False)
class _Rows:
    """A table's rows as they are gathered, each with an id of its own."""

    table: Table
    kinds: dict[str, str]
    required: list[str]
    zone: str
    findings: FindingLog
    unwanted: Collection[str]
    frames: list[pd.DataFrame] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    missing: set[str] = field(default_factory=set)
    next_id: int = 0
    count: int = 0

    def add(self, source: InputSource) -> None:
        unpicked, count_before = None, self.count
        for batch in batches(source, self.kinds):
            try:
                picked = picked_rows(batch, source.spec)
                if len(batch.places) and picked.places.empty:
                    unpicked = batch
                elif len(picked.places) or source.spec.table not in TIMED_TABLES:
                    for part in self._parts(BatchParser(picked, source.spec, self.zone, self.findings)):
                        self._append(part, len(picked.places))
            except InputError as error:
                self.findings.errors += error.findings
                self.table.complete = False
        if unpicked and self.count == count_before and self.table.complete:
            self.findings.errors.append(nothing_picked(unpicked, source.spec))
            self.table.complete = False

    def _parts(self, parser: BatchParser) -> Iterator[TypedRows]:
        columns, spec = parser.batch.columns, parser.spec
        roles = roles_of(columns, spec, list(self.kinds))
        roles.positions |= self._match_the_rest(parser, roles)
        if spec.table in SERIES_TABLES:
            for part in long_form(parser, roles):
                if spec.separate or roles.guessed:
                    names = self.table.separate if spec.separate else self.table.guessed
                    names.update(found := part.frame["series"].dropna().unique())
                    if not spec.separate and len(roles.values) > 1:
                        self.table.wide.update(found)
                yield part
            return
        missing = set(self.required) - {*_found(roles, spec), *_supplied(spec)}
        self.missing |= missing
        self.table.complete &= not missing
        if spec.table in PRICE_TABLES:
            yield from () if missing else price_rows(parser, roles, self.kinds)
        elif spec.table == "units" or not missing:  # Units can be checked without a column.
            yield read_assets(parser, roles, self.kinds)

    def _match_the_rest(self, parser: BatchParser, roles: ColumnRoles) -> dict[str, int]:
        columns = parser.batch.columns
        found = _found(roles, parser.spec)
        known = [name for name in self.kinds if name not in found and name not in self.unwanted]
        required = [] if roles.values and "mw" in found else [name for name in self.required if name not in found]
        required = [name for name in required if name not in _supplied(parser.spec)]
        free = columns.free()
        rest = replace(parser.batch.first, file=columns.file, cells=columns.cells.iloc[:, free])
        matched = match_headers(rest, known, required, self.findings, parser.spec)
        return {name: free[position] for name, position in matched.items()}

    def _append(self, part: TypedRows, batch_rows: int) -> None:
        self.count += len(part.frame)
        size_limits.check_limit(self.count, size_limits.MAX_ROWS, "rows in its long form", self.table.label)
        if len(part.frame):
            self.frames.append(part.frame.set_axis(part.frame.index + self.next_id))
            self.faults += [replace(f, rows=f.rows.set_axis(f.rows.index + self.next_id)) for f in part.faults]
        self.next_id += batch_rows


def roles_of(columns: Columns, spec: InputSpec, known: list[str]) -> ColumnRoles:
    """Raises InputError."""
    find = find_roles if spec.table in SERIES_TABLES else price_roles if spec.table in PRICE_TABLES else asset_roles
    return find(columns, spec, known)


def _found(roles: ColumnRoles, spec: InputSpec) -> set[str]:
    """The table's columns that the roles give."""
    if not roles.values or spec.table in SERIES_TABLES:
        return {*roles.positions, *(["mw"] if roles.values else [])}
    return {*roles.positions, "price", *([PRICE_TABLES[spec.table]] if roles.values[0].series else [])}


def _supplied(spec: InputSpec) -> set[str]:
    """The columns that need not be in the file."""
    named = {*spec.columns, *spec.defaults}
    return {*spec.defaults, *(cost for name, cost in COSTS_WITH_FUEL.items() if name in named)}


def _filled_column(frame: pd.DataFrame, name: str, kind: str) -> pd.Series:
    """Empty, or false, in the rows of files that lack it."""
    if name not in frame:
        return pd.Series(False if kind == "flag" else None, frame.index, _EMPTY_DTYPES[kind])
    return frame[name].eq(True) if kind == "flag" else frame[name]


@cache
def _columns(model: type[pa.DataFrameModel]) -> tuple[dict[str, str], list[str]]:
    """The kind of each column, and the columns that a file must have."""
    columns = model.to_schema().columns
    kinds = {"float64": "number", "bool": "flag", _EMPTY_DTYPES["time"]: "time"}
    return (
        {name: kinds.get(str(column.dtype), "text") for name, column in columns.items()},
        [name for name, column in columns.items() if not (column.metadata or {}).get("optional")],
    )


def _merged(faults: list[Fault], frame: pd.DataFrame) -> list[Fault]:
    """One fault of each kind over all files, with the rest of each row joined on."""
    alike: dict[tuple[str, str | None, str], list[pd.DataFrame]] = {}
    for fault in faults:
        alike.setdefault((fault.template, fault.column, fault.remedy), []).append(fault.rows)
    merged = [Fault(pd.concat(rows).join(frame, how="inner"), *kind) for kind, rows in alike.items()]
    return [fault for fault in merged if len(fault.rows)]


def _validate(frame: pd.DataFrame, model: type[pa.DataFrameModel], table: Table, missing: set[str]) -> None:
    try:
        model.validate(frame, lazy=True)
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            column = str(error.schema.name)
            if column in missing:
                continue
            rows = table.frame[frame.index.isin(error.failure_cases["index"]) & ~table.faulty(column)]
            if error.check == "not_nullable":
                table.flag(rows, MISSING_VALUE, column, "Fill it in")
            else:
                is_share = "and 1" in error.check.error
                remedy = "Write shares from 0 to 1, such as 0.9 for 90%" if is_share else "Correct it"
                table.flag(rows, f"{{{column}}} {error.check.error}", column, remedy)
