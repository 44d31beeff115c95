"""Tells from a series' own times how long each of its rows lasts, without taking a gap for a longer step."""

import numpy as np

from gridanneal.inputs.site.calendar import DAY, HOUR, MINUTE, step_length
from gridanneal.model import Bools, Ints

_TELLING_ROWS = 3
"""Fewer times than this in a day do not show that the step has grown."""


def row_spans(at: Ints, day: Ints, series: Ints, issue: Ints | None = None) -> Ints:
    """By row, at most an hour; 0 for a series with a single time. All arguments are by row, in any order."""
    if not len(at):
        return np.zeros(0, np.int64)
    spans, _ = _spans(at, day, series)
    if issue is None or (issue == issue[0]).all():
        return spans
    issues = np.unique(issue, return_inverse=True)[1]
    own, telling = _spans(at, day, series * (issues.max() + 1) + issues)
    return np.where(telling, own, spans)


def starts_of_runs(*keys: np.ndarray) -> Bools:
    """Where any of the keys differs from the entry before."""
    new = np.ones(len(keys[0]), dtype=bool)
    new[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return new


def _spans(at: Ints, day: Ints, track: Ints) -> tuple[Ints, Bools]:
    """The spans, and whether the row's own day had enough times to tell."""
    order = np.lexsort((at, track))
    distinct = starts_of_runs(track[order], at[order])
    place = np.empty(len(at), np.int64)
    place[order] = np.cumsum(distinct) - 1
    at, day, track = (values[order[distinct]] for values in (at, day, track))
    new_day = starts_of_runs(track, day)
    first, of_day = np.flatnonzero(new_day), np.cumsum(new_day) - 1
    counts = np.diff(first, append=len(at))
    spacing = np.diff(at, prepend=at[0])
    steps = np.gcd.reduceat(np.where(new_day, 0, spacing), first)
    for odd in np.flatnonzero((steps > 0) & (steps < 5 * MINUTE)):
        steps[odd] = step_length(at[first[odd] : first[odd] + counts[odd]])
    telling = (counts >= _TELLING_ROWS) & (steps <= HOUR)
    steps = np.where((steps > HOUR) | (DAY % np.maximum(steps, 1) != 0), np.gcd(steps, HOUR), steps)
    steps = np.where(telling, steps, np.gcd(steps, _of_nearest_day(steps, telling, track[first])))
    to_next = np.append(np.where(starts_of_runs(track)[1:], 0, spacing[1:]), 0)
    spans = _carried_over_midnight(steps[of_day], to_next)
    # A row that is alone in its day, in a series with no fuller day, has only its neighbours to go by.
    nearest = np.where(to_next > 0, to_next, np.roll(to_next, 1))
    spans = np.where((spans == 0) & (nearest > 0), np.gcd(nearest, HOUR), spans)
    return spans[place], telling[of_day][place]


def _of_nearest_day(steps: Ints, telling: Bools, track: Ints) -> Ints:
    """The step of the track's last telling day, or else of its next; 0 if it has none."""
    places = np.arange(len(steps))
    before = np.maximum.accumulate(np.where(telling, places, 0))
    after = np.minimum.accumulate(np.where(telling, places, places[-1])[::-1])[::-1]
    earlier, later = (np.where(telling[other] & (track[other] == track), steps[other], 0) for other in (before, after))
    return np.where(earlier > 0, earlier, later)


def _carried_over_midnight(spans: Ints, to_next: Ints) -> Ints:
    """Operators change their step at their own midnight: a coarse day's unbroken run may reach into a finer day."""
    new_run = starts_of_runs(to_next)
    is_step = np.logical_or.reduceat((spans == to_next) & (spans > 0), np.flatnonzero(new_run))
    return np.where(is_step[np.cumsum(new_run) - 1], np.maximum(spans, to_next), spans)
