"""The Lagrangian lower bound, and the prices that attain it."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Floats, Problem
from gridanneal.solvers.anneal.ascent import ascend
from gridanneal.solvers.anneal.demand import Demand
from gridanneal.solvers.anneal.paths import path_work
from gridanneal.solvers.anneal.ramps import ramp_work
from gridanneal.solvers.anneal.responses import respond_to_prices
from gridanneal.solvers.anneal.units import Units

_ROUNDING_SHARE = 1e-11
"""Taken off the bound, so that rounding in its sums cannot lift it above the optimum."""


class Prices(NamedTuple):
    """Per MW and step."""

    energy: Floats
    reserve: Floats
    residual: float
    """What the relaxed model's rule on the sum of the residual is worth."""


class Bound:
    """At any prices, what demand would pay less what the units could earn is a lower bound. This seeks the highest."""

    def __init__(self, problem: Problem, units: Units, demand: Demand) -> None:
        self._problem, self._units, self._demand = problem, units, demand
        self._work, self._ramp_work = path_work(units), ramp_work(units)
        self._free = np.concatenate([np.ones(problem.steps, np.bool_), problem.reserve_mw > 0, [demand.is_flexible]])
        self.with_ramps = False
        first = _merit_order_prices(problem, demand)
        self._climb_from(Prices(first, np.zeros(problem.steps), float(np.median(first))))

    def add_ramps(self) -> None:
        """From here on, tie each unit's outputs to its ramps exactly. That is slower, and lifts the bound."""
        self.with_ramps = True
        self._climb_from(self.prices)

    def _climb_from(self, prices: Prices) -> None:
        problem, steps = self._problem, self._problem.steps
        start = np.hstack(prices)
        low, high = np.zeros(len(start)), np.full(len(start), np.inf)
        low[:steps] = -problem.surplus_price * problem.step_h
        high[:steps] = high[-1] = problem.shortfall_price * problem.step_h
        stride = 0.1 * float(np.linalg.norm(prices.energy)) or 1.0
        self._ascent = ascend(self._evaluate, start[self._free], low[self._free], high[self._free], stride)
        self.value, point = next(self._ascent)
        self.prices = self._prices(point)
        self.converged, self.evaluations = False, 1

    def improve(self, evaluations: int) -> None:
        for _ in range(evaluations):
            tried = next(self._ascent, None)
            if tried is None:
                self.converged = True
                return
            self.evaluations += 1
            if tried[0] > self.value:
                self.value, self.prices = tried[0], self._prices(tried[1])

    def _prices(self, point: Floats) -> Prices:
        steps = self._problem.steps
        every = np.zeros(2 * steps + 1)
        every[self._free] = point
        return Prices(every[:steps], every[steps:-1], float(every[-1]))

    def _evaluate(self, point: Floats) -> tuple[float, Floats]:
        prices, required_mw = self._prices(point), self._problem.reserve_mw
        made_mw, held_mw = sum_mw = np.zeros((2, self._problem.steps))
        loss = respond_to_prices(
            self._units, prices.energy, prices.reserve, self.with_ramps, self._work, self._ramp_work, sum_mw
        )
        load_mw, residual_mw = self._demand.cheapest(prices.energy, prices.residual)
        lacking_mw = self._demand.residual_sum_mw - residual_mw.sum()
        payment = prices.energy @ load_mw + prices.reserve @ required_mw + prices.residual * lacking_mw
        slope = np.concatenate([load_mw - made_mw, required_mw - held_mw, [lacking_mw]])
        return float(loss + payment - _ROUNDING_SHARE * (abs(loss) + abs(payment))), slope[self._free]


def _merit_order_prices(problem: Problem, demand: Demand) -> Floats:
    """A first guess: the full-load cost of the last unit needed."""
    fleet = problem.fleet
    full_cost_per_h = fleet.min_cost_per_h + (fleet.segment_mw * fleet.segment_cost_per_mwh).sum(axis=1)
    cost_per_mwh = full_cost_per_h / np.maximum(fleet.max_mw, 1e-9)
    order = np.argsort(cost_per_mwh)
    needed_mw = (demand.low.residual_mw + demand.high.residual_mw) / 2 + problem.reserve_mw
    return np.interp(needed_mw, np.cumsum(fleet.max_mw[order]), cost_per_mwh[order], left=0.0) * problem.step_h
