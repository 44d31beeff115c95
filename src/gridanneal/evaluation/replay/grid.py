"""Clears one step's blocks within the lines. A replay does so a hundred times, so the lines' rows are laid out once."""

from copy import copy
from typing import NamedTuple

import numpy as np

from gridanneal.dispatch.grid.blocks import Blocks, CellProgrammes
from gridanneal.dispatch.grid.cell_clearing import solved
from gridanneal.dispatch.grid.cells import BusLoad, Penalties, network_of
from gridanneal.dispatch.grid.watched import Watched
from gridanneal.model import Floats, Ints, Problem

_BACKSTOP_FACTOR = 1000.0
"""Times the price of imbalance: what it costs to cancel a bus's injection, so that rounding leaves a solution."""


class Moves(NamedTuple):
    """Each feeds in between `low_mw` and `high_mw`, at its price. Those three are [block, case]."""

    bus: Ints
    low_mw: Floats
    high_mw: Floats
    price: Floats


class Moved(NamedTuple):
    """The last axis of each array is the case."""

    mw: Floats
    """By block."""
    cost_per_h: Floats
    """With overloads."""
    bus_price: Floats


class Grid:
    def __init__(self, problem: Problem, ample_mw: float) -> None:
        self._problem, self._ample_mw, self.watched = problem, ample_mw, Watched(network_of(problem))
        self._buses = np.arange(len(self.watched.network.buses))
        self._backstop_price = _BACKSTOP_FACTOR * max(problem.shortfall_price, problem.surplus_price)
        self._frame = self._laid_out()

    def cleared(self, step: int, injection_mw: Floats, *moves: Moves) -> Moved:
        """The cheapest moves from `injection_mw[bus]`, in each case. They must include shortfall and surplus."""
        cancel_mw, buses = -injection_mw[:, None], len(self._buses)
        price = self._backstop_price * np.sign(cancel_mw)
        parts = [*moves, Moves(self._buses, np.minimum(cancel_mw, 0.0), np.maximum(cancel_mw, 0.0), price)]
        bus, cases = np.concatenate([part.bus for part in parts]), max(part.low_mw.shape[1] for part in parts)
        while True:
            programmes = self._filled(step, injection_mw, parts, cases)
            mw, dual = solved(programmes)
            by_bus_mw = np.array([np.bincount(bus, case_mw, buses) for case_mw in mw[: len(bus)].T]).T - cancel_mw
            if not self._breaks_new_limits(step, np.vstack([by_bus_mw, mw[len(bus) :]])):
                cost_per_h = (programmes.price * mw).sum(axis=0) * self._problem.money_unit
                return Moved(mw[: len(bus) - buses], cost_per_h, programmes.bus_price(dual))
            self._frame = self._laid_out()

    def _laid_out(self) -> CellProgrammes:
        """A cell for each step, with no load and one block at each bus, which stands for all that is fed in there."""
        problem, network = self._problem, self.watched.network
        load = BusLoad(network, np.arange(problem.steps), *np.zeros((3, len(self._buses), problem.steps)))
        penalties = Penalties.uniform(problem.steps, 0.0, 0.0, 0.0, network.overload_price)
        blocks = Blocks(self._buses, 0.0, self._ample_mw / len(self._buses), 0.0)
        return CellProgrammes(self.watched, load, penalties, [blocks], None, problem.money_unit)

    def _filled(self, step: int, injection_mw: Floats, parts: list[Moves], cases: int) -> CellProgrammes:
        """A cell for each case, with these blocks in place of the frame's. Its links and overloads follow them."""
        frame, buses, money_unit = self._frame, len(self._buses), self._problem.money_unit
        own = (array[buses:, step, None] for array in (frame.low, frame.high, frame.price * money_unit))
        parts, filled = [*parts, Moves(frame.node[buses:], *own)], copy(frame)
        filled.node = np.concatenate([part.bus for part in parts])
        arrays, first = np.empty((3, len(filled.node), cases)), 0
        for part in parts:
            blocks = slice(first, first := first + len(part.bus))
            arrays[0, blocks], arrays[1, blocks], arrays[2, blocks] = part.low_mw, part.high_mw, part.price / money_unit
        filled.low, filled.high, filled.price = arrays
        filled.bound = (frame.bound[:, step] - frame.matrix[:, :buses] @ injection_mw)[:, None].repeat(cases, axis=1)
        return filled

    def _breaks_new_limits(self, step: int, mw: Floats) -> bool:
        """From `mw[block of the frame, case]`. They are watched from now on."""
        frame = copy(self._frame)
        frame.load = frame.load.part(steps := np.full(mw.shape[1], step))
        return bool(self.watched.screen(frame.injection_mw(mw), steps).any())
