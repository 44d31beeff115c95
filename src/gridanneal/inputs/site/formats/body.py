"""Extracts the data rows below the header, without empty rows, comments, repeated headers or a footer."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridanneal.errors import InputError
from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import Fault, listed, refusal, show
from gridanneal.inputs.site.formats.dialect import Dialect, setting
from gridanneal.inputs.site.formats.header_row import COMMENT, Header
from gridanneal.inputs.site.formats.last_rows import footer, is_cut_off, lacks_only_times
from gridanneal.inputs.site.formats.row_kinds import Row, kind_of
from gridanneal.inputs.site.formats.sections import mask_of, own_rows, row_of
from gridanneal.model import Bools, Ints

_CHUNK_ROWS = 5_000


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


def body_cells(
    grid: Grid, header: Header, file: str, dialect: Dialect, *, delimited: bool, line_ends: bool = True
) -> tuple[pd.DataFrame, list[str]]:
    """The cells by row number and column name, and warnings. `line_ends` is about the last. Raises InputError."""
    columns = [pc.utf8_trim_whitespace(column) for column in grid.columns]
    filled = [mask_of(pc.not_equal(column, "")) for column in columns]
    counts = np.zeros(len(grid.widths), np.int64)
    for mask in filled:
        counts += mask
    numbers = np.arange(len(counts)) + header.rows + 1
    keep = counts > 0
    warnings = list(header.warnings)
    if keep.any():
        repeated = _repeated_headers(columns, header.written)
        keep &= ~_comments(columns, counts)
        keep &= ~repeated & own_rows(columns, counts * keep, repeated, header, file, dialect)
        width = sum(map(bool, header.names))
        if notes := footer(columns, np.flatnonzero(keep), grid.widths, width, over_time=dialect.over_time):
            keep[list(notes)] = False
            first = numbers[min(notes)]
            warnings.append(f"{file}: from row {first} on, a footer is not read: {listed(notes.values())}")
    kept = np.flatnonzero(keep)
    if delimited and dialect.over_time and is_cut_off(columns, kept, grid.widths, line_ends=line_ends):
        text, row = show(" ".join(row_of(columns, kept[-1])).strip()), int(numbers[kept[-1]])
        if grid.widths[kept[-1]] >= grid.widths[kept[-2]]:  # It may as well be a true drop.
            warnings.append(f"{file}: row {row} ('{text}') ends the file with a far smaller number: was it cut off?")
        elif lacks_only_times(columns, kept[:-1]):
            keep[kept[-1]] = False
            warnings.append(f"{file}: row {row} ('{text}') looks cut off, and is not read. Download it again")
        else:
            raise refusal(f"'{text}' looks cut off, and whole series may be missing", file, "Download it again", row)
    if delimited:
        _check_widths(grid.widths[keep], numbers[keep], [mask[keep] for mask in filled], header.names, file)
    names = header.names + [""] * (len(columns) - len(header.names))
    columns += [pa.repeat("", len(keep))] * (len(names) - len(columns))
    used = [at for at, name in enumerate(names) if name or (at < len(filled) and filled[at][keep].any())]
    table = pa.table([columns[at] for at in used], names=list(map(str, used)))
    cells = (table if keep.all() else table.filter(keep)).to_pandas()
    return cells.set_axis(numbers[keep]).set_axis([names[at] for at in used], axis=1), warnings


def _comments(columns: list[pa.ChunkedArray], counts: Ints) -> Bools:
    """Marks the comment rows. A unit may be called #1, so a row with values is no comment."""
    marked = mask_of(pc.match_substring_regex(columns[0], f"^({COMMENT})($|[^0-9])")).copy()
    for at in np.flatnonzero(marked & (counts > 1)).tolist():
        marked[at] = not {"number", "date"} & set(map(kind_of, row_of(columns, at)[1:]))
    return marked


def _repeated_headers(columns: list[pa.ChunkedArray], written: Row) -> Bools:
    same = np.ones(len(columns[0]), bool)
    for column, name in zip(columns, written, strict=False):
        if same.any():  # Files that were joined end to end keep their byte-order marks.
            same &= mask_of(pc.is_in(column, pa.array([name, f"\ufeff{name}", f'\ufeff"{name}"'])))
    return same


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
    if ragged.all():
        remedy += f". If there is no header, {setting('set header_row = 0')}"
    raise InputError(Fault(rows, f"has {{width}} cells, but the header has {len(names)}", None, remedy).findings())
