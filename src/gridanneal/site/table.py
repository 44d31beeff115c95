"""From raw cells to one typed table, validated by its pandera model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import pandas as pd
import pandera.pandas as pa
from pandera.errors import SchemaErrors

from gridanneal.site.cells import CELL_READERS, as_text
from gridanneal.site.headers import match_headers
from gridanneal.site.raw import RawTable
from gridanneal.site.report import Fault, Report
from gridanneal.site.times import read_times

_EMPTY_DTYPES = {"text": "str", "number": "float64", "flag": "bool", "time": "datetime64[us, UTC]"}
_ISO_TIME = "Write it as 2030-01-31 14:00 (years 1900 to 2200), with or without an offset such as +01:00"
_OPEN_ENDS = {"start": pd.Timestamp("1899-12-01", tz="UTC"), "end": pd.Timestamp("2201-02-01", tz="UTC")}
"""What an empty cell stands for: beyond every time that can be written."""
_TRACK_COLUMNS = ("file", "series", "issued_at", "quantile", "member", "probability")


@dataclass(eq=False)
class Table:
    label: str
    """The file or folder, for problems that belong to no row."""
    frame: pd.DataFrame
    """Every column of the model, with times in the site's zone, and each row's `file` and `row`."""
    faults: list[Fault] = field(default_factory=list)
    whole: bool = True
    """False when a file or a required column could not be read, so that what seems absent may not be."""

    def flag(self, rows: pd.DataFrame, template: str, column: str | None, remedy: str) -> None:
        if len(rows):
            self.faults.append(Fault(rows, template, column, remedy))

    def faulty(self, *columns: str) -> pd.Series:
        """Rows with a fault in one of `columns`, or with any fault if none is named."""
        mask = pd.Series(False, index=self.frame.index)
        for fault in self.faults:
            if not columns or fault.column in columns:
                mask |= self.frame.index.isin(fault.rows.index)
        return mask


def build_table(
    name: str, model: type[pa.DataFrameModel], raws: Sequence[RawTable], zone: str, report: Report
) -> Table:
    """Problems with whole columns go to `report`; those of single rows stay with the table."""
    kinds, required = _columns(model)
    frames: list[pd.DataFrame] = []
    faults: list[Fault] = []
    missing: set[str] = set()
    for alike in _by_layout(raws):
        files = alike[0].file + (f" and {len(alike) - 1} more files" if len(alike) > 1 else "")
        positions = match_headers(replace(alike[0], file=files), list(kinds), required, report)
        missing |= set(required) - set(positions)
        # Units can be checked without a column; rows over time cannot.
        if (name == "units" or set(required) <= set(positions)) and any(len(raw.cells) for raw in alike):
            frames.append(_typed(alike, positions, kinds, zone, sum(map(len, frames)), faults))
    label = raws[0].file.partition("/")[0] if raws else name
    frame = pd.concat(frames) if frames else pd.DataFrame({"file": pd.Series(dtype="str"), "row": pd.Series(dtype=int)})
    columns = {column: _whole_column(frame, column, kind) for column, kind in kinds.items()}
    frame = pd.DataFrame({**columns, "file": frame["file"], "row": frame["row"]})
    if name == "availability":
        frame = frame.fillna(_OPEN_ENDS)
    local = frame.assign(**{c: frame[c].dt.tz_convert(zone) for c, kind in kinds.items() if kind == "time"})
    table = Table(label, local, _merged(faults, local), whole=not missing)
    if frames:
        _validate(frame, model, table, missing if name == "units" else set())
    return table


def _by_layout(raws: Sequence[RawTable]) -> list[list[RawTable]]:
    """Files with the same columns are typed in one go, as a folder may hold thousands."""
    layouts: dict[tuple[object, ...], list[RawTable]] = {}
    for raw in raws:
        layouts.setdefault(tuple(raw.cells.dtypes.items()), []).append(raw)
    return list(layouts.values())


def _whole_column(frame: pd.DataFrame, name: str, kind: str) -> pd.Series:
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


def _typed(
    raws: list[RawTable],
    positions: dict[str, int],
    kinds: dict[str, str],
    zone: str,
    first_id: int,
    faults: list[Fault],
) -> pd.DataFrame:
    stacked = pd.concat(raw.cells for raw in raws)
    ids = pd.RangeIndex(first_id, first_id + len(stacked))
    files = pd.Series([raw.file for raw in raws]).repeat([len(raw.cells) for raw in raws])
    typed = {"file": files.set_axis(ids), "row": pd.Series(stacked.index, ids)}
    # The time comes last: a repeated hour is settled with the help of the other columns.
    for name in sorted(positions, key=lambda name: name == "time"):
        cells = stacked.iloc[:, positions[name]].set_axis(ids)
        if kinds[name] == "time":
            tracks = pd.DataFrame({c: typed[c] for c in _TRACK_COLUMNS if c in typed}, ids) if name == "time" else None
            times = read_times(cells, zone, tracks)
            typed[name] = times.utc
            twice = f"happens twice in {zone} as the clocks go back, and the rows do not tell which is meant"
            problems = [
                (times.unreadable, "is not a time", _ISO_TIME),
                (times.skipped, f"does not exist in {zone}, as the clocks go forward", "Remove it, or add offsets"),
                (times.ambiguous, twice, "Add offsets such as +01:00, or list both hours in the order of time"),
            ]
        else:
            read, expected, remedy = CELL_READERS[kinds[name]]
            typed[name], unreadable = read(cells)
            problems = [(unreadable, f"is not {expected}", remedy)]
        for mask, reason, remedy in problems:
            if mask.any():
                faults.append(Fault(as_text(cells[mask]).to_frame("cell"), f"'{{cell}}' {reason}", name, remedy))
    return pd.DataFrame(typed)


def _merged(faults: list[Fault], frame: pd.DataFrame) -> list[Fault]:
    """One fault of each kind over all files, with the rest of each row joined on."""
    alike: dict[tuple[str, str | None], list[Fault]] = {}
    for fault in faults:
        alike.setdefault((fault.template, fault.column), []).append(fault)
    return [replace(same[0], rows=pd.concat(f.rows for f in same).join(frame)) for same in alike.values()]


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
                table.flag(rows, "the value is missing (empty or NaN)", column, "Fill it in")
            else:
                remedy = (
                    "Write shares from 0 to 1, such as 0.9 for 90%" if "and 1" in error.check.error else "Correct it"
                )
                table.flag(rows, f"{{{column}}} {error.check.error}", column, remedy)
