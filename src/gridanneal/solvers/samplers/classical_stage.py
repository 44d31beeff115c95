"""The classical half of the hybrid loop: Lagrangian prices, the first plan, and exact evaluation."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch import CostedPlan
from gridanneal.model import Bools, Ints, Plan
from gridanneal.solvers.core import (
    Deadline,
    DemandRange,
    RampPenalties,
    SearchContext,
    SearchState,
    SupplyStack,
    SurrogateObjective,
    sweep,
)

_PRICE_EVALUATIONS = 600
_PRICE_SHARE_OF_TIME = 0.25
_MOST_REPAIR_PASSES = 12


@dataclass(frozen=True, eq=False)
class PlanWithLevels(CostedPlan):
    choice: Ints
    """By step: the option of the level knapsack."""


class ClassicalStage:
    def __init__(self, context: SearchContext, deadline: Deadline, repeatable: bool, rng: np.random.Generator) -> None:
        self._problem, self._deadline, self._rng = context.problem, deadline, rng
        self.context, self.knapsack = context, context.knapsack
        for _ in range(_PRICE_EVALUATIONS // 10):
            if deadline.is_due or (not repeatable and deadline.elapsed_s > _PRICE_SHARE_OF_TIME * deadline.limit_s):
                break
            context.bound.improve(10)
        self.surrogate = SurrogateObjective(context)
        self.reduced = self.surrogate.reduced
        self._penalties = RampPenalties.none(context.problem, context.bound.prices.energy)

    def first_plan(self) -> PlanWithLevels:
        """What the units would do at the prices, then a pass down a priority list; more while a rule is broken."""
        fleet, on, best = self._problem.fleet, self.reduced.on, None
        priority = np.argsort(fleet.full_load_cost_per_mwh, kind="stable")
        choice, demand = np.zeros(self._problem.steps, np.int64), None
        if self.knapsack is not None and self.knapsack.nearest is not None:
            choice, demand = self.knapsack.nearest, DemandRange.fixed(self.knapsack.load(self.knapsack.nearest))
        stack = self.surrogate.stack(None, demand)
        for _ in range(_MOST_REPAIR_PASSES):
            search = self.search(on, stack)
            sweep(search, priority, 1.0)
            on = search.state.on
            costed = self.evaluate_exact(on, choice)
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
        if self.knapsack is not None and (draw := rng.random()) >= 0.5:
            held = DemandRange.fixed(self._problem.forecast.net_load(plan.assumed_mw))
            demand = held if draw < 0.8 else self.knapsack.narrowed(self.context.demand, rng)
        return self.surrogate.stack(plan, demand, rng if len(self._problem.storage) and rng.random() < 0.5 else None)

    def evaluate_exact(self, on: Bools, choice: Ints) -> PlanWithLevels:
        """The exact dispatch and its cost. No unit is switched, and no level changed."""
        began_s = self._deadline.elapsed_s
        assumed_mw = self._problem.forecast.expected_mw if self.knapsack is None else self.knapsack.series_mw(choice)
        costed, self._penalties = self.surrogate.evaluate_exact(on, assumed_mw, self._penalties, self._rng)
        self._deadline.finishing_s = self._deadline.elapsed_s - began_s
        return PlanWithLevels(costed.plan, costed.outputs, costed.objective, costed.infeasibility_mw, choice)
