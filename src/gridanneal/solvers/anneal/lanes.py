"""A line of reads that share one view of the problem, and what they have learned under it."""

import math

from gridanneal.model import Problem
from gridanneal.solvers.anneal.bound import Bound
from gridanneal.solvers.anneal.demand import Demand
from gridanneal.solvers.anneal.guide import build_guide
from gridanneal.solvers.anneal.layers import build_layers, layer_prices
from gridanneal.solvers.anneal.levels import LevelMenu
from gridanneal.solvers.anneal.margins import Margins
from gridanneal.solvers.anneal.reads import Found, Landscape
from gridanneal.solvers.anneal.units import Units
from gridanneal.solvers.anneal.windows import windowed

_STALE_AFTER = 1.5
"""The landscape is built again once the bound has had this many times the evaluations."""


class Lane:
    def __init__(self, problem: Problem, units: Units, demand: Demand, menu: LevelMenu | None, bound: Bound) -> None:
        self._problem, self._units, self._demand, self._menu, self._bound = problem, units, demand, menu, bound
        self._with_ramps = bound.with_ramps
        self.margins = Margins.none(problem, bound.prices.energy)
        self.best: Found | None = None
        self.reads = 0
        self._build()

    @property
    def rank(self) -> tuple[float, float]:
        """A lane that has not been tried comes first."""
        return self.best.rank if self.best else (0.0, -math.inf)

    def landscape(self) -> Landscape:
        if self._bound.with_ramps == self._with_ramps and self._bound.evaluations > _STALE_AFTER * self._built_at:
            self._build()
        return self._landscape

    def _build(self) -> None:
        problem, prices = self._problem, self._bound.prices
        units = windowed(self._units, prices) if self._with_ramps else self._units
        grid = layer_prices(problem, units, prices.energy)
        layers = build_layers(problem, units, grid, self._demand)
        self._landscape = Landscape(problem, units, self._demand, build_guide(units, prices), grid, layers, self._menu)
        self._built_at = self._bound.evaluations
