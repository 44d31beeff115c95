"""The units' daily water or fuel, as the replay uses it up. Outputs count from `min_mw` up."""

import numpy as np

from gridanneal.evaluation.replay.outlook import Outlook
from gridanneal.evaluation.replay.supply import PREMIUM, negligible_mw
from gridanneal.model import Floats, Plan, Problem, unit_rules


class Rations:
    """A unit with a budget keeps its planned runs, so only its output above `min_mw` is open."""

    def __init__(self, problem: Problem, plan: Plan, outlook: Outlook) -> None:
        fleet, budgets = problem.fleet, problem.budgets
        self._units, self._budgets, self._step_h = len(fleet), budgets, problem.step_h
        self._planned_mw = (plan.mw - fleet.min_mw[:, None] * plan.on)[budgets.unit] * budgets.steps
        self._floor_mw = unit_rules.floor_mw(fleet)[budgets.unit] * budgets.steps
        self._fall_mw = np.minimum(fleet.ramp_down_mw, fleet.max_mw)[budgets.unit, None] * np.arange(problem.steps)
        self._spare_mwh = budgets.left_mwh(plan.mw, problem.step_h)
        self._saved_mwh = np.zeros(len(budgets))
        self.value_per_mwh = np.zeros(plan.mw.shape)
        """[unit, step]: what a MWh that is kept would save, in the best later step that has room for it."""
        np.add.at(self.value_per_mwh, budgets.unit, _values(problem, outlook, self._planned_mw) * budgets.steps)

    def saved_mw(self, step: int) -> Floats:
        """By unit: what it has made less than planned so far, if it were all made in this step."""
        saved_mw, is_today = np.zeros(self._units), self._budgets.steps[:, step]
        saved_mw[self._budgets.unit[is_today]] = np.maximum(self._saved_mwh[is_today], 0.0) / self._step_h
        return saved_mw

    def free_mw(self, step: int) -> Floats:
        """By unit: the most that leaves enough for its later planned outputs."""
        return self._most_mw(step, self._planned_mw)

    def most_mw(self, step: int) -> Floats:
        """By unit: the most that leaves enough for its later least outputs."""
        return self._most_mw(step, self._floor_mw)

    def run(self, step: int, above_mw: Floats) -> None:
        made_mw = above_mw[self._budgets.unit] * self._budgets.steps[:, step]
        self._saved_mwh += (self._planned_mw[:, step] - made_mw) * self._step_h

    def _most_mw(self, step: int, kept_mw: Floats) -> Floats:
        """Beyond a knee for each later step, the way down passes above what is kept for it, and so draws on it too."""
        kept_mw = np.pad(kept_mw[:, step + 1 :], ((0, 0), (1, 0)))
        open_mw = (self._spare_mwh + self._saved_mwh) / self._step_h + (self._planned_mw[:, step:] - kept_mw).sum(
            axis=1
        )
        steps = kept_mw.shape[1]
        knee_mw = np.sort(np.where(self._budgets.steps[:, step:], kept_mw + self._fall_mw[:, :steps], np.inf), axis=1)
        by_budget_mw = ((open_mw[:, None] + knee_mw.cumsum(axis=1)) / np.arange(1, steps + 1)).min(axis=1)
        most_mw = np.full(self._units, np.inf)
        np.minimum.at(most_mw, self._budgets.unit, by_budget_mw)
        return most_mw


def _values(problem: Problem, outlook: Outlook, above_mw: Floats) -> Floats:
    """[budget, step]. Just under that saving, so that no water waits for a step that is no better."""
    fleet, budgets, tiny_mw = problem.fleet, problem.budgets, negligible_mw(problem)
    unit = budgets.unit
    filled = fleet.segment_mw[unit].cumsum(axis=1)[:, :-1, None] <= above_mw[:, None] + tiny_mw
    own_price = fleet.hull_cost_per_mwh[unit[:, None], filled.sum(axis=1)]
    own_price += np.broadcast_to(fleet.extra_cost_per_mwh, fleet.available_mw.shape)[unit]
    has_room = budgets.steps & (outlook.range_mw[1].T[unit] > above_mw + tiny_mw)
    saving = np.maximum(outlook.supply.price_at(outlook.load_mw - tiny_mw) - own_price, 0.0) * has_room
    later = np.pad(saving[:, 1 : problem.published_steps], ((0, 0), (0, problem.steps - problem.published_steps + 1)))
    return (1 - PREMIUM) * np.maximum.accumulate(later[:, ::-1], axis=1)[:, ::-1]
