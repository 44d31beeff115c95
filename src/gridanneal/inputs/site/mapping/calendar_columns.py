"""Finds the columns that spell a time out in numbers: year, month and day, and the hour or period of the day."""

from collections.abc import Collection

import pandas as pd

from gridanneal.inputs.site import vocabulary
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.mapping.columns import Columns
from gridanneal.inputs.site.timestamps.date_order import YEARS

PERIODS_OF_A_DAY = {hours * per_hour for hours in (23, 24, 25) for per_hour in (1, 2, 4, 12)}
_PARTS = ("year", "month", "day")
_SAMPLE = 5_000


def with_date(columns: Columns, named: Collection[int]) -> pd.DataFrame:
    """Joins year, month and day into `date`, and hour and minute into one column. The `named` columns stay."""
    by_name = set(_PARTS) <= set(columns.keys)
    parts = [columns.keys.index(part) for part in _PARTS] if by_name else _parts_by_content(columns)
    if not parts or any(columns.content(position) in ("datetime", "date") for position in columns.free()):
        return columns.cells
    first, second, third = (as_text(columns[position]).str.zfill(2) for position in parts)
    mark = "-" if by_name or _is_within(columns[parts[0]], *YEARS) else "/"  # The order of 05/07/2030 is not guessed.
    cells = columns.cells.assign(date=first + mark + second + mark + third)
    hour, minute = (next(iter(columns.called({name})), None) for name in ("hour", "minute"))
    if hour is not None and minute is not None and minute not in named and columns.varies(minute):
        clock = as_text(columns[hour]) + ":" + as_text(columns[minute]).str.zfill(2)
        cells, parts = cells.assign(**{str(cells.columns[hour]): clock}), [*parts, minute]
    return cells.iloc[:, [at for at in range(cells.shape[1]) if at in named or at not in parts]]


def _parts_by_content(columns: Columns) -> list[int]:
    """Three columns side by side, in any language: a year, and after or before it a month and a day."""
    if len(columns.headers) < 4 or columns.cells.empty:
        return []
    top = [str(cell).removesuffix(".0") for cell in columns.cells.iloc[0]]
    if any(len(top[at]) > 4 and top[at][:5].isdecimal() for at in columns.called(vocabulary.TIME)):
        return []  # A Unix time, or the like.
    for year in (at for at, cell in enumerate(top) if len(cell) == 4 and cell.isdecimal()):
        for month, day in ((year + 1, year + 2), (year - 1, year - 2), (year - 2, year - 1)):
            limits = {year: YEARS, month: (1, 12), day: (1, 31)}
            if all(0 <= at < len(top) and _is_within(columns[at], *limits[at]) for at in limits):
                return sorted(limits)
    return []


def _is_within(cells: pd.Series, low: int, high: int) -> bool:
    numbers = pd.to_numeric(as_text(cells.head(_SAMPLE)), errors="coerce").dropna()
    return not numbers.empty and bool((numbers.between(low, high) & (numbers % 1 == 0)).all())


def is_spelt(cells: pd.Series, pattern: str) -> bool:
    return bool(as_text(cells.head(20)).str.fullmatch(pattern).mean() > 0.5)


def holds_dates(columns: Columns, position: int) -> bool:
    """Whether it has dates with no time of day, also as 20300131."""
    return columns.content(position) == "date" or is_spelt(columns[position], r"(19|20)\d\d[01]\d[0-3]\d")


def counts_periods(cells: pd.Series) -> bool:
    """Whether the column numbers the hours or periods of a day, whatever it is called."""
    numbers = as_text(cells.drop_duplicates().head(_SAMPLE)).str.extract(r"(?i)^(?:HE? ?)?([0-9]{1,3})\b")[0]
    distinct = numbers.dropna().astype(int).drop_duplicates()
    is_day = len(distinct) in PERIODS_OF_A_DAY and distinct.min() <= 1 and distinct.max() <= len(distinct)
    return is_day and bool(distinct.diff().abs().median() == 1)
