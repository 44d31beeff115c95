"""The loop over the day's steps, and the cost of what was run."""

from dataclasses import dataclass, replace

import numpy as np

from gridanneal.checker.accounting import account
from gridanneal.evaluation.replay.balancing import OneBusBalancer
from gridanneal.evaluation.replay.budgets import Rations
from gridanneal.evaluation.replay.commitment import Commitment
from gridanneal.evaluation.replay.fast_starts import FastStarts
from gridanneal.evaluation.replay.grid_balancing import GridBalancer
from gridanneal.evaluation.replay.offers import Offers
from gridanneal.evaluation.replay.outlook import Outlook
from gridanneal.evaluation.replay.stores import Stores
from gridanneal.model import Floats, Plan, Problem, unit_rules


@dataclass(frozen=True, eq=False)
class Replay:
    """Totals are for the published day."""

    schedule: Plan
    """As it was run, with the actuals as its values. In the look-ahead, stores rest and all else is as planned."""
    cost: float
    """All that the checker prices, but for the reserve, which is released."""
    start_cost: float
    shortfall_mwh: float
    unplanned_starts: int
    """Starts in a step in which the plan has the unit off."""


def replay(problem: Problem, plan: Plan, actual_mw: Floats) -> Replay:
    """Runs a valid plan against `actual_mw[series, published step]`. NaN stands for the expected value."""
    day = slice(problem.published_steps)
    series_mw = problem.forecast.expected_mw
    series_mw[:, day] = np.where(np.isnan(actual_mw), series_mw[:, day], actual_mw)
    schedule = _run(_without_rationed_fast_starts(problem), plan, series_mw)
    accounts = account(replace(problem, reserve_mw=np.zeros(problem.steps)), schedule)
    return Replay(
        schedule=schedule,
        cost=float(accounts.objective[day].sum()),
        start_cost=float(accounts.start_cost[day].sum()),
        shortfall_mwh=float(accounts.shortfall_mw[day].sum() * problem.step_h),
        unplanned_starts=int((unit_rules.starts(problem.fleet, schedule.on) & ~plan.on)[:, day].sum()),
    )


def _without_rationed_fast_starts(problem: Problem) -> Problem:
    fleet, rationed = problem.fleet, problem.budgets.unit
    if not fleet.fast_start[rationed].any():
        return problem
    fast_start = fleet.fast_start & ~problem.budgets.limits_unit(len(fleet))
    return replace(problem, fleet=replace(fleet, fast_start=fast_start))


def _run(problem: Problem, plan: Plan, series_mw: Floats) -> Plan:
    fleet = problem.fleet
    outlook, commitment = Outlook(problem, plan), Commitment(fleet, plan.on)
    stores = Stores(problem, plan, outlook) if len(problem.storage) else None
    rations = Rations(problem, plan, outlook) if len(problem.budgets) else None
    offers = Offers(problem, plan, commitment, stores, rations)
    grid = GridBalancer(problem, plan, commitment, offers, series_mw) if problem.network else None
    balancer = grid or OneBusBalancer(problem, plan, commitment, offers, series_mw)
    fast_starts = FastStarts(problem, commitment, balancer, outlook, stores) if fleet.fast_start.any() else None
    above_mw, flow_mw, spill_mw, traded_mw = (
        np.zeros((len(owners), problem.steps)) for owners in (fleet, problem.storage, problem.storage, problem.markets)
    )
    for step in range(problem.steps):
        if step < problem.published_steps:
            now = balancer.balance(step)
            now = fast_starts.call(step, now) if fast_starts else now
            above_mw[:, step], flow_mw[:, step], traded_mw[:, step] = now.above_mw, now.flow_mw, now.traded_mw
        else:
            above_mw[:, step], traded_mw[:, step] = offers.follow_plan(step)
            flow_mw[:, step] = stores.resting_flow_mw(step) if stores else 0.0
        commitment.advance(step, above_mw[:, step])
        if stores:
            spill_mw[:, step] = stores.run(step, flow_mw[:, step])
        if rations:
            rations.run(step, above_mw[:, step])
    mw = (fleet.min_mw[:, None] + above_mw) * commitment.on
    at_buses = grid.at_buses(np.vstack([mw, flow_mw, traded_mw])) if grid else None
    charge_mw, discharge_mw = np.maximum(-flow_mw, 0.0), np.maximum(flow_mw, 0.0)
    return Plan(commitment.on, mw, series_mw, charge_mw, discharge_mw, spill_mw, traded_mw, at_buses)
