"""Infers the resolution of each row from its series' timestamps, without mistaking a gap for a longer step."""

import numpy as np

from gridanneal.inputs.site.calendar import DAY, HOUR, MINUTE, step_length
from gridanneal.model import Bools, Ints

_CONCLUSIVE_ROWS = 3
"""Fewer times than this in a day do not show that the step has grown."""


def row_resolutions(at: Ints, day: Ints, series: Ints, issue: Ints | None = None) -> Ints:
    """How long each row lasts: at most an hour, and 0 in a series with a single time. Rows may be in any order."""
    if not len(at):
        return np.zeros(0, np.int64)
    resolutions, _ = _resolutions(at, day, series)
    if issue is None or (issue == issue[0]).all():
        return resolutions
    issues = np.unique(issue, return_inverse=True)[1]
    own, conclusive = _resolutions(at, day, series * (issues.max() + 1) + issues)
    return np.where(conclusive, own, resolutions)


def starts_of_runs(*keys: np.ndarray) -> Bools:
    """Where any of the keys differs from the entry before."""
    new = np.ones(len(keys[0]), dtype=bool)
    new[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return new


def _resolutions(at: Ints, day: Ints, group: Ints) -> tuple[Ints, Bools]:
    """The resolutions, and whether the row's own day had enough times to be conclusive."""
    order = np.lexsort((at, group))
    distinct = starts_of_runs(group[order], at[order])
    place = np.empty(len(at), np.int64)
    place[order] = np.cumsum(distinct) - 1
    at, day, group = (values[order[distinct]] for values in (at, day, group))
    new_day = starts_of_runs(group, day)
    first, of_day = np.flatnonzero(new_day), np.cumsum(new_day) - 1
    counts = np.diff(first, append=len(at))
    spacing = np.diff(at, prepend=at[0])
    steps = np.gcd.reduceat(np.where(new_day, 0, spacing), first)
    for odd in np.flatnonzero((steps > 0) & (steps < 5 * MINUTE)):
        steps[odd] = step_length(at[first[odd] : first[odd] + counts[odd]])
    conclusive = (counts >= _CONCLUSIVE_ROWS) & (steps <= HOUR)
    steps = np.where((steps > HOUR) | (DAY % np.maximum(steps, 1) != 0), np.gcd(steps, HOUR), steps)
    steps = np.where(conclusive, steps, np.gcd(steps, _of_nearest_day(steps, conclusive, group[first])))
    to_next = np.append(np.where(starts_of_runs(group)[1:], 0, spacing[1:]), 0)
    resolutions = _carried_over_midnight(steps[of_day], to_next)
    # A row that is alone in its day, in a series with no fuller day, has only its neighbours to go by.
    nearest = np.where(to_next > 0, to_next, np.roll(to_next, 1))
    resolutions = np.where((resolutions == 0) & (nearest > 0), np.gcd(nearest, HOUR), resolutions)
    return resolutions[place], conclusive[of_day][place]


def _of_nearest_day(steps: Ints, conclusive: Bools, group: Ints) -> Ints:
    """The step of the group's last conclusive day, or else of its next; 0 if it has none."""
    places = np.arange(len(steps))
    before = np.maximum.accumulate(np.where(conclusive, places, 0))
    after = np.minimum.accumulate(np.where(conclusive, places, places[-1])[::-1])[::-1]
    earlier, later = (
        np.where(conclusive[other] & (group[other] == group), steps[other], 0) for other in (before, after)
    )
    return np.where(earlier > 0, earlier, later)


def _carried_over_midnight(resolutions: Ints, to_next: Ints) -> Ints:
    """Operators change their step at their own midnight: a coarse day's unbroken run may reach into a finer day."""
    new_run = starts_of_runs(to_next)
    is_step = np.logical_or.reduceat((resolutions == to_next) & (resolutions > 0), np.flatnonzero(new_run))
    return np.where(is_step[np.cumsum(new_run) - 1], np.maximum(resolutions, to_next), resolutions)
