"""The stores' levels, and their offers."""

import numpy as np

from gridanneal.checker.accounting import store_operation
from gridanneal.evaluation.replay.outlook import Outlook
from gridanneal.evaluation.replay.supply import AHEAD_OF_IMBALANCE, PREMIUM, Supply, between
from gridanneal.evaluation.replay.water_values import safe_floor_mwh, water_values
from gridanneal.model import Floats, Plan, Problem

_LASTS_H = 3.0
"""Looking ahead, a store's energy and room are spread over this time."""


class Stores:
    """Flows are positive when discharging. One net flow for each store rules out charging and discharging at once."""

    def __init__(self, problem: Problem, plan: Plan, outlook: Outlook) -> None:
        storage, planned = problem.storage, store_operation(problem, plan)
        self._problem, self._storage, self._efficiency = problem, storage, storage.efficiency[:, None]
        self._planned_mw = planned["discharge_mw"] - planned["charge_mw"]
        self._planned_mwh, self._planned_spill_mwh = planned["energy_mwh"], planned["spill_mw"] * problem.step_h
        self._planned_taken_mwh = self._taken_mwh(self._planned_mw.T).T
        if not plan.charge_mw.size:
            # A plan that leaves the stores to the control room has not seen to their end level.
            self._planned_mwh = np.maximum(self._planned_mwh, storage.least_mwh.max(axis=1, keepdims=True))
        self._range_mw = np.array([-storage.most_charge_mw.T, storage.most_discharge_mw.T])
        self._inflow_mwh = np.broadcast_to(storage.inflow_mw * problem.step_h, self._planned_mw.shape)
        self._floor_mwh, self._kept_share = safe_floor_mwh(problem), 1 - storage.loss_share
        self._resting_mwh = storage.initial_mwh * self._kept_share + self._inflow_mwh[:, 0]
        """After the present step, with no flow and no spill."""

        handed_on_mwh = self._planned_mwh[:, problem.published_steps - 1]
        value, self._wanted_mwh = water_values(problem, plan, outlook, self._planned_mw, handed_on_mwh, self._floor_mwh)
        price = np.hstack([value * self._efficiency, value / self._efficiency + storage.cost_per_mwh[:, None]])
        limits = -AHEAD_OF_IMBALANCE * problem.surplus_price, AHEAD_OF_IMBALANCE * problem.shortfall_price
        self.price = np.clip([price - PREMIUM * np.abs(price), price + PREMIUM * np.abs(price)], *limits)
        """[side, store, block]: for the blocks that end the step above the plan's level, and for those below it."""

    def offers(self, step: int) -> tuple[Floats, Floats]:
        """By store, the lowest flow; and the blocks on top of it, shaped like `price`."""
        # What the plan spills is the first to make up for a lower level.
        ahead_mwh = self._resting_mwh - self._planned_mwh[:, step]
        back_mwh = np.maximum(self._planned_taken_mwh[:, step], ahead_mwh - self._planned_spill_mwh[:, step])
        back_mwh, wanted_mwh = np.minimum(back_mwh, ahead_mwh), self._wanted_mwh[step]
        taken_mwh = np.concatenate([back_mwh[:, None], self._resting_mwh[:, None] - wanted_mwh], axis=1)
        return self._offers(taken_mwh, self._problem.step_h, *self._range_mw[:, step])

    def resting_flow_mw(self, step: int) -> Floats:
        """None, but for the charge that keeps the floor."""
        lacking_mwh = np.maximum(self._floor_mwh[:, step] - self._resting_mwh, 0.0)
        return np.maximum(-lacking_mwh / self._storage.efficiency / self._problem.step_h, self._range_mw[0, step])

    def run(self, step: int, flow_mw: Floats) -> Floats:
        """Returns the spill in MW."""
        level_mwh, spill_mwh = self._level_and_spill_mwh(step, flow_mw)
        self._resting_mwh = level_mwh * self._kept_share + self._inflow_mwh[:, min(step + 1, self._problem.steps - 1)]
        return spill_mwh / self._problem.step_h

    def added_to(self, later: Supply, step: int, flow_mw: Floats) -> Supply:
        """The supply after `step`, with what the stores could do there beyond the plan once they have run this flow."""
        problem = self._problem
        steps = min(int(np.ceil(_LASTS_H / problem.step_h)), problem.published_steps - step - 1)
        if not steps:
            return later
        ahead = slice(step + 1, step + 1 + steps)
        level_mwh = self._level_and_spill_mwh(step, flow_mw)[0]
        taken_mwh = level_mwh[:, None] - np.column_stack([self._planned_mwh[:, step], self._wanted_mwh[step]])
        range_mw = self._range_mw[:, ahead] - self._planned_mw.T[ahead]
        low_mw, block_mw = self._offers(taken_mwh, steps * problem.step_h, *range_mw)
        offered = block_mw.any(axis=1)
        floor_mw, later_mw = np.zeros(len(later.floor_mw)), np.zeros((len(later.floor_mw), offered.sum()))
        floor_mw[:steps], later_mw[:steps] = low_mw.sum(axis=1), block_mw.swapaxes(0, 1)[:, offered]
        return later.merged(floor_mw, later_mw, self.price[offered][None])

    def _offers(self, taken_mwh: Floats, hours: float, low_mw: Floats, high_mw: Floats) -> tuple[Floats, Floats]:
        """`taken_mwh[store]` leads to the plan's level, and then to each wanted one."""
        flow_mw = np.where(taken_mwh > 0, taken_mwh * self._efficiency, taken_mwh / self._efficiency) / hours
        low_mw, high_mw = np.maximum(low_mw, flow_mw[:, 1]), np.minimum(high_mw, flow_mw[:, -1])
        back_to_plan_mw = np.minimum(np.maximum(flow_mw[:, 0], low_mw), high_mw)
        sides = np.array([low_mw, back_to_plan_mw]), np.array([back_to_plan_mw, high_mw])
        charging_mw, discharging_mw = np.minimum(flow_mw[:, 1:], 0.0), np.maximum(flow_mw[:, 1:], 0.0)
        return low_mw, np.concatenate([between(charging_mw, *sides), between(discharging_mw, *sides)], axis=-1)

    def _taken_mwh(self, flow_mw: Floats) -> Floats:
        efficiency = self._storage.efficiency
        return np.where(flow_mw > 0, flow_mw / efficiency, flow_mw * efficiency) * self._problem.step_h

    def _level_and_spill_mwh(self, step: int, flow_mw: Floats) -> tuple[Floats, Floats]:
        """It spills what overflows, and as planned down to the plan's level, which may be making room."""
        level_mwh, full_mwh = np.maximum(self._resting_mwh - self._taken_mwh(flow_mw), 0.0), self._storage.energy_mwh
        as_planned_mwh = np.maximum(level_mwh - self._planned_spill_mwh[:, step], self._planned_mwh[:, step])
        kept_mwh = np.minimum(np.minimum(level_mwh, as_planned_mwh), full_mwh)
        return kept_mwh, np.minimum(level_mwh - kept_mwh, self._inflow_mwh[:, step])
