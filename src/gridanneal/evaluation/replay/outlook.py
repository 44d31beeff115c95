"""What the control room knows of the steps ahead: the planned units' supply, and the load if the error fades."""

from functools import cached_property

import numpy as np

from gridanneal.dispatch.limits import reachable_limits
from gridanneal.evaluation.replay.supply import Supply, between, imbalance_prices, segment_edges_mw
from gridanneal.model import Floats, Plan, Problem

_ERROR_FADES_H = 6.0
"""The present error is expected to fall to 1/e in this time."""
_MOST_BLOCKS = 256


class Outlook:
    """Made from the forecast and the plan alone. Loads are residual demand plus what the plan stores."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._forecast = problem.forecast.net_load(problem.forecast.expected_mw)
        self._remaining_share = np.exp(-np.arange(problem.steps) * problem.step_h / _ERROR_FADES_H)
        self.load_mw = self._forecast.residual_mw + plan.storing_mw
        self.planned_load_mw = problem.forecast.net_load(plan.assumed_mw).residual_mw + plan.storing_mw

    def load_after_mw(self, step: int, residual_mw: float) -> Floats:
        """For each later step, having seen this step's residual demand."""
        error_mw = residual_mw - self._forecast.residual_mw[step]
        return self.load_mw[step + 1 :] + error_mw * self._remaining_share[1 : self._problem.steps - step]

    @cached_property
    def supply(self) -> Supply:
        """Each planned unit offers what it can reach from its planned output in the step before."""
        problem, plan, fleet = self._problem, self._plan, self._problem.fleet
        limits = reachable_limits(fleet, plan.on)
        low_mw, high_mw = limits.low_mw.T.copy(), limits.high_mw.T.copy()
        before_mw = ((plan.mw.T - fleet.min_mw) * plan.on.T)[:-1]
        high_mw[1:] = np.minimum(high_mw[1:], before_mw + fleet.ramp_up_mw)
        low_mw[1:] = np.minimum(np.maximum(low_mw[1:], before_mw - fleet.ramp_down_mw), high_mw[1:])
        block_mw = between(segment_edges_mw(problem), low_mw, high_mw).reshape(problem.steps, -1)
        units = _coarse(fleet.min_mw @ plan.on + low_mw.sum(axis=1), block_mw, fleet.hull_cost_per_mwh.ravel())

        ample_mw = 2 * (fleet.max_mw.sum() + problem.storage.power_mw.sum()) + np.abs(self.load_mw)
        curtailable_mw = self._forecast.curtailable_mw
        imbalance_mw = np.column_stack([ample_mw, curtailable_mw, ample_mw])
        return units.merged(-ample_mw - curtailable_mw, imbalance_mw, imbalance_prices(problem))


def _coarse(floor_mw: Floats, block_mw: Floats, price: Floats) -> Supply:
    """In a large fleet, neighbours in the merit order become one block at the price of the dearest."""
    offered = np.flatnonzero(block_mw.any(axis=0))
    order = offered[np.argsort(price[offered], kind="stable")]
    if len(order) <= _MOST_BLOCKS:
        return Supply(floor_mw, block_mw[:, order], price[order])
    first = np.linspace(0, len(order), _MOST_BLOCKS + 1).astype(np.int64)
    return Supply(floor_mw, np.add.reduceat(block_mw[:, order], first[:-1], axis=1), price[order[first[1:] - 1]])
