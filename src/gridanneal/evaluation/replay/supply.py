"""Blocks of power with their prices, and the supply curves that they make up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridanneal.model import Floats, Problem


def between(edges_mw: Floats, low_mw: Floats, high_mw: Floats) -> Floats:
    """[..., block]: the part of each block, from one edge to the next, that lies between the limits."""
    inside_mw = np.minimum(np.maximum(edges_mw, low_mw[..., None]), high_mw[..., None])
    return inside_mw[..., 1:] - inside_mw[..., :-1]


def segment_edges_mw(problem: Problem) -> Floats:
    """[unit, segment + 1], above `min_mw`."""
    return np.pad(problem.fleet.segment_mw.cumsum(axis=1), ((0, 0), (1, 0)))


def imbalance_prices(problem: Problem) -> Floats:
    """Surplus, curtailment and shortfall are supply too: three blocks that close whatever gap the fleet leaves."""
    return np.array([-problem.surplus_price, 0.0, problem.shortfall_price])


def dearest_price(problem: Problem) -> float:
    """Of any output that is worth making. A price above it means that the running units have no more to give."""
    price = problem.fleet.hull_cost_per_mwh
    return float(price[price < problem.shortfall_price].max(initial=0.0))


def negligible_mw(problem: Problem) -> float:
    return 1e-8 * float(problem.fleet.max_mw.sum() + problem.storage.power_mw.sum())


@dataclass(frozen=True, eq=False)
class Supply:
    """A supply curve for each of some steps. They share their prices."""

    floor_mw: Floats
    """By step."""
    block_mw: Floats
    """[step, block]"""
    price: Floats
    """By block, never falling."""

    def merged(self, floor_mw: Floats, block_mw: Floats, price: Floats) -> "Supply":
        """With more blocks, in any order."""
        price = np.append(self.price, price)
        order = np.argsort(price, kind="stable")
        return Supply(self.floor_mw + floor_mw, np.hstack([self.block_mw, block_mw])[:, order], price[order])

    def since(self, step: int) -> "Supply":
        return Supply(self.floor_mw[step:], self.block_mw[step:], self.price)

    @cached_property
    def edges_mw(self) -> Floats:
        """[step, block + 1]"""
        return np.concatenate([self.floor_mw[:, None], self.block_mw], axis=1).cumsum(axis=1)

    def below_mw(self, price: Floats | float) -> Floats:
        """[..., step]: all that is cheaper than each price."""
        return self.edges_mw.T[np.searchsorted(self.price, price)]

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
