"""The classical side of the decomposition: prices, the first plan, and the exact judgement of a commitment."""

from dataclasses import dataclass

import numpy as np

from gridanneal.model import Bools, Ints, Plan
from gridanneal.solvers.core.deadline import Clock
from gridanneal.solvers.core.search.objective import Found, Landscape, Terrain
from gridanneal.solvers.core.search.search_state import Walk, sweep
from gridanneal.solvers.core.surrogate.demand import Demand
from gridanneal.solvers.core.surrogate.ramp_penalties import Margins
from gridanneal.solvers.core.surrogate.supply_stack import Layers

_PRICE_EVALUATIONS = 600
_PRICE_SHARE_OF_TIME = 0.25
_MOST_MENDING_PASSES = 12


@dataclass(frozen=True)
class Judged(Found):
    choice: Ints
    """By step: the option on the menu of levels."""


class Ground:
    def __init__(self, terrain: Terrain, clock: Clock, repeatable: bool, rng: np.random.Generator) -> None:
        self._problem, self._clock, self._rng = terrain.problem, clock, rng
        self.terrain, self.menu = terrain, terrain.menu
        for _ in range(_PRICE_EVALUATIONS // 10):
            if clock.is_up or (not repeatable and clock.elapsed_s > _PRICE_SHARE_OF_TIME * clock.limit_s):
                break
            terrain.bound.improve(10)
        self.landscape = Landscape(terrain)
        self.guide = self.landscape.guide
        self._margins = Margins.none(terrain.problem, terrain.bound.prices.energy)

    def first_plan(self) -> Judged:
        """What the units would do at the prices, then a pass down a priority list; more while a rule is broken."""
        fleet, on, best = self._problem.fleet, self.guide.on, None
        priority = np.argsort(fleet.full_load_cost_per_mwh, kind="stable")
        choice, demand = np.zeros(self._problem.steps, np.int64), None
        if self.menu is not None and self.menu.nearest is not None:
            choice, demand = self.menu.nearest, Demand.fixed(self.menu.load(self.menu.nearest))
        layers = self.landscape.layers(None, demand)
        for _ in range(_MOST_MENDING_PASSES):
            walk = self.walk(on, layers)
            sweep(walk, priority, 1.0)
            on = walk.state.on
            found = self.judge(on, choice)
            best = found if best is None or found.rank < best.rank else best
            if not best.broken_mw:
                break
        assert best is not None
        return best

    def walk(self, on: Bools, layers: Layers) -> Walk:
        return self.landscape.walk(on, self._margins.added_to(layers))

    def varied_layers(self, plan: Plan) -> Layers:
        """For `relaxed`, demand is taken as continuous, as held to the plan's levels, or to others in a few steps."""
        rng, demand = self._rng, None
        if self.menu is not None and (draw := rng.random()) >= 0.5:
            held = Demand.fixed(self._problem.forecast.net_load(plan.assumed_mw))
            demand = held if draw < 0.8 else self.menu.narrowed(self.terrain.demand, rng)
        return self.landscape.layers(plan, demand, rng if len(self._problem.storage) and rng.random() < 0.5 else None)

    def judge(self, on: Bools, choice: Ints) -> Judged:
        """The exact dispatch and its cost. No unit is switched, and no level changed."""
        began_s = self._clock.elapsed_s
        assumed_mw = self._problem.forecast.expected_mw if self.menu is None else self.menu.series_mw(choice)
        found, self._margins = self.landscape.judge(on, assumed_mw, self._margins, self._rng)
        self._clock.finishing_s = self._clock.elapsed_s - began_s
        return Judged(found.plan, found.objective, found.broken_mw, choice)
