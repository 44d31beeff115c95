"""From a commitment to a whole plan, with its objective under a model."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gridanneal.dispatch.economic_dispatch import (
    Dispatch,
    Load,
    deadline_after,
    dispatch_offers,
    load_of,
    with_schedule,
)
from gridanneal.dispatch.first_stage import Schedule, best_schedule
from gridanneal.dispatch.grid.first_stage import GridSchedule, best_grid_schedule
from gridanneal.dispatch.grid.outcomes import settled_cost
from gridanneal.dispatch.limits import DispatchError
from gridanneal.dispatch.offers import build_offers, outweighing_price
from gridanneal.dispatch.outcomes import recourse_cost
from gridanneal.dispatch.storage_lp import missed_level_mwh, scheduled_cost, stores_hold_mw
from gridanneal.model import Bools, Floats, NetLoad, Plan, Problem
from gridanneal.model.unit_rules import total_start_cost


@dataclass(frozen=True, eq=False)
class CostedPlan:
    """A plan with its exact dispatch and objective."""

    plan: Plan
    outputs: Dispatch
    """Of the plan as written."""
    objective: float
    infeasibility_mw: float
    """Missing reserve and imbalance where they are hard rules, summed over the steps. A valid plan has none."""

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: feasibility first, then cost."""
        return self.infeasibility_mw, self.objective


def plan_from_commitment(
    problem: Problem,
    model: str,
    on: Bools,
    assumed_mw: Floats,
    *,
    time_limit_s: float | None = None,
    quick: bool = False,
) -> CostedPlan:
    """The best plan with this commitment and these values of the series. Raises what `dispatch` does.

    A search asks for a `quick` one, which is valid and exactly costed too, but stays as it is if it `is_rounded`.
    """
    problem, deadline = problem.for_model(model), deadline_after(time_limit_s)
    costed = _costed(problem, model, on, assumed_mw, deadline, branch=False)
    if costed.outputs.is_rounded and not quick:
        with suppress(DispatchError):
            branched = _costed(problem, model, on, assumed_mw, deadline, branch=True)
            return min(branched, costed, key=lambda one: one.rank)
    return costed


def _costed(
    problem: Problem, model: str, on: Bools, assumed_mw: Floats, deadline: float, *, branch: bool
) -> CostedPlan:
    load = load_of(problem, assumed_mw)
    if problem.solved_as(model) == "recourse":
        outputs, cost = _with_recourse(problem, on, load, deadline, branch)
    else:
        outputs = dispatch_offers(problem, build_offers(problem, on, settle=False), load, deadline, branch)
        cost = outputs.step_cost.sum()
    cost += total_start_cost(problem.fleet, on)
    cost += (problem.missed_level_price @ missed_level_mwh(problem, outputs)).sum()
    broken_mw = problem.hard_balance * outputs.shortfall_mw
    broken_mw += problem.forbids_surplus * outputs.surplus_mw
    if problem.reserve_price is None:
        broken_mw += outputs.reserve_missing_mw
    else:
        cost += outputs.reserve_missing_mw.sum() * problem.reserve_price * problem.step_h
    flows_mw = outputs.charge_mw, outputs.discharge_mw, outputs.spill_mw, outputs.traded_mw
    plan = Plan(on, outputs.mw, assumed_mw, *flows_mw, outputs.grid.at_buses if outputs.grid else None)
    return CostedPlan(plan, outputs, float(cost), float(broken_mw.sum()))


def _with_recourse(problem: Problem, on: Bools, load: Load, deadline: float, branch: bool) -> tuple[Dispatch, float]:
    schedule: Schedule | GridSchedule
    if isinstance(load, NetLoad):
        schedule = best_schedule(problem, on, load, deadline, branch)
        step_cost, is_rounded = schedule.outcomes.settle(schedule.load_mw).step_cost, schedule.is_rounded
    else:
        schedule = best_grid_schedule(problem, on, load, deadline)
        step_cost, is_rounded = settled_cost(problem, on, schedule, schedule.allotted_mw), False
    branch &= bool(problem.fleet.non_convex.any())
    rest = problem.around_schedule(stores_hold_mw(problem, schedule))
    written = _as_written(rest, on, with_schedule(problem, load, schedule), deadline, branch)
    overload_mw = written.grid.overload_mw if written.grid else None
    cost = recourse_cost(problem, step_cost, written.shortfall_mw, written.surplus_mw, overload_mw)
    whole = replace(
        written,
        charge_mw=schedule.charge_mw,
        discharge_mw=schedule.discharge_mw,
        spill_mw=schedule.spill_mw,
        traded_mw=written.traded_mw + schedule.traded_mw,
        is_rounded=written.is_rounded or is_rounded,
    )
    return whole, cost + scheduled_cost(problem, schedule.discharge_mw, schedule.traded_mw).sum()


def _as_written(problem: Problem, on: Bools, load: Load, deadline: float, branch: bool) -> Dispatch:
    """The cheapest outputs among those with the least imbalance and missing reserve, which the objective prices."""
    offers = build_offers(problem, on, settle=False)
    cheapest = dispatch_offers(problem, offers, load, deadline, branch)
    spills = problem.written_surplus_price and cheapest.surplus_mw.any()
    overloads = cheapest.grid and cheapest.grid.overload_mw[problem.written_overload_price > 0].any()
    lacks = cheapest.shortfall_mw.any() or cheapest.reserve_missing_mw.any()
    if not (overloads or ((spills or lacks) and not problem.hard_balance)):
        return cheapest
    least_price = min(
        filter(None, (problem.written_shortfall_price, problem.written_surplus_price, offers.reserve_missing_price))
    )
    # The prices then outweigh any cost of output. They keep their ratios.
    factor = 1 + outweighing_price(problem, problem.surplus_price) / least_price
    firm = replace(
        offers,
        shortfall_price=max(problem.written_shortfall_price, offers.shortfall_price * problem.hard_balance) * factor,
        reserve_missing_price=offers.reserve_missing_price * factor,
        surplus_price=(offers.surplus_price if problem.forbids_surplus else problem.written_surplus_price) * factor
        or offers.surplus_price,
        overload_price=np.maximum(problem.written_overload_price * factor, offers.overload_price),
    )
    firmest = dispatch_offers(problem, firm, load, deadline, branch)
    return replace(firmest, price=cheapest.price, reserve_price=cheapest.reserve_price)
