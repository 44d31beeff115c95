"""The best plan so far among the commitments that a sampler proposes."""

import time
from collections.abc import Callable

import numpy as np

from gridanneal.dispatch import DispatchError, dispatch
from gridanneal.model import Bools, Fleet, Floats, Plan, Problem
from gridanneal.qubo.rules import TOLERANCE_MW, steps_in_state, was_on


class Incumbent:
    """Judges by the true objective, and by the rules that no QUBO here holds."""

    def __init__(self, problem: Problem, on_improvement: Callable[[float, float], None] | None = None) -> None:
        self.problem = problem
        self.plan: Plan | None = None
        self.objective = np.inf
        self.started = time.perf_counter()
        self._on_improvement = on_improvement
        self._seen: set[bytes] = set()

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def offer(self, on: Bools, assumed_mw: Floats, time_limit_s: float) -> None:
        """Dispatches a commitment that keeps the unit rules, and keeps it if it is valid and the best yet."""
        problem, key = self.problem, on.tobytes() + assumed_mw.tobytes()
        if key in self._seen or not _keeps_energy_rule(problem, assumed_mw):
            return
        self._seen.add(key)
        try:
            result = dispatch(problem, on, problem.forecast.net_load(assumed_mw), time_limit_s=time_limit_s)
        except DispatchError:
            return
        unbalanced = problem.hard_balance and (result.shortfall_mw + result.surplus_mw).max() > TOLERANCE_MW
        if unbalanced or result.reserve_missing_mw.max() > TOLERANCE_MW:
            return
        objective = float(result.step_cost.sum()) + _start_cost(problem.fleet, on)
        if objective < self.objective:
            self.plan, self.objective = Plan(on, result.mw, assumed_mw), objective
            if self._on_improvement:
                self._on_improvement(self.seconds(), objective)


def _keeps_energy_rule(problem: Problem, assumed_mw: Floats) -> bool:
    forecast = problem.forecast
    return bool((forecast.residual_sign @ (assumed_mw - forecast.expected_mw)).mean() >= -TOLERANCE_MW)


def _start_cost(fleet: Fleet, on: Bools) -> float:
    reached = steps_in_state(fleet, on)[..., None] >= fleet.start_off_steps[:, None, :]
    tier_cost = np.take_along_axis(fleet.start_cost, reached.sum(axis=2) - 1, axis=1)
    return float(tier_cost[on & ~was_on(fleet, on)].sum())
