"""Penalties on running capacity that stand in for ramps, learned from the exact dispatch.

The supply stack costs each step alone. Where ramps made energy dearer than it predicted, too little spare capacity in
that step is penalised at about the difference. A penalty that proves needless shrinks again.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridanneal.dispatch import Dispatch, broken_rule_price
from gridanneal.model import Floats, NetLoad, Problem
from gridanneal.solvers.core.surrogate.commitment_state import CommitmentState, option_costs
from gridanneal.solvers.core.surrogate.supply_stack import SupplyStack

_TIERS = np.array([0.3, 1.5, 8.0, 40.0])
"""Prices of capacity, as multiples of the typical price of energy. One more tier is for broken rules."""
_NUDGE = 1e-5
"""Of the mean unit's size."""
_MOST_SEVERITY = 1e4


@dataclass(frozen=True)
class RampPenalties:
    tier_price: Floats
    spare_mw: Floats
    """[step, tier]: with less available power than this beyond the net load, capacity was worth the tier's price."""
    surplus_mw: Floats
    """By step: surplus that ramps caused, which the minimum outputs should leave room for."""
    hard_balance: bool
    broken_price: float
    severity: float = 1.0
    """A factor on the price of broken rules. It rises for as long as breaking them pays."""
    needs_repair: bool = False
    """The last dispatch met a price that calls for a repair at once."""

    @classmethod
    def none(cls, problem: Problem, prices: Floats) -> "RampPenalties":
        typical_price = float(np.abs(prices).mean()) or 1.0
        spare_mw = np.full((problem.steps, len(_TIERS) + 1), -np.inf)
        broken_price = broken_rule_price(problem) * problem.step_h
        return cls(typical_price * _TIERS, spare_mw, np.zeros(problem.steps), problem.hard_balance, broken_price)

    def added_to(self, stack: SupplyStack) -> SupplyStack:
        needs = stack.needs.copy()
        needs["demand_mw"] -= self.surplus_mw
        broken_price = self.broken_price * self.severity
        prices = np.append(np.minimum(self.tier_price, max(stack.top_weight, stack.reserve_weight)), broken_price)
        return stack._replace(
            needs=needs,
            penalty_mw=np.maximum(_middle_mw(stack)[:, None] + self.spare_mw, 0.0),
            penalty_weight=np.diff(prices, prepend=0.0),
            broken_reserve_weight=stack.broken_reserve_weight * self.severity,
            surplus_weight=broken_price if self.hard_balance and self.severity > 1 else stack.surplus_weight,
        )

    def learn(
        self,
        problem: Problem,
        stack: SupplyStack,
        state: CommitmentState,
        load: NetLoad,
        exact: Dispatch,
        rng: np.random.Generator,
    ) -> "RampPenalties":
        """`exact` is the dispatch of the commitment in `state`."""
        totals, nudge_mw = state.totals, _NUDGE * (problem.fleet.max_mw.mean() or 1.0)
        nudged = NetLoad(load.demand_mw[:, None] + [nudge_mw, 2 * nudge_mw], np.tile(load.curtailable_mw[:, None], 2))
        layered_price = np.diff(option_costs(stack, state, nudged))[:, 0] / nudge_mw
        worth = exact.price * problem.step_h - layered_price
        reserve_mw, demand_mw = stack.needs["reserve_mw"], load.demand_mw + stack.needs["sell_mw"]
        usable_mw = np.minimum(totals["max_output_mw"], totals["max_available_mw"] - reserve_mw) + stack.needs["buy_mw"]
        foreseen_mw = np.maximum(load.residual_mw - usable_mw, reserve_mw - totals["holdable_mw"]).clip(min=0.0)
        unforeseen_mw = np.maximum(exact.shortfall_mw + exact.reserve_missing_mw - foreseen_mw, 0.0)
        lack_price = np.where(exact.shortfall_mw > 0, stack.top_weight, stack.reserve_weight) * (
            unforeseen_mw > nudge_mw
        )
        # Of the recourse model's plan as written, only what it lacks is priced.
        worth = lack_price if state.lacking_mw.size else np.maximum(worth, lack_price)
        broken_mw = exact.reserve_missing_mw * (problem.reserve_price is None)
        broken = (broken_mw > 0) | (problem.hard_balance & (exact.shortfall_mw > 0))
        scarce = np.column_stack([worth[:, None] > self.tier_price, broken]) | broken[:, None]

        # How much capacity would end the high price is unknown, so the stride is random.
        stride_mw = totals["max_available_mw"] * 3e-4 * 30 ** rng.random()
        spare_mw = (totals["max_available_mw"] - _middle_mw(stack))[:, None]
        raised_mw = spare_mw + (stride_mw + np.maximum(unforeseen_mw, broken_mw))[:, None]
        binding = self.spare_mw > spare_mw - stride_mw[:, None]
        lowered_mw = np.minimum(self.spare_mw, spare_mw) - 0.5 * stride_mw[:, None] * binding
        learnt_mw = np.where(scarce, np.maximum(self.spare_mw, raised_mw), lowered_mw)

        foreseen_mw = np.maximum(totals["min_mw"] - demand_mw, 0.0)
        spilt = exact.surplus_mw > foreseen_mw + nudge_mw
        room_mw = demand_mw - totals["min_mw"] + exact.surplus_mw
        still_broken = broken.any() or (problem.hard_balance and exact.surplus_mw.any())
        return replace(
            self,
            spare_mw=np.minimum.accumulate(learnt_mw, axis=1),
            surplus_mw=np.where(spilt, np.maximum(room_mw, self.surplus_mw + exact.surplus_mw), 0.9 * self.surplus_mw),
            severity=min(self.severity * (4 if still_broken else 1), _MOST_SEVERITY),
            needs_repair=bool(scarce[:, 2].any() or spilt.any() or still_broken),
        )


def _middle_mw(stack: SupplyStack) -> Floats:
    return (stack.needs["low_mw"] + stack.needs["high_mw"]) / 2
