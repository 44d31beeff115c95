"""Joins a column of dates with one of clock times, hours or numbered periods."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import DAY, HOUR, MINUTE, wall_clock
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.timestamps.date_order import NOT_A_TIME
from gridanneal.inputs.site.timestamps.dst import NO_OFFSET, utc_candidates
from gridanneal.inputs.site.timestamps.parse import ParseOptions, Timestamps, extract, parse_timestamps, respell
from gridanneal.inputs.site.timestamps.row_groups import RowGroups
from gridanneal.model import Bools, Ints

_RESPELLINGS = (
    (r"^(1 DAYS?,? 0?0|1900-01-01[T ]00):00:00$", "24:00"),  # How spreadsheets and durations hold 24:00.
    (r"^(0 DAYS |1899-12-3[01][T ]|1970-01-01[T ])", ""),
    (r"^(\d{1,2}) ?[-\x{2013}] ?(\d{1,2})$", r"\1:00 - \2:00"),
    (r"^(\d{1,2}:\d\d)-(\d{1,2}:\d\d)$", r"\1 - \2"),
)
_NUMBERED = r"^(?P<prefix>HE|H|HOUR|P|SP|Q|QH)? ?(?P<number>\d{1,4})(?:[.,]0+)? ?(?:[ABX*]|DST)?$"
_PERIOD_MINUTES = (60, 30, 15, 5)


def read_date_and_clock(
    dates: pd.Series, clocks: pd.Series, groups: RowGroups, options: ParseOptions, time_marks: str | None
) -> tuple[Timestamps, Bools, list[str]]:
    """The timestamps, a mask of the rows whose period lies beyond the end of their day, and warnings."""
    days = parse_timestamps(dates, groups.file, replace(options, dates_alone=True))
    midnight = days.wall.copy()
    # A date with an offset may be the local midnight, written in UTC.
    moved = (midnight != NOT_A_TIME) & (days.offset != NO_OFFSET) & (midnight % DAY != 0)
    midnight[moved] = wall_clock(midnight[moved] - days.offset[moved], options.zone)
    timed = (midnight != NOT_A_TIME) & (midnight % DAY != 0)
    midnight[timed] = NOT_A_TIME
    problems = [*days.problems, (timed, "is more than a date", "Give time as this one column")]

    codes, distinct = pd.factorize(as_text(clocks).fillna(""))
    texts = respell(pd.Series(distinct, dtype="str"), _RESPELLINGS)
    numbered = extract(texts, _NUMBERED)
    number = pd.to_numeric(numbered["number"].mask(numbered["number"] == "", "-1")).to_numpy(np.int64)
    if (number >= 0).sum() > len(number) / 2 and number.max() <= 300:
        marks = "end" if (numbered["prefix"] == "HE").any() else time_marks
        timestamps, beyond = _from_periods(midnight, number[codes], groups, options.zone, marks)
        warnings = _hour_25_warnings(timestamps, midnight, (number[codes] == 25) & ~beyond & groups.has_value)
    else:
        warnings = []
        as_clock = [f"{n // 100}:{n % 100:02}" for n in number]  # 0, 15, ... 2345
        texts = "1970-01-01 " + texts.mask(number >= 0, pd.Series(as_clock, dtype="str"))
        timestamps = _from_clocks(midnight, texts.take(codes), groups, options)
        beyond = np.zeros(len(codes), dtype=bool)
    no_clock = (midnight != NOT_A_TIME) & (timestamps.wall == NOT_A_TIME)
    for mask, _, _ in timestamps.problems:
        no_clock &= ~mask
    problems += timestamps.problems
    problems.append((no_clock, "has no hour, time or period beside it", "Write one such as 14 or 14:00"))
    return replace(timestamps, given=days.given, problems=problems), beyond, warnings


def _hour_25_warnings(timestamps: Timestamps, midnight: Ints, is_25: Bools) -> list[str]:
    """Most operators count on to 25 on the long day, but some give that number to the repeated hour."""
    is_last = is_25 & (timestamps.length == HOUR) & (timestamps.wall == midnight + 25 * HOUR)
    if not is_last.any():
        return []
    days = np.datetime_as_string(np.unique(midnight[is_last]).view("datetime64[us]"), "D")
    return [
        f"hour 25 of {listed(days)} is read as the last of that day. If it stands for the hour that the clocks "
        "repeat, move its row to just after that hour, as in 1, 2, 25, 3"
    ]


def _from_clocks(midnight: Ints, texts: pd.Series, groups: RowGroups, options: ParseOptions) -> Timestamps:
    codes, days = pd.factorize(midnight)
    dates = pd.array(np.datetime_as_string(days.view("datetime64[us]"), "D"), dtype="str").take(codes)
    clocks = texts.str.removeprefix("1970-01-01").reset_index(drop=True)
    return parse_timestamps((pd.Series(dates) + clocks).where(clocks != " "), groups.file, options)


def _from_periods(
    midnight: Ints, number: Ints, groups: RowGroups, zone: str, marks: str | None
) -> tuple[Timestamps, Bools]:
    """On the day of a clock change, periods either count on (1 to 23 or 25) or follow the clock (to 24)."""
    valid = (midnight != NOT_A_TIME) & (number >= 0)
    midnight = np.where(valid, midnight, 0)
    day_start, day_end = (utc_candidates(midnight + days * DAY, zone)[0] for days in (0, 1))
    from_zero = (np.bincount(groups.file, valid & (number == 0)) > 0)[groups.file]
    if marks == "start":
        from_zero |= ~(np.bincount(groups.file, valid & (number > 23)) > 0)[groups.file]
    ordinal = _with_25th_in_place(np.where(valid, number + (from_zero & (marks != "end")), 0), groups)
    rows = pd.DataFrame({"series": groups.series, "day": midnight, "ordinal": ordinal, "hours": day_end - day_start})
    length = _period_lengths(rows, hourly=marks is not None)
    last = rows["ordinal"].where(groups.has_value, 0).groupby([groups.series, midnight]).transform("max").to_numpy()
    is_short, is_long = day_end - day_start < DAY, day_end - day_start > DAY
    counts_on = (is_short & (last * length <= day_end - day_start)) | (is_long & (last * length > DAY))
    beyond = valid & (ordinal * length > np.where(counts_on, day_end - day_start, DAY))
    unclear = valid & (length == 0)
    wall = np.where(valid & ~unclear, midnight + np.where(beyond, length, ordinal * length), NOT_A_TIME)
    timestamps = Timestamps.plain(wall, np.where(counts_on, midnight - day_start, NO_OFFSET), valid)
    reason = "has a period whose length is not clear, as no day in the file is numbered to its end"
    remedy = 'For hours, set time_marks = "end" (1 is 00:00 to 01:00) or "start" in the file\'s [[input]]'
    return replace(timestamps, length=length, is_end=valid, problems=[(unclear, reason, remedy)]), beyond


def _with_25th_in_place(ordinal: Ints, groups: RowGroups) -> Ints:
    """In 1, 2, 25, 3 the 25 is the hour before it once more."""
    if not (ordinal == 25).any():
        return ordinal
    by_group = pd.Series(ordinal).groupby(groups.group)
    before, after = (by_group.shift(by, fill_value=0).to_numpy() for by in (1, -1))
    lower = np.minimum(before, after)
    return np.where((ordinal == 25) & (np.abs(before - after) == 1) & (lower >= 1) & (lower <= 3), lower, ordinal)


def _period_lengths(rows: pd.DataFrame, *, hourly: bool) -> Ints:
    """Each row's resolution, from the days that are numbered to their end.

    It never grows from day to day, or a day that is cut short would pass for a coarser one.
    """
    by_day = rows.groupby(["series", "day"])
    days = by_day.max()
    length = pd.Series(np.nan, days.index)
    for minutes in _PERIOD_MINUTES:
        covered = days["ordinal"] * minutes * MINUTE
        length[(covered >= np.minimum(days["hours"], DAY)) & (covered <= DAY + HOUR)] = minutes * MINUTE
    length = length.groupby("series").cummin().groupby("series").ffill().groupby("series").bfill()
    if hourly:
        length = length.mask(length.isna() & (days["ordinal"].groupby("series").transform("max") <= 25), HOUR)
    return np.asarray(length.fillna(0), np.int64)[by_day.ngroup().to_numpy()]
