"""A good plan before the whole search, whose own first one can take a minute for ten units at 96 steps."""

from functools import partial

import numpy as np

from gridanneal.dispatch import plan_from_commitment
from gridanneal.model import Bools, Floats, Problem
from gridanneal.solvers.programme.close_calls import is_small, near_switches
from gridanneal.solvers.programme.cut_loop import CutLoop
from gridanneal.solvers.programme.relaxation import WHOLE, Relaxation
from gridanneal.solvers.programme.search import Budget

_SHARE_OF_TIME = 0.6
_SHARE_FOR_A_PART = 0.2
_SHARE_FOR_DIVING = 0.25
_FEWEST_UNIT_STEPS, _FEWEST_FOR_RECOURSE = 250, 110
_WINDOW_UNIT_STEPS = 400


def needs_first_plan(problem: Problem, model: str) -> bool:
    """Not a tiny programme, nor a large fleet's `expected` one, whose relaxation HiGHS rounds well by itself.

    With lines, the relaxation also finds most of the limits that bind, and far sooner than a search would.
    """
    is_tiny = problem.fleet.available_mw.size < (_FEWEST_FOR_RECOURSE if model == "recourse" else _FEWEST_UNIT_STEPS)
    return not is_tiny and (model != "expected" or is_small(problem) or problem.network is not None)


def find_first_plan(problem: Problem, model: str, loop: CutLoop, budget: Budget) -> None:
    """Rounds the relaxation of `expected`, and then solves parts of the true programme again until none gains."""
    relaxation = Relaxation(problem, "expected", budget, loop.limits)
    if model == "expected":
        loop.raise_bound(relaxation.bound)
    on, relaxed = relaxation.rounded(_SHARE_FOR_DIVING * budget.time_limit_s), relaxation.on
    if on is None or relaxed is None:
        return
    if model == "relaxed":
        until_s = budget.spent_s + _SHARE_FOR_A_PART * budget.time_limit_s
        loop.search_part(on, np.zeros(on.shape, bool), min(until_s, budget.time_limit_s))
    elif not (costed := plan_from_commitment(problem, model, on, problem.forecast.expected_mw)).infeasibility_mw:
        loop.take(costed)
    if is_small(problem):
        each_s, until_s = (share * budget.time_limit_s for share in (_SHARE_FOR_A_PART, _SHARE_OF_TIME))
        loop.search_parts(on, partial(_parts, problem, relaxed), each_s, until_s)


def _parts(problem: Problem, relaxed: Floats, on: Bools) -> list[Bools]:
    """The times of switching, in turn with windows that also free whatever the relaxation does otherwise."""
    switches = near_switches(problem, on, 2)
    doubtful = switches | (np.abs(relaxed - on) > WHOLE)
    step, width = np.arange(problem.steps), max(_WINDOW_UNIT_STEPS // len(problem.fleet), problem.steps // 3, 2)
    firsts = range(0, max(problem.steps - width // 3, 1), 2 * width // 3)
    return [part for first in firsts for part in (switches, doubtful & (first <= step) & (step < first + width))]
