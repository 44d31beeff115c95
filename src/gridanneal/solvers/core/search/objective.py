"""What a local search minimises: a surrogate of the objective, beside the exact evaluation that corrects it."""

import numpy as np

from gridanneal.dispatch import CostedPlan, plan_from_commitment
from gridanneal.model import Bools, Floats, Plan, Problem
from gridanneal.solvers.core.jit import random_state
from gridanneal.solvers.core.lagrangian.bound import LagrangianBound
from gridanneal.solvers.core.lagrangian.ramp_envelopes import with_ramp_envelopes
from gridanneal.solvers.core.lagrangian.recourse_bound import RecourseBound
from gridanneal.solvers.core.lagrangian.reduced_costs import find_reduced_costs
from gridanneal.solvers.core.search.search_state import SearchState, start_search
from gridanneal.solvers.core.surrogate.commitment_state import option_costs
from gridanneal.solvers.core.surrogate.demand import DemandRange
from gridanneal.solvers.core.surrogate.level_knapsack import LevelKnapsack
from gridanneal.solvers.core.surrogate.ramp_penalties import RampPenalties
from gridanneal.solvers.core.surrogate.recourse_cost import build_recourse_cost
from gridanneal.solvers.core.surrogate.storage import storing_to_reach_levels, with_elastic_storage
from gridanneal.solvers.core.surrogate.supply_stack import SupplyStack, build_stack, layer_prices, recourse_stack
from gridanneal.solvers.core.unit_dp.unit_data import unit_data


class SearchContext:
    """One model of one problem, compiled for the kernels, with its Lagrangian dual."""

    def __init__(self, problem: Problem, model: str) -> None:
        model = problem.solved_as(model)
        self.problem, self.model = problem, model
        self.units, self.demand = unit_data(problem), DemandRange.of(problem, model)
        chooses_levels = model == "relaxed" and (problem.forecast.level_count > 1).any()
        self.knapsack = LevelKnapsack(problem) if chooses_levels else None
        self.bound = (RecourseBound if model == "recourse" else LagrangianBound)(problem, self.units, self.demand)

    @property
    def why_infeasible(self) -> str | None:
        """Why there can be no plan, if that is known before any search."""
        if self.knapsack is None or self.knapsack.nearest is not None:
            return None
        return "found no choice of levels whose deviations from the expected values fit the site's storage"

    def proves(self, costed: CostedPlan, gap: float) -> bool:
        """Whether the plan is valid, and the bound within this share of its objective."""
        return not costed.infeasibility_mw and costed.objective - self.bound.value <= gap * abs(costed.objective)

    def finished(self, costed: CostedPlan) -> CostedPlan:
        """A search's plans are quick ones. This is the best with the same commitment."""
        if not costed.outputs.is_rounded:
            return costed
        return plan_from_commitment(self.problem, self.model, costed.plan.on, costed.plan.assumed_mw)

    def status_of(self, costed: CostedPlan | None) -> str:
        if costed is not None and not costed.infeasibility_mw:
            return "ok"
        rules = ["the reserve"] * (self.problem.reserve_price is None) + ["the balance"] * self.problem.hard_balance
        return f"found no plan that holds {' and '.join(rules)}"


class SurrogateObjective:
    """The approximate objective at the present multipliers. It is immutable, so that threads can share it."""

    def __init__(self, context: SearchContext) -> None:
        self.context, problem, bound = context, context.problem, context.bound
        self.price, self._storing_mw = bound.prices.energy, bound.mean_storing_mw
        self.is_approximate = bool(
            (problem.fleet.ramp_limited | problem.fleet.non_convex).any() or len(problem.storage)
        )
        self._units = with_ramp_envelopes(context.units, bound.prices) if bound.with_ramps else context.units
        self.reduced = find_reduced_costs(self._units, bound.cost_tables(self._units))
        if isinstance(bound, RecourseBound):
            recourse = build_recourse_cost(problem, self._units, bound.by_unit, bound.outcome_prices)
            self._stack = recourse_stack(problem, recourse)
        else:
            self._grid = layer_prices(problem, self._units, self.price)
            self._stack = build_stack(problem, self._units, self._grid, context.demand)

    def stack(
        self, plan: Plan | None, demand: DemandRange | None = None, elastic: np.random.Generator | None = None
    ) -> SupplyStack:
        """With storage following `plan`, or else the dual's schedule. Given `elastic`, it also reacts to price."""
        problem = self.context.problem
        stack = self._stack if demand is None else build_stack(problem, self._units, self._grid, demand)
        if not len(problem.storage):
            return stack
        storing_mw = self._storing(plan)
        stack = stack.plus(storing_mw)
        return stack if elastic is None else with_elastic_storage(problem, stack, storing_mw, self.price, elastic)

    def search(self, on: Bools, stack: SupplyStack, seed: int = 0) -> SearchState:
        return start_search(self._units, stack, self.reduced, np.array(on), random_state(seed))

    def level_costs(self, on: Bools, plan: Plan | None, knapsack: LevelKnapsack) -> Floats:
        """[step, option]: what each choice of levels costs to serve with this commitment."""
        options = knapsack.options.plus(self._storing(plan)[:, None])
        return option_costs(self._stack, self.search(on, self._stack).state, options)

    def level_noise(self, knapsack: LevelKnapsack, rng: np.random.Generator) -> Floats:
        """To add to `level_costs` where they are only approximate, so that other choices are evaluated too."""
        price = self.price * rng.lognormal(0, 0.3, len(self.price))
        return (0.001 ** -rng.random() - 1) * price[:, None] * knapsack.options.residual_mw

    def evaluate_exact(
        self, on: Bools, assumed_mw: Floats, penalties: RampPenalties, rng: np.random.Generator
    ) -> tuple[CostedPlan, RampPenalties]:
        """Dispatch and cost a commitment exactly, and update the ramp penalties from the surrogate's error."""
        problem = self.context.problem
        costed = plan_from_commitment(problem, self.context.model, on, assumed_mw, quick=True)
        if problem.fleet.ramp_limited.any() or costed.infeasibility_mw or penalties.needs_repair:
            stack = self.stack(costed.plan)
            load = problem.forecast.net_load(assumed_mw).plus(costed.plan.storing_mw)
            penalties = penalties.learn(problem, stack, self.search(on, stack).state, load, costed.outputs, rng)
        return costed, penalties

    def _storing(self, plan: Plan | None) -> Floats:
        return self._storing_mw if plan is None else storing_to_reach_levels(self.context.problem, plan)
