"""Reads one sheet of an xlsx workbook."""

import io
import warnings
from collections import defaultdict
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import listed, refusal
from gridanneal.inputs.site.formats.archives import checked_zip
from gridanneal.inputs.site.formats.body import body_cells, grid_of
from gridanneal.inputs.site.formats.dialect import Dialect, Read, empty_file, setting
from gridanneal.inputs.site.formats.header_row import Header, find_header, first_rows
from gridanneal.inputs.site.formats.numbers import detect_decimal, is_number

_SHEET_ROWS = 1_048_576
_NOTES_ROWS = 100
_ONE_WHOLE_DAY = datetime(1900, 1, 1)
"""What 24:00 turns into in a cell that is formatted as a time of day."""


def read_workbook(content: bytes, file: str, dialect: Dialect) -> Read:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal("is an old .xls workbook, or has a password", file, "Save it as .xlsx with no password")
    checked_zip(content, file, size_limits.MAX_WORKBOOK_BYTES)
    with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which are of no use here.
        sheet = _chosen(_sheets(content, formulas=False), file, dialect.sheet)
        rows, valueless = _values(sheet, file)
        if valueless:
            _check_formulas(_sheets(content, formulas=True)[sheet.title], valueless, file)
    head = first_rows(([_cell_text(value, ".") for value in row] for row in rows), file, dialect.header_row)
    header = find_header(head, file, dialect)
    del rows[: header.rows]
    decimal = dialect.decimal or _decimal_of_texts(rows, header)
    grid = grid_of(([_cell_text(value, decimal) for value in row] for row in rows), len(header.names), file)
    cells, notes = body_cells(grid, header, file, dialect, delimited=False)
    return cells, decimal, notes


def _sheets(content: bytes, *, formulas: bool) -> dict[str, Any]:
    import openpyxl  # Slow to import, and most sites have no workbook.

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs store a size that leaves rows out.
    return {sheet.title: sheet for sheet in book.worksheets}


def _chosen(sheets: dict[str, Any], file: str, wanted: str | int | None) -> Any:
    if wanted is not None:
        by_name = {name.strip().lower(): sheet for name, sheet in sheets.items()}
        known = {str(number): sheet for number, sheet in enumerate(sheets.values(), start=1)} | by_name
        if (key := str(wanted).strip().lower()) not in known:
            raise refusal(f"has no sheet {wanted}, only {listed(sheets)}", file, f"Correct {setting('sheet')}")
        return known[key]
    filled = [name for name, sheet in sheets.items() if _is_filled(sheet, file)]
    table_name = PurePosixPath(file).parts[0].partition(".")[0].lower()
    visible = [name for name in filled if sheets[name].sheet_state == "visible"]
    chosen = [name for name in filled if name.lower() == table_name] or visible or filled
    if len(chosen) > 1:
        chosen = [name for name in chosen if not _is_notes(sheets[name])] or chosen
    if not chosen:
        raise empty_file(file)
    if len(chosen) > 1:
        choice = setting(f'sheet = "{chosen[0]}"')
        raise refusal(f"has several sheets ({listed(chosen)})", file, f"Name the one to read, as with {choice}")
    return sheets[chosen[0]]


def _is_filled(sheet: Any, file: str) -> bool:
    cells = 0
    for number, row in enumerate(sheet.values, start=1):
        if any(value not in (None, "") for value in row):
            return True
        cells += len(row)
        _check_size(number, cells, 0, file)
    return False


def _is_notes(sheet: Any) -> bool:
    """Whether it is a short sheet in which no number stands beside another cell."""
    rows = [[str(value) for value in row if value is not None] for row in islice(sheet.values, _NOTES_ROWS + 1)]
    return len(rows) <= _NOTES_ROWS and not any(len(row) > 1 and any(map(is_number, row)) for row in rows)


def _check_size(rows: int, cells: int, characters: int, file: str) -> None:
    size_limits.check_limit(rows, _SHEET_ROWS, "rows or more", file)
    size_limits.check_limit(cells, size_limits.MAX_WORKBOOK_CELLS, "cells or more", file)
    size_limits.check_limit(characters, size_limits.MAX_WORKBOOK_BYTES, "characters or more", file)


def _values(sheet: Any, file: str) -> tuple[list[list[Any]], dict[int, list[int]]]:
    """The rows, and by row number the cells that are stored without a value: formatted ones, or formulas."""
    from openpyxl.cell.read_only import EMPTY_CELL

    rows: list[list[Any]] = []
    valueless = defaultdict(list)
    cells = characters = 0
    for number, row in enumerate(sheet.rows, start=1):
        values = [cell.value for cell in row]
        if None in values:
            for at, cell in enumerate(row):
                if cell is not EMPTY_CELL and cell.value is None and cell.data_type == "n":
                    valueless[number].append(at)
        cells += len(values)
        characters += sum(len(value) for value in values if isinstance(value, str))
        _check_size(number, cells, characters, file)
        while values and values[-1] is None:
            values.pop()
        rows.append(values)
    return rows, valueless


def _check_formulas(sheet: Any, valueless: dict[int, list[int]], file: str) -> None:
    for number, row in enumerate(sheet.iter_rows(max_row=max(valueless), values_only=True), start=1):
        if any(row[at] is not None for at in valueless.get(number, ())):
            raise refusal("a formula has no stored value", file, "Paste the formulas as values", number)


def _decimal_of_texts(rows: list[list[Any]], header: Header) -> str | None:
    """Only numbers that are stored as text have a decimal mark."""
    texts = defaultdict(list)
    for row in rows:
        for at, value in enumerate(row[: len(header.names)]):
            if isinstance(value, str):
                texts[at].append(value.strip())
    columns = ((header.names[at], pd.Series(cells, dtype="str")) for at, cells in texts.items())
    return detect_decimal(columns, points_usual=False)


def _cell_text(value: Any, decimal: str | None) -> str:
    if isinstance(value, float):
        text = repr(value)
        if decimal is None and len(text.partition(".")[2]) == 3:
            return text + "0"  # A true number must not look as if it had a thousands mark.
        return text.replace(".", decimal or ".")
    if isinstance(value, datetime) and value != _ONE_WHOLE_DAY:  # A fraction of a day, so a hair off the second.
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(value, datetime | time | timedelta):
        return _clock_text(value)
    return "" if value is None else str(value)


def _clock_text(value: datetime | time | timedelta) -> str:
    if isinstance(value, datetime):
        value = timedelta(days=1)
    elif isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    minutes, seconds = divmod(round(value.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
