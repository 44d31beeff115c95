"""One cooling of the walk."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Problem
from gridanneal.solvers.anneal.edges.moves import MOST_MOVED_UNITS, Walk, walk_on
from gridanneal.solvers.anneal.edges.ramps import empty_ramps
from gridanneal.solvers.anneal.edges.tables import empty_curves, empty_paths, market_of, store_of, units_of
from gridanneal.solvers.core import NEVER, Deadline, RandomState, random_state

_STAGES = 12
_TOLERANCE = 0.5
"""Of a cost with ramps, as a share of the temperature."""
_COLD = 2e-5
"""A share of the scale."""


class Cooling(NamedTuple):
    moves: int
    temperatures: tuple[float, float]
    """Shares of the search's scale."""
    window: tuple[int, int]
    held_unit: int = -1
    """It stays as it is for the first half."""


class EdgeSearch:
    """For one thread. `scale` is the size of the day's running cost."""

    def __init__(self, problem: Problem, model: str, assumed_mw: Floats, scale: float) -> None:
        self._units, market = units_of(problem), market_of(problem, model, assumed_mw)
        store, self._scale = store_of(problem, market), scale
        self._tables = (
            self._units,
            market,
            store,
            empty_curves(market, store),
            empty_ramps(self._units, market, store, scale),
        )
        # Only the programme sees what it costs to hold the reserve by trading.
        trades_for_reserve = len(problem.markets) and problem.reserve_mw.any() and model != "recourse"
        self._tolerance = _TOLERANCE * bool(problem.fleet.ramp_limited.any() or trades_for_reserve)

    def cost(self, on: Bools) -> float:
        """Close to the objective, but with all stores as one, and with ramps for the fleet as a whole."""
        walk = self._walk_from(on, (0, 0), [], random_state(0))
        self._go(walk, 0, _COLD)
        return float(walk.best_cost[0])

    def cool(self, on: Bools, cooling: Cooling, known: Iterable[int], random: RandomState, deadline: Deadline) -> Bools:
        """The best commitment after the first and hottest stages, of those whose hashes are not `known`."""
        walk = self._walk_from(on, cooling.window, known, random)
        for stage, temperature in enumerate(np.geomspace(*cooling.temperatures, _STAGES)):
            if stage and deadline.is_due:
                break
            if stage == _STAGES // 3:
                walk.best_cost[0] = NEVER
            walk.held_unit[0] = cooling.held_unit if stage < _STAGES // 2 else -1
            self._go(walk, cooling.moves // _STAGES, temperature)
        return walk.best_on

    def leap(self, on: Bools, moves: int, least_change: int, random: RandomState) -> Bools:
        """The cheapest of so many moves among those that change that many unit-steps, or else `on`."""
        walk = self._walk_from(on, (0, on.shape[1] - 1), [], random)
        walk.least_change[0] = least_change
        # At this temperature no move is kept.
        walk_on(*self._tables, walk, moves, -NEVER / 1e3, 0.0)
        return walk.best_on

    def _walk_from(self, on: Bools, window: tuple[int, int], known: Iterable[int], random: RandomState) -> Walk:
        paths, kept, moved = empty_paths(self._units), empty_paths(self._units), np.zeros(MOST_MOVED_UNITS, np.int64)
        paths.on[:] = on
        steps, hashes = np.array(window, np.int64), np.array(list(known), np.int64)
        return Walk(
            paths,
            kept,
            moved,
            steps,
            np.full(1, -1),
            np.full(1, 0),
            hashes,
            np.array(on, order="C"),
            np.full(1, NEVER),
            random,
        )

    def _go(self, walk: Walk, moves: int, temperature: float) -> None:
        walk_on(*self._tables, walk, moves, temperature * self._scale, temperature * self._scale * self._tolerance)
