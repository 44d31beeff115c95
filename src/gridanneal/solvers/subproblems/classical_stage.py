"""The classical half of the hybrid loop: Lagrangian prices, the first plan, and exact evaluation."""

import numpy as np

from gridanneal.dispatch import CostedPlan
from gridanneal.model import Bools, Plan
from gridanneal.solvers.core import (
    FORCE,
    Deadline,
    RampPenalties,
    SearchContext,
    SearchState,
    SupplyStack,
    SurrogateObjective,
    find_paths,
    sweep,
)

_PRICE_EVALUATIONS = 600
_PRICE_SHARE_OF_TIME = 0.25
_MOST_REPAIR_PASSES = 12


class ClassicalStage:
    def __init__(self, context: SearchContext, deadline: Deadline, rng: np.random.Generator) -> None:
        self._problem, self._deadline, self._rng = context.problem, deadline, rng
        self._context = context
        self._surrogate = SurrogateObjective(context)
        self._penalties = RampPenalties.none(context.problem, context.bound.prices.energy)

    def find_prices(self, repeatable: bool) -> None:
        deadline = self._deadline
        for _ in range(_PRICE_EVALUATIONS // 10):
            if deadline.is_due or (not repeatable and deadline.elapsed_s > _PRICE_SHARE_OF_TIME * deadline.limit_s):
                break
            self._context.bound.improve(10)
        self._surrogate = SurrogateObjective(self._context)

    def all_on(self) -> CostedPlan:
        """Each unit is on wherever its rules allow."""
        search = self._search(self._surrogate.reduced.on, self._surrogate.stack(None))
        on = search.state.on.copy()
        tables = np.zeros((*on.shape, search.units.phases))
        find_paths(search, tables, np.arange(len(on)), np.full(on.shape, -FORCE), on, np.zeros(len(on)))
        return self.evaluate_exact(on, None)

    def first_plan(self) -> CostedPlan:
        """What the units would do at the prices, then a pass down a priority list; more while a rule is broken."""
        fleet, on, best = self._problem.fleet, self._surrogate.reduced.on, None
        priority = np.argsort(fleet.full_load_cost_per_mwh, kind="stable")
        stack = self._surrogate.stack(None)
        for _ in range(_MOST_REPAIR_PASSES):
            search = self._search(on, stack)
            sweep(search, priority, 1.0)
            on = search.state.on
            costed = self.evaluate_exact(on, None)
            best = costed if best is None or costed.rank < best.rank else best
            if not best.infeasibility_mw:
                break
        assert best is not None
        return best

    def search_about(self, plan: Plan) -> SearchState:
        """Stores keep the plan's schedule, or half of the time react to price."""
        elastic = self._rng if len(self._problem.storage) and self._rng.random() < 0.5 else None
        return self._search(plan.on, self._surrogate.stack(plan, None, elastic))

    def evaluate_exact(self, on: Bools, near: Plan | None) -> CostedPlan:
        """The exact dispatch and its cost. `relaxed` gets the levels that suit it beside the stores of `near`."""
        began_s = self._deadline.elapsed_s
        assumed_mw = self._problem.forecast.expected_mw
        if knapsack := self._context.knapsack:
            assumed_mw = knapsack.series_mw(knapsack.choose(self._surrogate.level_costs(on, near, knapsack)))
        costed, self._penalties = self._surrogate.evaluate_exact(on, assumed_mw, self._penalties, self._rng)
        self._deadline.finishing_s = self._deadline.elapsed_s - began_s
        return costed

    def _search(self, on: Bools, stack: SupplyStack) -> SearchState:
        return self._surrogate.search(on, self._penalties.added_to(stack))
