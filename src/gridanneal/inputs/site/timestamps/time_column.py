"""Converts a time column to the UTC start of each step. With no offset, a time is in the file's zone or the site's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import DAY, HOUR, wall_clock
from gridanneal.inputs.site.findings import CellError
from gridanneal.inputs.site.timestamps.date_order import NOT_A_TIME
from gridanneal.inputs.site.timestamps.dst import NO_OFFSET, utc_candidates
from gridanneal.inputs.site.timestamps.fixed_clock import ClockRows, find_fixed_clock, foreign_names, zone_column
from gridanneal.inputs.site.timestamps.parse import ParseOptions, Timestamps, parse_timestamps
from gridanneal.inputs.site.timestamps.period_columns import read_date_and_clock
from gridanneal.inputs.site.timestamps.resolution import row_resolutions
from gridanneal.inputs.site.timestamps.row_groups import RowGroups, resolve_ambiguous_times
from gridanneal.inputs.site.timestamps.stray_times import without_strays
from gridanneal.model import Bools, Ints

_SPELLING = "Write it as 2030-01-31 14:00 (years 1900 to 2200), with or without an offset such as +01:00"
_IF_SKIPPED = "Remove it or add offsets; if the file is in another zone, set timezone in its [[input]]"
_IF_REPEATED = "Add offsets such as +01:00, or list both hours in the order of time"
_SET_MARKS = 'time_marks = "end" in its [[input]]'


@dataclass(frozen=True)
class TimeFormat:
    """What the user said about a file's times; None leaves it to the file."""

    time_marks: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    rows_hold: bool = False
    """Each row holds until the next, so no time is a stray one, and a date is the start of its day."""


@dataclass(frozen=True, eq=False)
class Times:
    """A time column as it was read, by row."""

    utc: pd.Series
    """The start of each row's step. A skipped or ambiguous time gets the nearest instant, so that it has a day."""
    is_end: pd.Series
    """Where the cell gave the end of the step."""
    ambiguous: pd.Series
    void: pd.Series
    """Rows to drop: those of the skipped hour that hold no value, and extra ones between steps, which get no time."""
    problems: list[CellError]
    warnings: list[str]
    """To be shown after the file's name."""
    _lengths: Callable[[], Ints]
    standard_zone: str | None = None
    """The zone that fits if the file seems to keep one offset all year, though the zone it was read in does not."""

    @cached_property
    def step_h(self) -> pd.Series:
        """The length of each row's step; NaN where nothing tells it, as in a single row."""
        lengths = self._lengths()
        return pd.Series(np.where(lengths > 0, lengths / HOUR, np.nan), self.utc.index)


def read_times(
    cells: pd.Series,
    zone: str,
    labels: pd.DataFrame | None = None,
    form: TimeFormat = TimeFormat(),
    *,
    clock: pd.Series | None = None,
    values: pd.DataFrame | None = None,
    table: pd.DataFrame | None = None,
) -> Times:
    """Reads a time column, and never raises. All arguments share one unique index, in the order of the file's rows.

    `labels` has the columns that tell sequences of times apart (any of file, series, issued_at, quantile, member,
    probability; for a wide table perhaps only file). Without it the cells are instants, such as `issued_at`, not steps.
    `clock` is the hour, time or period column beside a date. `values` are the rows' numbers, NaN where missing.
    `table` is all of the file's cells, among which a column may name each row's time zone.
    """
    options = ParseOptions(form.timezone or zone, form.timezone is not None, form.date_order)
    groups = RowGroups(pd.DataFrame(index=cells.index) if labels is None else labels, values)
    beyond = np.zeros(len(cells), dtype=bool)
    warnings: list[str] = []
    if clock is None or cells.empty:
        timestamps = parse_timestamps(cells, groups.file, options)
    else:
        timestamps, beyond, warnings = read_date_and_clock(cells, clock, groups, options, form.time_marks)
    is_end = timestamps.is_end | (_marks_ends(timestamps, groups.file, form.time_marks) & (labels is not None))
    extra = np.zeros(len(cells), dtype=bool)
    if labels is not None and not form.rows_hold:
        timestamps, extra, of_strays = without_strays(timestamps, is_end, groups, options.zone)
        warnings += of_strays
    lengths = cache(lambda: _lengths(timestamps, is_end, groups, options.zone))
    back = np.where(is_end, lengths(), 0) if is_end.any() else np.zeros(len(cells), np.int64)
    at, skipped, ambiguous = _starts(timestamps, back, options.zone, None if labels is None else groups)
    if form.rows_hold and not (timestamps.wall[timestamps.wall != NOT_A_TIME] % DAY).any():
        skipped[:] = ambiguous[:] = False  # Some zones change their clocks at midnight.
    void = extra | ((skipped | beyond) & ~groups.has_value)
    lone = is_end & (back == 0) & (at != NOT_A_TIME)
    unreadable = timestamps.given & (timestamps.wall == NOT_A_TIME)
    explained = np.any([beyond, *(mask for mask, _, _ in timestamps.problems)], axis=0)
    has_offset = timestamps.offset != NO_OFFSET
    names = None if table is None or options.zone_is_set or has_offset.all() else zone_column(table, zone)
    used = (at != NOT_A_TIME) & groups.has_value & ~beyond
    fixed = find_fixed_clock(
        ClockRows(options.zone, *(array[used] for array in (at, groups.file, has_offset, skipped, ambiguous))),
        f"{cells.name} {'' if clock is None else clock.name}",
        None if names is None else names[used],
        are_steps=labels is not None,
    )
    if fixed and not options.zone_is_set:
        local = f'if it follows the clock, timezone = "{zone}"'
        warnings.append(f"{fixed.evidence}, so part of the year may be read an hour off. {fixed.advice}; {local}")
    problems: list[CellError] = [
        *timestamps.problems,
        (unreadable & ~explained, "is not a time", _SPELLING),
        (lone, "is the end of a step whose length no other row tells", "Give the step's start"),
        (beyond & ~void, "has a period that lies beyond the end of that day", "Correct it, or set timezone"),
        (
            skipped & ~void & ~beyond,
            f"does not exist in {options.zone}, as the clocks go forward",
            f"{fixed.advice}. If not, remove it or add offsets" if fixed else _IF_SKIPPED,
        ),
        (
            ambiguous,
            f"happens twice in {options.zone} as the clocks go back, and the rows do not tell which is meant",
            f"{fixed.advice}. If not, list both hours in the order of time" if fixed else _IF_REPEATED,
        ),
        *([] if names is None else [foreign_names(names, at, used & ~has_offset, zone)]),
    ]
    marks_unset = labels is not None and form.time_marks is None

    def column(mask: Bools) -> pd.Series:
        return pd.Series(mask, cells.index)

    return Times(
        utc=pd.Series(at.view("datetime64[us]"), cells.index).dt.tz_localize("UTC"),
        is_end=column(is_end),
        ambiguous=column(ambiguous),
        void=column(void),
        problems=[(column(mask), reason, remedy) for mask, reason, remedy in problems if mask.any()],
        warnings=warnings + (_hints(timestamps, at, is_end, groups.file, options.zone) if marks_unset else []),
        _lengths=lengths,
        standard_zone=fixed.zone if fixed else None,
    )


def _marks_ends(timestamps: Timestamps, file: Ints, time_marks: str | None) -> Bools:
    """The rows that give their step's end, as all do in a file with 24:00 and no 00:00. A range never does."""
    if time_marks is not None or not timestamps.is_24.any():
        return ~timestamps.is_range & (time_marks == "end")
    at_zero = (timestamps.wall != NOT_A_TIME) & (timestamps.wall % DAY == 0) & ~timestamps.is_24
    return ~timestamps.is_range & ((np.bincount(file, timestamps.is_24) > 0) & (np.bincount(file, at_zero) == 0))[file]


def _lengths(timestamps: Timestamps, is_end: Bools, groups: RowGroups, zone: str) -> Ints:
    lengths = timestamps.length.copy()
    rows = np.flatnonzero(timestamps.wall != NOT_A_TIME)
    if (lengths[rows] == 0).any():
        wall, offset = timestamps.wall[rows], timestamps.offset[rows]
        has_offset = offset != NO_OFFSET
        wall[has_offset] = wall_clock(wall[has_offset] - offset[has_offset], zone)
        # Counted backwards, an end is the start of its step.
        at = np.where(is_end[rows], -wall, wall)
        resolutions = row_resolutions(at, at // DAY, groups.series[rows], groups.issue[rows])
        lengths[rows] = np.where(lengths[rows] > 0, lengths[rows], resolutions)
    return lengths


def _starts(timestamps: Timestamps, back: Ints, zone: str, groups: RowGroups | None) -> tuple[Ints, Bools, Bools]:
    """The instant `back` before each timestamp, and whether it is skipped or ambiguous."""
    readable, has_offset = timestamps.wall != NOT_A_TIME, timestamps.offset != NO_OFFSET
    at = np.where(readable & has_offset, timestamps.wall - timestamps.offset - back, NOT_A_TIME)
    skipped, ambiguous = np.zeros((2, len(at)), dtype=bool)
    if not len(rows := np.flatnonzero(readable & ~has_offset)):
        return at, skipped, ambiguous
    wall, back, groups = timestamps.wall[rows], back[rows], groups and groups.take(rows)
    at[rows], skipped[rows], ambiguous[rows] = _localised(wall - back, zone, groups)
    if groups and back.any() and (skipped | ambiguous).any():
        # The step that ends as the clocks change is named by the old time in some files, and by the new in others.
        ends, no_end, either_end = _localised(wall, zone, groups)
        night = (wall + DAY // 2) // DAY  # Some zones change at midnight.
        day = pd.DataFrame({"file": groups.file, "night": night}).groupby(["file", "night"]).ngroup()
        by_old = np.bincount(day, (skipped[rows] & groups.has_value) | ambiguous[rows])
        by_new = np.bincount(day, (no_end & groups.has_value) | either_end)
        new = ((by_old > 0) & (by_new == 0))[day]
        at[rows[new]], skipped[rows[new]], ambiguous[rows[new]] = (ends - back)[new], no_end[new], False
    return at, skipped, ambiguous


def _localised(wall: Ints, zone: str, groups: RowGroups | None) -> tuple[Ints, Bools, Bools]:
    codes, distinct = pd.factorize(wall)
    first, second, skipped = utc_candidates(distinct, zone)
    first, second, skipped = first[codes], second[codes], skipped[codes]
    if groups is None or (first == second).all():
        return first, skipped, first != second
    is_second, ambiguous = resolve_ambiguous_times(wall, first, second, groups)
    return np.where(is_second, second, first), skipped, ambiguous


def _hints(timestamps: Timestamps, at: Ints, is_end: Bools, file: Ints, zone: str) -> list[str]:
    """Warnings about files that look as if they gave the ends of steps, though they do not prove it."""
    rows = (at != NOT_A_TIME) & ~is_end & ~timestamps.is_range
    edges = pd.Series(at[rows]).groupby(file[rows]).agg(["min", "max"])
    first, last = (wall_clock(edges[name].to_numpy(np.int64), zone) % DAY for name in ("min", "max"))
    if ((first > 0) & (first <= HOUR) & (last == 0)).any():
        shape = "the times begin just after midnight and end at midnight"
    elif (timestamps.is_24 & rows).any():
        shape = "there are times of both 00:00 and 24:00"
    else:
        return []
    return [f'{shape}. They are read as the starts of steps: if they are the ends, set {_SET_MARKS}, and else "start"']
