"""From a commitment to a whole plan, with its objective under a model."""

from dataclasses import dataclass, replace

import numpy as np

from gridanneal.dispatch.economic_dispatch import Dispatch, deadline_after, dispatch, dispatch_offers
from gridanneal.dispatch.offers import build_offers
from gridanneal.dispatch.outcomes import OutcomeDispatch, recourse_cost
from gridanneal.dispatch.storage_schedule import best_storage_schedule
from gridanneal.model import NO_STORAGE, Bools, Floats, NetLoad, Plan, Problem
from gridanneal.model.unit_rules import total_start_cost


@dataclass(frozen=True, eq=False)
class CostedPlan:
    """A plan with its exact dispatch and objective."""

    plan: Plan
    outputs: Dispatch
    """Of the plan as written."""
    objective: float
    infeasibility_mw: float
    """Missing reserve, and imbalance where the balance is hard, summed over the steps. A valid plan has none."""

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: feasibility first, then cost."""
        return self.infeasibility_mw, self.objective


def plan_from_commitment(
    problem: Problem, model: str, on: Bools, assumed_mw: Floats, *, time_limit_s: float | None = None
) -> CostedPlan:
    """The best plan with this commitment and these values of the series. Raises what `dispatch` does."""
    problem = problem.for_model(model)
    load = problem.forecast.net_load(assumed_mw)
    if model == "recourse":
        outputs, running_cost = _with_recourse(problem, on, load, deadline_after(time_limit_s))
    else:
        outputs = dispatch(problem, on, load, time_limit_s=time_limit_s)
        running_cost = outputs.step_cost.sum()
    infeasibility_mw = outputs.reserve_missing_mw + problem.hard_balance * (outputs.shortfall_mw + outputs.surplus_mw)
    plan = Plan(on, outputs.mw, assumed_mw, outputs.charge_mw, outputs.discharge_mw)
    return CostedPlan(
        plan, outputs, float(running_cost) + total_start_cost(problem.fleet, on), float(infeasibility_mw.sum())
    )


def _with_recourse(problem: Problem, on: Bools, load: NetLoad, deadline: float) -> tuple[Dispatch, float]:
    outcomes = OutcomeDispatch(problem, on, problem.outcomes)
    charge_mw = discharge_mw = np.zeros((0, problem.steps))
    if len(problem.storage):
        charge_mw, discharge_mw = best_storage_schedule(problem, on, load, outcomes, deadline)
    storing_mw = (charge_mw - discharge_mw).sum(axis=0)
    written = _as_written(replace(problem, storage=NO_STORAGE), on, load.plus(storing_mw), deadline)
    cost = recourse_cost(problem, outcomes.settle(storing_mw).step_cost, written.shortfall_mw)
    return replace(written, charge_mw=charge_mw, discharge_mw=discharge_mw), cost


def _as_written(problem: Problem, on: Bools, load: NetLoad, deadline: float) -> Dispatch:
    """The cheapest outputs among those that shed least beside reserve, which is all that the objective sees of them."""
    offers = build_offers(problem, on, settle=False)
    cheapest = dispatch_offers(problem, offers, load, deadline)
    counted = problem.reserve_mw > 0
    if problem.hard_balance or not cheapest.shortfall_mw[counted].any():
        return cheapest
    firm = replace(
        offers,
        shortfall_premium=np.where(counted, offers.reserve_missing_price, 0.0),
        reserve_missing_price=offers.reserve_missing_price * 2 * problem.steps,
    )
    return replace(
        dispatch_offers(problem, firm, load, deadline), price=cheapest.price, reserve_price=cheapest.reserve_price
    )
