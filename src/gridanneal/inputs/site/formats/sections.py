"""Tells the rows of one table from the records of other types, and from further tables in the same file."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridanneal.inputs.site.findings import listed, refusal
from gridanneal.inputs.site.formats.dialect import Dialect, setting
from gridanneal.inputs.site.formats.header_row import Header
from gridanneal.inputs.site.formats.row_kinds import CLOCK, RECORD_CODE, is_data, kind_of
from gridanneal.model import Bools, Ints

Cells = list[pa.ChunkedArray]


def mask_of(flags: pa.ChunkedArray) -> Bools:
    return np.asarray(flags, bool)


def row_of(columns: Cells, at: int) -> list[str]:
    return [column[at].as_py() for column in columns]


def own_rows(columns: Cells, counts: Ints, repeated: Bools, header: Header, file: str, dialect: Dialect) -> Bools:
    """False for what is no part of the header's table. `counts` are the rows' filled cells. Raises InputError."""
    own = np.ones(len(counts), bool)
    if records := header.records:
        coded = mask_of(pc.match_substring_regex(columns[0], f"^{RECORD_CODE}$"))
        for at in np.flatnonzero(coded & mask_of(pc.not_equal(columns[0], records.data))).tolist():
            own[at] = is_data(row_of(columns, at), records.typed)
        headings = ~own & mask_of(pc.equal(columns[0], records.heading))
        headings &= ~np.append(True, headings[:-1]) & (header.rows > 0)  # The second of two gives units or types.
    else:
        headings = _headings(columns, counts, header) if dialect.over_time else ~own
    if not (headings & ~repeated).any():
        return own
    starts = np.flatnonzero(headings | repeated)
    table = np.searchsorted(starts, np.arange(len(own)), "right")
    foreign = ~np.append(True, repeated[starts])[table]
    is_filled = own & (counts > 1) & ~headings
    others, lengths = np.unique(table[foreign & is_filled], return_counts=True)
    if len(others) and dialect.header_row is None:
        rows = [header.row, *(starts[others - 1] + header.rows + 1)]
        choice = setting(f"header_row = {rows[np.argmax([(is_filled & ~foreign).sum(), *lengths])]}")
        what = f"holds several tables, with headers in the rows {listed(rows)}"
        raise refusal(what, file, f"Choose one, such as the longest with {choice}")
    return own & ~foreign


def _headings(columns: Cells, counts: Ints, header: Header) -> Bools:
    """In a table of times, the rows of names above more times. Where the columns are days, the rows of other days."""
    headings = np.zeros(len(counts), bool)
    first = list(map(kind_of, row_of(columns, int(np.argmax(counts > 0)))))
    for column, name, kind in zip(columns, header.written, first, strict=False):
        if kind_of(name) == "date" != kind and not CLOCK.match(name):
            return np.array([kind_of(cell) == "date" for cell in column.to_pylist()])
    if "date" in first:
        times = columns[first.index("date")]
        rows = np.flatnonzero(mask_of(pc.greater_equal(times, "A"))[:-1] & (counts[:-1] > 1))
        for at in rows[~mask_of(pc.match_substring_regex(times.take(rows), "[0-9]"))].tolist():
            names, below = (set(map(kind_of, row_of(columns, row))) for row in (at, at + 1))
            headings[at] = names <= {"text", "empty"} and {"date", "number"} <= below
    return headings
