"""The classical half of the hybrid loop: Lagrangian prices, the first plan, and exact evaluation."""

import numpy as np

from gridanneal.dispatch import CostedPlan
from gridanneal.model import Bools, Plan
from gridanneal.solvers.core import (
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
_MOST_DESCENTS = 48
_DESCENT_WORK = 100_000
"""Unit steps in all the descents together."""


class ClassicalStage:
    def __init__(self, context: SearchContext, deadline: Deadline, repeatable: bool, rng: np.random.Generator) -> None:
        self._problem, self._deadline, self._rng = context.problem, deadline, rng
        self._context, self._repeatable = context, repeatable
        self._surrogate = SurrogateObjective(context)
        self._penalties = RampPenalties.none(context.problem, context.bound.prices.energy)

    def find_prices(self) -> None:
        for _ in range(_PRICE_EVALUATIONS // 10):
            if self._has_used(_PRICE_SHARE_OF_TIME):
                break
            self._context.bound.improve(10)
        self._surrogate = SurrogateObjective(self._context)

    def all_on(self) -> CostedPlan:
        """Each unit is on wherever its rules allow."""
        search = self._search(self._surrogate.reduced.on, self._surrogate.stack(None))
        on = search.state.on.copy()
        tables = np.zeros((*on.shape, search.units.phases))
        find_paths(search, tables, np.arange(len(on)), np.full(on.shape, -search.units.force), on, np.zeros(len(on)))
        return self.evaluate_exact(on, None)

    def first_plan(self) -> CostedPlan:
        """The best of some descents from the prices, then a pass down a priority list; more while a rule is broken."""
        priority = np.argsort(self._problem.fleet.full_load_cost_per_mwh, kind="stable")
        stack, best = self._surrogate.stack(None), None
        on = self._descend_from_prices(stack)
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
        """Stores, firm trades and budgets keep the plan's schedule, or half of the time react to price."""
        elastic = self._rng if self._surrogate.follows_schedule and self._rng.random() < 0.5 else None
        return self._search(plan.on, self._surrogate.stack(plan, None, elastic))

    def evaluate_move(self, on: Bools, near: Plan) -> CostedPlan:
        """The level knapsack sees neither ramps nor stores, so with those a second choice of levels is tried."""
        costed = self.evaluate_exact(on, near)
        if self._context.knapsack is None or not self._surrogate.is_approximate:
            return costed
        return min(costed, self.evaluate_exact(on, costed.plan, noisy=True), key=lambda one: one.rank)

    def evaluate_exact(self, on: Bools, near: Plan | None, noisy: bool = False) -> CostedPlan:
        """The exact dispatch and its cost. `relaxed` gets the levels that suit it beside the stores of `near`."""
        began_s = self._deadline.elapsed_s
        assumed_mw = self._problem.forecast.expected_mw
        if knapsack := self._context.knapsack:
            cost = self._surrogate.level_costs(on, near, knapsack)
            cost += self._surrogate.level_noise(knapsack, self._rng) if noisy else 0.0
            assumed_mw = knapsack.series_mw(knapsack.choose(cost))
        costed, self._penalties = self._surrogate.evaluate_exact(on, assumed_mw, self._penalties, self._rng)
        self._deadline.finishing_s = self._deadline.elapsed_s - began_s
        return costed

    def _descend_from_prices(self, stack: SupplyStack) -> Bools:
        """Units respond to each other in random order, while the true cost takes over from the prices."""
        start = self._surrogate.reduced.on
        work = start.size * max(stack.recourse.outcome_weight.shape[1] // 8, 1)
        least_cost, on = np.inf, start
        for _ in range(min(_DESCENT_WORK // work + 1, _MOST_DESCENTS)):
            if self._has_used(2 * _PRICE_SHARE_OF_TIME):
                break
            search = self._search(start, stack)
            for blend in np.geomspace(1e-3 * 0.1 ** self._rng.random(), 1, 10):
                sweep(search, self._rng.permutation(len(start)), blend)
            if search.best_cost[0] < least_cost:
                least_cost, on = search.best_cost[0], search.best_on
        return on

    def _has_used(self, share_of_time: float) -> bool:
        deadline = self._deadline
        return deadline.is_due or (not self._repeatable and deadline.elapsed_s > share_of_time * deadline.limit_s)

    def _search(self, on: Bools, stack: SupplyStack) -> SearchState:
        return self._surrogate.search(on, self._penalties.added_to(stack))
