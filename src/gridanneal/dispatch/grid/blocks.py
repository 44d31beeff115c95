"""Blocks of power at buses, and the rows that tie them in each cell: balances, the reserve and watched limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridanneal.dispatch.grid.cells import BusLoad, Penalties, link_ranges_mw
from gridanneal.dispatch.grid.watched import Watched
from gridanneal.dispatch.storage_lp import TIE_PRICE
from gridanneal.model import Bools, BusPlan, Floats, Ints
from gridanneal.util.arrays import sum_by

_AMPLE_FACTOR = 10.0
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each feeds in between `low_mw` and `high_mw`, at its price. Those three broadcast to [block, cell]."""

    bus: Ints
    low_mw: ArrayLike
    high_mw: ArrayLike
    price: ArrayLike
    uses_headroom: Bools | bool = False
    """What it feeds in is lost to the reserve."""

    def part(self, cells: Ints, count: int) -> "Blocks":
        """For some of its `count` cells."""
        arrays = (np.broadcast_to(each, (len(self.bus), count)) for each in (self.low_mw, self.high_mw, self.price))
        low_mw, high_mw, price = (array[:, cells] for array in arrays)
        return Blocks(self.bus, low_mw, high_mw, price, self.uses_headroom)


class Headroom(NamedTuple):
    """By cell."""

    spare_mw: Floats
    """What blocks may use before reserve is missing. `inf` where none is needed."""
    missing_price: Floats


class CellProgrammes:
    """A linear programme for each cell, all with the same columns. Prices count in `money_unit`s.

    The caller's blocks come first, in order. Then follow shortfall, surplus, curtailment, links, overloads and missing
    reserve, so that every programme has a solution.
    """

    def __init__(
        self,
        watched: Watched,
        load: BusLoad,
        penalties: Penalties,
        blocks: Sequence[Blocks],
        headroom: Headroom | None,
        money_unit: float,
    ) -> None:
        self.watched, self.load, self.penalties, self.money_unit = watched, load, penalties, money_unit
        network, cells = load.network, len(load.step)
        imbalances = [
            _where_any(0.0, load.drawn_mw, penalties.shortfall),
            _where_any(-load.fed_mw, 0.0, -penalties.surplus),
            _where_any(-load.curtailable_mw, 0.0, -penalties.curtailment),
        ]
        at_buses = [*blocks, *imbalances]
        self.bus = np.concatenate([each.bus for each in at_buses])
        """By block that stands at one."""
        parts = [(len(each.bus), each.low_mw, each.high_mw, each.price) for each in at_buses]
        size_mw = sum((np.abs(low) + np.abs(high) + np.zeros((n, cells))).sum(axis=0) for n, low, high, _ in parts)
        ample_mw = _AMPLE_FACTOR * float(np.max(size_mw))
        self._links = links = np.flatnonzero(network.is_link)
        within_mw, beyond_mw = link_ranges_mw(network, load.step, ample_mw)
        link_price = np.where(np.isfinite(penalties.overload[links]), penalties.overload[links], 0.0)
        for mw, price in ((within_mw, 0.0), (beyond_mw, link_price)):
            parts += [(len(links), 0.0, mw[0], price), (len(links), -mw[1], 0.0, -price)]
        self._soft = soft = np.unique(watched.line[np.isfinite(network.overload_price[watched.line])])
        parts += [(len(soft), 0.0, ample_mw, penalties.overload[soft])]
        most_missing_mw = ample_mw - (headroom.spare_mw.min(initial=0.0) if headroom else 0.0)
        parts += [(1, 0.0, most_missing_mw * bool(headroom), headroom.missing_price if headroom else 0.0)]
        self.first = np.cumsum([0, *(part[0] for part in parts)])
        """Where each group of blocks begins."""
        self.low, self.high, self.price = (
            np.concatenate([np.broadcast_to(part[field], (part[0], cells)) for part in parts]) for field in (1, 2, 3)
        )
        self.price = self.price / money_unit
        self._own = len(blocks)

        uses = np.concatenate([np.full(len(each.bus), each.uses_headroom) for each in at_buses]) & bool(headroom)
        places, node = np.unique(2 * self.bus + uses, return_inverse=True)
        self._node_bus = places // 2
        link_nodes = len(places) + np.arange(len(links))
        self.node = np.concatenate([node, np.tile(link_nodes, 4), len(places) + len(links) + np.arange(len(soft) + 1)])
        self.by_bus, self.bound, self.balances = self._rows(headroom)
        by_bus, limits = self.by_bus, slice(self.balances + 1, None)
        slack = np.zeros((len(by_bus), len(soft) + 1))
        slack[limits, :-1], slack[self.balances, -1] = -1.0 * (watched.line[:, None] == soft), -1.0
        across = by_bus[:, network.to_bus[links]] - by_bus[:, network.from_bus[links]]
        self.matrix = np.ascontiguousarray(np.hstack([by_bus[:, self._node_bus], across, slack]))
        """[row, node]: the balances, then the reserve, then the limits."""
        self.matrix[self.balances, : len(places)] = places % 2

    @property
    def untied_price(self) -> Floats:
        """A little dearer away from 0, each block by its own amount, so that ties neither stall nor move anything."""
        spread = 1 + np.arange(len(self.node)) * _GOLDEN_RATIO % 1
        return self.price + TIE_PRICE * spread[:, None] * np.where((self.low < 0) & (self.high <= 0), -1, 1)

    def own_mw(self, mw: Floats) -> Floats:
        """The part of `mw[block, cell]` that is the caller's."""
        return mw[: self.first[self._own]]

    def at_buses(self, mw: Floats) -> BusPlan:
        network, groups = self.load.network, np.split(np.arange(len(mw)), self.first[1:-1])[self._own :]
        link_mw = np.zeros((len(network.lines), mw.shape[1]))
        link_mw[self._links] = sum(mw[group] for group in groups[3:7])
        shortfall_mw, surplus_mw, curtailed_mw = (
            network.by_bus(self.bus[each], np.abs(mw[each])) for each in groups[:3]
        )
        return BusPlan(shortfall_mw, surplus_mw, curtailed_mw, link_mw)

    def overload_mw(self, mw: Floats) -> Floats:
        """[line, cell]"""
        forward_mw, backward_mw, soft_mw = np.split(mw, self.first[1:-1])[-4:-1]
        overload_mw = np.zeros((len(self.load.network.lines), mw.shape[1]))
        overload_mw[self._links], overload_mw[self._soft] = forward_mw - backward_mw, soft_mw
        return overload_mw

    def injection_mw(self, mw: Floats) -> Floats:
        """[bus, cell] from [block, cell], links included."""
        return self.node_injection_mw(sum_by(self.node, mw, self.matrix.shape[1]))

    def node_injection_mw(self, node_mw: Floats) -> Floats:
        network = self.load.network
        at_buses_mw, link_mw, _ = np.split(node_mw, np.cumsum([len(self._node_bus), len(self._links)]))
        ends = np.concatenate([self._node_bus, network.to_bus[self._links], network.from_bus[self._links]])
        return self.load.injection_mw + network.by_bus(ends, np.vstack([at_buses_mw, link_mw, -link_mw]))

    def bus_price(self, dual: Floats) -> Floats:
        """[bus, cell] from [row, cell], in money."""
        return self.by_bus.T @ dual * self.money_unit

    def _rows(self, headroom: Headroom | None) -> tuple[Floats, Floats, int]:
        """Their entries [row, bus] and bounds [row, cell], and how many are balances."""
        watched, step = self.watched, self.load.step
        islands: dict[bytes, tuple[Floats, Floats]] = {}
        for _, topology, cells in watched.flow.parts(step):
            for members in np.arange(topology.island.max() + 1)[:, None] == topology.island:
                islands.setdefault(members.tobytes(), (members, np.full(len(step), np.inf)))[1][cells] = 0.0
        members, balance_mw = (np.array(part, float) for part in zip(*islands.values(), strict=True))
        by_bus = np.vstack([members, np.zeros(members.shape[1]), watched.factors])
        spare_mw = headroom.spare_mw if headroom else np.full(len(step), np.inf)
        bound = np.vstack([balance_mw, spare_mw, watched.limit_mw[:, step]]) - by_bus @ self.load.injection_mw
        return by_bus, bound, len(members)


def _where_any(low_mw: Floats | float, high_mw: Floats | float, price: Floats) -> Blocks:
    """A block at each bus that has any width. One bound is [bus, cell]."""
    low, high = np.broadcast_arrays(low_mw, high_mw)
    bus = np.flatnonzero((high > low).any(axis=1))
    return Blocks(bus, low[bus], high[bus], price)
