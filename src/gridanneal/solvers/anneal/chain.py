"""A line of reads that share one view of the problem, and what they have learned under it."""

import math

from gridanneal.solvers.core.search.objective import Found, Landscape, Terrain
from gridanneal.solvers.core.surrogate.ramp_penalties import Margins

_STALE_AFTER = 1.5
"""The landscape is built again once the bound has had this many times the evaluations."""


class Lane:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain, self._with_ramps = terrain, terrain.bound.with_ramps
        self._landscape, self._built_at = Landscape(terrain), terrain.bound.evaluations
        self.margins = Margins.none(terrain.problem, terrain.bound.prices.energy)
        self.best: Found | None = None
        self.reads = 0

    @property
    def rank(self) -> tuple[float, float]:
        """Lanes with no result yet come first, and take turns."""
        return self.best.rank if self.best else (-math.inf, self.reads)

    def landscape(self) -> Landscape:
        bound = self._terrain.bound
        if bound.with_ramps == self._with_ramps and bound.evaluations > _STALE_AFTER * self._built_at:
            self._landscape, self._built_at = Landscape(self._terrain), bound.evaluations
        return self._landscape
