"""What the exact dispatch has taught the search about ramps.

The layers price each step alone. Where ramps made energy dearer than they said, the search is told to prefer more
running capacity in that step, at about that price. Where a margin proves needless, it shrinks again.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridanneal.dispatch import Dispatch
from gridanneal.model import Floats, NetLoad, Problem
from gridanneal.solvers.core.surrogate.commitment_state import State, option_costs
from gridanneal.solvers.core.surrogate.supply_stack import Layers

_TIERS = np.array([0.3, 1.5, 8.0, 40.0])
"""Prices of capacity, as multiples of the typical price of energy. One more tier is for broken rules."""
_NUDGE_MW = 1e-3
_MOST_SEVERITY = 1e4


@dataclass(frozen=True)
class Margins:
    tier_price: Floats
    spare_mw: Floats
    """[step, tier]: with less reach than this beyond the net load, capacity was worth the tier's price."""
    surplus_mw: Floats
    """By step: surplus that ramps caused, which the minimum outputs should leave room for."""
    hard_balance: bool
    severity: float = 1.0
    """A factor on the price of broken rules. It rises for as long as breaking them pays."""
    strained: bool = False
    """The last dispatch met a price that calls for a repair at once."""

    @classmethod
    def none(cls, problem: Problem, prices: Floats) -> "Margins":
        typical_price = float(np.abs(prices).mean()) or 1.0
        spare_mw = np.full((problem.steps, len(_TIERS) + 1), -np.inf)
        return cls(typical_price * _TIERS, spare_mw, np.zeros(problem.steps), problem.hard_balance)

    def added_to(self, layers: Layers) -> Layers:
        needs = layers.needs.copy()
        needs["demand_mw"] -= self.surplus_mw
        reserve_weight = layers.reserve_weight * self.severity
        prices = np.append(np.minimum(self.tier_price, layers.shed_weight), reserve_weight)
        return layers._replace(
            needs=needs,
            margin_mw=np.maximum(_middle_mw(layers)[:, None] + self.spare_mw, 0.0),
            margin_weight=np.diff(prices, prepend=0.0),
            reserve_weight=reserve_weight,
            surplus_weight=reserve_weight if self.hard_balance and self.severity > 1 else layers.surplus_weight,
        )

    def learn(
        self, problem: Problem, layers: Layers, state: State, load: NetLoad, exact: Dispatch, rng: np.random.Generator
    ) -> "Margins":
        """`exact` is the dispatch of the commitment in `state`."""
        totals = state.totals
        nudged = NetLoad(load.demand_mw[:, None] + [_NUDGE_MW, 2 * _NUDGE_MW], np.tile(load.curtailable_mw[:, None], 2))
        layered_price = np.diff(option_costs(layers, state, nudged))[:, 0] / _NUDGE_MW
        worth = exact.price * problem.step_h - layered_price
        usable_mw = np.minimum(totals["ceiling_mw"], totals["reach_mw"] - problem.reserve_mw)
        unforeseen_mw = np.maximum(exact.shortfall_mw - np.maximum(load.residual_mw - usable_mw, 0.0), 0.0)
        if state.lacking_mw.size:
            # Of the recourse model's plan as written, only load shed for the reserve is priced.
            unforeseen_mw *= problem.reserve_mw > 0
            worth = layers.shed_weight * (unforeseen_mw > _NUDGE_MW)
        broken = (exact.reserve_missing_mw > 0) | (problem.hard_balance & (exact.shortfall_mw > 0))
        scarce = np.column_stack([worth[:, None] > self.tier_price, broken]) | broken[:, None]

        # Nothing tells how far a high price reaches, so the step is drawn, and the plans' costs sort the draws.
        stride_mw = totals["reach_mw"] * 3e-4 * 30 ** rng.random()
        spare_mw = (totals["reach_mw"] - _middle_mw(layers))[:, None]
        raised_mw = spare_mw + (stride_mw + unforeseen_mw + exact.reserve_missing_mw)[:, None]
        binding = self.spare_mw > spare_mw - stride_mw[:, None]
        lowered_mw = np.minimum(self.spare_mw, spare_mw) - 0.5 * stride_mw[:, None] * binding
        learnt_mw = np.where(scarce, np.maximum(self.spare_mw, raised_mw), lowered_mw)

        foreseen_mw = np.maximum(totals["min_mw"] - load.demand_mw, 0.0)
        spilt = (exact.surplus_mw > foreseen_mw + _NUDGE_MW) & (problem.hard_balance or not state.lacking_mw.size)
        room_mw = load.demand_mw - totals["min_mw"] + exact.surplus_mw
        still_broken = broken.any() or (problem.hard_balance and exact.surplus_mw.any())
        return replace(
            self,
            spare_mw=np.minimum.accumulate(learnt_mw, axis=1),
            surplus_mw=np.where(spilt, np.maximum(room_mw, self.surplus_mw + exact.surplus_mw), 0.9 * self.surplus_mw),
            severity=min(self.severity * (4 if still_broken else 1), _MOST_SEVERITY),
            strained=bool(scarce[:, 2].any() or spilt.any() or still_broken),
        )


def _middle_mw(layers: Layers) -> Floats:
    return (layers.needs["low_mw"] + layers.needs["high_mw"]) / 2
