"""Types a column of times as the starts of steps. One with no offset is local to the file's zone, or the site's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import DAY, HOUR, wall_clock
from gridanneal.inputs.site.findings import CellError
from gridanneal.inputs.site.timestamps.date_order import NOT_A_TIME
from gridanneal.inputs.site.timestamps.dst import NO_OFFSET, readings
from gridanneal.inputs.site.timestamps.parse import Reading, Stamps, read_stamps
from gridanneal.inputs.site.timestamps.period_columns import read_date_and_clock
from gridanneal.inputs.site.timestamps.resolution import row_spans
from gridanneal.inputs.site.timestamps.row_groups import Tracks, settle_repeats
from gridanneal.model import Bools, Ints

_SPELLING = "Write it as 2030-01-31 14:00 (years 1900 to 2200), with or without an offset such as +01:00"
_SET_MARKS = 'time_marks = "end" in its [[input]]'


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
    is_end: pd.Series
    """Where the cell gave the end of the step."""
    ambiguous: pd.Series
    void: pd.Series
    """Rows to drop: those of the skipped hour that hold no value."""
    problems: list[CellError]
    warnings: list[str]
    """To be shown after the file's name."""
    _lengths: Callable[[], Ints]

    @cached_property
    def step_h(self) -> pd.Series:
        """The length of each row's step; NaN where nothing tells it, as in a single row."""
        lengths = self._lengths()
        return pd.Series(np.where(lengths > 0, lengths / HOUR, np.nan), self.utc.index)


def read_times(
    cells: pd.Series,
    zone: str,
    tracks: pd.DataFrame | None = None,
    form: TimeFormat = TimeFormat(),
    *,
    clock: pd.Series | None = None,
    values: pd.DataFrame | None = None,
) -> Times:
    """Never raises. All arguments share one unique index, in the order of the file's rows.

    `tracks` has the columns that tell one run of times from another (any of file, series, issued_at, quantile, member,
    probability; for a wide table perhaps only file). Without it the cells are moments, such as `issued_at`, not steps.
    `clock` is the hour, time or period column beside a date. `values` are the rows' numbers, NaN where missing.
    """
    how = Reading(form.timezone or zone, form.timezone is not None, form.date_order)
    runs = Tracks(pd.DataFrame(index=cells.index) if tracks is None else tracks, values)
    beyond = np.zeros(len(cells), dtype=bool)
    warnings: list[str] = []
    if clock is None or cells.empty:
        stamps = read_stamps(cells, runs.file, how)
    else:
        stamps, beyond, warnings = read_date_and_clock(cells, clock, runs, how, form.time_marks)
    is_end = stamps.is_end | (_marks_ends(stamps, runs.file, form.time_marks) & (tracks is not None))
    lengths = cache(lambda: _lengths(stamps, is_end, runs, how.zone))
    back = np.where(is_end, lengths(), 0) if is_end.any() else np.zeros(len(cells), np.int64)
    at, skipped, ambiguous = _starts(stamps, back, how.zone, None if tracks is None else runs)
    void = (skipped | beyond) & ~runs.has_value
    lone = is_end & (back == 0) & (at != NOT_A_TIME)
    unreadable = stamps.given & (stamps.wall == NOT_A_TIME)
    problems: list[CellError] = [
        *stamps.problems,
        (unreadable & ~np.any([beyond, *(mask for mask, _, _ in stamps.problems)], axis=0), "is not a time", _SPELLING),
        (lone, "is the end of a step whose length no other row tells", "Give the step's start"),
        (beyond & ~void, "has a period that lies beyond the end of that day", "Correct it, or set timezone"),
        (
            skipped & ~void & ~beyond,
            f"does not exist in {how.zone}, as the clocks go forward",
            "Remove it or add offsets; if the file is in another zone, set timezone in its [[input]]",
        ),
        (
            ambiguous,
            f"happens twice in {how.zone} as the clocks go back, and the rows do not tell which is meant",
            "Add offsets such as +01:00, or list both hours in the order of time",
        ),
    ]
    is_unsaid = tracks is not None and form.time_marks is None

    def column(mask: Bools) -> pd.Series:
        return pd.Series(mask, cells.index)

    return Times(
        utc=pd.Series(at.view("datetime64[us]"), cells.index).dt.tz_localize("UTC"),
        is_end=column(is_end),
        ambiguous=column(ambiguous),
        void=column(void),
        problems=[(column(mask), reason, remedy) for mask, reason, remedy in problems if mask.any()],
        warnings=warnings + (_hints(stamps, at, is_end, runs.file, how.zone) if is_unsaid else []),
        _lengths=lengths,
    )


def _marks_ends(stamps: Stamps, file: Ints, time_marks: str | None) -> Bools:
    """A file that has 24:00 and no 00:00 can only be giving ends. A range gives its start whatever is set."""
    if time_marks is not None or not stamps.is_24.any():
        return ~stamps.is_range & (time_marks == "end")
    at_zero = (stamps.wall != NOT_A_TIME) & (stamps.wall % DAY == 0) & ~stamps.is_24
    return ~stamps.is_range & ((np.bincount(file, stamps.is_24) > 0) & (np.bincount(file, at_zero) == 0))[file]


def _lengths(stamps: Stamps, is_end: Bools, tracks: Tracks, zone: str) -> Ints:
    lengths = stamps.length.copy()
    rows = np.flatnonzero(stamps.wall != NOT_A_TIME)
    if (lengths[rows] == 0).any():
        wall, offset = stamps.wall[rows], stamps.offset[rows]
        has_offset = offset != NO_OFFSET
        wall[has_offset] = wall_clock(wall[has_offset] - offset[has_offset], zone)
        # Counted backwards, an end is the start of its step.
        at = np.where(is_end[rows], -wall, wall)
        spans = row_spans(at, at // DAY, tracks.series[rows], tracks.issue[rows])
        lengths[rows] = np.where(lengths[rows] > 0, lengths[rows], spans)
    return lengths


def _starts(stamps: Stamps, back: Ints, zone: str, tracks: Tracks | None) -> tuple[Ints, Bools, Bools]:
    """The instant `back` before each stamp, and whether it is skipped or ambiguous."""
    readable, has_offset = stamps.wall != NOT_A_TIME, stamps.offset != NO_OFFSET
    at = np.where(readable & has_offset, stamps.wall - stamps.offset - back, NOT_A_TIME)
    skipped, ambiguous = np.zeros((2, len(at)), dtype=bool)
    if not len(rows := np.flatnonzero(readable & ~has_offset)):
        return at, skipped, ambiguous
    wall, back, tracks = stamps.wall[rows], back[rows], tracks and tracks.take(rows)
    at[rows], skipped[rows], ambiguous[rows] = _localised(wall - back, zone, tracks)
    if tracks and back.any() and (skipped | ambiguous).any():
        # The step that ends as the clocks change is named by the old time in some files, and by the new in others.
        ends, no_end, either_end = _localised(wall, zone, tracks)
        day = pd.DataFrame({"file": tracks.file, "day": (wall - back) // DAY}).groupby(["file", "day"]).ngroup()
        by_old = np.bincount(day, (skipped[rows] & tracks.has_value) | ambiguous[rows])
        by_new = np.bincount(day, (no_end & tracks.has_value) | either_end)
        new = ((by_old > 0) & (by_new == 0))[day]
        at[rows[new]], skipped[rows[new]], ambiguous[rows[new]] = (ends - back)[new], no_end[new], False
    return at, skipped, ambiguous


def _localised(wall: Ints, zone: str, tracks: Tracks | None) -> tuple[Ints, Bools, Bools]:
    codes, distinct = pd.factorize(wall)
    first, second, skipped = readings(distinct, zone)
    first, second, skipped = first[codes], second[codes], skipped[codes]
    if tracks is None or (first == second).all():
        return first, skipped, first != second
    is_second, ambiguous = settle_repeats(wall, first, second, tracks)
    return np.where(is_second, second, first), skipped, ambiguous


def _hints(stamps: Stamps, at: Ints, is_end: Bools, file: Ints, zone: str) -> list[str]:
    """About files that look as if they gave the ends of steps, though they do not prove it."""
    rows = (at != NOT_A_TIME) & ~is_end & ~stamps.is_range
    edges = pd.Series(at[rows]).groupby(file[rows]).agg(["min", "max"])
    first, last = (wall_clock(edges[name].to_numpy(np.int64), zone) % DAY for name in ("min", "max"))
    if ((first > 0) & (first <= HOUR) & (last == 0)).any():
        shape = "the times begin just after midnight and end at midnight"
    elif (stamps.is_24 & rows).any():
        shape = "there are times of both 00:00 and 24:00"
    else:
        return []
    return [f'{shape}. They are read as the starts of steps: if they are the ends, set {_SET_MARKS}, and else "start"']
