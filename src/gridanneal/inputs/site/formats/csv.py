"""Reads delimited text, such as CSV and TSV, and detects its delimiter."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import refusal
from gridanneal.inputs.site.formats.body import Grid, body_cells, grid_of
from gridanneal.inputs.site.formats.dialect import Dialect, Read, setting
from gridanneal.inputs.site.formats.encoding import in_utf8
from gridanneal.inputs.site.formats.header_row import find_header, first_rows
from gridanneal.inputs.site.formats.numbers import detect_decimal
from gridanneal.inputs.site.formats.row_kinds import kind_of

_DELIMITERS = "\t;|,"
"""The comma comes last, and so loses a tie: it is also found within numbers."""
_DECLARED = re.compile(rb'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SNIFFED_LINES = 60
_HEADER_LINES = 4


def read_delimited(content: bytes, file: str, dialect: Dialect) -> Read:
    text, warnings = in_utf8(content, file, dialect.encoding)
    size_limits.check_limit(max(text.count(b"\n"), text.count(b"\r")) - 1, size_limits.MAX_ROWS, "rows", file)
    if re.match(rb"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise refusal("is a web page or XML, not a table", file, "Download it again, as CSV")
    declared = _DECLARED.match(text)
    if declared:
        text = text[declared.end() :]
    delimiter = dialect.delimiter or (declared[1].decode() if declared else _sniffed(text, file))
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise refusal(f"{delimiter!r} cannot separate cells", file, f"Give one character as {setting('delimiter')}")
    size_limits.check_limit(text.count(delimiter.encode()), size_limits.MAX_CELLS, "cells or more", file)
    head = first_rows(_rows(text, delimiter, file), file, dialect.header_row)
    header = find_header(head, file, dialect)
    if any(name.count("\n") > _HEADER_LINES for name in header.written):
        raise refusal("broken quoting (a column name does not end)", file, "Close every quote", header.rows)
    body = text[_bytes_above(text, delimiter, header.rows, file) :]
    if not (line_ends := body.endswith((b"\n", b"\r"))) and dialect.over_time:
        body = _without_open_cell(body, delimiter)
    width = next((len(row) for row in head[header.rows :] if any(row)), 0)
    grid = _plain_grid(body, delimiter, width, file)
    grid = grid or grid_of(_strict_rows(body, delimiter, header.rows, file), len(header.names), file)
    cells, notes = body_cells(grid, header, file, dialect, delimited=True, line_ends=line_ends)
    return cells, dialect.decimal or _decimal(cells, delimiter, body), [*warnings, *notes]


def _without_open_cell(body: bytes, delimiter: str) -> bytes:
    """A download that ends within quotes is left with a short last row."""
    above, opening, rest = body.rpartition(delimiter.encode() + b'"')
    return above if opening and not re.search(rb'["\r\n]', rest) and body.count(b'"') % 2 else body


def _decimal(cells: pd.DataFrame, delimiter: str, body: bytes) -> str | None:
    if delimiter == "," and b'"' not in body:
        return "."
    return detect_decimal(((str(name), column) for name, column in cells.items()), points_usual=delimiter == ",")


def _lines(text: bytes, file: str) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")
    while line := stream.readline(size_limits.MAX_LINE_CHARACTERS + 1):
        if len(line) > size_limits.MAX_LINE_CHARACTERS:
            message = f"has a line beyond the limit of {size_limits.MAX_LINE_CHARACTERS:,} characters"
            raise refusal(message, file, "Check that it is a table, with a line for each row")
        yield line


def _rows(text: bytes, delimiter: str, file: str) -> Iterator[list[str]]:
    """Rows parsed leniently, as titles use quotes freely. Stops at a quoting error, which `_strict_rows` reports."""
    with suppress(csv.Error):
        yield from csv.reader(_lines(text, file), delimiter=delimiter, skipinitialspace=True)


def _strict_rows(body: bytes, delimiter: str, rows_above: int, file: str) -> Iterator[list[str]]:
    number = rows_above + 1
    try:
        for row in csv.reader(_lines(body, file), delimiter=delimiter, skipinitialspace=True, strict=True):
            yield row
            number += 1
    except csv.Error as error:
        raise refusal(f"broken quoting ({error})", file, "Close every quote", number) from None


def _bytes_above(text: bytes, delimiter: str, rows: int, file: str) -> int:
    reader = csv.reader(_lines(text, file), delimiter=delimiter, skipinitialspace=True)
    for _ in range(rows):
        next(reader)
    return sum(len(line.encode()) for line in islice(_lines(text, file), reader.line_num))


def _sniffed(text: bytes, file: str) -> str:
    """The delimiter that leaves the most whole numbers and dates."""
    lines = (line for line in _lines(text, file) if line.strip() and not line.startswith("# "))
    head = "".join(line[:2000].rstrip("\r\n") + "\n" for line in islice(lines, _SNIFFED_LINES))
    found = [delimiter for delimiter in _DELIMITERS if delimiter in head] or [","]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [row for row in _rows(head.encode(), delimiter, file) if len(row) > 1]
        whole = [cell.strip() for row in rows for cell in row if not re.search("[\t;|]", cell.strip())]
        return sum(kind_of(cell) in ("number", "date") for cell in whole), len(rows)

    return max(found, key=score) if len(found) > 1 else found[0]


def _plain_grid(body: bytes, delimiter: str, width: int, file: str) -> Grid | None:
    """A fast path through Arrow, or None unless all rows are equally long and quotes enclose whole cells."""
    if not width or delimiter not in _DELIMITERS or (b'"' in body and not _is_quoted_plainly(body, delimiter)):
        return None
    size_limits.check_shape(max(body.count(b"\n"), body.count(b"\r")), width, file)
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 23),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return Grid(table.columns, np.full(table.num_rows, width))


def _is_quoted_plainly(body: bytes, delimiter: str) -> bool:
    cell = rf'("([^"]|"")*"|[^"\r\n{delimiter}]*)'
    pattern = rf"\A{cell}([\r\n{delimiter}]{cell})*\z"
    return bool(pc.match_substring_regex(pa.scalar(body, pa.large_binary()), pattern).as_py())
