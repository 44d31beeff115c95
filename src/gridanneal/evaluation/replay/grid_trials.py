"""A step that is dispatched within the lines, and what each fast start would change in it."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.grid.cells import network_of
from gridanneal.evaluation.replay.balance import Trials
from gridanneal.evaluation.replay.grid import Grid, Moved, Moves
from gridanneal.evaluation.replay.supply import negligible_mw
from gridanneal.model import Floats, Ints, Problem

SURPLUS, CURTAILMENT, SHORTFALL = range(3)
ANCHOR_PRICE = 1e-3
"""In `money_unit`s per MWh: the most that is added for leaving the plan. It outweighs the clearing's own tie-breaks."""
_MOST_ENTRIES = 2_000_000
"""Blocks and lines times the units that are tried at once."""


@dataclass(frozen=True, eq=False)
class GridTrials:
    """See `WithinLines`."""

    problem: Problem
    grid: Grid
    step: int
    injection_mw: Floats
    moves: Moves
    kind: Ints
    """By block: the kind of imbalance, or else negative."""
    moved: Moved

    @property
    def unit_price(self) -> Floats:
        return self.moved.bus_price[network_of(self.problem).unit_bus, 0]

    def dearer_mw(self, price: float) -> float:
        is_dearer = self.moves.price >= price - ANCHOR_PRICE * self.problem.money_unit
        return float((self.moved.mw - self.moves.low_mw)[is_dearer].sum())

    def tried(self, units: Ints, min_mw: Floats, room_mw: Floats, price: Floats) -> Trials:
        network = network_of(self.problem)
        offers = np.column_stack([network.unit_bus[units], min_mw, room_mw, price])
        offers, offer = np.unique(offers, axis=0, return_inverse=True)
        at_once = max(_MOST_ENTRIES // (len(self.kind) + len(network.lines) + len(offers)), 1)
        parts = [self._tried(*offers[first : first + at_once].T) for first in range(0, len(offers), at_once)]
        return Trials._make(np.concatenate(values)[offer.ravel()] for values in zip(*parts, strict=True))

    def _tried(self, bus: Floats, min_mw: Floats, room_mw: Floats, price: Floats) -> Trials:
        only, at = np.eye(len(bus)), bus.astype(np.int64)
        offer = Moves(at, only * min_mw, only * (min_mw + room_mw), price[:, None])
        surplus = Moves(at, -only * min_mw, 0 * only, np.full((len(at), 1), -self.problem.surplus_price))
        moved = self.grid.cleared(self.step, self.injection_mw, self.moves, offer, surplus)
        change_mw = moved.mw[: len(self.kind)] - self.moved.mw
        made_mw, spilt_mw = (mw.diagonal() for mw in np.split(moved.mw[len(self.kind) :], 2))
        return Trials(
            above_mw=made_mw - min_mw,
            gain_per_h=self.moved.cost_per_h - moved.cost_per_h + price * min_mw,
            served_mw=np.maximum((self.kind == SHORTFALL) @ -change_mw, 0.0),
            fits=spilt_mw + (self.kind == SURPLUS) @ change_mw >= -negligible_mw(self.problem),
        )
