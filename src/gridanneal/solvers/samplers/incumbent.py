"""The best plan so far among the commitments that a sampler proposes."""

import time
from collections.abc import Callable

import numpy as np

from gridanneal.dispatch import DispatchError, plan_from_commitment
from gridanneal.model import Bools, Floats, Plan, Problem
from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.model.unit_rules import within_deviation_limit


class Incumbent:
    """Compares by the exact objective, and enforces the rules that the whole-day QUBO lacks."""

    def __init__(
        self, problem: Problem, model: str, on_improvement: Callable[[float, float], None] | None = None
    ) -> None:
        self.problem, self._model = problem, model
        self.plan: Plan | None = None
        self.objective = np.inf
        self.started = time.perf_counter()
        self._on_improvement = on_improvement
        self._seen: set[bytes] = set()

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def offer(self, on: Bools, assumed_mw: Floats) -> None:
        """Dispatches a commitment that keeps the unit rules, and keeps it if it is valid and the best yet."""
        problem, key = self.problem, on.tobytes() + assumed_mw.tobytes()
        if key in self._seen or not _keeps_energy_rules(problem, assumed_mw):
            return
        self._seen.add(key)
        try:
            costed = plan_from_commitment(problem, self._model, on, assumed_mw)
        except DispatchError:
            return
        objective = costed.objective
        if not costed.infeasibility_mw and objective < self.objective:
            self.plan, self.objective = costed.plan, objective
            if self._on_improvement:
                self._on_improvement(self.seconds(), objective)


def _keeps_energy_rules(problem: Problem, assumed_mw: Floats) -> bool:
    deviation_mw = problem.forecast.residual_sign @ (assumed_mw - problem.forecast.expected_mw)
    fits_storage = within_deviation_limit(problem.deviation_limit, deviation_mw, problem.step_h)
    return bool(deviation_mw.mean() >= -ROUNDING_MW) and fits_storage
