"""Extracts the data rows below the header, without empty rows, comments, repeated headers or a footer."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridanneal.errors import InputError
from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import Fault, listed, show
from gridanneal.inputs.site.formats.header_row import COMMENT, DATE, Header, Row, kind_of
from gridanneal.model import Bools, Ints

_CHUNK_ROWS = 5_000
_FOOTER_ROWS = 30
_NOTE = re.compile(
    r"[*©]|\(?\d+ (rows?|records?)\b|(source|note|quelle|copyright|end of)\b|[^\d].*:(\s|$)", re.IGNORECASE
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean|min(imum)?|max(imum)?):?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Grid:
    """Text cells, with "" where there is none."""

    columns: list[pa.ChunkedArray]
    widths: Ints
    """How many cells each row was written with."""


def grid_of(rows: Iterable[Row], width: int, file: str) -> Grid:
    """Rows of text as Arrow columns. Converts in chunks, as Python's own strings take ten times the memory."""
    chunks: list[list[pa.Array]] = []
    widths, count, rows = [np.zeros(0, np.int64)], 0, iter(rows)
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        widths.append(np.fromiter(map(len, chunk), np.int64))
        count, width = count + len(chunk), max(width, int(widths[-1].max()))
        size_limits.check_shape(count, width, file)
        chunks.append([pa.array(cells, pa.large_string()) for cells in zip_longest(*chunk, fillvalue="")])
    blanks = [pa.repeat(pa.scalar("", pa.large_string()), len(own)) for own in widths[1:]]
    padded = [own + [blank] * (width - len(own)) for own, blank in zip(chunks, blanks, strict=True)]
    columns = [pa.chunked_array([own[column] for own in padded], pa.large_string()) for column in range(width)]
    return Grid(columns, np.concatenate(widths))


def body_cells(grid: Grid, header: Header, file: str, *, delimited: bool) -> tuple[pd.DataFrame, list[str]]:
    """The cells by row number and column name, and warnings. Raises InputError."""
    columns = [pc.utf8_trim_whitespace(column) for column in grid.columns]
    filled = [_mask(pc.not_equal(column, "")) for column in columns]
    counts = np.zeros(len(grid.widths), np.int64)
    for mask in filled:
        counts += mask
    numbers = np.arange(len(counts)) + header.rows + 1
    keep = counts > 0
    warnings = list(header.warnings)
    if keep.any():
        keep &= ~_comments(columns, counts) & ~_repeated_headers(columns, header.written)
        if footer := _footer(columns, keep, sum(map(bool, header.names))):
            keep[list(footer)] = False
            first = numbers[min(footer)]
            warnings.append(f"{file}: from row {first} on, a footer is not read: {listed(footer.values())}")
    if delimited:
        _check_widths(grid.widths[keep], numbers[keep], [mask[keep] for mask in filled], header.names, file)
    names = header.names + [""] * (len(columns) - len(header.names))
    columns += [pa.repeat("", len(keep))] * (len(names) - len(columns))
    used = [at for at, name in enumerate(names) if name or (at < len(filled) and filled[at][keep].any())]
    table = pa.table([columns[at] for at in used], names=list(map(str, used)))
    cells = (table if keep.all() else table.filter(keep)).to_pandas()
    return cells.set_axis(numbers[keep]).set_axis([names[at] for at in used], axis=1), warnings


def _mask(flags: pa.ChunkedArray) -> Bools:
    return np.asarray(flags, bool)


def _row(columns: list[pa.ChunkedArray], at: int) -> list[str]:
    return [column[at].as_py() for column in columns]


def _comments(columns: list[pa.ChunkedArray], counts: Ints) -> Bools:
    """Marks the comment rows. A unit may be called #1, so a row with values is no comment."""
    marked = _mask(pc.match_substring_regex(columns[0], f"^({COMMENT})($|[^0-9])")).copy()
    for at in np.flatnonzero(marked & (counts > 1)).tolist():
        marked[at] = not {"number", "date"} & set(map(kind_of, _row(columns, at)[1:]))
    return marked


def _repeated_headers(columns: list[pa.ChunkedArray], written: Row) -> Bools:
    same = np.ones(len(columns[0]), bool)
    for column, name in zip(columns, written, strict=False):
        if same.any():  # Files that were joined end to end keep their byte-order marks.
            same &= _mask(pc.is_in(column, pa.array([name, f"\ufeff{name}", f'\ufeff"{name}"'])))
    return same


def _footer(columns: list[pa.ChunkedArray], keep: Bools, width: int) -> dict[int, str]:
    """The text of the last rows, where they cannot be data that lost some cells."""
    kept = np.flatnonzero(keep)
    dated = len(kept) > 0 and any(DATE.match(cell) for cell in _row(columns, kept[0])[:1])
    footer: dict[int, str] = {}
    for before, at in list(zip(kept[-_FOOTER_ROWS - 1 : -1], kept[1:][-_FOOTER_ROWS:], strict=True))[::-1]:
        cells = list(filter(None, _row(columns, at)))
        sparse = len(cells) < width and (len(cells) <= width / 2 or "number" not in map(kind_of, cells))
        prose = len(cells) == 1 and kind_of(cells[0]) == "text" and (at - before > 1 or len(cells[0].split()) > 3)
        noted = (sparse or dated) and _NOTE.match(cells[0]) and not DATE.match(cells[0])
        if not (prose or noted or (dated and _SUMMARY.fullmatch(cells[0]))):
            break
        footer[int(at)] = f"'{show(' '.join(cells))}'"
    return dict(sorted(footer.items()))


def _check_widths(widths: Ints, numbers: Ints, filled: list[Bools], names: Row, file: str) -> None:
    """Refuses rows with the wrong number of cells: a decimal comma or a lost cell would shift their values.

    Only a delimiter at the end of the header alone, or of every other row alike, is harmless.
    """
    ragged = widths != len(names)
    if not ragged.any():
        return
    named = max(at for at, name in enumerate(names, start=1) if name)
    alike = (widths == widths[0]).all() and widths[0] >= named and not any(mask.any() for mask in filled[named:])
    if alike and widths[0] <= len(names) + 1:
        return
    rows = pd.DataFrame({"file": file, "row": numbers[ragged], "width": widths[ragged]})
    remedy = 'Give each row a cell for every column, and put quotes around any that holds the delimiter, as in "1,5"'
    raise InputError(Fault(rows, f"has {{width}} cells, but the header has {len(names)}", None, remedy).findings())
