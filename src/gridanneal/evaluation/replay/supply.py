"""Blocks of power with their prices, and the supply curves that they make up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridanneal.model import Floats, Problem

PREMIUM = 0.05
"""Energy is moved between steps only for a gain of this share, and so returns to the plan when prices are level."""
AHEAD_OF_IMBALANCE = 0.999
"""Stored energy's prices stay within this share of those of shortfall and surplus, so that it acts before either."""


def in_steps(values: Floats, steps: slice) -> Floats:
    """Of [..., step], where a lone column stands for every step and stays one."""
    return values if values.shape[-1] == 1 else values[..., steps]


def between(edges_mw: Floats, low_mw: Floats, high_mw: Floats) -> Floats:
    """[..., block]: the part of each block, from one edge to the next, that lies between the limits."""
    inside_mw = np.minimum(np.maximum(edges_mw, low_mw[..., None]), high_mw[..., None])
    return inside_mw[..., 1:] - inside_mw[..., :-1]


def segment_edges_mw(problem: Problem) -> Floats:
    """[unit, segment + 1], above `min_mw`."""
    return np.pad(problem.fleet.segment_mw.cumsum(axis=1), ((0, 0), (1, 0)))


def imbalance_prices(problem: Problem) -> Floats:
    """Surplus, curtailment and shortfall are supply too: three blocks that close whatever gap the fleet leaves."""
    return np.array([-problem.surplus_price, -problem.curtailment_price, problem.shortfall_price])


def dearest_price(problem: Problem) -> float:
    """Of any output or trade that is worth making. A price above it means that these have no more to give."""
    fleet, markets = problem.fleet, problem.markets
    price = fleet.hull_cost_per_mwh + fleet.extra_cost_per_mwh.max(axis=1, keepdims=True)
    price = np.append(price, markets.price[~markets.firm & (markets.buy_mw + markets.sell_mw > 0)])
    return float(price[price < problem.shortfall_price].max(initial=0.0))


def negligible_mw(problem: Problem) -> float:
    return 1e-8 * float(problem.fleet.max_mw.sum() + problem.storage.power_mw.sum())


def ample_mw(problem: Problem) -> float:
    """More than any imbalance that the site's own plant and trades can add to the load."""
    storage, markets = problem.storage, problem.markets
    traded_mw = (markets.buy_mw + markets.sell_mw).sum(axis=0).max()
    return 2 * float(problem.fleet.max_mw.sum() + np.fmax(storage.power_mw, storage.charge_mw).sum() + traded_mw)


@dataclass(frozen=True, eq=False)
class Supply:
    """A supply curve for each of some steps."""

    floor_mw: Floats
    """By step."""
    block_mw: Floats
    """[step, block]"""
    price: Floats
    """[step, block], never falling in a step. A lone row is shared by all steps, which is quicker."""

    @classmethod
    def ranked(cls, floor_mw: Floats, block_mw: Floats, price: Floats) -> "Supply":
        """From blocks in any order."""
        order = np.argsort(price, axis=1, kind="stable")
        rows = slice(None) if len(price) == 1 else np.arange(len(price))[:, None]
        columns = order[0] if len(price) == 1 else order
        return cls(floor_mw, block_mw[rows, columns], price[rows, columns])

    def merged(self, floor_mw: Floats, block_mw: Floats, price: Floats) -> "Supply":
        """With more blocks, in any order."""
        both = np.empty((len(price) if len(self.price) == 1 else len(self.price), self.price.shape[1] + price.shape[1]))
        both[:, : self.price.shape[1]], both[:, self.price.shape[1] :] = self.price, price
        return Supply.ranked(self.floor_mw + floor_mw, np.concatenate([self.block_mw, block_mw], axis=1), both)

    def since(self, step: int) -> "Supply":
        return Supply(self.floor_mw[step:], self.block_mw[step:], in_steps(self.price.T, slice(step, None)).T)

    @cached_property
    def edges_mw(self) -> Floats:
        """[step, block + 1]"""
        return np.concatenate([self.floor_mw[:, None], self.block_mw], axis=1).cumsum(axis=1)

    def below_mw(self, price: Floats | float) -> Floats:
        """[..., step]: all that is cheaper than each price, which is [..., step] or [..., 1]."""
        step = np.arange(len(self.floor_mw))
        if len(self.price) == 1:
            return self.edges_mw[step, self.price[0].searchsorted(price)]
        # Complex numbers sort by their real part first, so one search serves all steps.
        return self.edges_mw.ravel()[(step[:, None] + 1j * self.price).ravel().searchsorted(step + 1j * price) + step]

    def price_at(self, load_mw: Floats) -> Floats:
        """By step: of the block that meets the last of its load."""
        block = (self.edges_mw[:, 1:-1] < load_mw[:, None]).sum(axis=1, keepdims=True)
        return np.take_along_axis(self.price, block, axis=1)[:, 0]

    def cost_per_h(self, load_mw: Floats) -> Floats:
        """[..., step]: what the blocks cost that meet each load."""
        if not len(self.floor_mw):
            return load_mw
        offset_mw, along_mw, cost_per_h = self._end_to_end
        inside_mw = np.minimum(np.maximum(load_mw, self.floor_mw), self.edges_mw[:, -1])
        return np.interp(inside_mw + offset_mw, along_mw, cost_per_h)

    @cached_property
    def _end_to_end(self) -> tuple[Floats, Floats, Floats]:
        """The steps' curves laid out on one axis, so that one interpolation serves them all."""
        span_mw = (self.edges_mw[:, -1] - self.floor_mw).max()
        offset_mw = 2 * span_mw * np.arange(len(self.floor_mw)) - self.floor_mw
        cost_per_h = np.zeros(self.edges_mw.shape)
        np.cumsum(self.block_mw * self.price, axis=1, out=cost_per_h[:, 1:])
        return offset_mw, (self.edges_mw + offset_mw[:, None]).ravel(), cost_per_h.ravel()
