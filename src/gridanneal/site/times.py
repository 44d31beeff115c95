"""Types a column of times. One with no offset is local to the site's zone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from gridanneal.site.cells import as_text

_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_CLOCK = r"[T ][0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?"
_OFFSET = r" ?(Z|[+-][0-9]{2}(:?[0-9]{2})?)"
_UTC = "datetime64[us, UTC]"
_YEARS = (1900, 2200)


@dataclass(frozen=True)
class TimeFormat:
    """What the user said about a file's times; None leaves it to the file."""

    time_marks: str | None = None
    date_order: str | None = None
    timezone: str | None = None


@dataclass(frozen=True, eq=False)
class Times:
    utc: pd.Series
    """The start of each row's step. A skipped or ambiguous time gets the nearest reading, so that it has a day."""
    unreadable: pd.Series
    skipped: pd.Series
    ambiguous: pd.Series
    step_h: pd.Series
    """The length of each row's step; NaN where nothing tells it, as in a single row."""
    void: pd.Series
    """Rows to drop: those of the skipped hour that hold no value."""
    problems: list[tuple[pd.Series, str, str]]
    """A mask of rows, the end of a sentence that begins with the cell, and the remedy. Covers the three masks."""
    warnings: list[str]
    """To be shown after the file's name."""


def read_times(
    cells: pd.Series,
    zone: str,
    tracks: pd.DataFrame | None = None,
    form: TimeFormat = TimeFormat(),  # noqa: B008
    *,
    clock: pd.Series | None = None,
    values: pd.DataFrame | None = None,
) -> Times:
    """Never raises. All arguments share one unique index, in the order of the file's rows.

    `tracks` has the columns that tell one run of times from another (any of file, series, issued_at, quantile, member,
    probability; for a wide table perhaps only file). Without it the cells are moments, such as `issued_at`, not steps.
    `clock` is the hour, time or period column beside a date. `values` are the rows' numbers, NaN where missing.

    The tables that come of this go through `negatives.zero_small_negatives` before `series.index_series`.
    """
    utc, wall, given = _parse(cells)
    unreadable = given & utc.isna() & wall.isna()
    skipped = ambiguous = pd.Series(False, index=cells.index)
    if wall.notna().any():
        first, second = (_localise(wall, zone, summer=summer) for summer in (True, False))
        first, second = first.where(first <= second, second), second.where(first <= second, first)
        skipped = wall.notna() & (first.dt.tz_convert(zone).dt.tz_localize(None) != wall)
        ambiguous = wall.notna() & (first != second)
        if tracks is not None and ambiguous.any():
            first, ambiguous = _settle_by_order(first, second, ambiguous, tracks)
        utc = utc.fillna(first)
    problems = [(unreadable, "is not a time", ""), (skipped, "does not exist", ""), (ambiguous, "happens twice", "")]
    return Times(utc, unreadable, skipped, ambiguous, pd.Series(np.nan, cells.index), skipped & False, problems, [])


def _parse(cells: pd.Series) -> tuple[pd.Series, pd.Series, pd.Series]:
    """The times that have an offset, those that have none, and which cells are not empty."""
    utc = pd.Series(pd.NaT, index=cells.index, dtype=_UTC)
    wall = pd.Series(pd.NaT, index=cells.index, dtype="datetime64[us]")
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        return _plausible(cells.dt.tz_convert("UTC")), wall, cells.notna()
    if types.is_datetime64_dtype(cells.dtype) and isinstance(cells.dtype, np.dtype):
        return utc, _plausible(cells), cells.notna()
    text = as_text(cells)
    codes, distinct = pd.factorize(text, use_na_sentinel=False)
    spellings = pd.Series(distinct, dtype="str").str.upper().str.replace(" UTC", "Z")

    def parsed(pattern: str, *, has_offset: bool) -> pd.Series:
        matching = spellings.where(spellings.str.fullmatch(pattern))
        times = pd.to_datetime(matching, format="ISO8601", utc=has_offset, errors="coerce")
        return _plausible(times).take(codes).set_axis(cells.index)

    return (
        parsed(_DATE + _CLOCK + _OFFSET, has_offset=True),
        parsed(f"{_DATE}({_CLOCK})?", has_offset=False),
        text.notna(),
    )


def _plausible(times: pd.Series) -> pd.Series:
    return times.where(times.dt.year.between(*_YEARS)).dt.as_unit("us")


def _localise(wall: pd.Series, zone: str, *, summer: bool) -> pd.Series:
    local = wall.dt.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="shift_forward")
    return local.dt.tz_convert("UTC")


def _settle_by_order(
    first: pd.Series, second: pd.Series, ambiguous: pd.Series, tracks: pd.DataFrame
) -> tuple[pd.Series, pd.Series]:
    """A repeated hour is settled where a track lists it in full twice, and runs forward in time all that day."""
    day = first.dt.floor("D")
    changes = day[ambiguous].unique()
    near = day.isin(changes) | (day + pd.Timedelta(days=1)).isin(changes) | (day - pd.Timedelta(days=1)).isin(changes)
    rows = tracks[near].assign(year=first.dt.year)
    weight = rows.pop("probability").fillna(1.0) if "probability" in rows else pd.Series(1.0, index=rows.index)
    track = rows.groupby(list(rows.columns), dropna=False).ngroup()
    same_time = weight.groupby([track, first[near]])
    is_second = ambiguous[near] & (same_time.cumsum() - weight > 0.998)
    settled = first[near].where(~is_second, second[near])
    backwards = (settled.groupby(track).diff() < pd.Timedelta(0)).groupby(track).transform("any")
    sure = ~backwards & ((same_time.transform("sum") - 2).abs() < 0.004)
    is_second = is_second.reindex(first.index, fill_value=False)
    return first.where(~is_second, second), ambiguous & ~sure.reindex(first.index, fill_value=False)
