"""One step's dispatch: a merit order that is anchored on the plan.

All that the plan uses ranks before all that it does not. So with no error the plan stands, whatever ramps, stores or
cost curves shaped it; more load takes the cheapest unused blocks, and less load drops the dearest used ones.
"""

from dataclasses import dataclass

import numpy as np

from gridanneal.evaluation.replay.budgets import Rations
from gridanneal.evaluation.replay.commitment import Commitment
from gridanneal.evaluation.replay.stores import Stores
from gridanneal.evaluation.replay.supply import (
    AHEAD_OF_IMBALANCE,
    Supply,
    ample_mw,
    between,
    dearest_price,
    imbalance_prices,
    negligible_mw,
    segment_edges_mw,
)
from gridanneal.evaluation.replay.trades import trade_limits_mw
from gridanneal.model import Floats, Ints, NetLoad, Plan, Problem

_USED, _UNPLANNED, _UNUSED = -1, 0, 1
_SIDES = np.array([_USED, _UNUSED])
_ZONE_SIDES = np.array([_USED, _USED, _UNPLANNED, _UNUSED, _UNUSED, _UNUSED])
"""A unit's output, from the lowest: out of position, planned, saved water, free, out of position, water for later."""
_FREED_BY_ERROR = 2.0
"""A unit stays within a ramp of its next planned output, or within this many times the error if that is more."""


@dataclass(frozen=True, eq=False)
class Balance:
    above_mw: Floats
    """By unit: the output above `min_mw`."""
    flow_mw: Floats
    """By store: positive when discharging."""
    traded_mw: Floats
    """By market: positive when buying."""
    supply: Supply
    residual_mw: float
    price: float
    shortfall_mw: float
    beyond_plan_mw: float
    """The load less what the plan would give now, with its stores making for their planned levels."""


@dataclass(frozen=True, eq=False)
class _Blocks:
    """Flat arrays."""

    mw: Floats
    price: Floats
    side: Ints
    owner: Ints
    """Counted through the units, the stores, the markets and the imbalance."""


class Balancer:
    def __init__(
        self, problem: Problem, plan: Plan, commitment: Commitment, stores: Stores | None, rations: Rations | None
    ) -> None:
        self._problem, self._commitment, self._stores, self._rations = problem, commitment, stores, rations
        fleet = problem.fleet
        self._edges_mw, self._negligible_mw = segment_edges_mw(problem), negligible_mw(problem)
        self._planned_mw = np.ascontiguousarray((plan.mw.T - fleet.min_mw) * plan.on.T)
        self._first_market, self._trade_limits_mw = len(fleet) + len(problem.storage), trade_limits_mw(problem, plan)
        extra = fleet.extra_cost_per_mwh + (rations.value_per_mwh if rations else 0.0)
        self._extra_price = np.broadcast_to(extra, plan.mw.shape).T
        # Output that would leave a unit out of position for its next planned one is the last to be moved.
        last_resort = (1 + AHEAD_OF_IMBALANCE) / 2 * problem.shortfall_price
        self._zone_least_price = np.array([*[-np.inf] * 4, dearest_price(problem), last_resort])[:, None]
        self._zone_most_price = np.array([0.0, *[np.inf] * 5])[:, None]
        self._ample_mw = ample_mw(problem)
        self._other_blocks: dict[int, tuple[Floats, list[_Blocks]]] = {}
        """By step: those that no start changes."""
        self._imbalance_price = np.tile(imbalance_prices(problem), 2)

        assumed = problem.forecast.net_load(plan.assumed_mw)
        self._planned_residual_mw = assumed.residual_mw
        gap_mw = assumed.residual_mw + plan.storing_mw - plan.bought_mw - plan.mw.sum(axis=0)
        self._planned_surplus_mw = np.maximum(-gap_mw - assumed.curtailable_mw, 0.0)
        # Load that a plan sheds beside a reserve may be shed for it, and the reserve is released.
        self._planned_gap_mw = np.minimum(gap_mw, 0.0) if problem.reserve_mw.any() else gap_mw

    def balance(self, step: int, load: NetLoad) -> Balance:
        """Reads only this step of the load."""
        fleet, units, first_market = self._problem.fleet, len(self._problem.fleet), self._first_market
        curtailable_mw = float(load.curtailable_mw[step])
        residual_mw = float(load.demand_mw[step]) - curtailable_mw
        on = self._commitment.on[:, step]
        if step not in self._other_blocks:
            low_mw = np.zeros(first_market + len(self._problem.markets) + 1)
            parts = [self._imbalance(step, residual_mw, curtailable_mw, low_mw)]
            parts += [self._store_blocks(step, self._stores, low_mw)] if self._stores else []
            parts += [self._market_blocks(step, low_mw)] if len(self._problem.markets) else []
            self._other_blocks[step] = low_mw, parts
        low_mw, parts = self._other_blocks[step]
        blocks = _anchored([self._unit_blocks(step, residual_mw, low_mw), *parts], self._negligible_mw)
        supply = Supply(np.array([low_mw.sum() + fleet.min_mw @ on]), blocks.mw[None], blocks.price[None])

        begin_mw = supply.edges_mw[0, :-1]
        taken_mw = np.minimum(np.maximum(residual_mw - begin_mw, 0.0), blocks.mw)
        mw = low_mw + np.bincount(blocks.owner, taken_mw, len(low_mw))
        marginal = max(int(np.searchsorted(begin_mw, residual_mw - self._negligible_mw)) - 1, 0)
        unplanned_mw = (fleet.min_mw + low_mw[:units]) @ (on & ~self._commitment.planned_on[:, step])
        planned_mw = supply.floor_mw[0] - unplanned_mw + blocks.mw @ (blocks.side == _USED)
        price = float(blocks.price[marginal]) if len(blocks.price) else 0.0
        by_owner_mw = mw[:units], mw[units:first_market], mw[first_market:-1]
        return Balance(*by_owner_mw, supply, residual_mw, price, max(mw[-1], 0.0), residual_mw - planned_mw)

    def follow_plan(self, step: int) -> tuple[Floats, Floats]:
        """By unit, the nearest to its planned output that it can reach; and by market, the planned trade."""
        low_mw, high_mw = self._range_mw(step)
        return np.clip(self._planned_mw[step], low_mw, high_mw), self._trade_limits_mw[1, step]

    def _range_mw(self, step: int) -> tuple[Floats, Floats]:
        low_mw, high_mw = self._commitment.range_mw(step)
        return low_mw, np.clip(self._rations.most_mw(step), low_mw, high_mw) if self._rations else high_mw

    def _unit_blocks(self, step: int, residual_mw: float, lowest_mw: Floats) -> _Blocks:
        """Like the other blocks' makers, it writes where they begin into `lowest_mw`."""
        fleet, planned_on, rations = self._problem.fleet, self._commitment.planned_on, self._rations
        low_mw, high_mw = self._range_mw(step)
        lowest_mw[: len(fleet)] = low_mw
        free_mw = np.clip(rations.free_mw(step), low_mw, high_mw) if rations else high_mw
        anchor_mw = np.minimum(np.maximum(self._planned_mw[step], low_mw), free_mw)
        limits_mw = np.array([low_mw, low_mw, anchor_mw, anchor_mw, free_mw, free_mw, high_mw])
        if step + 1 < self._problem.steps:
            freed_mw = _FREED_BY_ERROR * (residual_mw - self._planned_residual_mw[step])
            next_mw, stays = self._planned_mw[step + 1], planned_on[:, step] & planned_on[:, step + 1]
            least_mw = np.minimum(next_mw - np.maximum(fleet.ramp_up_mw, -freed_mw), anchor_mw)
            most_mw = np.maximum(next_mw + np.maximum(fleet.ramp_down_mw, freed_mw), anchor_mw)
            np.maximum(low_mw, least_mw, out=limits_mw[1], where=stays)
            np.minimum(free_mw, most_mw, out=limits_mw[4], where=stays)
        if rations:
            limits_mw[3] = np.minimum(anchor_mw + rations.saved_mw(step), limits_mw[4])
        zone, unit = np.divmod(np.flatnonzero(limits_mw[1:] > limits_mw[:-1]), len(fleet))
        mw = between(self._edges_mw[unit], limits_mw[zone, unit], limits_mw[zone + 1, unit])
        price = fleet.hull_cost_per_mwh.take(unit, axis=0) + self._extra_price[step][unit, None]
        price = np.minimum(np.maximum(price, self._zone_least_price[zone]), self._zone_most_price[zone])
        side, segments = _ZONE_SIDES[zone] * planned_on[unit, step], mw.shape[1]
        return _Blocks(mw.ravel(), price.ravel(), side.repeat(segments), unit.repeat(segments))

    def _imbalance(self, step: int, residual_mw: float, curtailable_mw: float, lowest_mw: Floats) -> _Blocks:
        gap_mw = self._ample_mw + abs(residual_mw)
        lowest_mw[-1] = low_mw = -curtailable_mw - gap_mw
        anchor_mw = max(self._planned_gap_mw[step], -curtailable_mw - self._planned_surplus_mw[step])
        edges_mw = np.array([low_mw, -curtailable_mw, 0.0, gap_mw])
        mw = between(edges_mw, np.array([low_mw, anchor_mw]), np.array([anchor_mw, np.inf]))
        return _Blocks(mw.ravel(), self._imbalance_price, _SIDES.repeat(3), np.full(6, len(lowest_mw) - 1))

    def _store_blocks(self, step: int, stores: Stores, lowest_mw: Floats) -> _Blocks:
        units = len(self._problem.fleet)
        lowest_mw[units : self._first_market], mw = stores.offers(step)
        side, store, _ = offered = np.nonzero(mw > 0)
        return _Blocks(mw[offered], stores.price[offered], _SIDES[side], units + store)

    def _market_blocks(self, step: int, lowest_mw: Floats) -> _Blocks:
        limits_mw, price = self._trade_limits_mw[:, step], self._problem.markets.price[:, step]
        lowest_mw[self._first_market : -1] = limits_mw[0]
        side, market = offered = np.nonzero(mw := np.diff(limits_mw, axis=0))
        return _Blocks(mw[offered], price[market], _SIDES[side], self._first_market + market)


def _anchored(parts: list[_Blocks], negligible_mw: float) -> _Blocks:
    """In merit order, with no used block above the plan's marginal price and no unused one below it."""
    mw, price = np.concatenate([part.mw for part in parts]), np.concatenate([part.price for part in parts])
    side, owner = np.concatenate([part.side for part in parts]), np.concatenate([part.owner for part in parts])
    order = np.flatnonzero(mw > 0)
    order = order[np.argsort(price[order], kind="stable")]
    mw, price, side, owner = mw[order], price[order], side[order], owner[order]
    marginal = np.searchsorted((mw * (side != _UNPLANNED)).cumsum(), mw @ (side == _USED) - negligible_mw)
    if marginal < len(price):
        price = np.where(side * (price - price[marginal]) < 0, price[marginal], price)
    order = np.lexsort((side, price))
    return _Blocks(mw[order], price[order], side[order], owner[order])
