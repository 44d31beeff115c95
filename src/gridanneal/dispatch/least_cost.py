"""Dispatch a commitment against one load, or cost it against many."""

import math
import time
from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.limits import TOLERANCE_MW
from gridanneal.dispatch.market import Clearing, Market, cost_per_h, open_market
from gridanneal.dispatch.merit import MeritOrder
from gridanneal.dispatch.ramped import clear_with_ramps
from gridanneal.model import Bools, Floats, NetLoad, Outcomes, Problem
from gridanneal.model.arrays import FrozenArrays


@dataclass(frozen=True, eq=False)
class Dispatch(FrozenArrays):
    """Arrays are by step unless they say otherwise."""

    mw: Floats
    """[unit, step]. In settlement, a unit that is off has output where it made a fast start."""
    shortfall_mw: Floats
    surplus_mw: Floats
    reserve_missing_mw: Floats
    """What cannot be held even by shedding load. A plan with any is not valid."""
    price: Floats
    """Per MWh: the marginal cost of energy. 0 while curtailing, and minus the surplus price in surplus."""
    reserve_price: Floats
    """Per MW and hour."""
    step_cost: Floats
    """Production, no-load, fast starts, shortfall and surplus. Neither planned starts nor missing reserve."""


def dispatch(
    problem: Problem, on: Bools, load: NetLoad, *, settle: bool = False, time_limit_s: float | None = None
) -> Dispatch:
    """The least-cost outputs for `on[unit, step]`. With `settle`, reserve is released and fast starts are offered.

    Raises `InfeasibleCommitmentError` or `DispatchTimeoutError`. Minimum times and must-run rules do not bear on
    outputs, and are left to the checker.
    """
    deadline = math.inf if time_limit_s is None else time.perf_counter() + time_limit_s
    market = open_market(problem, on, settle=settle)
    clearing = MeritOrder(market).clear(load)
    if not _stands_with_ramps(market, clearing):
        clearing = clear_with_ramps(market, load, clearing, deadline)

    mw = market.floor_mw + clearing.taken_mw.sum(axis=1)
    shortfall_mw, surplus_mw, imbalance_cost_per_h = _imbalance(problem, load, mw.sum(axis=0))
    production_cost_per_h = market.floor_cost_per_h + cost_per_h(market.offer_price, clearing.taken_mw)
    return Dispatch(
        mw=mw,
        shortfall_mw=shortfall_mw,
        surplus_mw=surplus_mw,
        reserve_missing_mw=_reserve_missing_mw(market, clearing, market.fleet.ramp_up_mw),
        price=clearing.price,
        reserve_price=clearing.reserve_price,
        step_cost=(production_cost_per_h + imbalance_cost_per_h) * problem.step_h,
    )


def step_costs(problem: Problem, on: Bools, outcomes: Outcomes) -> Floats:
    """[outcome, step]: the settled `step_cost` of each outcome.

    Outcomes are not paths, so each step is settled on its own, within the outputs that each unit can reach given its
    initial output, starts, stops and deratings. The ramp from one outcome to the next step's is not enforced. That is
    exact where no ramp binds; otherwise the sum along any path of outcomes is a lower bound on that path's cost.
    """
    merit_order = MeritOrder(open_market(problem, on, settle=True))
    thermal_mw = merit_order.wanted_mw(outcomes)
    *_, imbalance_cost_per_h = _imbalance(problem, outcomes, thermal_mw)
    return (merit_order.cost_per_h(thermal_mw) + imbalance_cost_per_h) * problem.step_h


def _imbalance(problem: Problem, load: NetLoad, thermal_mw: Floats) -> tuple[Floats, Floats, Floats]:
    shortfall_mw, surplus_mw = _excess_mw(load.residual_mw, thermal_mw), _excess_mw(thermal_mw, load.demand_mw)
    return shortfall_mw, surplus_mw, shortfall_mw * problem.shortfall_price + surplus_mw * problem.surplus_price


def _excess_mw(mw: Floats, limit_mw: Floats) -> Floats:
    """Exactly 0 where the difference is only rounding or the solver's tolerance."""
    return np.where(mw - limit_mw > 10 * TOLERANCE_MW, mw - limit_mw, 0.0)


def _stands_with_ramps(market: Market, clearing: Clearing) -> bool:
    """Whether the merit order keeps every ramp, and loses no reserve that it needs to one."""
    fleet = market.fleet
    if not (fleet.ramp_limited & market.on.any(axis=1)).any():
        return True
    change_mw = np.diff(_above_mw(market, clearing), axis=1)
    overshoot_mw = np.maximum(change_mw - fleet.ramp_up_mw[:, None], -change_mw - fleet.ramp_down_mw[:, None])
    if (overshoot_mw > TOLERANCE_MW).any():
        return False
    missing_mw = _reserve_missing_mw(market, clearing, fleet.ramp_up_mw)
    return bool((missing_mw <= _reserve_missing_mw(market, clearing, np.full(len(fleet), np.inf))).all())


def _above_mw(market: Market, clearing: Clearing) -> Floats:
    return market.limits.low_mw + clearing.taken_mw.sum(axis=1) * market.on


def _reserve_missing_mw(market: Market, clearing: Clearing, ramp_up_mw: Floats) -> Floats:
    if not market.reserve_mw.any():
        return np.zeros(market.reserve_mw.shape)
    above_mw = _above_mw(market, clearing)
    reach_mw = market.limits.ceiling_mw.copy()
    reach_mw[:, 1:] = np.minimum(reach_mw[:, 1:], above_mw[:, :-1] + ramp_up_mw[:, None])
    return _excess_mw(market.reserve_mw, (reach_mw - above_mw).sum(axis=0))
