"""The classical side of the decomposition: prices, the first plan, and the exact judgement of a commitment."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch import dispatch
from gridanneal.model import Bools, Floats, Ints, Plan, Problem
from gridanneal.solvers.anneal.bound import Bound
from gridanneal.solvers.anneal.clock import Clock
from gridanneal.solvers.anneal.demand import Demand
from gridanneal.solvers.anneal.guide import build_guide
from gridanneal.solvers.anneal.kernel import random_state
from gridanneal.solvers.anneal.layers import Layers, build_layers, layer_prices
from gridanneal.solvers.anneal.levels import LevelMenu
from gridanneal.solvers.anneal.margins import Margins
from gridanneal.solvers.anneal.reads import Found
from gridanneal.solvers.anneal.state import option_costs
from gridanneal.solvers.anneal.units import lay_out, start_costs
from gridanneal.solvers.anneal.walk import Walk, start_walk, sweep
from gridanneal.solvers.samplers.level_proposals import plain_choice

_PRICE_EVALUATIONS = 600
_PRICE_SHARE_OF_TIME = 0.25
_MOST_MENDING_PASSES = 12


@dataclass(frozen=True)
class Judged(Found):
    choice: Ints
    """By step: the option on the menu of levels."""


class Ground:
    def __init__(self, problem: Problem, model: str, clock: Clock, repeatable: bool, rng: np.random.Generator) -> None:
        self._problem, self._clock, self._rng = problem, clock, rng
        self._units, self._demand = lay_out(problem), Demand.of(problem, model)
        self.menu = LevelMenu(problem.forecast) if self._demand.is_flexible else None
        self.expected_residual_mw = problem.forecast.net_load(problem.forecast.expected_mw).residual_mw
        bound = Bound(problem, self._units, self._demand)
        for _ in range(_PRICE_EVALUATIONS // 10):
            if clock.is_up or (not repeatable and clock.elapsed_s > _PRICE_SHARE_OF_TIME * clock.limit_s):
                break
            bound.improve(10)
        self.lower_bound = bound.value
        self.guide = build_guide(self._units, bound.prices)
        self._layer_prices = layer_prices(problem, self._units, bound.prices.energy)
        self._layers = self._layers_for(self._demand)
        self.margins = Margins.none(problem, bound.prices.energy)

    def first_plan(self) -> Judged:
        """What the units would do at the prices, then a pass down a priority list; more while a rule is broken."""
        fleet, on, best = self._problem.fleet, self.guide.on, None
        full_cost_per_h = fleet.min_cost_per_h + (fleet.segment_mw * fleet.segment_cost_per_mwh).sum(axis=1)
        priority = np.argsort(full_cost_per_h / np.maximum(fleet.max_mw, 1e-9), kind="stable")
        choice, layers = np.zeros(self._problem.steps, np.int64), self._layers
        if self.menu is not None:
            choice = plain_choice(self.menu.options.residual_mw, self.expected_residual_mw)
            layers = self._layers_for(Demand.fixed(self.menu.load(choice)))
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

    def walk(self, on: Bools, layers: Layers | None = None) -> Walk:
        layers = self.margins.added_to(self._layers if layers is None else layers)
        return start_walk(self._units, layers, self.guide, np.array(on), random_state(0))

    def varied_layers(self, plan: Plan) -> Layers:
        """For `relaxed`, demand is taken as continuous, as held to the plan's levels, or to others in a few steps."""
        draw = self._rng.random()
        if self.menu is None or draw < 0.5:
            return self._layers
        if draw < 0.8:
            return self._layers_for(Demand.fixed(self._problem.forecast.net_load(plan.assumed_mw)))
        steps, options = self.menu.options.demand_mw.shape
        load = self.menu.load(self._rng.integers(0, np.full(steps, options)))
        return self._layers_for(self._demand.narrowed(self._rng.random(steps) < 2 / (steps + 1), load))

    def level_costs(self, on: Bools, menu: LevelMenu) -> Floats:
        """[step, option]"""
        return option_costs(self._layers, self.walk(on).state, menu.options)

    def judge(self, on: Bools, choice: Ints) -> Judged:
        """The exact dispatch and its cost. No unit is switched, and no level changed."""
        problem, began_s, state = self._problem, self._clock.elapsed_s, self.walk(on).state
        assumed_mw = problem.forecast.expected_mw if self.menu is None else self.menu.series_mw(choice)
        load = problem.forecast.net_load(assumed_mw)
        outputs = dispatch(problem, state.on, load)
        broken_mw = outputs.reserve_missing_mw.sum()
        if problem.hard_balance:
            broken_mw += (outputs.shortfall_mw + outputs.surplus_mw).sum()
        if problem.fleet.ramp_limited.any() or broken_mw or self.margins.strained:
            self.margins = self.margins.learn(problem, self._layers, state, load, outputs, self._rng)
        objective = outputs.step_cost.sum() + start_costs(self._units, state.on)
        self._clock.finishing_s = self._clock.elapsed_s - began_s
        return Judged(Plan(state.on, outputs.mw, assumed_mw), float(objective), float(broken_mw), choice)

    def _layers_for(self, demand: Demand) -> Layers:
        return build_layers(self._problem, self._units, self._layer_prices, demand)
