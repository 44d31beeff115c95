"""What the control room knows of the steps ahead: what units and markets supply, and the load if the error fades."""

from functools import cached_property

import numpy as np

from gridanneal.dispatch.limits import reachable_limits
from gridanneal.evaluation.replay.supply import Supply, ample_mw, between, imbalance_prices, segment_edges_mw
from gridanneal.evaluation.replay.trades import trade_limits_mw
from gridanneal.model import Floats, Plan, Problem

_ERROR_FADES_H = 6.0
"""The present error is expected to fall to 1/e in this time."""
_MOST_BLOCKS = 256


def remaining_share(problem: Problem) -> Floats:
    """By the number of steps ahead: what is expected to be left of the present error."""
    return np.exp(-np.arange(problem.steps) * problem.step_h / _ERROR_FADES_H)


class Outlook:
    """Made from the forecast and the plan alone. Loads are residual demand plus what the plan stores."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._forecast = problem.forecast.net_load(problem.forecast.expected_mw)
        self._remaining_share = remaining_share(problem)
        self.load_mw = self._forecast.residual_mw + plan.storing_mw
        self.planned_load_mw = problem.forecast.net_load(plan.assumed_mw).residual_mw + plan.storing_mw

    def load_after_mw(self, step: int, residual_mw: float) -> Floats:
        """For each later step, having seen this step's residual demand."""
        error_mw = residual_mw - self._forecast.residual_mw[step]
        return self.load_mw[step + 1 :] + error_mw * self._remaining_share[1 : self._problem.steps - step]

    @cached_property
    def range_mw(self) -> tuple[Floats, Floats]:
        """[step, unit], above `min_mw`: what each planned unit can reach from its planned output in the step before."""
        plan, fleet = self._plan, self._problem.fleet
        limits = reachable_limits(fleet, plan.on)
        low_mw, high_mw = limits.low_mw.T.copy(), limits.high_mw.T.copy()
        before_mw = ((plan.mw.T - fleet.min_mw) * plan.on.T)[:-1]
        high_mw[1:] = np.minimum(high_mw[1:], before_mw + fleet.ramp_up_mw)
        low_mw[1:] = np.minimum(np.maximum(low_mw[1:], before_mw - fleet.ramp_down_mw), high_mw[1:])
        return low_mw, high_mw

    @cached_property
    def supply(self) -> Supply:
        problem, plan, fleet = self._problem, self._plan, self._problem.fleet
        low_mw, high_mw = self.range_mw
        if len(problem.budgets):
            high_mw = np.maximum(np.minimum(high_mw, self._rationed_mw().T), low_mw)
        block_mw = between(segment_edges_mw(problem), low_mw, high_mw).reshape(problem.steps, -1)
        price = fleet.by_step(fleet.hull_cost_per_mwh)
        supply = _coarse(fleet.min_mw @ plan.on + low_mw.sum(axis=1), block_mw, price.reshape(-1, price.shape[2]).T)
        if len(problem.markets):
            least_mw, _, most_mw = trade_limits_mw(problem, plan)
            supply = supply.merged(least_mw.sum(axis=1), most_mw - least_mw, problem.markets.price.T)

        gap_mw, curtailable_mw = ample_mw(problem) + np.abs(self.load_mw), self._forecast.curtailable_mw
        imbalance_mw = np.column_stack([gap_mw, curtailable_mw, gap_mw])
        return supply.merged(-gap_mw - curtailable_mw, imbalance_mw, imbalance_prices(problem)[None])

    def _rationed_mw(self) -> Floats:
        """[unit, step], above `min_mw`: the planned output, with what a budget has spare spread over its day."""
        problem, plan, budgets = self._problem, self._plan, self._problem.budgets
        spare_mwh = budgets.left_mwh(plan.mw, problem.step_h)
        spare_mw = spare_mwh / problem.step_h / np.maximum((budgets.steps & plan.on[budgets.unit]).sum(axis=1), 1)
        limited = budgets.covers(plan.mw.shape)
        above_mw = plan.mw - problem.fleet.min_mw[:, None] * plan.on
        return np.where(limited, above_mw + budgets.by_unit_and_step(spare_mw, plan.mw.shape), np.inf)


def _coarse(floor_mw: Floats, block_mw: Floats, price: Floats) -> Supply:
    """In a large fleet, neighbours in the merit order become one block at the price of the dearest."""
    offered = np.flatnonzero(block_mw.any(axis=0))
    fine = Supply.ranked(floor_mw, block_mw[:, offered], price[:, offered])
    if len(offered) <= _MOST_BLOCKS:
        return fine
    first = np.linspace(0, len(offered), _MOST_BLOCKS + 1).astype(np.int64)
    return Supply(floor_mw, np.add.reduceat(fine.block_mw, first[:-1], axis=1), fine.price[:, first[1:] - 1])
