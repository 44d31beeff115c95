"""Turns a table with hours or days as its columns into an ordinary one: date, hour, keys and `value`.

Each cell keeps the index of its row. What the hours mean, starts or ends, is left to `timestamps`.
"""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from gridanneal.config.input_spec import UNITS
from gridanneal.inputs.site import size_limits, vocabulary
from gridanneal.inputs.site.formats.cells import as_text, is_missing
from gridanneal.inputs.site.mapping.calendar_columns import PERIODS_OF_A_DAY
from gridanneal.inputs.site.mapping.columns import DATE, Columns
from gridanneal.inputs.site.mapping.time_columns import clock_candidates

_CLOCK = r"\d\d?(?::\d\d){1,2}(?: ?[ap]m)?|\d\d? ?[ap]m"
_HOUR = re.compile(
    rf"(?P<word>[^\W\d]\D*?)?[ _.]*(?P<label>(?:{_CLOCK}|\d\d?) ?[-\u2013] ?(?:{_CLOCK}|\d\d?)|{_CLOCK}"
    r"|(?P<number>\d{1,4})(?:\.0)?)(?: ?h| ?(?P<again>[abx*]|dst))?",
    re.IGNORECASE,
)
_HOUR_WORDS = vocabulary.CLOCK | {"", "h", "hb", "p", "sp", "q", "qh", "t", "hh"}
_DAY = re.compile(rf"({DATE.removeprefix('(?i)')})([T ]00:00(:00)?)?", re.IGNORECASE)
_KEYS = vocabulary.SERIES.union(vocabulary.ISSUED, *vocabulary.FORMS.values())


def unpivoted(columns: Columns, named: Collection[int]) -> pd.DataFrame:
    """The cells themselves if the table is ordinary. The `named` columns stay as keys. Raises InputError."""
    for across in (_hours_across, _days_across):
        if not columns.cells.empty and (cells := across(columns, named)) is not None:
            return cells
    return columns.cells


def _hours_across(columns: Columns, named: Collection[int]) -> pd.DataFrame | None:
    if len(columns.headers) < min(PERIODS_OF_A_DAY) or not (hours := _hour_headers(columns)):
        return None
    others = Columns(columns.file, columns.cells, set(hours))
    dates = [at for at in others.free() if _holds_dates(others, at) and others.keys[at] not in vocabulary.ISSUED]
    stamps = [at for at in others.free() if others.content(at) == "datetime" and at not in named]
    stamps = [at for at in stamps if others.keys[at] not in vocabulary.ISSUED]
    if not dates or any(columns[at].nunique() > columns[dates[0]].nunique() for at in stamps):
        return None
    first = next(iter(hours.values()))
    if first["number"] and clock_candidates(others):  # Then the numbers are those of zones or buses.
        return None
    others.taken.update(stamps)
    word = vocabulary.words(first["word"] or "")
    ending = bool({"he", "hourending", *vocabulary.END} & set(word.split()))
    labels = _ending_at_24(pd.Series([hour["number"] or hour["label"] for hour in hours.values()]))
    spare = labels.duplicated().to_numpy()  # For the day on which the clocks go back; others leave it empty.
    labels = "HE" + labels if ending and first["number"] and len(labels) <= 25 else labels
    keys = _key_columns(others, named, dates)
    rows, at = np.divmod(np.arange(len(columns.cells) * len(hours)), len(hours))
    cells = _stacked(columns, keys, list(hours), rows, at, {"hour ending" if ending else "hour": labels})
    return cells[~(spare[at] & is_missing(cells.iloc[:, -1]).to_numpy())]


def _hour_headers(columns: Columns) -> dict[int, re.Match[str]]:
    """The one run of headers that numbers a whole day, or gives its times."""
    runs: dict[tuple[str, bool], dict[int, re.Match[str]]] = {}
    for at, header in enumerate(columns.headers):
        if hour := _HOUR.fullmatch(vocabulary.without_unit(header)):
            runs.setdefault((vocabulary.key(hour["word"] or ""), bool(hour["number"])), {})[at] = hour
    days = []
    for (word, numbered), run in runs.items():
        numbers = {int(hour["number"] or 0) for hour in run.values()}
        counted = max(numbers) <= len(run) * 24 / 23 or max(numbers) in range(2300, 2401)  # Or 0100 to 2400.
        whole = len(run) in PERIODS_OF_A_DAY and len({hour["label"] for hour in run.values()}) >= len(run) * 23 / 25
        if whole and counted and (word in _HOUR_WORDS or not numbered):
            days.append(run)
    return days[0] if len(days) == 1 else {}


def _holds_dates(columns: Columns, at: int) -> bool:
    compact = columns.content(at) == "number" and as_text(columns[at].head(20)).str.fullmatch(r"(19|20)\d{6}").all()
    return bool(compact) or columns.content(at) == "date"


def _ending_at_24(labels: pd.Series) -> pd.Series:
    """In 01:00, ..., 23:00, 00:00 the last is the end of the day."""
    midnight = labels.str.fullmatch(r"(?i)0?0:00(:00)?|0000|12(:00)? ?am")
    return labels.mask(midnight, "24:00") if midnight.iloc[-1] and not midnight.iloc[0] else labels


def _days_across(columns: Columns, named: Collection[int]) -> pd.DataFrame | None:
    bare = {at: vocabulary.without_unit(header) for at, header in enumerate(columns.headers)}
    if not (days := {at: day[1] for at, header in bare.items() if (day := _DAY.fullmatch(header))}):
        return None
    others = Columns(columns.file, columns.cells, set(days))
    clocks = clock_candidates(others)
    if len(clocks) != 1 or any(others.content(at) in ("date", "datetime") for at in others.free() if at not in named):
        return None
    hours = as_text(columns[others.take(clocks[0])])
    timed = np.flatnonzero(hours.str.contains("[0-9]"))  # Without the rows of weekdays, totals and peaks.
    if not len(timed):
        return None
    keys = _key_columns(others, named, clocks)
    header = columns.headers[clocks[0]] if columns.keys[clocks[0]] not in ("", "date") else "hour"
    at, rows = np.divmod(np.arange(len(timed) * len(days)), len(timed))
    cells = _stacked(columns, keys, list(days), timed[rows], at, {"date": pd.Series(list(days.values()))}, clocks)
    cells.insert(cells.shape[1] - 1, header, _ending_at_24(hours.iloc[timed]).array.take(rows), allow_duplicates=True)
    return cells[_is_forecast(cells, len(keys))]


def _is_forecast(cells: pd.DataFrame, keys: int) -> np.ndarray:
    """False for the empty cells before a series' first value and after its last, and for those of a repeated hour."""
    cells = cells.set_axis(range(cells.shape[1]), axis=1).reset_index(drop=True)
    days, hours, given = cells[keys], cells[keys + 1], ~is_missing(cells[keys + 2])
    series = cells.assign(all=0).groupby(["all", *range(keys)], dropna=False).ngroup()
    begun, goes_on = given.groupby(series).cummax(), given[::-1].groupby(series).cummax()[::-1]
    if hours.nunique() > 25 or days[given].nunique() < 2:  # Only its last period tells how long a day's periods are.
        goes_on |= given.groupby([series, days]).transform("any")
    again = pd.concat([series, days, hours.str.replace(r"(?i) ?([abx*]|dst)$", "", regex=True)], axis=1).duplicated()
    return np.asarray(given | (begun & goes_on & ~again))


def _key_columns(others: Columns, named: Collection[int], times: list[int]) -> list[int]:
    """The free columns that tell rows apart. Other numbers, such as a day's total or peak, are no values of a step."""
    numbers = [at for at in others.free() if others.content(at) in ("number", "empty")]
    known = [at for at in numbers if others.content(at) == "number" and others.keys[at] in _KEYS]
    keys = [at for at in others.free() if at not in numbers or at in (*named, *times, *known)]
    for at in numbers:
        repeats = others.cells.iloc[:, [*keys, *times]].duplicated().sum()
        if (
            repeats
            and at < max(others.taken)
            and others.cells.iloc[:, [*keys, *times, at]].duplicated().sum() < repeats
        ):
            keys.append(at)
    return sorted(keys)


def _stacked(
    columns: Columns,
    keys: list[int],
    across: list[int],
    rows: np.ndarray,
    at: np.ndarray,
    labels: dict[str, pd.Series],
    corner: Collection[int] = (),
) -> pd.DataFrame:
    """A row for each cell at `rows` and `across[at]`: its keys, its column's label and its value."""
    size_limits.check_limit(len(rows), size_limits.MAX_ROWS, "values", columns.file)
    units = {vocabulary.unit_in(header) for header in columns.names([*across, *corner])} - {None}
    if len(units) > 1:
        raise columns.refusal("its columns are in several units", "Give all the values in one")
    values = pd.concat([as_text(columns[position]) for position in across]).array.take(at * len(columns.cells) + rows)
    name = "".join(["value", *(f" [{UNITS.get(str(unit), unit)}]" for unit in units)])
    added = pd.DataFrame({**{header: texts.array.take(at) for header, texts in labels.items()}, name: values})
    kept = columns.cells.iloc[rows, keys]
    return pd.concat([kept.reset_index(drop=True), added], axis=1).set_axis(kept.index)
