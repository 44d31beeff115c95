"""CSV and xlsx writers that escape text, so that a spreadsheet never runs a unit's name as a formula."""

import csv
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "\n")
_DECIMALS = 6
_CHUNK_ROWS = 20_000


def write_csv(table: pd.DataFrame, file: Path, decimal_comma: bool) -> None:
    decimal_mark = "," if decimal_comma else "."
    # Without the byte-order mark, Excel does not take the file for UTF-8.
    with file.open("w", encoding="utf-8-sig", errors="replace", newline="") as stream:
        writer = csv.writer(stream, delimiter=";" if decimal_comma else ",")
        writer.writerows([_csv_cell(value, decimal_mark) for value in row] for row in _rows(table))


def _csv_cell(value: Any, decimal_mark: str) -> Any:
    if isinstance(value, float):
        return f"{round(value, _DECIMALS) + 0.0:.{_DECIMALS}f}".rstrip("0").rstrip(".").replace(".", decimal_mark)
    if isinstance(value, str) and value.startswith(_FORMULA_MARKS):
        return f"'{value}"
    return value.isoformat(" ", "minutes") if isinstance(value, datetime) else value


def write_xlsx(sheets: Mapping[str, pd.DataFrame], file: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(table.columns, start=1):
            width = 18 if column in ("time", "unit") else min(max(len(column) + 2, 12), 40)
            sheet.column_dimensions[get_column_letter(number)].width = width
        for row in _rows(table):
            sheet.append([_xlsx_cell(value, sheet) if isinstance(value, str | date) else value for value in row])
    book.save(file)


def _xlsx_cell(value: str | date, sheet: Any) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if isinstance(value, date):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = "yyyy-mm-dd hh:mm" if isinstance(value, datetime) else "yyyy-mm-dd"
        return cell
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
    cell.data_type = "s"
    if value.startswith(_FORMULA_MARKS) or value[:1].isdigit():
        cell.quotePrefix = True  # It then stays text when the cell is edited, too.
    return cell


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """The header, and then the rows, with None where a value is missing."""
    chunks = (table.iloc[start : start + _CHUNK_ROWS] for start in range(0, len(table), _CHUNK_ROWS))
    rows = (chunk.astype(object).where(chunk.notna().to_numpy(), None).to_numpy().tolist() for chunk in chunks)
    return chain([list(table.columns)], chain.from_iterable(rows))
