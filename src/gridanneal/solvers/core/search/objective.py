"""One model of one problem, ready to be walked and judged. The samplers' decomposition shares it."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch import complete
from gridanneal.model import Bools, Floats, Plan, Problem
from gridanneal.solvers.core.jit import random_state
from gridanneal.solvers.core.lagrangian.bound import Bound
from gridanneal.solvers.core.lagrangian.ramp_envelopes import windowed
from gridanneal.solvers.core.lagrangian.recourse_bound import OutlookBound
from gridanneal.solvers.core.lagrangian.reduced_costs import build_guide
from gridanneal.solvers.core.search.search_state import Walk, start_walk
from gridanneal.solvers.core.surrogate.commitment_state import option_costs
from gridanneal.solvers.core.surrogate.demand import Demand
from gridanneal.solvers.core.surrogate.level_knapsack import LevelMenu
from gridanneal.solvers.core.surrogate.ramp_penalties import Margins
from gridanneal.solvers.core.surrogate.recourse_cost import build_outlook
from gridanneal.solvers.core.surrogate.storage import loosened
from gridanneal.solvers.core.surrogate.supply_stack import Layers, build_layers, layer_prices, outlook_layers
from gridanneal.solvers.core.unit_dp.unit_data import lay_out, start_costs


@dataclass(frozen=True)
class Found:
    plan: Plan
    objective: float
    broken_mw: float
    """How far it misses the rules that bind the fleet as a whole: reserve, and a hard balance."""

    @property
    def rank(self) -> tuple[float, float]:
        return self.broken_mw, self.objective


class Terrain:
    """What holds at any prices, and the bound that seeks the best ones."""

    def __init__(self, problem: Problem, model: str) -> None:
        self.problem, self.model = problem, model
        self.units, self.demand = lay_out(problem), Demand.of(problem, model)
        self.menu = LevelMenu(problem) if model == "relaxed" and (problem.forecast.level_count > 1).any() else None
        self.bound = (OutlookBound if model == "recourse" else Bound)(problem, self.units, self.demand)

    @property
    def dead_end(self) -> str | None:
        """Why there can be no plan, if that is known before any search."""
        if self.menu is None or self.menu.nearest is not None:
            return None
        return "found no choice of levels whose deviations from the expected values fit the site's storage"

    def status_of(self, found: Found | None) -> str:
        if found is not None and not found.broken_mw:
            return "ok"
        return "found no plan that holds the reserve" + " and the balance" * self.problem.hard_balance


class Landscape:
    """The terrain at the bound's present prices. Reads share it, and none changes it."""

    def __init__(self, terrain: Terrain) -> None:
        self.terrain, problem, bound = terrain, terrain.problem, terrain.bound
        self.price, self._storing_mw = bound.prices.energy, bound.mean_storing_mw
        self._units = windowed(terrain.units, bound.prices) if bound.with_ramps else terrain.units
        self.guide = build_guide(self._units, bound.cost_tables(self._units))
        if isinstance(bound, OutlookBound):
            self._layers = outlook_layers(problem, build_outlook(problem, self._units, bound.stakes, bound.spread))
        else:
            self._grid = layer_prices(problem, self._units, self.price)
            self._layers = build_layers(problem, self._units, self._grid, terrain.demand)

    def layers(
        self, plan: Plan | None, demand: Demand | None = None, loosen: np.random.Generator | None = None
    ) -> Layers:
        """With the stores following `plan`, or the bound's prices if there is none; given `loosen`, they give way."""
        problem = self.terrain.problem
        layers = self._layers if demand is None else build_layers(problem, self._units, self._grid, demand)
        if not len(problem.storage):
            return layers
        storing_mw = self._storing(plan)
        layers = layers.plus(storing_mw)
        return layers if loosen is None else loosened(problem, layers, storing_mw, self.price, loosen)

    def walk(self, on: Bools, layers: Layers, seed: int = 0) -> Walk:
        return start_walk(self._units, layers, self.guide, np.array(on), random_state(seed))

    def level_costs(self, on: Bools, plan: Plan | None, menu: LevelMenu) -> Floats:
        """[step, option]"""
        options = menu.options.plus(self._storing(plan)[:, None])
        return option_costs(self._layers, self.walk(on, self._layers).state, options)

    def judge(self, on: Bools, assumed_mw: Floats, margins: Margins, rng: np.random.Generator) -> tuple[Found, Margins]:
        """The exact dispatch and its cost, and what that teaches."""
        problem = self.terrain.problem
        completed = complete(problem, self.terrain.model, on, assumed_mw)
        if problem.fleet.ramp_limited.any() or completed.broken_mw or margins.strained:
            layers = self.layers(completed.plan)
            load = problem.forecast.net_load(assumed_mw).plus(completed.plan.storing_mw)
            margins = margins.learn(problem, layers, self.walk(on, layers).state, load, completed.outputs, rng)
        objective = completed.running_cost + start_costs(self._units, on)
        return Found(completed.plan, objective, completed.broken_mw), margins

    def _storing(self, plan: Plan | None) -> Floats:
        return self._storing_mw if plan is None else plan.storing_mw
