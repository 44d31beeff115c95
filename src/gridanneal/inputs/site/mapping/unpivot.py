"""Turns a table with hours or days as its columns into an ordinary one: date, hour, keys and `value`.

Each cell keeps the index of its row. What the hours mean, starts or ends, is left to `timestamps`.
"""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from gridanneal.config.input_spec import UNITS
from gridanneal.inputs.site import size_limits, vocabulary
from gridanneal.inputs.site.formats.cells import as_text, is_missing, read_numbers
from gridanneal.inputs.site.mapping.calendar_columns import PERIODS_OF_A_DAY, holds_dates, is_spelt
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
_SMOOTH = 0.5
"""The mean square step between neighbours, over the variance. Unrelated values give 2."""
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
    rest = [at for at in others.free() if others.keys[at] not in vocabulary.ISSUED]
    if not (dates := [at for at in rest if holds_dates(others, at)]):
        return None
    first = next(iter(hours.values()))
    stamps = [at for at in rest if others.content(at) == "datetime" or is_spelt(columns[at], r"[12]\d{9,}(\.0)?")]
    clocks = clock_candidates(others) if first["number"] else []
    finer = [at for at in (*stamps, *clocks) if _distinct(columns, [dates[0], at]) > _distinct(columns, dates[:1])]
    if finer or any(others.keys[at] in vocabulary.CLOCK for at in clocks):
        return None  # The rows are steps already, and the numbers are those of zones or buses.
    others.taken.update({*stamps, *clocks} - set(named))
    ending = bool({"he", "hourending", *vocabulary.END} & set(vocabulary.words(first["word"] or "").split()))
    labels = _ending_at_24(pd.Series([hour["number"] or hour["label"] for hour in hours.values()]))
    # For the day on which the clocks go back: an hour that is listed again, or those past the 24th.
    spare = labels.duplicated()
    if first["number"] and not spare.any() and len(labels) % 25 == 0:
        spare = labels.astype(int).rank() > len(labels) * 24 / 25
    labels = "HE" + labels if ending and first["number"] and len(labels) <= 25 else labels
    values = _values(columns, list(hours), dates[0])
    rows, at = np.divmod(np.arange(len(values)), len(hours))
    value = values.take(at * len(columns.cells) + rows)
    zeros = value.str.fullmatch(r"0([.,]0*)?").to_numpy(bool)
    fills = zeros & (np.bincount(rows, zeros & ~spare.to_numpy()[at]) == 0)[rows]  # Where no other hour is 0.
    keys = columns.cells.iloc[rows, _key_columns(others, named, dates)]
    cells = _beside(keys, labels.take(at).rename("hour ending" if ending else "hour"), value)
    return cells[~(spare.to_numpy()[at] & (is_missing(value).to_numpy() | fills))]


def _hour_headers(columns: Columns) -> dict[int, re.Match[str]]:
    """The one run of headers that numbers a whole day, or gives its times."""
    runs: dict[tuple[str, bool], dict[int, re.Match[str]]] = {}
    for at, header in enumerate(columns.headers):
        if hour := _HOUR.fullmatch(vocabulary.without_unit(header)):
            runs.setdefault((vocabulary.key(hour["word"] or ""), bool(hour["number"])), {})[at] = hour
    days = []
    for (word, numbered), run in runs.items():
        last = max(int(hour["number"] or 0) for hour in run.values())
        counted = last <= len(run) * 24 / 23 or last in range(2300, 2401)  # Or 0100 to 2400.
        whole = len(run) in PERIODS_OF_A_DAY and len({hour["label"] for hour in run.values()}) >= len(run) * 23 / 25
        if whole and counted and (word in _HOUR_WORDS or not numbered or _is_profile(columns, list(run))):
            days.append(run)
    return days[0] if len(days) == 1 else {}


def _is_profile(columns: Columns, run: list[int]) -> bool:
    """Whether the values rise and fall smoothly from column to column, as hours do and zones do not."""
    top = columns.cells.iloc[:1, run].T.iloc[:, 0]
    mw = read_numbers(top, ".")[0].fillna(read_numbers(top, ",")[0]).dropna()
    return mw.diff().min() < 0 < mw.diff().max() and mw.diff().pow(2).mean() < _SMOOTH * mw.var()


def _ending_at_24(labels: pd.Series) -> pd.Series:
    """In 01:00, ..., 23:00, 00:00 the last is the end of the day."""
    midnight = labels.str.fullmatch(r"(?i)0?0:00(:00)?|0000|12(:00)? ?am")
    return labels.mask(midnight & labels.shift().str.match("23|11") & ~midnight.iloc[0], "24:00")


def _days_across(columns: Columns, named: Collection[int]) -> pd.DataFrame | None:
    bare = {at: vocabulary.without_unit(header) for at, header in enumerate(columns.headers)}
    if not (days := {at: day[1] for at, header in bare.items() if (day := _DAY.fullmatch(header))}):
        return None
    others = Columns(columns.file, columns.cells, set(days))
    clocks = clock_candidates(others)
    rest = [at for at in others.free() if others.keys[at] not in vocabulary.ISSUED]
    if len(clocks) != 1 or any(holds_dates(others, at) or others.content(at) == "datetime" for at in rest):
        return None
    hours = as_text(columns[others.take(clocks[0])]).str.replace("\u00a0", " ")
    if not len(timed := np.flatnonzero(hours.str.contains("[0-9]"))):  # Not the rows of weekdays, totals and peaks.
        return None
    values = _values(columns, list(days), clocks[0])
    at, rows = np.divmod(np.arange(len(timed) * len(days)), len(timed))
    keys = columns.cells.iloc[timed[rows], _key_columns(others, named, clocks)]
    header = columns.headers[clocks[0]] if columns.keys[clocks[0]] not in ("", "date") else "hour"
    labels = pd.Series(list(days.values()), name="date").take(at), _ending_at_24(hours.iloc[timed]).take(rows)
    cells = _beside(keys, labels[0], labels[1].rename(header), values.take(at * len(hours) + timed[rows]))
    return cells[_is_forecast(cells, keys.shape[1])]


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
    filled = [at for at in others.free() if others.content(at) != "empty"]
    keys = [at for at in filled if others.content(at) != "number" or others.keys[at] in _KEYS or at in (*named, *times)]
    for at in (at for at in filled if at not in keys and at < max(others.taken)):
        if _distinct(others, [*keys, *times, at]) > _distinct(others, [*keys, *times]):
            keys.append(at)
    return sorted(keys)


def _distinct(columns: Columns, positions: list[int]) -> int:
    return int((~columns.cells.iloc[:, positions].set_axis(range(len(positions)), axis=1).duplicated()).sum())


def _values(columns: Columns, across: list[int], corner: int) -> pd.Series:
    """The cells, column after column, and named with the unit that their headers or the table's corner state."""
    size_limits.check_limit(len(columns.cells) * len(across), size_limits.MAX_ROWS, "values", columns.file)
    units = {unit for header in columns.names([*across, corner]) if (unit := vocabulary.unit_in(header))}
    if len(units) > 1:
        raise columns.refusal("its columns are in several units", "Give all the values in one")
    name = "".join(["value", *(f" [{UNITS.get(unit, unit)}]" for unit in units)])
    return pd.concat([as_text(columns[at]) for at in across]).rename(name)


def _beside(keys: pd.DataFrame, *added: pd.Series) -> pd.DataFrame:
    parts = [part.reset_index(drop=True) for part in [keys, *(one.to_frame() for one in added)]]
    return pd.concat(parts, axis=1).set_axis(keys.index)
