"""A good plan before the whole search, whose own first one can take a minute for ten units at 96 steps."""

from functools import partial

import highspy
import numpy as np

from gridanneal.dispatch import plan_from_commitment
from gridanneal.model import Bools, Floats, Problem
from gridanneal.solvers.programme.close_calls import is_small, near_switches
from gridanneal.solvers.programme.cut_loop import CutLoop
from gridanneal.solvers.programme.formulation import formulate
from gridanneal.solvers.programme.search import Budget, without_binaries

_SHARE_OF_TIME = 0.6
_SHARE_FOR_A_PART = 0.2
_SHARE_FOR_DIVING = 0.25
_WHOLE = 1e-6
_FEWEST_UNIT_STEPS = 250
_WINDOW_UNIT_STEPS = 400


def needs_first_plan(problem: Problem, model: str) -> bool:
    """Not a tiny programme, nor a large fleet's `expected` one, whose relaxation HiGHS rounds well by itself."""
    return problem.fleet.available_mw.size >= _FEWEST_UNIT_STEPS and (model != "expected" or is_small(problem))


def find_first_plan(problem: Problem, model: str, loop: CutLoop, budget: Budget) -> None:
    """Rounds the relaxation of `expected`, and then solves parts of the true programme again until none gains."""
    if (rounded := _dive(problem, budget)) is None:
        return
    on, relaxed = rounded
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
    doubtful = switches | (np.abs(relaxed - on) > _WHOLE)
    step, width = np.arange(problem.steps), max(_WINDOW_UNIT_STEPS // len(problem.fleet), problem.steps // 3, 2)
    firsts = range(0, max(problem.steps - width // 3, 1), 2 * width // 3)
    return [part for first in firsts for part in (switches, doubtful & (first <= step) & (step < first + width))]


def _dive(problem: Problem, budget: Budget) -> tuple[Bools, Floats] | None:
    """A commitment, and the relaxed one. Turns on what is most nearly on, and solves again, until all is whole."""
    formulation = formulate(problem, "expected")
    highs, columns = without_binaries(formulation), formulation.commitment.on

    def solved_with(held: Bools, value: float) -> Floats | None:
        bounds = np.full(held.sum(), value)
        highs.changeColsBounds(len(bounds), columns[held].astype(np.int32), bounds, bounds)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(budget.time_limit_s - budget.spent_s, 0.0))
        highs.run()
        is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value)[columns] if is_solved else None

    on = relaxed = solved_with(np.zeros(columns.shape, bool), 1.0)
    while on is not None and relaxed is not None:
        share = np.where(on < 1 - _WHOLE, on, 0.0)
        if share.max() <= _WHOLE:
            return on > 0.5, relaxed
        is_late = budget.spent_s > _SHARE_FOR_DIVING * budget.time_limit_s
        held = share > (_WHOLE if is_late else 0.9 * share.max())
        if (on := solved_with(held, 1.0)) is None:
            on = solved_with(held, 0.0)
    return None
