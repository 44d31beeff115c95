"""From a file's bytes to a table of untyped cells that knows each row's place in the file."""

import csv
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import zip_longest
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet

from gridanneal.errors import Finding, InputError
from gridanneal.site.dialect import DETECTED, Dialect
from gridanneal.site.report import Fault, show

_PLAIN_CSV = "Save it as CSV in UTF-8, with commas between columns, decimal points, and the column names in row 1"


@dataclass(frozen=True, eq=False)
class RawTable:
    file: str
    cells: pd.DataFrame
    """Columns as the file names them. Indexed by row: as a spreadsheet numbers it, or from 1 where there is none."""
    decimal: str | None = "."
    """For `cells.read_cells` and `cells.read_numbers`. None when the file does not show it."""
    warnings: tuple[str, ...] = ()
    """What was guessed or left out, for the report. Each begins with the file's name."""


def table_suffix(file: str) -> str | None:
    """The ending by which a file is read, such as ".csv" or ".csv.gz". None if it is no table."""
    return next((suffix for suffix in READERS if file.lower().endswith(suffix)), None)


def raw_from_bytes(content: bytes, file: str, dialect: Dialect = DETECTED) -> RawTable:
    """Raises InputError when the bytes hold no table."""
    suffix = PurePosixPath(file).suffix.lower()
    if not content:
        raise _refusal("the file is empty", file, "Export it again")
    try:
        return RawTable(file, READERS[suffix](content, file))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damaged files make these libraries raise nearly anything.
        message = f"cannot be read as a {suffix} file ({show(error)})"
        raise _refusal(message, file, "Check that it is whole and in that format, or export it again") from None


def raw_from_frame(frame: pd.DataFrame, name: str) -> RawTable:
    if not isinstance(frame, pd.DataFrame):
        raise _refusal(f"is a {type(frame).__name__}", name, "Pass a pandas DataFrame")
    named_levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    cells = frame.reset_index(named_levels) if named_levels else frame
    return RawTable(name, cells.set_axis(pd.RangeIndex(1, len(cells) + 1)))


def decode(content: bytes, file: str, remedy: str) -> str:
    if b"\0" in content:
        raise _refusal("is not UTF-8 text: it is UTF-16 or binary", file, remedy)
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise _refusal("is not UTF-8 text", file, remedy, content.count(b"\n", 0, error.start) + 1) from None


def _refusal(message: str, file: str, remedy: str, row: int | None = None) -> InputError:
    return InputError([Finding(message, file, row, remedy=remedy)])


def _parquet(content: bytes, file: str) -> pd.DataFrame:
    table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content)).read()
    table.validate(full=True)
    cells = table.to_pandas(ignore_metadata=True)
    return raw_from_frame(cells.loc[:, ~cells.columns.str.startswith("__index_level_")], file).cells


def _csv(content: bytes, file: str) -> pd.DataFrame:
    text = decode(content, file, _PLAIN_CSV)
    first_line = text.lstrip().partition("\n")[0].partition("\r")[0]
    for mark, name in ((";", "semicolons"), ("\t", "tabs"), ("|", "bars")):
        if first_line.count(mark) > first_line.count(","):
            raise _refusal(f"columns are separated by {name}", file, _PLAIN_CSV)
    reader = csv.reader(io.StringIO(text, newline=""), strict=True, skipinitialspace=True)
    try:
        rows = list(reader)
    except csv.Error as error:
        raise _refusal(f"broken quoting ({error})", file, "Close every quote", reader.line_num) from None
    cells = _below_header(rows, file)
    # A decimal comma or a lost cell would shift the values into other columns.
    widths = np.fromiter(map(len, rows), int)[cells.index.to_numpy() - 1]
    header_width = next(len(row) for row in rows if "".join(row).strip())
    if (widths != header_width).any():
        ragged = pd.DataFrame({"file": file, "row": cells.index, "width": widths})[widths != header_width]
        template = f"has {{width}} cells, but the header has {header_width}"
        raise InputError(Fault(ragged, template, None, _PLAIN_CSV).findings())
    return cells


def _xlsx(content: bytes, file: str) -> pd.DataFrame:
    sheets = _sheets(content, formulas=True)
    filled = [name for name, rows in sheets.items() if any(any(row) for row in rows)]
    table_name = PurePosixPath(file).parts[0].partition(".")[0].lower()
    chosen = [name for name in filled if name.lower() == table_name] or filled or list(sheets)[:1]
    if len(chosen) > 1:
        raise _refusal(f"has several sheets ({', '.join(chosen)})", file, f"Name the one to read {table_name}")
    rows = written = sheets[chosen[0]]
    if any(cell.startswith("=") for row in written for cell in row):
        rows = _sheets(content, formulas=False)[chosen[0]]
        for number, (sources, values) in enumerate(zip(written, rows, strict=True), start=1):
            if any(source and not value for source, value in zip(sources, values, strict=True)):
                raise _refusal("a formula has no stored value", file, "Paste the formulas as values", number)
    return _below_header(rows, file)


def _sheets(content: bytes, *, formulas: bool) -> dict[str, list[list[str]]]:
    import openpyxl  # Slow to import, and most sites have no workbook.

    with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are of no use here.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs store a size that leaves rows out.
        return {sheet.title: [list(map(_cell_text, row)) for row in sheet.values] for sheet in book.worksheets}


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime):  # Stored as a fraction of a day, so a hair off the second.
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return "" if value is None else str(value)


def _below_header(rows: Sequence[Sequence[str]], file: str) -> pd.DataFrame:
    """Leaves out empty rows and columns."""
    grid = np.array([list(map(str.strip, cells)) for cells in zip_longest(*rows, fillvalue="")], object, ndmin=2).T
    filled = grid != ""
    if not filled.any():
        raise _refusal("the file is empty", file, "Export it again")
    numbers = np.flatnonzero(filled.any(axis=1))
    grid = grid[numbers][:, filled.any(axis=0)]
    return pd.DataFrame(grid[1:], index=numbers[1:] + 1, columns=grid[0], dtype=object)


READERS: dict[str, Callable[[bytes, str], pd.DataFrame]] = {".parquet": _parquet, ".csv": _csv, ".xlsx": _xlsx}
