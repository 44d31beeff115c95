"""From a commitment to a whole plan, and what its model says that it costs."""

from dataclasses import dataclass, replace

import numpy as np

from gridanneal.dispatch.economic_dispatch import Dispatch, clear_market, deadline_after, dispatch
from gridanneal.dispatch.offers import open_market
from gridanneal.dispatch.outcomes import OutcomeMarket
from gridanneal.dispatch.storage_schedule import best_schedule
from gridanneal.model import NO_STORAGE, Bools, Floats, NetLoad, Plan, Problem


@dataclass(frozen=True, eq=False)
class Completed:
    plan: Plan
    outputs: Dispatch
    """Of the plan as written."""
    running_cost: float
    """The model's objective, less the start costs."""
    broken_mw: float
    """Missing reserve, and imbalance where the balance is hard, summed over the steps. A valid plan has none."""


def complete(
    problem: Problem, model: str, on: Bools, assumed_mw: Floats, *, time_limit_s: float | None = None
) -> Completed:
    """The best plan with this commitment and these values of the series. Raises what `dispatch` does."""
    problem = problem.for_model(model)
    load = problem.forecast.net_load(assumed_mw)
    if model == "recourse":
        outputs, running_cost = _with_recourse(problem, on, load, deadline_after(time_limit_s))
    else:
        outputs = dispatch(problem, on, load, time_limit_s=time_limit_s)
        running_cost = outputs.step_cost.sum()
    broken_mw = outputs.reserve_missing_mw + problem.hard_balance * (outputs.shortfall_mw + outputs.surplus_mw)
    plan = Plan(on, outputs.mw, assumed_mw, outputs.charge_mw, outputs.discharge_mw)
    return Completed(plan, outputs, float(running_cost), float(broken_mw.sum()))


def _with_recourse(problem: Problem, on: Bools, load: NetLoad, deadline: float) -> tuple[Dispatch, float]:
    outcomes = OutcomeMarket(problem, on, problem.outcomes)
    charge_mw = discharge_mw = np.zeros((0, problem.steps))
    if len(problem.storage):
        charge_mw, discharge_mw = best_schedule(problem, on, load, outcomes, deadline)
    storing_mw = (charge_mw - discharge_mw).sum(axis=0)
    written = _as_written(replace(problem, storage=NO_STORAGE), on, load.plus(storing_mw), deadline)
    settled_cost = (outcomes.settle(storing_mw).step_cost * problem.outcomes.weight).sum()
    shed_cost = written.shortfall_mw[problem.reserve_mw > 0].sum() * problem.shortfall_price * problem.step_h
    return replace(written, charge_mw=charge_mw, discharge_mw=discharge_mw), settled_cost + shed_cost


def _as_written(problem: Problem, on: Bools, load: NetLoad, deadline: float) -> Dispatch:
    """The cheapest outputs among those that shed least beside reserve, which is all that the objective sees of them."""
    market = open_market(problem, on, settle=False)
    cheapest = clear_market(problem, market, load, deadline)
    counted = problem.reserve_mw > 0
    if problem.hard_balance or not cheapest.shortfall_mw[counted].any():
        return cheapest
    firm = replace(
        market,
        shortfall_premium=np.where(counted, market.reserve_missing_price, 0.0),
        reserve_missing_price=market.reserve_missing_price * 2 * problem.steps,
    )
    return replace(
        clear_market(problem, firm, load, deadline), price=cheapest.price, reserve_price=cheapest.reserve_price
    )
