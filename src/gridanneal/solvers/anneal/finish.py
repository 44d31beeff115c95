"""The exact finish of a small fleet: HiGHS on the close calls, and then on the whole programme, for its bound."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

from gridanneal.dispatch import CostedPlan, DispatchError, plan_from_commitment
from gridanneal.model import Bools, Floats, Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.programme.close_calls import disputed, near_switches
from gridanneal.solvers.programme.cut_loop import CutLoop
from gridanneal.solvers.programme.relaxation import WHOLE, Relaxation
from gridanneal.solvers.programme.search import Budget

_MOST_DISPUTED = 60
_FEWEST_UNIT_STEPS_FOR_PARTS = 150
_SHARE_OF_LIMIT = 0.95
_SHARE_FOR_A_PART = 0.6
_SHARE_FOR_ROUNDING = 0.7


class Finish:
    def __init__(self, problem: Problem, model: str, options: SolveOptions, budget: Budget) -> None:
        self._problem, self._model, self._options = problem.for_model(model), model, options
        self._budget = replace(budget, time_limit_s=_SHARE_OF_LIMIT * budget.time_limit_s)
        self._has_parts = problem.fleet.available_mw.size >= _FEWEST_UNIT_STEPS_FOR_PARTS
        self._bound = self._objective_before = -math.inf
        self._rounded: list[Bools] = []
        self._relaxed: Floats | None = None

    def prepare(self, time_limit_s: float) -> CostedPlan | None:
        """Beside the first reads: a bound with ramps, and a rounded plan, which often lies where no walk leads.

        The relaxation of `recourse` takes too long.
        """
        problem, model = self._problem, self._model
        if model == "recourse" or not (self._has_parts and problem.fleet.ramp_limited.any()):
            return None
        relaxation = Relaxation(problem, model, replace(self._budget, time_limit_s=time_limit_s))
        self._relaxed, self._bound = relaxation.on, relaxation.bound
        if model == "expected" and (on := relaxation.rounded(_SHARE_FOR_ROUNDING * time_limit_s)) is not None:
            self._rounded = [on]
            with suppress(DispatchError):
                return plan_from_commitment(problem, model, on, problem.forecast.expected_mw, quick=True)
        return None

    def run(self, annealed: Solution, best: CostedPlan | None, others: list[Bools]) -> Solution:
        """`best` is the annealed plan, if that is valid. `others` are commitments that came near, the best first."""
        self._objective_before = best.objective if best else math.inf
        budget, listener = replace(self._budget, is_brisk=best is not None), self._options.on_improvement
        options = replace(self._options, warm_start=None, on_improvement=listener and self._report)
        loop = CutLoop(self._problem, self._model, options, budget)
        if best is not None:
            loop.take(best)
        bounds = [self._bound, annealed.lower_bound]
        # The plan in hand stands, even if HiGHS offers a commitment that only its tolerances allow.
        with suppress(DispatchError):
            if best is not None and self._has_parts:
                each_s = _SHARE_FOR_A_PART * (budget.time_limit_s - budget.spent_s)
                loop.search_parts(best.plan.on, partial(self._close_calls, others), each_s, budget.time_limit_s)
            bounds.append(loop.solve()[0].lower_bound)
        details = {
            **annealed.details,
            "objective_before_finish": best.objective if best else None,
            "bound_before_finish": annealed.lower_bound,
            "finish_seconds": budget.spent_s - annealed.seconds,
        }
        bound = max(each for each in bounds if each is not None)
        if loop.best is None or loop.best.infeasibility_mw:
            return Solution(None, budget.spent_s, annealed.status, bound, details)
        return Solution(loop.best.plan, budget.spent_s, "ok", min(bound, loop.best.objective), details)

    def _close_calls(self, others: list[Bools], on: Bools) -> list[Bools]:
        """The times of switching, where other good plans differ, and first where the relaxation does, if seldom."""
        near = partial(near_switches, self._problem, on)
        parts = [near(2), near(1) | disputed(on, self._rounded + others, _MOST_DISPUTED)]
        if self._relaxed is not None and (doubtful := abs(self._relaxed - on) > WHOLE).sum() <= _MOST_DISPUTED:
            parts.insert(0, doubtful | near(1))
        return parts

    def _report(self, seconds: float, objective: float) -> None:
        if self._options.on_improvement and objective < self._objective_before:
            self._options.on_improvement(seconds, objective)
