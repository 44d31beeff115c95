"""Parts of a commitment that are worth another look, with all the rest held."""

from collections.abc import Iterable

import numpy as np

from gridanneal.model import Bools, Problem

_MOST_UNITS = 24
_MOST_UNIT_STEPS = 4000


def is_small(problem: Problem) -> bool:
    """Each unit is then a large part of the fleet, so prices say little, and HiGHS can search parts in a second."""
    return len(problem.fleet) <= _MOST_UNITS and problem.fleet.available_mw.size <= _MOST_UNIT_STEPS


def near_switches(problem: Problem, on: Bools, steps: int) -> Bools:
    """Up to `steps` on either side of each start and stop."""
    switches = np.diff(on, axis=1, prepend=problem.fleet.initially_on[:, None])
    lag = np.arange(problem.steps) - np.arange(problem.steps)[:, None]
    return switches @ ((-steps <= lag) & (lag < steps))


def disputed(on: Bools, others: Iterable[Bools], most: int) -> Bools:
    """Where the others differ, taken in order and leaving out any that would bring the count above `most`."""
    free = np.zeros(on.shape, bool)
    for other in others:
        if (wider := free | (other != on)).sum() <= most:
            free = wider
    return free
