"""The loop over the day's steps, and the cost of what was run."""

from dataclasses import dataclass, replace

import numpy as np

from gridanneal.checker.accounting import account
from gridanneal.evaluation.replay.balancing import Balancer
from gridanneal.evaluation.replay.commitment import Commitment
from gridanneal.evaluation.replay.fast_starts import FastStarts
from gridanneal.evaluation.replay.outlook import Outlook
from gridanneal.evaluation.replay.stores import Stores
from gridanneal.model import Floats, Plan, Problem, unit_rules


@dataclass(frozen=True, eq=False)
class Replay:
    """Totals are for the published day."""

    schedule: Plan
    """As it was run, with the actuals as its values. In the look-ahead, units return to the plan and stores rest."""
    cost: float
    """Production, no-load, starts, shortfall, surplus and a missed end level. Reserve is released."""
    start_cost: float
    shortfall_mwh: float
    unplanned_starts: int
    """Starts in a step in which the plan has the unit off."""


def replay(problem: Problem, plan: Plan, actual_mw: Floats) -> Replay:
    """Runs a valid plan against `actual_mw[series, published step]`. NaN stands for the expected value."""
    day = slice(problem.published_steps)
    series_mw = problem.forecast.expected_mw
    series_mw[:, day] = np.where(np.isnan(actual_mw), series_mw[:, day], actual_mw)
    schedule = _run(problem, plan, series_mw)
    accounts = account(replace(problem, reserve_mw=np.zeros(problem.steps)), schedule)
    return Replay(
        schedule=schedule,
        cost=float(accounts.objective[day].sum()),
        start_cost=float(accounts.start_cost[day].sum()),
        shortfall_mwh=float(accounts.shortfall_mw[day].sum() * problem.step_h),
        unplanned_starts=int((unit_rules.starts(problem.fleet, schedule.on) & ~plan.on)[:, day].sum()),
    )


def _run(problem: Problem, plan: Plan, series_mw: Floats) -> Plan:
    fleet, load = problem.fleet, problem.forecast.net_load(series_mw)
    outlook, commitment = Outlook(problem, plan), Commitment(fleet, plan.on)
    stores = Stores(problem, plan, outlook) if len(problem.storage) else None
    balancer = Balancer(problem, plan, commitment, stores)
    fast_starts = FastStarts(problem, commitment, balancer, outlook, stores) if fleet.fast_start.any() else None
    above_mw, flow_mw = np.zeros(plan.mw.shape), np.zeros((len(problem.storage), problem.steps))
    for step in range(problem.published_steps):
        balance = balancer.balance(step, load)
        if fast_starts:
            balance = fast_starts.call(step, load, balance)
        above_mw[:, step], flow_mw[:, step] = balance.above_mw, balance.flow_mw
        commitment.advance(step, balance.above_mw)
        if stores:
            stores.run(balance.flow_mw)
    for step in range(problem.published_steps, problem.steps):
        above_mw[:, step] = balancer.follow_plan(step)
        commitment.advance(step, above_mw[:, step])
    mw = (fleet.min_mw[:, None] + above_mw) * commitment.on
    return Plan(commitment.on, mw, series_mw, np.maximum(-flow_mw, 0.0), np.maximum(flow_mw, 0.0))
