"""Finds the column names among the first rows of a sheet or text file."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, zip_longest

from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import refusal, show
from gridanneal.inputs.site.formats.cells import composed
from gridanneal.inputs.site.formats.dialect import empty_file, setting
from gridanneal.inputs.site.formats.numbers import CURRENCY, MISSING_MARKS, is_number

Row = Sequence[str]

COMMENT = r"#|//|```"
DATE = re.compile(
    r"([^\W\d]{2,9},? )?(\d{1,4}[-./]\d{1,2}[-./]\d{2,4}|\d{1,2}:\d\d"
    r"|\d{1,2}\.?[ -][^\W\d]{3,9}\.?[ -]\d\d|\d\d?, \d{4})"
)
"""How a date or a time of day begins."""
_SEARCHED_ROWS = 100
_SAMPLED_ROWS = 9
_USUAL_NAMES = {"unit", "time", "series", "mw", "min_mw", "max_mw", "mingen", "maxgen"}
_MEASURE = rf"[kmgt]wh?|hours?|hrs?|h|min|minutes|%|p\.u\.|[km]?({CURRENCY})|start|utc|gmt|ces?t|local"
_UNIT_CELL = re.compile(rf"[\[(]?(in )?({_MEASURE})( ?/ ?({_MEASURE}))?[\])]?", re.IGNORECASE)
_OTHER_POWER = re.compile(r"\b([kg]wh?|mwh)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    names: list[str]
    """As many as its row has cells."""
    written: list[str]
    """The row itself, which a file may repeat further down."""
    rows: int
    """How many rows lie above the data."""
    warnings: list[str]


def first_rows(rows: Iterable[Row], file: str, header_row: int | None) -> list[list[str]]:
    """As many rows as `find_header` needs, with their cells trimmed."""
    head: list[list[str]] = []
    filled = 0
    for row in rows:
        size_limits.check_limit(len(row), size_limits.MAX_COLUMNS, "columns", file)
        head.append([composed(cell) for cell in row])
        filled += any(head[-1]) and len(head) >= (header_row or 0) and not re.match(COMMENT, head[-1][0])
        if filled > _SEARCHED_ROWS or len(head) > 100 * _SEARCHED_ROWS:
            break
    return head


def find_header(head: list[list[str]], file: str, header_row: int | None) -> Header:
    filled = [number for number, row in enumerate(head) if any(row)]
    if not filled:
        raise empty_file(file)
    if header_row is None:
        at = _likeliest(head, filled)
    elif (at := header_row - 1) not in filled:
        raise refusal("has no column names in this row", file, f"Correct {setting('header_row')}", header_row)
    names, rows = head[at], at + 1
    if at - 1 in filled and _has_repeats(names) and sum(map(bool, head[at - 1])) > 1:
        above = head[at - 1] + [""] * len(names)
        groups: Iterable[str] = accumulate(above, lambda left, cell: cell or left)
        names = [f"{group} {name}".strip() for group, name in zip(groups, names, strict=False)]
    if rows in filled and _is_units(head[rows]):
        units = [cell.strip("[]()") if cell.lower() not in MISSING_MARKS else "" for cell in head[rows]]
        names = [f"{name} [{unit}]" if unit else name for name, unit in zip_longest(names, units, fillvalue="")]
        rows += 1
    return Header(names, head[at], rows, [] if header_row else _about_titles(head[:at], head[at], file))


def kind_of(cell: str) -> str:
    if not cell or cell.lower() in MISSING_MARKS:
        return "missing" if cell else "empty"
    return "date" if DATE.match(cell) else "number" if is_number(cell) else "text"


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


def _likeliest(head: list[list[str]], filled: list[int]) -> int:
    """Of the rows above the first row of data, the one that names the most columns."""
    if _has_usual_names(head[filled[0]]):
        return filled[0]
    typed = _typed_columns([head[number] for number in filled[len(filled) // 2 :][:_SAMPLED_ROWS]])
    above: list[int] = []
    for number in filled:
        if above and _is_data(head[number], typed) and not _has_usual_names(head[number]):
            break
        above.append(number)

    def score(number: int) -> tuple[int, ...]:
        row = head[number]
        kinds = Counter(map(kind_of, row))
        named = sum(column < len(row) and bool(row[column]) for column in typed)
        plain = not kinds["date"] and not _is_units(row) and kinds["text"] + kinds["number"] > 1
        is_comment = bool(re.match(COMMENT, row[0]))
        fitness = _has_usual_names(row), plain, named, not is_comment, kinds["text"]
        if "date" in typed.values():
            return *fitness, number
        # With no date to give it away, a row of data may be all text: take the first row below the last empty one.
        return *fitness, not _has_repeats(row), number - filled.index(number), -number

    return max(above, key=score)


def _typed_columns(rows: list[list[str]]) -> dict[int, str]:
    """The columns that mostly hold dates or numbers."""
    typed = {}
    for column, cells in enumerate(zip_longest(*rows, fillvalue="")):
        kinds = Counter(map(kind_of, cells))
        kind = max(("text", "date", "number"), key=lambda kind: kinds[kind] + 0.5 * (kind != "text"))
        if kind != "text" and (kinds[kind] or kinds["missing"]):
            typed[column] = kind if kinds[kind] else "number"
    return typed


def _is_data(row: Row, typed: dict[int, str]) -> bool:
    kinds = {column: kind_of(row[column]) if column < len(row) else "empty" for column in typed}
    fitting = [kinds[column] in (kind, "missing") for column, kind in typed.items()]
    dated = all(kinds[column] == "date" for column, kind in typed.items() if kind == "date")
    return dated and 2 * sum(fitting) > len(fitting) and fitting[0]


def _about_titles(titles: list[list[str]], header: Row, file: str) -> list[str]:
    """Warns of a title row that states another unit, or that could be data."""
    stated = {unit.lower() for unit in _OTHER_POWER.findall(" ".join(header))}
    for number, row in enumerate(titles, start=1):
        text = " ".join(filter(None, row))
        if {unit.lower() for unit in _OTHER_POWER.findall(text)} - stated:
            remedy = f"if the values are in that unit, {setting('set unit')}"
        elif sum(map(bool, row)) >= sum(map(bool, header)) and any(map(is_number, row)):
            remedy = f"if the column names are not in row {len(titles) + 1}, {setting('set header_row')}"
        else:
            continue
        return [f"{file}: row {number} ('{show(text)}') is taken for a title; {remedy}"]
    return []
