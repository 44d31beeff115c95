"""One read: a start, a cooling walk, and an exact dispatch of the best commitment that it met."""

import numpy as np

from gridanneal.model import Bools, Floats, Plan
from gridanneal.solvers.anneal.moves import anneal, jolt
from gridanneal.solvers.core.deadline import Clock
from gridanneal.solvers.core.jit import random_state
from gridanneal.solvers.core.search.objective import Found, Landscape
from gridanneal.solvers.core.search.search_state import Walk, sweep
from gridanneal.solvers.core.surrogate.demand import Demand
from gridanneal.solvers.core.surrogate.level_knapsack import LevelMenu
from gridanneal.solvers.core.surrogate.ramp_penalties import Margins
from gridanneal.solvers.core.surrogate.supply_stack import Layers

_MOVES_PER_CALL = 125
_FIRMING_SWEEPS = 12
_REPAIRS = 4
_LAST_HEAT = 0.01
"""Heat is a temperature, as a share of the guide's cost scale."""


class Read:
    def __init__(self, landscape: Landscape, margins: Margins, clock: Clock, seeds: tuple[int, int]) -> None:
        self._scape, self._margins, self._clock = landscape, margins, clock
        self._problem, self._menu = landscape.terrain.problem, landscape.terrain.menu
        self._rng = np.random.default_rng(random_state(*seeds))
        # The layers see ramps and stores only roughly, so the exact dispatch is also shown what they would not choose.
        self._is_rough = self._problem.fleet.ramp_limited.any() or len(self._problem.storage) > 0

    def run(self, moves: int, start: Plan | None) -> tuple[Found, Margins]:
        """Go on from `start`, or without one, from what the units would do at the bound's prices."""
        walk = self._walk(self._first_layers(moves, start), self._scape.guide.on if start is None else start.on)
        if start is None:
            self._firm_up(walk, 1e-4)
        if moves and self._rng.random() < 0.5:
            self._detour(walk, moves)
        else:
            self._cool(walk, moves, 0.03 * 30 ** self._rng.random())
        best = found = self._finish(walk.best_on, start, moves)
        stores_moved = len(self._problem.storage) > 0
        for _ in range(_REPAIRS):
            out_of_time = self._clock.stopped.is_set() or (self._clock.is_up and not best.broken_mw)
            if out_of_time or not (self._margins.strained or stores_moved):
                break
            walk = self._walk(self._scape.layers(found.plan), found.plan.on)
            self._firm_up(walk, 1e-2)
            self._cool(walk, moves // 8, 0.03)
            found = self._finish(walk.best_on, found.plan, moves // 8)
            stores_moved &= found.rank < best.rank
            best = min(best, found, key=lambda one: one.rank)
        return best, self._margins

    def _detour(self, walk: Walk, moves: int) -> None:
        """Leave a deep valley: pin some unit to another path while the rest settle, then let it go."""
        jolt(walk)
        self._firm_up(walk, 1e-2)
        self._cool(walk, moves // 2, 0.1)
        if not self._is_rough or self._rng.random() < 0.7:
            walk.pinned[:] = False
            self._cool(walk, moves // 2, 0.1)

    def _finish(self, on: Bools, before: Plan | None, moves: int) -> Found:
        walked_s, assumed_mw = self._clock.elapsed_s, self._problem.forecast.expected_mw
        if self._menu is not None:
            on, assumed_mw = self._round_levels(self._menu, on, before, moves // 4)
        found, self._margins = self._scape.judge(on, assumed_mw, self._margins, self._rng)
        self._clock.finishing_s = self._clock.elapsed_s - walked_s
        return found

    def _first_layers(self, moves: int, start: Plan | None) -> Layers:
        """Coarse levels can favour another commitment than a continuous demand does, so some reads fix a few steps."""
        rng, demand = self._rng, None
        if self._menu is not None and moves and rng.random() < 0.5:
            demand = self._menu.narrowed(self._scape.terrain.demand, rng)
        return self._scape.layers(start, demand, rng if moves and rng.random() < 0.8 else None)

    def _walk(self, layers: Layers, on: Bools) -> Walk:
        return self._scape.walk(on, self._margins.added_to(layers), int(self._rng.integers(2**63)))

    def _sweep(self, walk: Walk, firmness: float) -> None:
        sweep(walk, self._rng.permutation(len(walk.pinned)), firmness)

    def _firm_up(self, walk: Walk, first_firmness: float) -> None:
        """Raise the weight of the true cost against the prices, so that the closest calls mend the balance first."""
        for firmness in np.geomspace(first_firmness, 1, _FIRMING_SWEEPS):
            if not self._clock.is_up:
                self._sweep(walk, firmness)
        self._sweep(walk, 1.0)

    def _cool(self, walk: Walk, moves: int, first_heat: float) -> None:
        for heat in np.geomspace(first_heat, _LAST_HEAT, -(-moves // _MOVES_PER_CALL)):
            if not self._clock.is_up:
                anneal(walk, min(moves, _MOVES_PER_CALL), heat * walk.guide.cost_scale)

    def _round_levels(self, menu: LevelMenu, on: Bools, before: Plan | None, moves: int) -> tuple[Bools, Floats]:
        """The walk took demand as continuous. Choose real levels, fit the units to those, and choose again."""
        cost = self._scape.level_costs(on, before, menu)
        if softened := self._is_rough and moves and self._rng.random() < 0.4:
            price = self._scape.price * self._rng.lognormal(0, 0.3, len(cost))
            cost += (0.001 ** -self._rng.random() - 1) * price[:, None] * menu.options.residual_mw
        choice = menu.choose(cost)
        walk = self._walk(self._scape.layers(before, Demand.fixed(menu.load(choice))), on)
        self._sweep(walk, 1.0)
        self._cool(walk, moves, 0.03)
        if not softened and (walk.best_on != on).any():
            choice = menu.choose(self._scape.level_costs(walk.best_on, before, menu))
        return walk.best_on, menu.series_mw(choice)
