"""From a file's bytes to a table of untyped cells that knows each row's place in the file."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from gridanneal.errors import InputError
from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import refusal, show
from gridanneal.inputs.site.formats.archives import gunzipped, only_table
from gridanneal.inputs.site.formats.csv import read_delimited
from gridanneal.inputs.site.formats.dialect import DETECTED, Dialect, Read, empty_file
from gridanneal.inputs.site.formats.encoding import in_utf8
from gridanneal.inputs.site.formats.json import read_json
from gridanneal.inputs.site.formats.parquet import decimal_of_frame, is_time_index, read_parquet
from gridanneal.inputs.site.formats.row_kinds import DATE
from gridanneal.inputs.site.formats.xlsx import read_workbook

_UNNAMED = re.compile(r"(Unnamed: 0)?")
JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
FORMATS = "Save it as .parquet, .csv or .xlsx"


@dataclass(frozen=True, eq=False)
class RawTable:
    """One file or DataFrame, before any column is given a meaning or a type."""

    file: str
    cells: pd.DataFrame
    """Columns as the file names them. Indexed by row: as a spreadsheet numbers it, or from 1 where there is none."""
    decimal: str | None = "."
    """For `cells.read_cells` and `cells.read_numbers`. None when the file does not show it."""
    warnings: tuple[str, ...] = ()
    """What was guessed or left out. Each begins with the file's name."""


def table_suffix(file: str) -> str | None:
    """The ending by which a file is read, such as ".csv" or ".csv.gz". None if it is no table."""
    return max((suffix for suffix in READERS if file.lower().endswith(suffix)), key=len, default=None)


def raw_from_bytes(content: bytes, file: str, dialect: Dialect = DETECTED) -> RawTable:
    """Raises InputError when the bytes hold no table."""
    suffix = table_suffix(file)
    if suffix is None:
        raise refusal("is in a format that is not read", file, FORMATS)
    if not content:
        raise empty_file(file)
    size_limits.check_limit(len(content), size_limits.MAX_FILE_BYTES, "bytes", file)
    try:
        cells, decimal, warnings = READERS[suffix](content, file, dialect)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damaged files make these libraries raise nearly anything.
        message = f"cannot be read as a {suffix} file ({show(error)})"
        raise refusal(message, file, "Check that it is whole and in that format, or export it again") from None
    return RawTable(file, _without_unnamed_index(cells), decimal, tuple(warnings))


def raw_from_frame(frame: pd.DataFrame, name: str) -> RawTable:
    if not isinstance(frame, pd.DataFrame):
        raise refusal(f"is a {type(frame).__name__}", name, "Pass a pandas DataFrame")
    size_limits.check_shape(*frame.shape, name)
    index = frame.index
    if isinstance(index, pd.DatetimeIndex) and not index.name and is_time_index(index.to_series(), frame):
        frame = frame.rename_axis("time")
    named_levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    cells = frame.reset_index(named_levels) if named_levels else frame
    return RawTable(name, cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), decimal_of_frame(cells))


def decode(content: bytes, file: str, remedy: str) -> str:
    """The text of a file that has no `encoding` setting: UTF-8, or what its byte-order mark says."""
    try:
        return in_utf8(content, file, "utf-8")[0].decode()
    except InputError as error:
        raise refusal(error.findings[0].message, file, remedy, error.findings[0].row) from None


def _without_unnamed_index(cells: pd.DataFrame) -> pd.DataFrame:
    """pandas and R write their index as a first column with no name: times, or row numbers that mean nothing."""
    if cells.shape[1] < 2 or not _UNNAMED.fullmatch(str(cells.columns[0])):
        return cells
    first = cells.iloc[:, 0]
    if is_time_index(first, cells):
        return cells.set_axis(["time", *cells.columns[1:]], axis=1)
    are_hours = DATE.match(str(cells.columns[1]))  # Beside a column for each day.
    return cells.iloc[:, 1:] if first.astype("str").str.isdecimal().all() and not are_hours else cells


def _gz(content: bytes, file: str, dialect: Dialect) -> Read:
    return _UNPACKED_READERS["." + file.lower().split(".")[-2]](gunzipped(content, file), file, dialect)


def _zip(content: bytes, file: str, dialect: Dialect) -> Read:
    table, suffix = only_table(content, file, _UNPACKED_READERS)
    return _UNPACKED_READERS[suffix](table, file, dialect)


_Reader = Callable[[bytes, str, Dialect], Read]
_UNPACKED_READERS: dict[str, _Reader] = {
    **dict.fromkeys((".parquet", ".pq"), read_parquet),
    **dict.fromkeys((".csv", ".tsv", ".txt"), read_delimited),
    **dict.fromkeys((".xlsx", ".xlsm"), read_workbook),
    **dict.fromkeys(JSON_SUFFIXES, read_json),
}
READERS: dict[str, _Reader] = {
    **_UNPACKED_READERS,
    **dict.fromkeys((".csv.gz", ".tsv.gz", ".txt.gz", *(f"{suffix}.gz" for suffix in JSON_SUFFIXES)), _gz),
    **dict.fromkeys((".zip", ".csv.zip"), _zip),
}
