"""Economic dispatch of a commitment against one net load."""

import math
import time
from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.grid.cells import BusLoad, Scheduled, network_of
from gridanneal.dispatch.grid.clearing import GridMarket
from gridanneal.dispatch.merit_order import MeritOrder
from gridanneal.dispatch.multi_period_lp import clear_multi_period
from gridanneal.dispatch.offers import (
    Clearing,
    GridClearing,
    Offers,
    build_offers,
    cost_above_hull_per_h,
    cost_per_h,
    excess_mw,
    imbalance,
)
from gridanneal.dispatch.storage_lp import scheduled_cost, stores_hold_mw
from gridanneal.model import Bools, Floats, NetLoad, Problem
from gridanneal.model.tolerance import TOLERANCE_MW
from gridanneal.util.arrays import FrozenArrays

_NEGLIGIBLE_SHARE = 1e-7

Load = NetLoad | BusLoad


@dataclass(frozen=True, eq=False)
class Dispatch(FrozenArrays):
    """Arrays are by step unless they say otherwise."""

    mw: Floats
    """[unit, step]. In settlement, a unit that is off has output where it made a fast start."""
    shortfall_mw: Floats
    surplus_mw: Floats
    reserve_missing_mw: Floats
    """Where the reserve is a hard rule, a plan with any is not valid."""
    price: Floats
    """Per MWh: the marginal cost of energy. Minus their prices in curtailment and in surplus."""
    reserve_price: Floats
    """Per MW and hour."""
    step_cost: Floats
    """All but planned starts, missing reserve and missed levels."""
    charge_mw: Floats
    """[store, step], as are the next two."""
    discharge_mw: Floats
    spill_mw: Floats
    traded_mw: Floats
    """[market, step]"""
    is_rounded: bool = False
    """A store wanted to work both ways, or a cost lies above its curve's hull, so branching may find a cheaper one."""
    grid: GridClearing | None = None


def load_of(problem: Problem, series_mw: Floats) -> Load:
    """When each series takes the value in `series_mw[series, step]`: by bus, if there is a network."""
    return BusLoad.of(problem, series_mw) if problem.network else problem.forecast.net_load(series_mw)


def with_schedule(problem: Problem, load: Load, schedule: Scheduled) -> Load:
    """With the stores' flows and the firm trades."""
    if isinstance(load, BusLoad):
        return load.with_schedule(problem, schedule)
    firm_mw = (schedule.traded_mw * problem.markets.firm).sum(axis=0) if schedule.traded_mw.size else 0.0
    return load.plus((schedule.charge_mw - schedule.discharge_mw).sum(axis=0) - firm_mw)


def dispatch(
    problem: Problem, on: Bools, load: Load, *, settle: bool = False, time_limit_s: float | None = None
) -> Dispatch:
    """The least-cost outputs, stores' flows and trades, for `on[unit, step]`.

    Exact unless it `is_rounded`. With `settle`, reserve is released and fast starts are offered.
    Raises `InfeasibleCommitmentError` or `DispatchTimeoutError`. Minimum times and must-run rules do not bear on
    outputs, and are left to the checker.
    """
    deadline = deadline_after(time_limit_s)
    return dispatch_offers(problem, build_offers(problem, on, settle=settle), load, deadline)


def deadline_after(time_limit_s: float | None) -> float:
    return math.inf if time_limit_s is None else time.perf_counter() + time_limit_s


def dispatch_offers(problem: Problem, offers: Offers, load: Load, deadline: float, branch: bool = False) -> Dispatch:
    clearing = _cleared(problem, offers, load, deadline, branch)
    mw = offers.floor_mw + clearing.taken_mw.sum(axis=1)
    if isinstance(load, NetLoad):
        stores_mw = (clearing.discharge_mw - clearing.charge_mw).sum(axis=0)
        net_mw = mw.sum(axis=0) + clearing.traded_mw.sum(axis=0) + stores_mw
        shortfall_mw, surplus_mw, imbalance_cost_per_h = imbalance(problem, load, net_mw)
    else:
        shortfall_mw, surplus_mw, imbalance_cost_per_h = _imbalance_at_buses(problem, clearing.grid)
    production_cost_per_h = offers.floor_cost_per_h.sum(axis=0) + cost_per_h(offers.offer_price, clearing.taken_mw)
    is_rounded = clearing.is_rounded
    if offers.fleet.non_convex.any():
        above_hull = cost_above_hull_per_h(offers.fleet, _above_mw(offers, clearing))
        production_cost_per_h += above_hull - cost_above_hull_per_h(offers.fleet, offers.limits.low_mw)
        is_rounded |= bool(above_hull.sum() > _NEGLIGIBLE_SHARE * np.abs(production_cost_per_h).sum())
    step_cost = (production_cost_per_h + imbalance_cost_per_h) * problem.step_h
    missing_mw = _reserve_missing_mw(offers, clearing, offers.fleet.ramp_up_mw)
    return Dispatch(
        mw=mw,
        shortfall_mw=shortfall_mw,
        surplus_mw=surplus_mw,
        reserve_missing_mw=excess_mw(missing_mw, stores_hold_mw(problem, clearing)),
        price=clearing.price,
        reserve_price=clearing.reserve_price,
        step_cost=step_cost + scheduled_cost(problem, clearing.discharge_mw, clearing.traded_mw),
        charge_mw=clearing.charge_mw,
        discharge_mw=clearing.discharge_mw,
        spill_mw=clearing.spill_mw,
        traded_mw=clearing.traded_mw,
        is_rounded=is_rounded,
        grid=clearing.grid,
    )


def _cleared(problem: Problem, offers: Offers, load: Load, deadline: float, branch: bool) -> Clearing:
    """Step by step, unless something links the steps."""

    def stands(clearing: Clearing) -> bool:
        is_linked = len(problem.storage) or branch or not _keeps_budgets(offers, clearing)
        return not is_linked and _stands_with_ramps(offers, clearing)

    if isinstance(load, NetLoad):
        clearing = MeritOrder(offers).clear(load)
        return clearing if stands(clearing) else clear_multi_period(problem, offers, load, clearing, deadline, branch)
    market = GridMarket(problem, offers, load)
    clearing, pays_to_spill = market.clear_steps(), (offers.offer_price < -offers.surplus_price).any()
    return clearing if stands(clearing) and not pays_to_spill else market.clear_together(deadline, branch)


def _imbalance_at_buses(problem: Problem, grid: GridClearing | None) -> tuple[Floats, Floats, Floats]:
    """As `imbalance`, with the overloads in the cost."""
    assert grid is not None
    plan, nothing_mw = grid.at_buses, np.zeros(problem.steps)
    shortfall_mw, surplus_mw = (excess_mw(mw.sum(axis=0), nothing_mw) for mw in (plan.shortfall_mw, plan.surplus_mw))
    cost = shortfall_mw * problem.shortfall_price + surplus_mw * problem.surplus_price
    cost += plan.curtailed_mw.sum(axis=0) * problem.curtailment_price
    return (
        shortfall_mw,
        surplus_mw,
        cost + np.nan_to_num(network_of(problem).overload_price, posinf=0) @ grid.overload_mw,
    )


def _keeps_budgets(offers: Offers, clearing: Clearing) -> bool:
    budgets = offers.budgets
    return bool(((clearing.taken_mw[budgets.unit].sum(axis=1) * budgets.steps).sum(axis=1) <= offers.spare_mw).all())


def _stands_with_ramps(offers: Offers, clearing: Clearing) -> bool:
    """Whether the merit order keeps every ramp, and loses no reserve that it needs to one."""
    fleet = offers.fleet
    if not (fleet.ramp_limited & offers.on.any(axis=1)).any():
        return True
    change_mw = np.diff(_above_mw(offers, clearing), axis=1)
    overshoot_mw = np.maximum(change_mw - fleet.ramp_up_mw[:, None], -change_mw - fleet.ramp_down_mw[:, None])
    if (overshoot_mw > TOLERANCE_MW).any():
        return False
    missing_mw = _reserve_missing_mw(offers, clearing, fleet.ramp_up_mw)
    return bool((missing_mw <= _reserve_missing_mw(offers, clearing, np.full(len(fleet), np.inf))).all())


def _above_mw(offers: Offers, clearing: Clearing) -> Floats:
    return offers.limits.low_mw + clearing.taken_mw.sum(axis=1) * offers.on


def _reserve_missing_mw(offers: Offers, clearing: Clearing, ramp_up_mw: Floats) -> Floats:
    if not offers.reserve_mw.any():
        return np.zeros(offers.reserve_mw.shape)
    above_mw = _above_mw(offers, clearing)
    reach_mw = offers.limits.max_available_mw.copy()
    reach_mw[:, 1:] = np.minimum(reach_mw[:, 1:], above_mw[:, :-1] + ramp_up_mw[:, None])
    return excess_mw(offers.reserve_mw, ((reach_mw - above_mw) * offers.fleet.holds_reserve[:, None]).sum(axis=0))
