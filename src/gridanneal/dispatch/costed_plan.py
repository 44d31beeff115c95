"""From a commitment to a whole plan, with its objective under a model."""

from contextlib import suppress
from dataclasses import dataclass, replace

from gridanneal.dispatch.economic_dispatch import Dispatch, deadline_after, dispatch_offers
from gridanneal.dispatch.first_stage import best_schedule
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
    load = problem.forecast.net_load(assumed_mw)
    if problem.solved_as(model) == "recourse":
        outputs, cost = _with_recourse(problem, on, load, deadline, branch)
    else:
        outputs = dispatch_offers(problem, build_offers(problem, on, settle=False), load, deadline, branch)
        cost = outputs.step_cost.sum()
    cost += total_start_cost(problem.fleet, on)
    cost += (problem.missed_level_price @ missed_level_mwh(problem, outputs)).sum()
    broken_mw = problem.hard_balance * (outputs.shortfall_mw + outputs.surplus_mw)
    if problem.reserve_price is None:
        broken_mw += outputs.reserve_missing_mw
    else:
        cost += outputs.reserve_missing_mw.sum() * problem.reserve_price * problem.step_h
    plan = Plan(
        on, outputs.mw, assumed_mw, outputs.charge_mw, outputs.discharge_mw, outputs.spill_mw, outputs.traded_mw
    )
    return CostedPlan(plan, outputs, float(cost), float(broken_mw.sum()))


def _with_recourse(problem: Problem, on: Bools, load: NetLoad, deadline: float, branch: bool) -> tuple[Dispatch, float]:
    schedule = best_schedule(problem, on, load, deadline, branch)
    branch &= bool(problem.fleet.non_convex.any())
    rest = problem.around_schedule(stores_hold_mw(problem, schedule))
    written = _as_written(rest, on, load.plus(schedule.load_mw), deadline, branch)
    step_cost = schedule.outcomes.settle(schedule.load_mw).step_cost
    cost = recourse_cost(problem, step_cost, written.shortfall_mw, written.surplus_mw)
    whole = replace(
        written,
        charge_mw=schedule.charge_mw,
        discharge_mw=schedule.discharge_mw,
        spill_mw=schedule.spill_mw,
        traded_mw=written.traded_mw + schedule.traded_mw,
        is_rounded=written.is_rounded or schedule.is_rounded,
    )
    return whole, cost + scheduled_cost(problem, schedule.discharge_mw, schedule.traded_mw).sum()


def _as_written(problem: Problem, on: Bools, load: NetLoad, deadline: float, branch: bool) -> Dispatch:
    """The cheapest outputs among those with the least imbalance and missing reserve, which the objective prices."""
    offers = build_offers(problem, on, settle=False)
    cheapest = dispatch_offers(problem, offers, load, deadline, branch)
    spills = problem.written_surplus_price and cheapest.surplus_mw.any()
    if problem.hard_balance or not (spills or cheapest.shortfall_mw.any() or cheapest.reserve_missing_mw.any()):
        return cheapest
    least_price = min(
        filter(None, (problem.written_shortfall_price, problem.written_surplus_price, offers.reserve_missing_price))
    )
    # The prices then outweigh any cost of output. They keep their ratios.
    factor = 1 + outweighing_price(problem, problem.surplus_price) / least_price
    firm = replace(
        offers,
        shortfall_price=problem.written_shortfall_price * factor,
        reserve_missing_price=offers.reserve_missing_price * factor,
        surplus_price=problem.written_surplus_price * factor or offers.surplus_price,
    )
    firmest = dispatch_offers(problem, firm, load, deadline, branch)
    return replace(firmest, price=cheapest.price, reserve_price=cheapest.reserve_price)
