"""One cooling of the walk."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Problem
from gridanneal.solvers.anneal.edges.moves import MOST_MOVED_UNITS, Walk, walk_on
from gridanneal.solvers.anneal.edges.tables import empty_curves, empty_paths, market_of, store_of, units_of
from gridanneal.solvers.core import NEVER, Deadline, RandomState

_STAGES = 12


class Cooling(NamedTuple):
    moves: int
    temperatures: tuple[float, float]
    window: tuple[int, int]


class EdgeSearch:
    """For one thread."""

    def __init__(self, problem: Problem, model: str, assumed_mw: Floats) -> None:
        self._units, self._market = units_of(problem), market_of(problem, model, assumed_mw)
        self._store = store_of(problem, self._market)
        self._curves = empty_curves(self._market, self._store)

    def guess_ramps(self, storing_mw: Floats, price: Floats, lead: Floats) -> None:
        """`price` is by step, for what the fleet lacks in the rise to it."""
        market = self._market
        market.likely_mw[:] = market.demand_mw[0] - market.curtailable_mw[0] + storing_mw
        market.ramp_price[:-1] = np.minimum(price[1:], market.reserve_price)
        market.lead[:] = lead
        self._curves.key[:] = -1

    def cool(self, on: Bools, cooling: Cooling, known: Iterable[int], random: RandomState, deadline: Deadline) -> Bools:
        """The best commitment after the first and hottest stages, of those whose hashes are not `known`."""
        paths, kept, moved = empty_paths(self._units), empty_paths(self._units), np.zeros(MOST_MOVED_UNITS, np.int64)
        window, hashes = np.array(cooling.window, np.int64), np.array(list(known), np.int64)
        walk = Walk(paths, kept, moved, window, hashes, np.array(on, order="C"), np.full(1, NEVER), random)
        paths.on[:] = on
        for stage, temperature in enumerate(np.geomspace(*cooling.temperatures, _STAGES)):
            if stage and deadline.is_due:
                break
            if stage == _STAGES // 3:
                walk.best_cost[0] = NEVER
            walk_on(self._units, self._market, self._store, self._curves, walk, cooling.moves // _STAGES, temperature)
        return walk.best_on
