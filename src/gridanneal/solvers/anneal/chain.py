"""Restarts that build on one another."""

import math

from gridanneal.dispatch import CostedPlan
from gridanneal.solvers.core import RampPenalties, SearchContext, SurrogateObjective

_STALE_AFTER = 1.5
"""The surrogate is built again once the bound has had this many times the evaluations."""


class SearchChain:
    """Restarts that share one surrogate objective, its ramp penalties and an incumbent."""

    def __init__(self, context: SearchContext) -> None:
        self._context, self._with_ramps = context, context.bound.with_ramps
        self._surrogate, self._built_at = SurrogateObjective(context), context.bound.evaluations
        self.penalties = RampPenalties.none(context.problem, context.bound.prices.energy)
        self.best: CostedPlan | None = None
        self.reads = 0

    @property
    def rank(self) -> tuple[float, float]:
        """Chains with no result yet come first, and take turns."""
        return self.best.rank if self.best else (-math.inf, self.reads)

    def surrogate(self) -> SurrogateObjective:
        bound = self._context.bound
        if bound.with_ramps == self._with_ramps and bound.evaluations > _STALE_AFTER * self._built_at:
            self._surrogate, self._built_at = SurrogateObjective(self._context), bound.evaluations
        return self._surrogate
