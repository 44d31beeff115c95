"""The classical half of the hybrid loop: Lagrangian prices, the first plan, and exact evaluation."""

import numpy as np

from gridanneal.dispatch import CostedPlan
from gridanneal.model import Bools, Plan
from gridanneal.solvers.core import (
    FORCE,
    Deadline,
    DemandRange,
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
_HELD_SHARE = 0.0


class ClassicalStage:
    def __init__(self, context: SearchContext, deadline: Deadline, rng: np.random.Generator) -> None:
        self._problem, self._deadline, self._rng = context.problem, deadline, rng
        self.context, self.knapsack = context, context.knapsack
        self.surrogate = SurrogateObjective(context)
        self._penalties = RampPenalties.none(context.problem, context.bound.prices.energy)

    def find_prices(self, repeatable: bool) -> None:
        deadline = self._deadline
        for _ in range(_PRICE_EVALUATIONS // 10):
            if deadline.is_due or (not repeatable and deadline.elapsed_s > _PRICE_SHARE_OF_TIME * deadline.limit_s):
                break
            self.context.bound.improve(10)
        self.surrogate = SurrogateObjective(self.context)

    def all_on(self) -> CostedPlan:
        search = self.search(self.surrogate.reduced.on, self.surrogate.stack(None))
        on = search.state.on.copy()
        tables = np.zeros((*on.shape, search.units.phases))
        find_paths(search, tables, np.arange(len(on)), np.full(on.shape, -FORCE), on, np.zeros(len(on)))
        return self.evaluate_exact(on, None)

    def first_plan(self) -> CostedPlan:
        """What the units would do at the prices, then a pass down a priority list; more while a rule is broken."""
        fleet, on, best = self._problem.fleet, self.surrogate.reduced.on, None
        priority = np.argsort(fleet.full_load_cost_per_mwh, kind="stable")
        stack = self.surrogate.stack(None)
        for _ in range(_MOST_REPAIR_PASSES):
            search = self.search(on, stack)
            sweep(search, priority, 1.0)
            on = search.state.on
            costed = self.evaluate_exact(on, None)
            best = costed if best is None or costed.rank < best.rank else best
            if not best.infeasibility_mw:
                break
        assert best is not None
        return best

    def search(self, on: Bools, stack: SupplyStack) -> SearchState:
        return self.surrogate.search(on, self._penalties.added_to(stack))

    def varied_stack(self, plan: Plan) -> SupplyStack:
        """For `relaxed`, demand is taken as continuous, as held to the plan's levels, or to others in a few steps."""
        rng, demand = self._rng, None
        if self.knapsack is not None and (draw := rng.random()) < _HELD_SHARE:
            held = DemandRange.fixed(self._problem.forecast.net_load(plan.assumed_mw))
            demand = held if draw < _HELD_SHARE / 2 else self.knapsack.narrowed(self.context.demand, rng)
        return self.surrogate.stack(plan, demand, rng if len(self._problem.storage) and rng.random() < 0.5 else None)

    def evaluate_exact(self, on: Bools, near: Plan | None) -> CostedPlan:
        """The exact dispatch and its cost. No unit is switched."""
        began_s = self._deadline.elapsed_s
        assumed_mw = self._problem.forecast.expected_mw
        if self.knapsack is not None:
            assumed_mw = self.knapsack.series_mw(
                self.knapsack.choose(self.surrogate.level_costs(on, near, self.knapsack))
            )
        costed, self._penalties = self.surrogate.evaluate_exact(on, assumed_mw, self._penalties, self._rng)
        self._deadline.finishing_s = self._deadline.elapsed_s - began_s
        return costed
