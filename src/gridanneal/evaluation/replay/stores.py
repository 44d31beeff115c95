"""The stores' offers. Stored energy is worth what it would cost to replace, or would save, later in the day."""

import numpy as np

from gridanneal.checker.accounting import store_flows_mw, stored_mwh
from gridanneal.evaluation.replay.outlook import Outlook
from gridanneal.evaluation.replay.supply import Supply, between, dearest_price
from gridanneal.model import Floats, Plan, Problem, unit_rules

_MOST_PRICES = 32
_PREMIUM = 0.05
"""A store leaves the plan's level only for a gain of this share, and so returns to it when prices are level."""
_AHEAD_OF_IMBALANCE = 0.999
"""Its prices stay within this share of those of shortfall and surplus, so that it acts before either."""
_LASTS_H = 3.0
"""Looking ahead, a store's energy and room are spread over this time."""


class Stores:
    """Flows are positive when discharging. One net flow for each store rules out charging and discharging at once."""

    def __init__(self, problem: Problem, plan: Plan, outlook: Outlook) -> None:
        self._problem, self._storage = problem, problem.storage
        charge_mw, discharge_mw = store_flows_mw(problem, plan)
        self._planned_mw = discharge_mw - charge_mw
        self._planned_mwh = stored_mwh(problem, plan)
        if not plan.charge_mw.size:
            # A plan that leaves the stores to the control room has not seen to their end level.
            self._planned_mwh = np.maximum(self._planned_mwh, self._storage.least_mwh.max(axis=1, keepdims=True))
        self.level_mwh = self._storage.initial_mwh
        self._efficiency = self._storage.efficiency[:, None]
        value, self._wanted_mwh = self._water_values(_with_fast_starts(problem, plan, outlook.supply), outlook.load_mw)
        price = np.hstack([value * self._efficiency, value / self._efficiency])
        limits = -_AHEAD_OF_IMBALANCE * problem.surplus_price, _AHEAD_OF_IMBALANCE * problem.shortfall_price
        self.price = np.clip([price - _PREMIUM * np.abs(price), price + _PREMIUM * np.abs(price)], *limits)
        """[side, store, block]: for the blocks that end the step above the plan's level, and for those below it."""

    def offers(self, step: int) -> tuple[Floats, Floats]:
        """By store, the lowest flow; and the blocks on top of it, shaped like `price`."""
        power_mw = self._storage.power_mw
        return self._offers(step, self.level_mwh, self._problem.step_h, -power_mw, power_mw)

    def run(self, flow_mw: Floats) -> None:
        self.level_mwh = self._level_after_mwh(flow_mw)

    def added_to(self, later: Supply, step: int, flow_mw: Floats) -> Supply:
        """The supply after `step`, with what the stores could do there beyond the plan once they have run this flow."""
        problem, power_mw = self._problem, self._storage.power_mw
        steps = min(int(np.ceil(_LASTS_H / problem.step_h)), problem.published_steps - step - 1)
        if not steps:
            return later
        planned_mw = self._planned_mw.T[step + 1 : step + 1 + steps]
        level_mwh, hours = self._level_after_mwh(flow_mw), steps * problem.step_h
        low_mw, block_mw = self._offers(step, level_mwh, hours, -power_mw - planned_mw, power_mw - planned_mw)
        offered = block_mw.any(axis=1)
        floor_mw, later_mw = np.zeros(len(later.floor_mw)), np.zeros((len(later.floor_mw), offered.sum()))
        floor_mw[:steps], later_mw[:steps] = low_mw.sum(axis=1), block_mw.swapaxes(0, 1)[:, offered]
        return later.merged(floor_mw, later_mw, self.price[offered])

    def _offers(
        self, step: int, level_mwh: Floats, hours: float, low_mw: Floats, high_mw: Floats
    ) -> tuple[Floats, Floats]:
        taken_mwh = level_mwh[:, None] - np.column_stack([self._planned_mwh[:, step], self._wanted_mwh[step]])
        flow_mw = np.where(taken_mwh > 0, taken_mwh * self._efficiency, taken_mwh / self._efficiency) / hours
        low_mw, high_mw = np.maximum(low_mw, flow_mw[:, 1]), np.minimum(high_mw, flow_mw[:, -1])
        back_to_plan_mw = np.minimum(np.maximum(flow_mw[:, 0], low_mw), high_mw)
        sides = np.array([low_mw, back_to_plan_mw]), np.array([back_to_plan_mw, high_mw])
        charging_mw, discharging_mw = np.minimum(flow_mw[:, 1:], 0.0), np.maximum(flow_mw[:, 1:], 0.0)
        return low_mw, np.concatenate([between(charging_mw, *sides), between(discharging_mw, *sides)], axis=-1)

    def _level_after_mwh(self, flow_mw: Floats) -> Floats:
        efficiency = self._storage.efficiency
        taken_mwh = np.where(flow_mw > 0, flow_mw / efficiency, flow_mw * efficiency) * self._problem.step_h
        return np.minimum(np.maximum(self.level_mwh - taken_mwh, 0.0), self._storage.energy_mwh)

    def _water_values(self, supply: Supply, load_mw: Floats) -> tuple[Floats, Floats]:
        """Rising values per MWh [store, value], and the levels [step, store, value + 1] between which each holds.

        Backwards from the day's end: at any one value, a store buys all that is cheaper and displaces all that is
        dearer, which tells the level that it wants a step earlier. Stores share the supply by their power.
        """
        problem, storage, efficiency = self._problem, self._storage, self._efficiency
        # Energy that the plan hands on to the next day is as dear as any unit, even where no rule asks for it.
        handed_on = dearest_price(problem) / efficiency
        missed = problem.missed_level_price[:, None]
        price = _some_prices(problem, supply)
        value = np.sort(np.hstack([price * efficiency, price / efficiency, handed_on, missed]), axis=1)
        trial = (value[:, 1:] + value[:, :-1]) / 2

        power_mw = storage.power_mw[:, None, None]
        share = power_mw / max(power_mw.sum(), np.finfo(float).tiny)
        discharge_mw, minus_charge_mw = (
            self._planned_mw[:, None] + share * (load_mw - supply.below_mw(at_grid))
            for at_grid in (trial / efficiency, trial * efficiency)
        )
        taken_mwh = problem.step_h * (
            np.clip(discharge_mw, 0.0, power_mw) / efficiency[..., None]
            + np.clip(minus_charge_mw, -power_mw, 0.0) * efficiency[..., None]
        )

        full_mwh, last = storage.energy_mwh[:, None], problem.published_steps - 1
        wanted_mwh = np.zeros((last + 1, len(storage), value.shape[1] + 1))
        wanted_mwh[:, :, 0] = storage.energy_mwh
        level_mwh = np.where(trial < 0, full_mwh, self._planned_mwh[:, last, None] * (trial < handed_on))
        for step in range(last, -1, -1):
            level_mwh = np.minimum(np.maximum(level_mwh, storage.least_mwh[:, step, None] * (trial < missed)), full_mwh)
            wanted_mwh[step, :, 1:-1] = level_mwh
            level_mwh = level_mwh + taken_mwh[:, :, step]
        return value, wanted_mwh


def _with_fast_starts(problem: Problem, plan: Plan, supply: Supply) -> Supply:
    """Idle ones can refill a store too, at about the cost of an hour at full load after a cold start."""
    fleet = problem.fleet
    fast = np.flatnonzero(fleet.fast_start & (fleet.max_mw > 0))
    idle_mw = (fleet.available_mw * ~(plan.on | unit_rules.forced_off(fleet)))[fast]
    price = (fleet.full_load_cost_per_h + fleet.start_cost[:, -1])[fast] / fleet.max_mw[fast]
    return supply.merged(np.zeros(problem.steps), idle_mw.T, price)


def _some_prices(problem: Problem, supply: Supply) -> Floats:
    price = np.unique(supply.price)
    chosen = np.linspace(0, len(price) - 1, min(len(price), _MOST_PRICES)).round().astype(np.int64)
    return np.union1d(price[chosen], [-problem.surplus_price, 0.0, problem.shortfall_price])
