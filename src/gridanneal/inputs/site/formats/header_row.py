"""Finds the column names among the first rows of a sheet or text file."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, zip_longest

from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import refusal, show
from gridanneal.inputs.site.formats.cells import composed
from gridanneal.inputs.site.formats.dialect import IN_THAT_UNIT, Dialect, empty_file, setting
from gridanneal.inputs.site.formats.numbers import CURRENCY, MISSING_MARKS, is_number
from gridanneal.inputs.site.formats.row_kinds import (
    CLOCK,
    RecordTypes,
    Row,
    is_data,
    kind_of,
    kinds_in,
    record_types,
    typed_columns,
)

COMMENT = r"#|//|```"
_SEARCHED_ROWS = 100
_USUAL_NAMES = {"unit", "time", "series", "mw", "min_mw", "max_mw", "mingen", "maxgen"}
_MEASURE = rf"[kmgt]wh?|hours?|hrs?|h|min|minutes|%|p\.u\.|[km]?({CURRENCY})|start|utc|gmt|ces?t|local"
_UNIT_CELL = re.compile(rf"[\[(]?(in )?({_MEASURE})( ?/ ?({_MEASURE}))?[\])]?", re.IGNORECASE)
OTHER_POWER = re.compile(r"\b([kg]wh?|mwh)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    names: list[str]
    """As many as its row has cells."""
    written: list[str]
    """The row itself, which a file may repeat further down."""
    rows: int
    """How many rows lie above the data."""
    warnings: list[str]
    row: int = 0
    """Its own, from 1; 0 if there is none."""
    records: RecordTypes | None = None


def first_rows(rows: Iterable[Row], file: str, header_row: int | None) -> list[list[str]]:
    """As many rows as `find_header` needs, with their cells trimmed."""
    head: list[list[str]] = []
    filled = 0
    for row in rows:
        size_limits.check_limit(len(row), size_limits.MAX_COLUMNS, "columns", file)
        head.append([composed(cell) for cell in row])
        filled += any(head[-1]) and len(head) >= (header_row or 0) and not re.match(COMMENT, head[-1][0])
        if filled > _SEARCHED_ROWS or len(head) > 100 * _SEARCHED_ROWS + (header_row or 0):
            break
    return head


def find_header(head: list[list[str]], file: str, dialect: Dialect) -> Header:
    filled, header_row = [number for number, row in enumerate(head) if any(row)], dialect.header_row
    if not filled:
        raise empty_file(file)
    records = record_types(head[(header_row or 1) - 1 :])
    if header_row:
        if (at := header_row - 1) not in filled:
            raise refusal("has no column names in this row", file, f"Correct {setting('header_row')}", header_row)
    else:
        own = [number for number in filled if not records or number < records.end]
        typed = records.typed if records else typed_columns([head[number] for number in own])
        at = _likeliest(head, own, typed, over_time=dialect.over_time)
        if header_row == 0 or (at == filled[0] and _has_no_names(head[at], typed)):
            return _numbered_columns(head, own, file, dialect, records)
        while records and at - 1 in filled and _heads_as_well(head[at - 1], head[at], records):
            at -= 1
    names, rows = head[at], at + 1
    if at - 1 in filled and _has_repeats(names) and sum(map(bool, head[at - 1])) > 1 and not records:
        above = head[at - 1] + [""] * len(names)
        groups: Iterable[str] = accumulate(above, lambda left, cell: cell or left)
        names = [f"{group} {name}".strip() for group, name in zip(groups, names, strict=False)]
    below = head[rows] if rows in filled else []
    if records and below[:1] == [records.heading]:
        below = ["", *(cell if _UNIT_CELL.fullmatch(cell) else "" for cell in below[1:])]
    if below and _is_units(below):
        units = [cell.strip("[]()") if cell.lower() not in MISSING_MARKS else "" for cell in below]
        names = [f"{name} [{unit}]" if unit else name for name, unit in zip_longest(names, units, fillvalue="")]
        rows += 1
    warnings = [] if header_row else _about_titles(head[:at], head[at], file, may_be_data=not records)
    return Header(names, head[at], rows, warnings, at + 1, records)


def _has_no_names(row: Row, typed: dict[int, str]) -> bool:
    """Whether the row is like those below it. Columns may be numbered, but no date is the name of other dates."""
    kinds = kinds_in(row, typed)
    if dates := [column for column, kind in typed.items() if kind == "date"]:
        return all(kinds[column] == "date" for column in dates) and "text" not in kinds.values()
    numbers = [row[column] for column in typed if kinds[column] == "number"]
    counts = any(numbers == list(map(str, range(first, first + len(numbers)))) for first in (0, 1))
    return len(numbers) == len(typed) and not counts and not _has_usual_names(row)


def _numbered_columns(
    head: list[list[str]], filled: list[int], file: str, dialect: Dialect, records: RecordTypes | None
) -> Header:
    """For a file with no header. Rows above times that are shorter than the rest are titles."""
    width = Counter(len(head[number]) for number in filled).most_common(1)[0][0]
    start = next(number for number in filled if len(head[number]) >= width or not dialect.over_time)
    width = max(len(head[number]) for number in filled[:-1] or filled) if start == filled[0] else width
    names = [f"column {number}" for number in range(1, width + 1)]
    warnings = _about_titles(head[:start], names, file, may_be_data=False)
    if dialect.header_row is None:
        remedy = f"to say so, {setting('set header_row = 0')}"
        warnings.append(f"{file}: has no header, so its columns are called column 1, column 2 and so on; {remedy}")
    return Header(names, names, start, warnings, 0, records)


def _heads_as_well(above: Row, row: Row, records: RecordTypes) -> bool:
    """Of two heading records, the first has the names, unless it only groups them."""
    return above[0] == row[0] == records.heading and sum(map(bool, above)) >= sum(map(bool, row))


def _has_repeats(row: Row) -> bool:
    names = list(filter(None, row))
    return len(set(names)) < len(names)


def _has_usual_names(row: Row) -> bool:
    return len({cell.lower() for cell in row} & _USUAL_NAMES) > 1


def _is_units(row: Row) -> bool:
    if set(row) <= {"", "-"}:
        return True
    others = [cell for cell in row if cell and not _UNIT_CELL.fullmatch(cell)]
    units = sum(map(bool, row)) - len(others)
    kinds = Counter(map(kind_of, others))
    return units > 0 and units >= kinds["text"] and not kinds["number"] and not kinds["date"]


def _likeliest(head: list[list[str]], filled: list[int], typed: dict[int, str], *, over_time: bool) -> int:
    """Of the rows above the first row of data, the one that names the most columns."""
    if _has_usual_names(head[filled[0]]):
        return filled[0]
    above: list[int] = []
    for number in filled:
        if above and is_data(head[number], typed) and not _has_usual_names(head[number]):
            break
        above.append(number)

    def score(number: int) -> tuple[int, ...]:
        row = head[number]
        kinds = Counter(map(kind_of, row))
        named = sum(column < len(row) and bool(row[column]) for column in typed)
        plain = not kinds["date"] and not _is_units(row) and kinds["text"] + kinds["number"] > 1
        across = over_time and _has_times_across(row, typed, head[filled[len(filled) // 2]])
        is_comment = bool(re.match(COMMENT, row[0]))
        fitness = _has_usual_names(row), across, plain, named, not is_comment, kinds["text"]
        if "date" in typed.values():
            return *fitness, number
        # With no date to give it away, a row of data may be all text: take the first row below the last empty one.
        return *fitness, not _has_repeats(row), number - filled.index(number), -number

    return max(above, key=score)


def _has_times_across(row: Row, typed: dict[int, str], data: Row) -> bool:
    """Whether most columns of numbers are headed by times of day, or by dates where the rows have none."""
    kinds = kinds_in(row, typed)
    numbers = [column for column, kind in typed.items() if kind == "number"]
    times = [row[column] for column in numbers if kinds[column] == "date"]
    dated = any(kind_of(cell) == "date" and not CLOCK.match(cell) for cell in data)
    return len(times) > max(len(numbers) / 2, 1) and (not dated or all(map(CLOCK.match, times)))


def _about_titles(titles: list[list[str]], header: Row, file: str, *, may_be_data: bool) -> list[str]:
    """Warns of a title row that states another unit, or that could be data."""
    stated = {unit.lower() for unit in OTHER_POWER.findall(" ".join(header))}
    for number, row in enumerate(titles, start=1):
        text = " ".join(filter(None, row))
        if {unit.lower() for unit in OTHER_POWER.findall(text)} - stated:
            remedy = f"{IN_THAT_UNIT}, {setting('set unit')}"
        elif may_be_data and sum(map(bool, row)) >= sum(map(bool, header)) and any(map(is_number, row)):
            remedy = f"if the column names are not in row {len(titles) + 1}, {setting('set header_row')}"
        else:
            continue
        return [f"{file}: row {number} ('{show(text)}') is taken for a title; {remedy}"]
    return []
