"""Puts times that are a few seconds off onto their series' steps, and leaves out a few extra ones between the steps."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import DAY, MINUTE
from gridanneal.inputs.site.timestamps.date_order import NOT_A_TIME
from gridanneal.inputs.site.timestamps.dst import NO_OFFSET, utc_candidates
from gridanneal.inputs.site.timestamps.parse import Timestamps
from gridanneal.inputs.site.timestamps.row_groups import RowGroups
from gridanneal.model import Bools, Ints
from gridanneal.util.text import name_some

_STEPS_FOR_EACH_EXTRA = 10
"""A day with more extra times than that has no clear step."""
_SLIP_OF_STEP = 0.1
"""A time this near a step, and within half a minute of it, stands for that step."""
_FINEST_STEP = 5 * MINUTE


def without_strays(
    timestamps: Timestamps, is_end: Bools, groups: RowGroups, zone: str
) -> tuple[Timestamps, Bools, list[str]]:
    """The corrected timestamps, a mask of the extra rows, which no longer have a time, and warnings."""
    extra = np.zeros(len(is_end), dtype=bool)
    rows = np.flatnonzero((timestamps.wall != NOT_A_TIME) & ~timestamps.is_range & (timestamps.length == 0))
    if not len(rows := rows[_near_uneven_days(timestamps.wall[rows])]):
        return timestamps, extra, []
    wall, offset = timestamps.wall[rows], timestamps.offset[rows]
    times = pd.DataFrame({"group": groups.take(rows).group, "at": np.where(offset == NO_OFFSET, wall, wall - offset)})
    times = times.assign(wall=wall, is_end=is_end[rows], has_offset=offset != NO_OFFSET)
    by_time = times.groupby(["group", "at"])
    shift, is_extra = (found[by_time.ngroup().to_numpy()] for found in _judged(by_time.first().reset_index(), zone))
    extra[rows] = is_extra
    corrected = timestamps.wall.copy()
    corrected[rows] = np.where(is_extra, NOT_A_TIME, wall + shift)
    what = {"extra times between the steps are left out": is_extra, "times are moved to the nearest step": shift != 0}
    warnings = [f"{words}: {_shown(wall[mask])}" for words, mask in what.items() if mask.any()]
    return replace(timestamps, wall=corrected, given=timestamps.given & ~extra), extra, warnings


def _near_uneven_days(wall: Ints) -> Bools:
    """Spares the search where all times are whole minutes, evenly spaced and listed equally often."""
    codes, distinct = pd.factorize(wall, sort=True)
    uneven = distinct % MINUTE != 0
    uneven[1:-1] |= (np.diff(distinct, 2) != 0) | (np.diff(np.bincount(codes), 2) != 0)
    days = np.unique(distinct[uneven] // DAY)
    return np.isin(distinct // DAY, [days - 1, days, days + 1])[codes]


def _judged(times: pd.DataFrame, zone: str) -> tuple[Ints, Bools]:
    """How far each of these distinct, sorted times must move to be on its day's steps, and whether it is extra."""
    group, at = times["group"].to_numpy(), times["at"].to_numpy()
    shift = (MINUTE // 2 - at) % MINUTE - MINUTE // 2
    minute = pd.Series((at + shift) // MINUTE)
    day = times.groupby([group, (times["wall"] + shift) // DAY]).ngroup()

    def of_day(values: pd.Series | np.ndarray, how: Literal["all", "max", "median", "sum"]) -> np.ndarray:
        return pd.Series(values).groupby(day).transform(how).to_numpy()

    def has(instants: Ints) -> Bools:
        return pd.MultiIndex.from_arrays([group, instants]).isin(pd.MultiIndex.from_arrays([group, at + shift]))

    usual = of_day(minute.groupby(day).diff(), "median")
    is_clear = np.isin(usual, [minutes for minutes in range(1, 61) if 60 % minutes == 0])
    step = np.where(is_clear, usual, 1).astype(np.int64) * MINUTE
    past_step = (at - of_day((at + shift) % step, "median").astype(np.int64)) % step
    is_near = ((past_step + shift) % step == 0) & (np.abs(shift) <= _SLIP_OF_STEP * step)
    if is_near.all() and not shift.any():
        return shift, ~is_near
    distance = pd.Series(np.abs(shift)).where(is_near)
    on_step = (distance.groupby([group, minute]).rank(method="first") == 1).to_numpy()
    if len(rivals := np.flatnonzero(is_near & ~on_step & ~times["has_offset"].to_numpy())):
        first, second, _ = utc_candidates((at + shift)[rivals], zone)
        on_step = on_step | np.isin(np.arange(len(at)), rivals[first != second])  # The repeated hour has room for two.
    is_clear &= of_day(~on_step, "sum") * _STEPS_FOR_EACH_EXTRA <= of_day(on_step, "sum")
    # Times that are all early, such as 00:59:59, are more likely the ends of steps than late starts.
    is_clear &= ~of_day((shift > 0) & ~times["is_end"], "all")
    # A round time is part of a finer stretch if the step before or after has one too. An odd one beside an empty step
    # may be meant for it. Both stay, to be named with the gap.
    is_finer = has(at - step) | has(at + step)
    is_beside_gap = ~has(at - past_step) | (~has(at - past_step + step) & (at < of_day(at, "max")))
    stays = np.where(at % _FINEST_STEP == 0, is_finer, is_beside_gap & ~is_near)
    return np.where(is_clear & on_step, shift, 0), is_clear & ~on_step & ~stays


def _shown(wall: Ints) -> str:
    return name_some(pd.DatetimeIndex(np.unique(wall).view("datetime64[us]")).astype(str).tolist())
