"""The merit order: in each step, the cheapest offers are taken first. Exact unless a ramp or storage links two steps.

The search's supply stack and the MILP's optimality cuts are this cost in other forms, and tests hold them equal to it.
"""

from collections.abc import Callable

import numpy as np

from gridanneal.dispatch.offers import Clearing, Offers
from gridanneal.model import Floats, NetLoad
from gridanneal.model.tolerance import TOLERANCE_MW


class MeritOrder:
    """The supply curve of every step. Offers at one price are taken in the order of the units."""

    def __init__(self, offers: Offers) -> None:
        self._offers = offers
        offer_mw = offers.offer_mw.reshape(-1, len(offers.reserve_mw))
        offered = np.flatnonzero(offer_mw.any(axis=1))
        self._order = offered[np.argsort(offers.offer_price.ravel()[offered], kind="stable")]
        self.unit = self._order // offers.offer_price.shape[1]
        self.price = offers.offer_price.ravel()[self._order]
        self.cost = offers.offer_cost.ravel()[self._order]
        self.offer_mw = offer_mw[self._order]
        # Row k is the fleet's output with the k cheapest offers taken.
        self.supply_mw = np.vstack([offers.floor_mw.sum(axis=0), self.offer_mw]).cumsum(axis=0)

    def supply_below_mw(self, price: float) -> Floats:
        """By step: the output with every offer below this price taken."""
        return self.supply_mw[np.searchsorted(self.price, price)]

    def cumulative_cost_per_h(self) -> Floats:
        """The cost of making each entry of `supply_mw`."""
        floor_cost_per_h = self._offers.floor_cost_per_h.sum(axis=0)
        return np.vstack([floor_cost_per_h, self.offer_mw * self.cost[:, None]]).cumsum(axis=0)

    def clear(self, load: NetLoad) -> Clearing:
        offers, floor_mw = self._offers, self.supply_mw[0]
        wanted_mw = cheapest_output_mw(supply_range_mw(offers, self.supply_below_mw), load)
        allowed_mw = floor_mw + (offers.limits.max_available_mw - offers.limits.low_mw).sum(axis=0) - offers.reserve_mw
        allowed_mw[offers.reserve_mw <= 0] = np.inf
        thermal_mw = wanted_mw
        if (wanted_mw > allowed_mw).any():
            # Each MW above what is allowed costs a MW of reserve as well.
            dearer_mw = supply_range_mw(
                offers, lambda price: self.supply_below_mw(price - offers.reserve_missing_price)
            )
            thermal_mw = np.maximum(np.minimum(wanted_mw, allowed_mw), cheapest_output_mw(dearer_mw, load))
        eats_reserve = thermal_mw > allowed_mw + TOLERANCE_MW

        taken_mw = np.zeros(offers.offer_mw.shape)
        taken_mw.reshape(-1, len(floor_mw))[self._order] = np.clip(thermal_mw - self.supply_mw[:-1], 0, self.offer_mw)
        marginal = self._marginal_cost(thermal_mw)
        price = energy_price(
            offers, marginal + eats_reserve * offers.reserve_missing_price, thermal_mw, load, TOLERANCE_MW
        )
        reserve_price = np.select(
            [eats_reserve, allowed_mw < wanted_mw - TOLERANCE_MW],
            [offers.reserve_missing_price, np.maximum(price - marginal, 0.0)],
        )
        no_stores = np.zeros((0, len(floor_mw)))
        return Clearing(taken_mw, price, reserve_price, no_stores, no_stores)

    def _marginal_cost(self, thermal_mw: Floats) -> Floats:
        """The cost of the last MW taken; with every unit at its floor, that of the first on offer; else 0."""
        reached_mw = np.maximum(thermal_mw - TOLERANCE_MW, self.supply_mw[0] + TOLERANCE_MW)
        return np.append(self.price, 0.0)[(self.supply_mw[1:] < reached_mw).sum(axis=0)]


def supply_range_mw(offers: Offers, supply_below_mw: Callable[[float], Floats]) -> list[Floats]:
    """The supply that is cheaper than surplus, than curtailed renewables, and than shortfall (or as cheap)."""
    prices = (-offers.surplus_price, 0.0, np.nextafter(offers.shortfall_price, np.inf))
    return [supply_below_mw(price) for price in prices]


def cheapest_output_mw(supply_range_mw: list[Floats], load: NetLoad) -> Floats:
    """The total output at which supply meets the load, with no reserve to hold."""
    least_mw, profitable_mw, most_mw = supply_range_mw
    return np.clip(np.clip(profitable_mw, load.residual_mw, load.demand_mw), least_mw, most_mw)


def energy_price(offers: Offers, marginal: Floats, thermal_mw: Floats, load: NetLoad, tolerance_mw: float) -> Floats:
    """The marginal offer's price, unless the step is short, curtailing or in surplus, which sets the price instead."""
    value, residual_mw = np.array([offers.shortfall_price, 0.0, -offers.surplus_price]), load.residual_mw
    above_mw, below_mw = thermal_mw + tolerance_mw, thermal_mw - tolerance_mw
    lowest = value[(above_mw >= residual_mw).astype(int) + (above_mw >= load.demand_mw)]
    highest = value[(below_mw > residual_mw).astype(int) + (below_mw > load.demand_mw)]
    return np.clip(marginal, lowest, highest)
