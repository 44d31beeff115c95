"""Finds what ends a table and is not read: a footer, or a row that was cut off in the download."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridanneal.inputs.site.findings import show
from gridanneal.inputs.site.formats.row_kinds import DATE, kind_of
from gridanneal.inputs.site.formats.sections import Cells, row_of
from gridanneal.model import Ints

_FOOTER_ROWS = 30
_NOTE = re.compile(
    r"[*©]|\(?\d+ (rows?|records?)\b|(source|note|quelle|copyright|end of)\b|[^\d].*:(\s|$)", re.IGNORECASE
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean|min(imum)?|max(imum)?):?", re.IGNORECASE)
_YEAR = r"(19|20)\d\d"
_COMPARED = 23
_CUT_BELOW = 1 / 4
"""Of the numbers before it. A number that loses a digit is a tenth of what it was."""


def footer(columns: Cells, kept: Ints, widths: Ints, width: int, *, over_time: bool) -> dict[int, str]:
    """The text of the last rows, where they cannot be data that lost some cells."""
    first = row_of(columns, kept[0]) if len(kept) else []
    dated = any(DATE.match(cell) for cell in first[:1])
    times = _time_columns(first) if over_time else []
    found: dict[int, str] = {}
    for before, at in list(zip(kept[-_FOOTER_ROWS - 1 : -1], kept[1:][-_FOOTER_ROWS:], strict=True))[::-1]:
        row = row_of(columns, at)
        cells = list(filter(None, row))
        sparse = len(cells) < width and (len(cells) <= width / 2 or "number" not in map(kind_of, cells))
        prose = len(cells) == 1 and kind_of(cells[0]) == "text" and (at - before > 1 or len(cells[0].split()) > 3)
        noted = (sparse or dated) and _NOTE.match(cells[0]) and not DATE.match(cells[0])
        trailer = _is_trailer(row, first, times, len(kept), is_odd=widths[at] != widths[kept[0]] or len(cells) < width)
        if not (prose or noted or trailer or (dated and _SUMMARY.fullmatch(cells[0]))):
            break
        found[int(at)] = f"'{show(' '.join(cells))}'"
    return dict(sorted(found.items()))


def _is_trailer(row: list[str], first: list[str], times: list[int], rows: int, *, is_odd: bool) -> bool:
    """Whether a row with no time begins with a word, and counts the `rows` or has words in the place of numbers."""
    timed = any(DATE.match(row[at]) or len(re.findall(r"\d", row[at])) > 5 for at in times)
    if not times or timed or not next(filter(None, row))[0].isalpha():
        return False
    words = sum(kind_of(cell) == "text" != kind_of(above) for cell, above in zip(row, first, strict=True))
    counts = any(str(rows + others) in row for others in range(-1, 3))
    return counts or words > 1 or (words == 1 and is_odd)


def _time_columns(row: list[str]) -> list[int]:
    """Where a row gives its time: as dates, as long numbers such as 20300131, or as a year and what follows it."""
    dates = [at for at, cell in enumerate(row) if DATE.match(cell) or re.fullmatch(r"[12]\d{7,18}", cell)]
    return dates or ([0, 1, 2] if len(row) > 3 and re.fullmatch(_YEAR, row[0]) else [])


def is_cut_off(columns: Cells, kept: Ints, widths: Ints, *, line_ends: bool) -> bool:
    """Whether the last row of a table of times lacks cells, or digits of its last number."""
    if len(kept) < 2 or (line_ends and widths[kept[-1]] >= widths[kept[-2]]):
        return False
    if not (times := _time_columns(row_of(columns, kept[0]))):
        return False
    if widths[kept[-1]] < widths[kept[-2]]:
        return True
    *beside, cell = row_of(columns, kept[-1])[: widths[kept[-1]]]
    if kept[-1] != len(widths) - 1 or not re.fullmatch(r"[1-9][0-9.,]*", cell):
        return False
    recent = columns[times[0]].take(kept[-5_000:])  # In a long table, look back past the other series.
    count = max(_COMPARED, 2 * pc.sum(pc.equal(recent, recent[-1])).as_py())
    others = columns[len(beside)].take(kept[-count - 1 : -1]).to_pylist()
    if len(others) < _COMPARED < len(beside):  # A few days, with their hours side by side.
        others += beside[-_COMPARED:]
    return len(others) >= _COMPARED and _lost_digits(cell, others)


def _lost_digits(cell: str, others: list[str]) -> bool:
    """Whether a whole number is far below all the others, or below most where all of them have decimals."""
    for mark in ".,":
        if mark not in cell and all(re.fullmatch(rf"[\d.,]+[{mark}]\d+", text) for text in others):
            wholes = [float(re.sub(r"\D", "", text.rpartition(mark)[0]) or 0) for text in others]
            return float(re.sub(r"\D", "", cell)) < _CUT_BELOW * float(np.median(wholes))
    least = min(float(re.split(r"\D", text)[0] or 0) for text in others)
    return cell.isdecimal() and float(cell) < _CUT_BELOW * least


def lacks_only_times(columns: Cells, kept: Ints) -> bool:
    """Whether the rows go through their times once. If they go series by series, a cut may have cost whole series."""
    first = row_of(columns, kept[0])
    stamps = [columns[at].take(kept) for at in _time_columns(first)]
    if re.fullmatch(_YEAR, first[0]):
        stamps = [pc.binary_join_element_wise(*stamps, pa.scalar(" ", pa.large_string()))]
    dates = [one for one in stamps if not re.match(r"\d\d?:", one[0].as_py())] or stamps
    codes = max((np.asarray(one.combine_chunks().dictionary_encode().indices) for one in dates), key=np.max)
    return bool(codes.max() > 0 and (np.diff(codes) >= 0).all())
