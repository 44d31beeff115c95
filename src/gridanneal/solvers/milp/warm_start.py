"""A MIP start from a short anneal, whose plan and bound stand unless HiGHS improves on them."""

import math
import time
from dataclasses import replace

from gridanneal.model import Problem
from gridanneal.solvers.interface import Solution, SolveOptions

_SHARE_OF_TIME = 0.25
_UNIT_STEPS_PER_S = 2000
_ROUNDING = 1e-9


class WarmStart:
    def __init__(self, problem: Problem, model: str, options: SolveOptions, time_limit_s: float) -> None:
        # A cold `milp` should not wait for numba.
        from gridanneal.solvers import anneal

        anneal.warm_up(problem)
        self.began = time.perf_counter()
        self._options, self._lowest = options, math.inf
        by_size_s = max(len(problem.fleet) * problem.steps / _UNIT_STEPS_PER_S, 1.0)
        short = replace(options, time_limit_s=min(_SHARE_OF_TIME * time_limit_s, by_size_s), on_improvement=self.report)
        self._annealed = anneal.solve_without_finish(problem, model, short)
        self.plan = self._annealed.plan
        self._objective = self._lowest if self.plan else math.inf

    def report(self, seconds: float, objective: float) -> None:
        """Passes on only true improvements, since HiGHS announces the plan that it was given."""
        if objective < self._lowest and not math.isclose(objective, self._lowest, rel_tol=_ROUNDING):
            self._lowest = objective
            if self._options.on_improvement:
                self._options.on_improvement(seconds, objective)

    @property
    def target(self) -> float:
        """The highest objective that the anneal's bound proves to be within the gap."""
        bound, gap = self._annealed.lower_bound, max(self._options.gap, _ROUNDING)
        if bound is None or not math.isfinite(bound):
            return -math.inf
        return bound / (1 - math.copysign(gap, bound))

    @property
    def is_proven(self) -> bool:
        return self._objective <= self.target

    def best_with(self, searched: Solution, objective: float) -> Solution:
        """The better plan and the higher bound. `objective` is that of the searched plan."""
        annealed = self._annealed
        improved = objective < self._objective and not math.isclose(objective, self._objective, rel_tol=_ROUNDING)
        best = searched if improved or self.plan is None else annealed
        bounds = [each.lower_bound for each in (annealed, searched) if each.lower_bound is not None]
        details = {
            **searched.details,
            "warm_start_seconds": annealed.seconds,
            "warm_start_objective": self._objective if self.plan else None,
            "warm_start_bound": annealed.lower_bound if math.isfinite(self.target) else None,
            "milp_plan_from": None if best.plan is None else "anneal" if best is annealed else "highs",
        }
        return Solution(best.plan, time.perf_counter() - self.began, best.status, max(bounds, default=None), details)
