"""What the units, stores and markets offer in one step, as blocks that the plan uses or does not."""

from dataclasses import dataclass

import numpy as np

from gridanneal.evaluation.replay.budgets import Rations
from gridanneal.evaluation.replay.commitment import Commitment
from gridanneal.evaluation.replay.stores import Stores
from gridanneal.evaluation.replay.supply import AHEAD_OF_IMBALANCE, between, dearest_price, segment_edges_mw
from gridanneal.evaluation.replay.trades import trade_limits_mw
from gridanneal.model import Floats, Ints, Plan, Problem

USED, UNPLANNED, UNUSED = -1, 0, 1
SIDES = np.array([USED, UNUSED])
_ZONE_SIDES = np.array([USED, USED, UNPLANNED, UNUSED, UNUSED, UNUSED])
"""A unit's output, from the lowest: out of position, planned, saved water, free, out of position, water for later."""
_FREED_BY_ERROR = 2.0
"""A unit stays within a ramp of its next planned output, or within this many times the error if that is more."""


@dataclass(frozen=True, eq=False)
class Offered:
    """Flat arrays."""

    mw: Floats
    price: Floats
    side: Ints
    owner: Ints
    """Counted through the units, the stores, the markets and the imbalance."""

    @classmethod
    def joined(cls, parts: list["Offered"]) -> "Offered":
        """Without the empty ones."""
        mw, price = np.concatenate([part.mw for part in parts]), np.concatenate([part.price for part in parts])
        side, owner = np.concatenate([part.side for part in parts]), np.concatenate([part.owner for part in parts])
        return cls(mw, price, side, owner).part(np.flatnonzero(mw > 0))

    def part(self, index: Ints) -> "Offered":
        return Offered(self.mw[index], self.price[index], self.side[index], self.owner[index])


class Offers:
    def __init__(
        self, problem: Problem, plan: Plan, commitment: Commitment, stores: Stores | None, rations: Rations | None
    ) -> None:
        self._problem, self._commitment, self._stores, self._rations = problem, commitment, stores, rations
        fleet = problem.fleet
        self._edges_mw = segment_edges_mw(problem)
        self._planned_mw = np.ascontiguousarray((plan.mw.T - fleet.min_mw) * plan.on.T)
        self._first_market, self._trade_limits_mw = len(fleet) + len(problem.storage), trade_limits_mw(problem, plan)
        extra = fleet.extra_cost_per_mwh + (rations.value_per_mwh if rations else 0.0)
        self._extra_price = np.broadcast_to(extra, plan.mw.shape).T
        # Output that would leave a unit out of position for its next planned one is the last to be moved.
        last_resort = (1 + AHEAD_OF_IMBALANCE) / 2 * problem.shortfall_price
        self._zone_least_price = np.array([*[-np.inf] * 4, dearest_price(problem), last_resort])[:, None]
        self._zone_most_price = np.array([0.0, *[np.inf] * 5])[:, None]
        self._planned_residual_mw = problem.forecast.net_load(plan.assumed_mw).residual_mw
        self._other_blocks: dict[int, tuple[Floats, list[Offered]]] = {}
        """By step: those that no start changes."""

    def blocks(self, step: int, residual_mw: float) -> tuple[Floats, list[Offered]]:
        """By owner, where its blocks begin, counting units from `min_mw` up; and the units' blocks, then the rest."""
        if step not in self._other_blocks:
            low_mw = np.zeros(self._first_market + len(self._problem.markets))
            parts = [self._store_blocks(step, self._stores, low_mw)] if self._stores else []
            parts += [self._market_blocks(step, low_mw)] if len(self._problem.markets) else []
            self._other_blocks[step] = low_mw, parts
        low_mw, parts = self._other_blocks[step]
        return low_mw, [self._unit_blocks(step, residual_mw, low_mw), *parts]

    def by_kind(self, mw: Floats) -> tuple[Floats, Floats, Floats]:
        """From `mw[owner]`: that of the units, of the stores and of the markets."""
        units, first_market = len(self._problem.fleet), self._first_market
        return mw[:units], mw[units:first_market], mw[first_market : first_market + len(self._problem.markets)]

    def unplanned_mw(self, step: int, low_mw: Floats) -> float:
        """The least that the units make which the plan has off."""
        fleet, commitment = self._problem.fleet, self._commitment
        return float((fleet.min_mw + low_mw[: len(fleet)]) @ (commitment.on[:, step] & ~commitment.planned_on[:, step]))

    def follow_plan(self, step: int) -> tuple[Floats, Floats]:
        """By unit, the nearest to its planned output that it can reach; and by market, the planned trade."""
        low_mw, high_mw = self._range_mw(step)
        return np.clip(self._planned_mw[step], low_mw, high_mw), self._trade_limits_mw[1, step]

    def _range_mw(self, step: int) -> tuple[Floats, Floats]:
        low_mw, high_mw = self._commitment.range_mw(step)
        return low_mw, np.clip(self._rations.most_mw(step), low_mw, high_mw) if self._rations else high_mw

    def _unit_blocks(self, step: int, residual_mw: float, lowest_mw: Floats) -> Offered:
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
        return Offered(mw.ravel(), price.ravel(), side.repeat(segments), unit.repeat(segments))

    def _store_blocks(self, step: int, stores: Stores, lowest_mw: Floats) -> Offered:
        units = len(self._problem.fleet)
        lowest_mw[units : self._first_market], mw = stores.offers(step)
        side, store, _ = offered = np.nonzero(mw > 0)
        return Offered(mw[offered], stores.price[offered], SIDES[side], units + store)

    def _market_blocks(self, step: int, lowest_mw: Floats) -> Offered:
        limits_mw, price = self._trade_limits_mw[:, step], self._problem.markets.price[:, step]
        lowest_mw[self._first_market :] = limits_mw[0]
        side, market = offered = np.nonzero(mw := np.diff(limits_mw, axis=0))
        return Offered(mw[offered], price[market], SIDES[side], self._first_market + market)
