"""Solves a relaxation, costs its plan exactly, and adds what it lacked: cuts, limits of lines, binaries for stores."""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gridanneal.dispatch import CostedPlan, DispatchError, plan_from_commitment
from gridanneal.model import Bools, Floats, Plan, Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.programme.formulation import Formulation, formulate
from gridanneal.solvers.programme.network import HeldLimits
from gridanneal.solvers.programme.price_layers import layers_fit
from gridanneal.solvers.programme.recourse import OptimalityCuts
from gridanneal.solvers.programme.search import Budget, search

_FIRST_GAP = 0.02
"""The first round only has to show which prices matter."""
_SHARE_OF_GAP = 0.7
"""For HiGHS. The rest is left for what the cuts miss."""
_SHIFTS = np.array([-1.0, -0.4, -0.1, 0.0, 0.1, 0.4, 1.0])
"""In sizes of the largest unit: how far the supply curve of the next round's plan is likely to lie from this one's."""
_BESIDE_KINK_MW = np.array([-1e-4, 0.0, 1e-4])
_ROUNDING = 1e-9


class CutLoop:
    def __init__(self, problem: Problem, model: str, options: SolveOptions, budget: Budget) -> None:
        self._problem, self._model, self._options, self._budget = problem, model, options, budget
        needs_cuts = model == "recourse" and not problem.network and not layers_fit(problem)
        self._cuts = OptimalityCuts(problem) if needs_cuts else None
        self.limits = HeldLimits(problem) if problem.network else None
        self._one_way = False
        self._searched_parts: set[bytes] = set()
        self.best: CostedPlan | None = None
        self._bound, self._reported = -math.inf, math.inf

    def take(self, costed: CostedPlan) -> None:
        """Keeps a plan, wherever it came from, if it is the best yet."""
        if self.limits and costed.infeasibility_mw:
            return
        if self.best is None or costed.rank <= self.best.rank:
            self.best = costed
            self._report(costed.objective)

    def raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def search_parts(self, on: Bools, parts: Callable[[Bools], list[Bools]], each_s: float, until_s: float) -> None:
        """Takes the best commitment's `parts` in turn, until none gains. `on` serves while there is no plan."""
        idle = 0
        for turn in itertools.count():
            on = on if self.best is None else self.best.plan.on
            free, spent_s = parts(on), self._budget.spent_s
            if idle >= len(free) or spent_s > until_s:
                return
            idle = 0 if self.search_part(on, free[turn % len(free)], min(spent_s + each_s, until_s)) else idle + 1

    def search_part(self, on: Bools, free: Bools, until_s: float) -> bool:
        """Holds `on` wherever it is not `free`, and so proves nothing. Returns whether the plan or limits gained."""
        before, part = self._objective, on.tobytes() + free.tobytes()
        if part in self._searched_parts:
            return False
        self._searched_parts.add(part)
        if self.best is not None:
            self._add_cuts_around(self.best.plan)
        options = replace(self._options, gap=self._options.gap / 2, warm_start=self.best.plan if self.best else None)
        budget = replace(self._budget, time_limit_s=until_s, is_brisk=True)
        formulation, searched = search(partial(self._formulate, rough=True), options, budget, None, held=(on, free))
        if searched.values is not None and _is_lower(searched.objective, before):
            self._consider(formulation, searched.values, quick=False)
            if self.limits and self.limits.tighten(formulation.grids, searched.values):
                self._searched_parts.discard(part)
                return True
        return _is_lower(self._objective, before)

    def solve(self) -> tuple[Solution, float]:
        """The best plan, and its objective."""
        warm_start, cuts = self._options.warm_start, self._cuts
        final_gap = self._options.gap * (_SHARE_OF_GAP if cuts else 1.0)
        if warm_start is not None:
            with suppress(DispatchError):
                self._add_cuts_around(warm_start)
        elif self.best is not None:
            self._add_cuts_around(self.best.plan)
        informed = cuts is None or cuts.are_all_held or warm_start is not None
        informed &= self.limits is None or self.best is not None
        gap, nodes, rounds = final_gap if informed else max(_FIRST_GAP, final_gap), 0, 0
        # A relaxation's best solution need not be the best plan. Otherwise only a listener needs the early ones.
        on_solution = self._on_solution if cuts or self.limits or self._options.on_improvement else None
        while True:
            options = replace(self._options, gap=gap, warm_start=self.best.plan if self.best else warm_start)
            formulation, searched = search(self._formulate, options, self._budget, on_solution)
            nodes, rounds = nodes + searched.nodes, rounds + 1
            self.raise_bound(-math.inf if searched.lower_bound is None else searched.lower_bound)
            if searched.values is None:
                break
            plan = self._consider(formulation, searched.values, quick=False)
            if self._is_proven or not searched.finished:
                break
            if not self._tighten(formulation, searched.values, plan) and gap == final_gap:
                break
            gap = final_gap

        solution = replace(searched, nodes=nodes).without_plan(self._budget)
        details = {**solution.details, **({"milp_rounds": rounds} if self._model == "recourse" else {})}
        if self.best is not None and searched.values is None:
            details["milp_stopped"] = searched.stopped.replace("not run: no time left", "time limit reached")
        bound = min(self._bound, self._objective) if math.isfinite(self._bound) else None
        best, status = (None, solution.status) if self.best is None else (self.best.plan, "ok")
        return Solution(best, solution.seconds, status, bound, details), self._objective

    def _formulate(self, rough: bool = False) -> Formulation:
        return formulate(self._problem, self._model, self._cuts, self._one_way, rough, self.limits)

    @property
    def _objective(self) -> float:
        return math.inf if self.best is None else self.best.objective

    @property
    def _is_proven(self) -> bool:
        allowed = max(self._options.gap, _ROUNDING) * abs(self._objective)
        return self._objective - self._bound <= allowed or self._objective <= self._budget.target

    def _on_solution(self, formulation: Formulation, values: Floats, modelled_objective: float) -> None:
        if self._cuts or self.limits or formulation.stores.works_both_ways(values).any():
            self._consider(formulation, values, quick=True)
        else:
            self._report(modelled_objective)

    def _consider(self, formulation: Formulation, values: Floats, *, quick: bool) -> Plan:
        """Keeps the solution's plan if it is the best yet. HiGHS's own outputs carry its tolerance on the binaries."""
        costed = plan_from_commitment(self._problem, self._model, *formulation.decode(values), quick=quick)
        self.take(costed)
        return costed.plan

    def _report(self, objective: float) -> None:
        if _is_lower(objective, self._reported) and self._options.on_improvement:
            self._reported = objective
            self._options.on_improvement(self._budget.spent_s, objective)

    def _tighten(self, formulation: Formulation, values: Floats, plan: Plan) -> bool:
        """Returns whether the next programme will be any tighter."""
        added = self.limits.tighten(formulation.grids, values) if self.limits else 0
        added += self._add_cuts_around(plan)
        if self._cuts:
            added += self._cuts.add_near(plan.on, formulation.scheduled_mw(values), _BESIDE_KINK_MW)
        if not self._one_way and formulation.stores.works_both_ways(values).any():
            self._one_way = True
            return True
        return added > 0

    def _add_cuts_around(self, plan: Plan) -> int:
        if self.limits and plan.at_buses:
            self.limits.hold_near(plan)
        shifts_mw = np.union1d(_SHIFTS * self._problem.fleet.max_mw.max(), _BESIDE_KINK_MW)
        return self._cuts.add_near(plan.on, plan.scheduled_mw(self._problem.markets), shifts_mw) if self._cuts else 0


def _is_lower(objective: float, other: float) -> bool:
    return objective < other and not math.isclose(objective, other, rel_tol=_ROUNDING)
