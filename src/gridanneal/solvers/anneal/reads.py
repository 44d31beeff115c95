"""One read: a start, a cooling walk, and an exact dispatch of the best commitment that it met."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch import dispatch
from gridanneal.model import Bools, Floats, Plan, Problem
from gridanneal.solvers.anneal.clock import Clock
from gridanneal.solvers.anneal.demand import Demand
from gridanneal.solvers.anneal.guide import Guide
from gridanneal.solvers.anneal.kernel import random_state
from gridanneal.solvers.anneal.layers import Layers, build_layers
from gridanneal.solvers.anneal.levels import LevelMenu
from gridanneal.solvers.anneal.margins import Margins
from gridanneal.solvers.anneal.moves import anneal, jolt
from gridanneal.solvers.anneal.state import option_costs
from gridanneal.solvers.anneal.units import Units, start_costs
from gridanneal.solvers.anneal.walk import Walk, start_walk, sweep

_MOVES_PER_CALL = 125
_FIRMING_SWEEPS = 12
_REPAIRS = 4
_LAST_HEAT = 0.01
"""Heat is a temperature, as a share of the guide's cost scale."""


@dataclass(frozen=True)
class Landscape:
    """What all reads share and none changes."""

    problem: Problem
    units: Units
    demand: Demand
    guide: Guide
    layer_prices: Floats
    layers: Layers
    menu: LevelMenu | None


@dataclass(frozen=True)
class Found:
    plan: Plan
    objective: float
    broken_mw: float
    """How far it misses the rules that bind the fleet as a whole: reserve, and a hard balance."""

    @property
    def rank(self) -> tuple[float, float]:
        return self.broken_mw, self.objective


class Read:
    def __init__(self, landscape: Landscape, margins: Margins, clock: Clock, seeds: tuple[int, int]) -> None:
        self._scape, self._margins, self._clock = landscape, margins, clock
        self._rng = np.random.default_rng(random_state(*seeds))

    def run(self, moves: int, start: Bools | None) -> tuple[Found, Margins]:
        """Go on from the commitment `start`, or without one, from what the units would do at the bound's prices."""
        scape = self._scape
        walk = self._walk(self._first_layers(moves), scape.guide.on if start is None else start)
        if start is None:
            self._firm_up(walk, 1e-4)
        if moves and self._rng.random() < 0.5:
            self._detour(walk, moves)
        else:
            self._cool(walk, moves, 0.03 * 30 ** self._rng.random())
        best = found = self._finish(walk.best_on, moves)
        for _ in range(_REPAIRS):
            if (
                not self._margins.strained
                or (self._clock.is_up and best.broken_mw == 0)
                or self._clock.stopped.is_set()
            ):
                break
            walk = self._walk(scape.layers, np.array(found.plan.on))
            self._firm_up(walk, 1e-2)
            self._cool(walk, moves // 8, 0.03)
            found = self._finish(walk.best_on, moves // 8)
            best = min(best, found, key=lambda one: one.rank)
        return best, self._margins

    def _detour(self, walk: Walk, moves: int) -> None:
        """Leave a deep valley: pin some unit to another path while the rest settle, then let it go."""
        jolt(walk)
        self._firm_up(walk, 1e-2)
        self._cool(walk, moves // 2, 0.1)
        # The walk sees ramps only roughly, so now and then the exact dispatch judges the detour itself.
        if not self._scape.problem.fleet.ramp_limited.any() or self._rng.random() < 0.7:
            walk.pinned[:] = False
            self._cool(walk, moves // 2, 0.1)

    def _finish(self, on: Bools, moves: int) -> Found:
        scape, walked_s = self._scape, self._clock.elapsed_s
        if scape.menu is None:
            found = self._dispatch(on, scape.problem.forecast.expected_mw)
        else:
            found = self._dispatch(*self._round_levels(scape.menu, on, moves // 4))
        self._clock.finishing_s = self._clock.elapsed_s - walked_s
        return found

    def _first_layers(self, moves: int) -> Layers:
        """Coarse levels can favour another commitment than a continuous demand does, so some reads fix a few steps."""
        scape = self._scape
        if scape.menu is None or not moves or self._rng.random() < 0.5:
            return scape.layers
        steps, options = scape.menu.options.demand_mw.shape
        fixed = self._rng.random(steps) < 2 / (steps + 1)
        return self._layers(
            scape.demand.narrowed(fixed, scape.menu.load(self._rng.integers(0, np.full(steps, options))))
        )

    def _layers(self, demand: Demand) -> Layers:
        return build_layers(self._scape.problem, self._scape.units, self._scape.layer_prices, demand)

    def _walk(self, layers: Layers, on: Bools) -> Walk:
        layers = self._margins.added_to(layers)
        return start_walk(
            self._scape.units, layers, self._scape.guide, on, random_state(int(self._rng.integers(2**63)))
        )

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

    def _round_levels(self, menu: LevelMenu, on: Bools, moves: int) -> tuple[Bools, Floats]:
        """The walk took demand as continuous. Choose real levels, fit the units to those, and choose again."""
        layers = self._scape.layers
        choice = menu.choose(option_costs(layers, self._walk(layers, on).state, menu.options))
        walk = self._walk(self._layers(Demand.fixed(menu.load(choice))), on)
        self._sweep(walk, 1.0)
        self._cool(walk, moves, 0.03)
        if (walk.best_on != on).any():
            choice = menu.choose(option_costs(layers, self._walk(layers, walk.best_on).state, menu.options))
        return walk.best_on, menu.series_mw(choice)

    def _dispatch(self, on: Bools, assumed_mw: Floats) -> Found:
        problem = self._scape.problem
        load = problem.forecast.net_load(assumed_mw)
        outputs = dispatch(problem, on, load)
        broken_mw = outputs.reserve_missing_mw.sum()
        if problem.hard_balance:
            broken_mw += outputs.shortfall_mw.sum() + outputs.surplus_mw.sum()
        if problem.fleet.ramp_limited.any() or broken_mw or self._margins.strained:
            state = self._walk(self._scape.layers, on).state
            self._margins = self._margins.learn(problem, self._scape.layers, state, load, outputs, self._rng)
        objective = outputs.step_cost.sum() + start_costs(self._scape.units, on)
        return Found(Plan(on, outputs.mw, assumed_mw), float(objective), float(broken_mw))
