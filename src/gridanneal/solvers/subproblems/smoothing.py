"""How the cost of dispatch, a weighted sum of hinges max(need - supply, 0), is blurred for one QUBO."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from gridanneal.model import Floats
from gridanneal.model.tolerance import TOLERANCE_MW
from gridanneal.solvers.core import SearchState

_TAIL = 0.03
"""A normal's curvature ends too soon: far from a wall, every sample would jump over it."""
_WALL_SLOPE_SHARE = 0.5
"""In full, the slope before a wall would buy more margin than a plan needs."""


@dataclass(frozen=True)
class Smoothing:
    """A wall is a steep hinge, such as that of shortfall. Prices are per MW and step."""

    width_mw: float
    wall_price: float
    """No hinge counts as steeper than this."""
    price_cap: float = np.inf
    """Dearer layers are left out, or a low wall would still stand on top of the dearest unit's price."""
    outcome_factor: float = 1.0
    """On `wall_price` near a wall. An outcome is unlikely, so its wall must be that much higher to hold."""

    def hinges(self, lacking_mw: Floats, weight: Floats | float) -> Floats:
        """The slope and the curvature of each, stacked."""
        widths = np.clip(lacking_mw / self.width_mw, -1e6, 1e6)
        before_wall = (weight > self.wall_price) & (lacking_mw <= TOLERANCE_MW)
        near = np.minimum(weight, self.wall_price * self.outcome_factor)
        slope = near * ndtr(widths) * np.where(before_wall, _WALL_SLOPE_SHARE, 1.0)
        curvature = near * np.exp(-widths * widths / 2) / np.sqrt(2 * np.pi)
        curvature += np.minimum(weight, self.wall_price) * _TAIL / (1 + np.abs(widths))
        return np.stack([slope, curvature / self.width_mw])

    def capped(self, search: SearchState) -> SearchState:
        """The same state, costed without the layers above the cap."""
        stack, recourse = search.stack, search.stack.recourse
        by_outcome = np.clip(self.price_cap - recourse.prices, 0, recourse.weight).astype(np.float32)
        shortfall_layer = np.flatnonzero(recourse.weight)[-1:]
        by_outcome[shortfall_layer] = recourse.weight[shortfall_layer]
        weight = np.clip(self.price_cap - stack.prices, 0, stack.weight).astype(np.float32)
        return search._replace(stack=stack._replace(weight=weight, recourse=recourse._replace(weight=by_outcome)))

    def lenient(self, search: SearchState) -> SearchState:
        """Capped, and with shortfall at the wall's price: about what it will cost to mend."""
        stack = self.capped(search).stack
        highest = np.where(stack.recourse.prices < 0, np.inf, self.wall_price * self.outcome_factor)
        lowered = stack._replace(
            top_weight=min(float(self.wall_price), stack.top_weight),
            reserve_weight=min(float(self.wall_price), stack.reserve_weight),
            recourse=stack.recourse._replace(weight=np.minimum(stack.recourse.weight, highest).astype(np.float32)),
        )
        return search._replace(stack=lowered)
