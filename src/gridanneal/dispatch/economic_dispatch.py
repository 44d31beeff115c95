"""Dispatch a commitment against one load."""

import math
import time
from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.limits import TOLERANCE_MW
from gridanneal.dispatch.merit_order import MeritOrder
from gridanneal.dispatch.multi_period_lp import clear_linked
from gridanneal.dispatch.offers import Clearing, Market, cost_per_h, excess_mw, imbalance, open_market
from gridanneal.model import Bools, Floats, NetLoad, Problem
from gridanneal.util.arrays import FrozenArrays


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
    charge_mw: Floats
    """[store, step], as is `discharge_mw`."""
    discharge_mw: Floats


def dispatch(
    problem: Problem, on: Bools, load: NetLoad, *, settle: bool = False, time_limit_s: float | None = None
) -> Dispatch:
    """The least-cost outputs of the units and the stores, for `on[unit, step]`.

    With `settle`, reserve is released and fast starts are offered.
    Raises `InfeasibleCommitmentError` or `DispatchTimeoutError`. Minimum times and must-run rules do not bear on
    outputs, and are left to the checker.
    """
    deadline = deadline_after(time_limit_s)
    return clear_market(problem, open_market(problem, on, settle=settle), load, deadline)


def deadline_after(time_limit_s: float | None) -> float:
    return math.inf if time_limit_s is None else time.perf_counter() + time_limit_s


def clear_market(problem: Problem, market: Market, load: NetLoad, deadline: float) -> Dispatch:
    clearing = MeritOrder(market).clear(load)
    if len(problem.storage) or market.shortfall_premium.any() or not _stands_with_ramps(market, clearing):
        clearing = clear_linked(problem, market, load, clearing, deadline)

    mw = market.floor_mw + clearing.taken_mw.sum(axis=1)
    net_mw = mw.sum(axis=0) + (clearing.discharge_mw - clearing.charge_mw).sum(axis=0)
    shortfall_mw, surplus_mw, imbalance_cost_per_h = imbalance(problem, load.residual_mw, load.demand_mw, net_mw)
    production_cost_per_h = market.floor_cost_per_h.sum(axis=0) + cost_per_h(market.offer_price, clearing.taken_mw)
    return Dispatch(
        mw=mw,
        shortfall_mw=shortfall_mw,
        surplus_mw=surplus_mw,
        reserve_missing_mw=_reserve_missing_mw(market, clearing, market.fleet.ramp_up_mw),
        price=clearing.price,
        reserve_price=clearing.reserve_price,
        step_cost=(production_cost_per_h + imbalance_cost_per_h) * problem.step_h,
        charge_mw=clearing.charge_mw,
        discharge_mw=clearing.discharge_mw,
    )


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
    return excess_mw(market.reserve_mw, (reach_mw - above_mw).sum(axis=0))
