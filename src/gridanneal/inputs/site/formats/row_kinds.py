"""What the cells of a row look like, which tells data from headers, titles and other types of record."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from gridanneal.inputs.site.formats.numbers import MISSING_MARKS, is_number

Row = Sequence[str]

CLOCK = re.compile(r"\d{1,2}:\d\d")
DATE = re.compile(
    r"([^\W\d]{2,9},? )?(\d{1,4}[-./]\d{1,2}[-./]\d{2,4}|\d{1,2}:\d\d"
    r"|\d{1,2}\.?[ -][^\W\d]{3,9}\.?[ -]\d\d|\d\d?, \d{4})"
)
"""How a date or a time of day begins."""
RECORD_CODE = "[A-Z]"
_SAMPLED_ROWS = 9


def kind_of(cell: str) -> str:
    if not cell or cell.lower() in MISSING_MARKS:
        return "missing" if cell else "empty"
    return "date" if DATE.match(cell) else "number" if is_number(cell) else "text"


def typed_columns(rows: Sequence[Row]) -> dict[int, str]:
    """The columns that mostly hold dates or numbers, halfway down these rows."""
    typed = {}
    for column, cells in enumerate(zip_longest(*rows[len(rows) // 2 :][:_SAMPLED_ROWS], fillvalue="")):
        kinds = Counter(map(kind_of, cells))
        kind = max(("text", "date", "number"), key=lambda kind: kinds[kind] + 0.5 * (kind != "text"))
        if kind != "text" and (kinds[kind] or kinds["missing"]):
            typed[column] = kind if kinds[kind] else "number"
    return typed


def kinds_in(row: Row, typed: dict[int, str]) -> dict[int, str]:
    return {column: kind_of(row[column]) if column < len(row) else "empty" for column in typed}


def is_data(row: Row, typed: dict[int, str]) -> bool:
    kinds = kinds_in(row, typed)
    fitting = [kinds[column] in (kind, "missing") for column, kind in typed.items()]
    dated = all(kinds[column] == "date" for column, kind in typed.items() if kind == "date")
    return dated and 2 * sum(fitting) > len(fitting) and fitting[0]


@dataclass(frozen=True)
class RecordTypes:
    """The codes of a file whose first column says what each row is, such as C for a comment and D for data."""

    heading: str
    data: str
    typed: dict[int, str]
    """The first table's columns of dates and numbers."""
    end: int
    """Where the first run of data ends."""


def record_types(rows: Sequence[Row]) -> RecordTypes | None:
    """None unless each row begins with a code, and the code with the most values lies below a heading."""
    filled = [at for at, row in enumerate(rows) if any(row)]
    if not all(re.fullmatch(RECORD_CODE, rows[at][0]) for at in filled[:-1]):
        return None
    codes = Counter(rows[at][0] for at in filled for cell in rows[at] if kind_of(cell) in ("number", "date"))
    if not codes or (data := max(reversed(codes), key=codes.__getitem__)) == rows[filled[0]][0]:
        return None
    start = next(place for place, at in enumerate(filled) if rows[at][0] == data)
    end = next((at for at in filled[start:] if rows[at][0] != data), len(rows))
    heading, typed = rows[filled[start - 1]], typed_columns([rows[at] for at in filled[start:] if at < end])
    kinds = kinds_in(heading, typed)
    if kinds == typed or any(kinds[at] == kind == "date" for at, kind in typed.items()):
        return None  # Zones or plants called A, B and C.
    return RecordTypes(heading[0], data, typed, end)
