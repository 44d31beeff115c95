"""What a local search minimises: a surrogate of the objective, beside the exact evaluation that corrects it."""

from dataclasses import replace

import numpy as np

from gridanneal.dispatch import CostedPlan, plan_from_commitment
from gridanneal.model import Bools, Floats, Plan, Problem
from gridanneal.model.unit_rules import fewest_steps_on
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
from gridanneal.solvers.core.surrogate.schedule import Schedule
from gridanneal.solvers.core.surrogate.storage import with_elastic_storage
from gridanneal.solvers.core.surrogate.supply_stack import (
    SupplyStack,
    build_stack,
    layer_offers,
    layer_prices,
    recourse_stack,
)
from gridanneal.solvers.core.unit_dp.unit_data import unit_data
from gridanneal.util.jit import random_state

_WATER_SHARE = 0.98
"""Of a budget's price. At the whole, its unit would be indifferent to running where it sets the price."""
_LEAST_GIVE = 0.02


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
        return "ok" if costed is not None and not costed.infeasibility_mw else no_plan_status(self.problem)


def no_plan_status(problem: Problem) -> str:
    rules = ["the reserve"] * (problem.reserve_price is None) + ["the balance"] * problem.forbids_surplus
    return f"found no plan that holds {' and '.join(rules)}{' within the lines' * (problem.network is not None)}"


class SurrogateObjective:
    """The approximate objective at the present multipliers. It is immutable, so that threads can share it."""

    def __init__(self, context: SearchContext) -> None:
        self.context, problem, bound = context, context.problem, context.bound
        self.price, self._mean_schedule = bound.prices.energy, bound.mean_schedule
        # Without outcomes to follow, a firm trade is like any other.
        self._firm = replace(problem.markets, firm=problem.markets.firm & (context.model == "recourse")).firm_part
        self.follows_schedule = bool(len(problem.storage) or len(problem.budgets) or len(self._firm.open_prices))
        self.is_approximate = bool(
            (problem.fleet.ramp_limited | problem.fleet.non_convex).any() or self.follows_schedule
        )
        self._water = problem.budgets.by_unit_and_step(bound.prices.water, context.units.limits.shape)
        units = context.units.dearer(_WATER_SHARE * self._water) if len(problem.budgets) else context.units
        self._units = with_ramp_envelopes(units, bound.prices) if bound.with_ramps else units
        self.reduced = find_reduced_costs(self._units, bound.cost_tables(self._units))
        if len(problem.budgets):
            self._drop_overdrawn_paths(self.reduced.on)
        if isinstance(bound, RecourseBound):
            recourse = build_recourse_cost(problem, self._units, bound.by_unit, bound.outcome_prices)
            self._stack = recourse_stack(problem, recourse)
        else:
            self._grid = layer_prices(problem, self._units, self.price)
            self._stack = build_stack(
                problem, layer_offers(problem, self._units, self._grid), self._grid, context.demand
            )

    def stack(
        self, plan: Plan | None, demand: DemandRange | None = None, elastic: np.random.Generator | None = None
    ) -> SupplyStack:
        """Stores, firm trades and budgets follow `plan`, or else the dual. Given `elastic`, they react to price."""
        problem = self.context.problem
        stack = self._stack if demand is None else build_stack(problem, self._stack.offer_mw, self._grid, demand)
        if not self.follows_schedule:
            return stack
        schedule = self._schedule(plan)
        stack = stack.plus(self._load_mw(schedule))
        stack.needs["reserve_mw"] = np.maximum(problem.reserve_mw - schedule.held_mw, 0.0)
        if elastic and len(problem.storage):
            stack = with_elastic_storage(problem, stack, schedule.storing_mw, self.price, elastic)
        if elastic and len(self._firm.open_prices):
            stack = stack.trading(problem, schedule.leeway(self._firm, _LEAST_GIVE ** elastic.random()))
        return self._within_budgets(stack, schedule, plan, elastic) if len(problem.budgets) else stack

    def search(self, on: Bools, stack: SupplyStack, seed: int = 0) -> SearchState:
        units = self._units._replace(limits=stack.unit_limits) if stack.unit_limits.size else self._units
        return start_search(units, stack, self.reduced, np.array(on), random_state(seed))

    def level_costs(self, on: Bools, plan: Plan | None, knapsack: LevelKnapsack) -> Floats:
        """[step, option]: what each choice of levels costs to serve with this commitment."""
        stack, options = self.stack(plan), knapsack.options.plus(self._load_mw(self._schedule(plan))[:, None])
        return option_costs(stack, self.search(on, stack).state, options)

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
            load = problem.forecast.net_load(assumed_mw).plus(costed.plan.scheduled_mw(self._firm))
            penalties = penalties.learn(problem, stack, self.search(on, stack).state, load, costed.outputs, rng)
        return costed, penalties

    def _within_budgets(
        self, stack: SupplyStack, schedule: Schedule, plan: Plan | None, elastic: np.random.Generator | None
    ) -> SupplyStack:
        """Outputs are held near the schedule. A step added to a plan pays for its water; one dropped gains a part."""
        problem, units = self.context.problem, self._units
        allotted_mw = schedule.allotted_mw(problem, _LEAST_GIVE ** elastic.random() if elastic else 0.0)
        if plan and self.context.model != "recourse":
            allotted_mw[~plan.on] = np.inf
            gained_share = elastic.random() ** 0.3 if elastic else 0.5
            units = units.dearer(self._water * np.where(plan.on, gained_share - 1, 2 * (1 - _WATER_SHARE)))
            stack = stack._replace(offer_mw=layer_offers(problem, units, self._grid))
        limits = units.limits.copy()
        limits["max_output_mw"] = np.minimum(limits["max_output_mw"], np.maximum(allotted_mw, limits["floor_mw"]))
        return stack._replace(unit_limits=limits)

    def _schedule(self, plan: Plan | None) -> Schedule:
        return self._mean_schedule if plan is None else Schedule.of(self.context.problem, plan)

    def _load_mw(self, schedule: Schedule) -> Floats:
        return schedule.storing_mw + schedule.firm_load_mw(self._firm)

    def _drop_overdrawn_paths(self, on: Bools) -> None:
        """Every move keeps the budgets, so a search must begin within them."""
        problem, budgets = self.context.problem, self.context.problem.budgets
        overdrawn = budgets.unit[(on[budgets.unit] * budgets.steps).sum(axis=1) > self._units.budgets["most_steps_on"]]
        if len(overdrawn):
            on[overdrawn] = fewest_steps_on(problem.fleet)[overdrawn]
