"""A commitment as offers: the output that is forced, the blocks on top with their prices, and the imbalance prices."""

from dataclasses import dataclass, replace

import numpy as np

from gridanneal.dispatch.limits import InfeasibleCommitmentError, Limits, reachable_limits
from gridanneal.model import Bools, Budgets, BusPlan, Fleet, Floats, Markets, NetLoad, Problem, unit_rules
from gridanneal.model.tolerance import ROUNDING_MW

_CONGESTION_FACTOR = 100.0
"""Where a bus has little hold on a line, its price is a multiple of any other."""


@dataclass(frozen=True, eq=False)
class Offers:
    """A unit's blocks are its cost segments and, in settlement, one more for a fast start."""

    fleet: Fleet
    on: Bools
    limits: Limits
    floor_mw: Floats
    """[unit, step]: the least that the unit can make."""
    floor_cost_per_h: Floats
    """[unit, step]"""
    offer_mw: Floats
    """[unit, block, step]: on top of the floor."""
    offer_price: Floats
    """[unit, block, step or 1]: what the blocks are ranked by. A curve that is not convex offers its hull."""
    offer_cost: Floats
    """[unit, block, step or 1]: what they cost per MWh, when each unit's are taken in order."""
    reserve_mw: Floats
    shortfall_price: float
    surplus_price: float
    reserve_missing_price: float
    curtailment_price: float
    markets: Markets
    budgets: Budgets
    spare_mw: Floats
    """By budget: what is left of it above the floor, as a sum over its steps."""
    overload_price: Floats
    """By line."""

    @property
    def headroom_mw(self) -> Floats:
        """By step: the reserve that the units hold at their floors."""
        return ((self.limits.max_available_mw - self.limits.low_mw) * self.fleet.holds_reserve[:, None]).sum(axis=0)


@dataclass(frozen=True, eq=False)
class GridClearing:
    at_buses: BusPlan
    overload_mw: Floats
    """[line, step]"""
    bus_price: Floats
    """[bus, step]"""
    shadow_price: Floats
    """[line, step]"""


@dataclass(frozen=True, eq=False)
class Clearing:
    """The offers that a dispatch takes, and its marginal prices."""

    taken_mw: Floats
    """[unit, block, step]"""
    price: Floats
    reserve_price: Floats
    charge_mw: Floats
    """[store, step], as is `discharge_mw`."""
    discharge_mw: Floats
    spill_mw: Floats
    traded_mw: Floats
    """[market, step]"""
    is_rounded: bool = False
    """Some store was told which way to work, and another choice may be cheaper."""
    grid: GridClearing | None = None


def broken_rule_price(problem: Problem) -> float:
    """Per MW and hour. Ramps can make one MW of a hard rule cost an imbalance in every step; this is dearer still."""
    imbalance_price = max(problem.written_shortfall_price, problem.written_surplus_price, problem.surplus_price)
    return outweighing_price(problem, imbalance_price)


def outweighing_price(problem: Problem, imbalance_price: float) -> float:
    """More than a MW of the dearest output and of that imbalance, in every step."""
    return 2 * problem.steps * (imbalance_price + _dearest_price(problem))


def reserve_missing_price(problem: Problem) -> float:
    return broken_rule_price(problem) if problem.reserve_price is None else problem.reserve_price


def build_offers(problem: Problem, on: Bools, *, settle: bool, allotted_mw: Floats | None = None) -> Offers:
    """In settlement, firm trades are the caller's to add to the load. `allotted_mw` caps outputs above `min_mw`."""
    fleet = problem.fleet
    on = np.asarray(on, dtype=bool)
    if on.shape != fleet.available_mw.shape:
        raise ValueError(f"the commitment has shape {on.shape}, not [unit, step] = {fleet.available_mw.shape}")
    limits = reachable_limits(fleet, on)
    forced_mw = fill_segments(fleet, limits.low_mw)
    high_mw = limits.high_mw if allotted_mw is None else np.clip(allotted_mw, limits.low_mw, limits.high_mw)
    offer_mw, floor_mw = fill_segments(fleet, high_mw) - forced_mw, fleet.min_mw[:, None] * on + limits.low_mw
    offer_price, offer_cost = fleet.by_step(fleet.hull_cost_per_mwh), fleet.by_step(fleet.segment_cost_per_mwh)
    floor_cost_per_h = fleet.min_cost_by_step * on + np.einsum("ubt,ubt->ut", offer_cost, forced_mw)
    if settle and fleet.fast_start.any():
        fast_mw, fast_price = fast_start_offers(fleet, on)
        offer_mw = np.hstack([offer_mw, fast_mw[:, None]])
        offer_price, offer_cost = (np.hstack([by_block, fast_price[:, None]]) for by_block in (offer_price, offer_cost))
    shortfall_price, surplus_price = problem.shortfall_price, problem.surplus_price
    if not settle:
        shortfall_price, surplus_price = steering_prices(problem)
    return Offers(
        fleet=fleet,
        on=on,
        limits=limits,
        floor_mw=floor_mw,
        floor_cost_per_h=floor_cost_per_h,
        offer_mw=offer_mw,
        offer_price=offer_price,
        offer_cost=offer_cost,
        reserve_mw=np.zeros(problem.steps) if settle else problem.reserve_mw,
        shortfall_price=shortfall_price,
        surplus_price=surplus_price,
        reserve_missing_price=reserve_missing_price(problem),
        curtailment_price=problem.curtailment_price,
        markets=problem.markets.flexible_part if settle else problem.markets,
        budgets=problem.budgets,
        spare_mw=_spare_mw(problem, floor_mw),
        overload_price=problem.network.overload_price if problem.network else np.zeros(0),
    )


def steering_prices(problem: Problem) -> tuple[float, float]:
    """Of shortfall and surplus. A hard balance must hold wherever it can, however low its prices were set."""
    if not problem.forbids_surplus:
        return problem.shortfall_price, problem.surplus_price
    least = problem.steps * _dearest_price(problem) / problem.storage.efficiency.min(initial=1.0) ** 2
    if problem.network:
        overload = problem.network.overload_price
        least += _CONGESTION_FACTOR * overload.max(initial=problem.shortfall_price, where=np.isfinite(overload))
    return max(problem.shortfall_price, least * problem.hard_balance), max(problem.surplus_price, least)


def offers_as_written(problem: Problem, offers: Offers) -> Offers:
    """As `recourse` prices its plan as written: only for what it lacks or leaves over."""
    broken_price = broken_rule_price(problem) / problem.storage.efficiency.min(initial=1.0) ** 2
    return replace(
        offers,
        offer_price=np.zeros(offers.offer_price.shape),
        markets=replace(offers.markets, price=np.zeros(offers.markets.price.shape)),
        curtailment_price=0.0,
        shortfall_price=broken_price if problem.hard_balance else problem.written_shortfall_price,
        surplus_price=broken_price if problem.forbids_surplus else problem.written_surplus_price,
        reserve_missing_price=2 * broken_price if problem.reserve_price is None else problem.reserve_price,
        overload_price=problem.written_overload_price,
    )


def _spare_mw(problem: Problem, floor_mw: Floats) -> Floats:
    budgets = problem.budgets
    spare_mwh = budgets.mwh - budgets.used_mwh(floor_mw, problem.step_h)
    if (spare_mwh < -ROUNDING_MW).any():
        name = problem.fleet.names[budgets.unit[spare_mwh.argmin()]]
        raise InfeasibleCommitmentError(f"unit {name}: is on for longer than its energy budget allows")
    return np.maximum(spare_mwh, 0.0) / problem.step_h


def fill_segments(fleet: Fleet, above_mw: Floats) -> Floats:
    """[unit, segment, step]: an output above `min_mw`, split over the cost segments."""
    begin_mw = fleet.segment_mw.cumsum(axis=1) - fleet.segment_mw
    return np.clip(above_mw[:, None] - begin_mw[..., None], 0.0, fleet.segment_mw[..., None])


def cost_above_hull_per_h(fleet: Fleet, above_mw: Floats) -> Floats:
    """By step: what these outputs above `min_mw` cost beyond the convex hulls of their curves."""
    return cost_per_h((fleet.segment_cost_per_mwh - fleet.hull_cost_per_mwh)[..., None], fill_segments(fleet, above_mw))


def cost_per_h(price: Floats, block_mw: Floats) -> Floats:
    return np.einsum("ubt,ubt->t", price, block_mw)


def imbalance(problem: Problem, load: NetLoad, thermal_mw: Floats) -> tuple[Floats, Floats, Floats]:
    """Shortfall, surplus, and what they and curtailment cost per hour."""
    shortfall_mw, surplus_mw = excess_mw(load.residual_mw, thermal_mw), excess_mw(thermal_mw, load.demand_mw)
    cost = shortfall_mw * problem.shortfall_price + surplus_mw * problem.surplus_price
    if problem.curtailment_price:
        cost += np.clip(thermal_mw - load.residual_mw, 0.0, load.curtailable_mw) * problem.curtailment_price
    return shortfall_mw, surplus_mw, cost


def excess_mw(mw: Floats, limit_mw: Floats) -> Floats:
    """Exactly 0 where the difference is only rounding or the solver's tolerance."""
    return np.where(mw - limit_mw > ROUNDING_MW, mw - limit_mw, 0.0)


def _dearest_price(problem: Problem) -> float:
    fleet = problem.fleet
    prices = fleet.segment_cost_per_mwh, problem.markets.price, problem.storage.cost_per_mwh
    return float(max(np.abs(price).max(initial=1.0) for price in prices) + np.abs(fleet.extra_cost_per_mwh).max())


def fast_start_offers(fleet: Fleet, on: Bools) -> tuple[Floats, Floats]:
    """MW [unit, step], and a price [unit, step or 1]: that of one hour at full load after a cold start."""
    can_start = fleet.fast_start[:, None] & ~on & ~unit_rules.unavailable(fleet)
    price = np.divide(
        fleet.full_load_cost_per_h + fleet.start_cost[:, -1],
        fleet.max_mw,
        out=np.zeros(len(fleet)),
        where=fleet.max_mw > 0,
    )
    return fleet.available_mw * can_start, price[:, None] + fleet.extra_cost_per_mwh
