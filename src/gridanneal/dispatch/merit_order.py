"""Each step on its own: take the cheapest offers first. Exact unless a ramp or a store links two steps."""

import numpy as np

from gridanneal.dispatch.limits import TOLERANCE_MW
from gridanneal.dispatch.offers import Clearing, Market
from gridanneal.model import Floats, NetLoad


class MeritOrder:
    """The supply curve of every step. Offers at one price are taken in the order of the units."""

    def __init__(self, market: Market) -> None:
        self._market = market
        offer_mw = market.offer_mw.reshape(-1, len(market.reserve_mw))
        offered = np.flatnonzero(offer_mw.any(axis=1))
        self._order = offered[np.argsort(market.offer_price.ravel()[offered], kind="stable")]
        self.unit = self._order // market.offer_price.shape[1]
        self.price = market.offer_price.ravel()[self._order]
        self.offer_mw = offer_mw[self._order]
        # Row k is the fleet's output with the k cheapest offers taken.
        self.supply_mw = np.vstack([market.floor_mw.sum(axis=0), self.offer_mw]).cumsum(axis=0)

    def _wanted_mw(self, load: NetLoad) -> Floats:
        """The cheapest total output with no reserve to hold."""
        market = self._market
        prices = [-market.surplus_price, 0.0, market.shortfall_price]
        least_mw, profitable_mw = self.supply_mw[np.searchsorted(self.price, prices[:2], side="left")]
        most_mw = self.supply_mw[np.searchsorted(self.price, prices[2], side="right")]
        return np.clip(np.clip(profitable_mw, load.residual_mw, load.demand_mw), least_mw, most_mw)

    def cumulative_cost_per_h(self) -> Floats:
        """The cost of making each entry of `supply_mw`."""
        floor_cost_per_h = self._market.floor_cost_per_h.sum(axis=0)
        return np.vstack([floor_cost_per_h, self.offer_mw * self.price[:, None]]).cumsum(axis=0)

    def clear(self, load: NetLoad) -> Clearing:
        market, floor_mw = self._market, self.supply_mw[0]
        wanted_mw = self._wanted_mw(load)
        allowed_mw = floor_mw + (market.limits.ceiling_mw - market.limits.low_mw).sum(axis=0) - market.reserve_mw
        allowed_mw[market.reserve_mw <= 0] = np.inf
        thermal_mw = np.maximum(np.minimum(wanted_mw, allowed_mw), floor_mw)

        taken_mw = np.zeros(market.offer_mw.shape)
        taken_mw.reshape(-1, len(floor_mw))[self._order] = np.clip(thermal_mw - self.supply_mw[:-1], 0, self.offer_mw)
        marginal = self._marginal_cost(thermal_mw)
        price = self._price_given_balance(marginal, thermal_mw, load)
        reserve_price = np.select(
            [allowed_mw < floor_mw - TOLERANCE_MW, allowed_mw < wanted_mw - TOLERANCE_MW],
            [market.reserve_missing_price, np.maximum(price - marginal, 0.0)],
        )
        no_stores = np.zeros((0, len(floor_mw)))
        return Clearing(taken_mw, price, reserve_price, no_stores, no_stores)

    def _marginal_cost(self, thermal_mw: Floats) -> Floats:
        """The cost of the last MW taken; with every unit at its floor, that of the first on offer; else 0."""
        reached_mw = np.maximum(thermal_mw - TOLERANCE_MW, self.supply_mw[0] + TOLERANCE_MW)
        return np.append(self.price, 0.0)[(self.supply_mw[1:] < reached_mw).sum(axis=0)]

    def _price_given_balance(self, marginal: Floats, thermal_mw: Floats, load: NetLoad) -> Floats:
        def worth_at(mw: Floats) -> Floats:
            prices = [self._market.shortfall_price, -self._market.surplus_price]
            return np.select([mw < load.residual_mw, mw > load.demand_mw], prices, 0.0)

        return np.clip(marginal, worth_at(thermal_mw + TOLERANCE_MW), worth_at(thermal_mw - TOLERANCE_MW))
