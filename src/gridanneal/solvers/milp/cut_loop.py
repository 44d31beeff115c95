"""The cutting-plane loop for `recourse`: solve the master problem, cost its plan exactly, add the missing cuts."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridanneal.dispatch import DispatchError, plan_from_commitment
from gridanneal.model import Floats, Plan, Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.milp.formulation import Formulation, formulate
from gridanneal.solvers.milp.recourse import OptimalityCuts
from gridanneal.solvers.milp.search import Budget, search

_FIRST_GAP = 0.02
"""The first round only has to show which prices matter."""
_SHARE_OF_GAP = 0.7
"""For HiGHS. The rest is left for what the cuts miss."""
_SHIFTS = np.array([-1.0, -0.4, -0.1, 0.0, 0.1, 0.4, 1.0])
"""In sizes of the largest unit: how far the supply curve of the next round's plan is likely to lie from this one's."""
_BESIDE_KINK_MW = np.array([-1e-4, 0.0, 1e-4])
_ROUNDING = 1e-9


class CutLoop:
    def __init__(self, problem: Problem, options: SolveOptions, budget: Budget) -> None:
        self._problem, self._options, self._budget = problem, options, budget
        self._cuts = OptimalityCuts(problem)
        self._plan: Plan | None = None
        self._objective, self._bound = math.inf, -math.inf

    def solve(self) -> tuple[Solution, float]:
        """The best plan, and its objective."""
        warm_start, final_gap = self._options.warm_start, _SHARE_OF_GAP * self._options.gap
        if warm_start is not None:
            with suppress(DispatchError):
                self._add_cuts_around(warm_start)
        informed = self._cuts.are_all_held or warm_start is not None
        gap, nodes, rounds = final_gap if informed else max(_FIRST_GAP, final_gap), 0, 0
        while True:
            options = replace(self._options, gap=gap, warm_start=self._plan or warm_start)
            formulation, searched = search(self._formulate, options, self._budget, self._consider)
            nodes, rounds = nodes + searched.nodes, rounds + 1
            self._bound = max(self._bound, -math.inf if searched.lower_bound is None else searched.lower_bound)
            if searched.values is None:
                break
            plan = self._consider(formulation, searched.values, searched.objective)
            if self._is_proven or not searched.finished:
                break
            added = self._cuts.add_near(plan.on, formulation.storing_mw(searched.values), _BESIDE_KINK_MW)
            if not added + self._add_cuts_around(plan) and gap == final_gap:
                break
            gap = final_gap

        solution = replace(searched, nodes=nodes).without_plan(self._budget)
        details = {**solution.details, "milp_rounds": rounds}
        if self._plan is not None and searched.values is None:
            details["milp_stopped"] = searched.stopped.replace("not run: no time left", "time limit reached")
        bound = min(self._bound, self._objective) if math.isfinite(self._bound) else None
        status = solution.status if self._plan is None else "ok"
        return Solution(self._plan, solution.seconds, status, bound, details), self._objective

    def _formulate(self) -> Formulation:
        return formulate(self._problem, "recourse", self._cuts)

    @property
    def _is_proven(self) -> bool:
        allowed = max(self._options.gap, _ROUNDING) * abs(self._objective)
        return self._objective - self._bound <= allowed or self._objective <= self._budget.target

    def _consider(self, formulation: Formulation, values: Floats, _modelled_objective: float) -> Plan:
        """Keeps the solution's plan if its true objective is the lowest yet."""
        on = formulation.decode(values)[0]
        costed = plan_from_commitment(self._problem, "recourse", on, self._problem.forecast.expected_mw)
        objective = costed.objective
        if objective < self._objective:
            self._plan, self._objective = costed.plan, objective
            if self._options.on_improvement:
                self._options.on_improvement(self._budget.spent_s, objective)
        return costed.plan

    def _add_cuts_around(self, plan: Plan) -> int:
        shifts_mw = np.union1d(_SHIFTS * self._problem.fleet.max_mw.max(), _BESIDE_KINK_MW)
        return self._cuts.add_near(plan.on, plan.storing_mw, shifts_mw)
