"""The merit order: in each step, the cheapest offers are taken first. Exact unless a ramp, store or budget links steps.

The search's supply stack and the MILP's optimality cuts are this cost in other forms, and tests hold them equal to it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from gridanneal.dispatch.offers import Clearing, Offers
from gridanneal.dispatch.trades import MarketBlocks, with_market_prices
from gridanneal.model import Floats, Ints, NetLoad
from gridanneal.model.tolerance import TOLERANCE_MW


class MeritOrder:
    """The units' supply curve in every step. Offers at one price are taken in the order of the units.

    `unit`, `price` and `cost` are [offer, step], with a single column where all steps have the same order.
    """

    def __init__(self, offers: Offers) -> None:
        self._offers, self._steps = offers, np.arange(len(offers.reserve_mw))
        offer_mw, price, cost = (
            by_block.reshape(-1, by_block.shape[2])
            for by_block in (offers.offer_mw, offers.offer_price, offers.offer_cost)
        )
        offered = np.flatnonzero(offer_mw.any(axis=1))
        order = offered[np.argsort(price[offered], axis=0, kind="stable")]
        # Whole rows are several times quicker to move.
        self._order = order[:, 0] if order.shape[1] == 1 else (order, self._steps)
        self.unit = order // offers.offer_price.shape[1]
        self.price, self.cost, self.offer_mw = price[self._order], cost[self._order], offer_mw[self._order]
        # Row k is the fleet's output with the k cheapest offers taken.
        self.supply_mw = np.vstack([offers.floor_mw.sum(axis=0), self.offer_mw]).cumsum(axis=0)

    def supply_below_mw(self, price: Floats | float) -> Floats:
        """By step: the output with every offer below this price taken."""
        return self.supply_mw[(self.price < price).sum(axis=0), self._steps]

    def of_offer(self, values: Floats, offer: Ints, step: Ints) -> Floats:
        """Entries of `price` or `cost`; 0 beyond the last offer."""
        return np.vstack([values, np.zeros(values.shape[1])])[offer, step % values.shape[1]]

    def cumulative_cost_per_h(self) -> Floats:
        """The cost of making each entry of `supply_mw`."""
        floor_cost_per_h = self._offers.floor_cost_per_h.sum(axis=0)
        return np.vstack([floor_cost_per_h, self.offer_mw * self.cost]).cumsum(axis=0)

    def clear(self, load: NetLoad) -> Clearing:
        offers, floor_mw = self._offers, self.supply_mw[0]
        allowed_mw = floor_mw + (offers.limits.max_available_mw - offers.limits.low_mw).sum(axis=0) - offers.reserve_mw
        allowed_mw[offers.reserve_mw <= 0] = np.inf
        traded_mw = np.zeros((0, len(floor_mw)))
        if len(offers.markets):
            traded_mw = MarketBlocks(offers, partial(self._beside_reserve_mw, allowed_mw)).traded_mw(load)
            load = load.plus(-traded_mw.sum(axis=0))
        thermal_mw = wanted_mw = cheapest_output_mw(supply_range_mw(offers, self.supply_below_mw), load)
        if (wanted_mw > allowed_mw).any():
            thermal_mw = cheapest_output_mw(supply_range_mw(offers, partial(self._beside_reserve_mw, allowed_mw)), load)
        eats_reserve = thermal_mw > allowed_mw + TOLERANCE_MW

        taken_mw = np.zeros(offers.offer_mw.shape)
        taken_mw.reshape(-1, len(floor_mw))[self._order] = np.clip(thermal_mw - self.supply_mw[:-1], 0, self.offer_mw)
        marginal = self._marginal_cost(thermal_mw)
        price = energy_price(
            offers, marginal + eats_reserve * offers.reserve_missing_price, thermal_mw, load, TOLERANCE_MW
        )
        held_back = allowed_mw < wanted_mw - TOLERANCE_MW
        if len(offers.markets):
            price = with_market_prices(price, offers.markets, traded_mw)
            held_back |= allowed_mw < np.minimum(thermal_mw + 2 * TOLERANCE_MW, self.supply_below_mw(price))
        reserve_price = np.select(
            [eats_reserve, held_back],
            [offers.reserve_missing_price, np.maximum(price - marginal, 0.0)],
        )
        no_stores = np.zeros((0, len(floor_mw)))
        return Clearing(taken_mw, price, reserve_price, no_stores, no_stores, no_stores, traded_mw)

    def _beside_reserve_mw(self, allowed_mw: Floats, price: Floats | float) -> Floats:
        """`supply_below_mw`, where each MW above what is allowed costs a MW of reserve as well."""
        dearer_mw = self.supply_below_mw(price - self._offers.reserve_missing_price)
        return np.maximum(np.minimum(self.supply_below_mw(price), allowed_mw), dearer_mw)

    def _marginal_cost(self, thermal_mw: Floats) -> Floats:
        """The cost of the last MW taken; with every unit at its floor, that of the first on offer; else 0."""
        reached_mw = np.maximum(thermal_mw - TOLERANCE_MW, self.supply_mw[0] + TOLERANCE_MW)
        return self.of_offer(self.price, (self.supply_mw[1:] < reached_mw).sum(axis=0), self._steps)


def supply_range_mw(offers: Offers, supply_below_mw: Callable[[float], Floats]) -> list[Floats]:
    """The supply that is cheaper than surplus, than curtailed renewables, and than shortfall (or as cheap)."""
    prices = (-offers.surplus_price, -offers.curtailment_price, np.nextafter(offers.shortfall_price, np.inf))
    return [supply_below_mw(price) for price in prices]


def cheapest_output_mw(supply_range_mw: list[Floats], load: NetLoad) -> Floats:
    """The total output at which supply meets the load, with no reserve to hold."""
    least_mw, profitable_mw, most_mw = supply_range_mw
    return np.clip(np.clip(profitable_mw, load.residual_mw, load.demand_mw), least_mw, most_mw)


def energy_price(offers: Offers, marginal: Floats, thermal_mw: Floats, load: NetLoad, tolerance_mw: float) -> Floats:
    """The marginal offer's price, unless the step is short, curtailing or in surplus, which sets the price instead."""
    value = np.array([offers.shortfall_price, 0.0 - offers.curtailment_price, -offers.surplus_price])
    residual_mw = load.residual_mw
    above_mw, below_mw = thermal_mw + tolerance_mw, thermal_mw - tolerance_mw
    lowest = value[(above_mw >= residual_mw).astype(int) + (above_mw >= load.demand_mw)]
    highest = value[(below_mw > residual_mw).astype(int) + (below_mw > load.demand_mw)]
    return np.clip(marginal, lowest, highest)
