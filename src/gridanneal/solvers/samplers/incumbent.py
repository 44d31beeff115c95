"""The best plan so far among the commitments that a sampler proposes."""

import time
from collections.abc import Callable

import numpy as np

from gridanneal.dispatch import DispatchError, complete
from gridanneal.model import Bools, Fleet, Floats, Plan, Problem
from gridanneal.model.unit_rules import TOLERANCE_MW, steps_in_state, was_on


class Incumbent:
    """Judges by the true objective, and by the rules that no QUBO here holds."""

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
            completed = complete(problem, self._model, on, assumed_mw)
        except DispatchError:
            return
        objective = completed.running_cost + _start_cost(problem.fleet, on)
        if not completed.broken_mw and objective < self.objective:
            self.plan, self.objective = completed.plan, objective
            if self._on_improvement:
                self._on_improvement(self.seconds(), objective)


def _keeps_energy_rules(problem: Problem, assumed_mw: Floats) -> bool:
    deviation_mw = problem.forecast.residual_sign @ (assumed_mw - problem.forecast.expected_mw)
    limit = problem.deviation_limit
    return bool(deviation_mw.mean() >= -TOLERANCE_MW) and (limit is None or limit.allows(deviation_mw, problem.step_h))


def _start_cost(fleet: Fleet, on: Bools) -> float:
    reached = steps_in_state(fleet, on)[..., None] >= fleet.start_off_steps[:, None, :]
    tier_cost = np.take_along_axis(fleet.start_cost, reached.sum(axis=2) - 1, axis=1)
    return float(tier_cost[on & ~was_on(fleet, on)].sum())
