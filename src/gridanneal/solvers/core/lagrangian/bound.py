"""The Lagrangian dual of `expected` and `relaxed`: balance and reserve are priced, and the units decouple."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.lagrangian.subgradient import shor_ascent
from gridanneal.solvers.core.surrogate.demand import DemandRange
from gridanneal.solvers.core.surrogate.storage import best_storing
from gridanneal.solvers.core.unit_dp.commitment_dp import path_work
from gridanneal.solvers.core.unit_dp.ramp_dp import ramp_work
from gridanneal.solvers.core.unit_dp.unit_data import UnitData
from gridanneal.solvers.core.unit_dp.unit_subproblem import price_tables, respond_to_prices

_LEAST_SHARE_OF_MEAN = 0.01
_ROUNDING_SHARE = 1e-11
"""Taken off the bound, so that rounding in its sums cannot lift it above the optimum."""


class Prices(NamedTuple):
    """Lagrange multipliers, per MW and step."""

    energy: Floats
    reserve: Floats
    residual: float
    """The multiplier of the relaxed model's rule on the residual energy."""


class LagrangianBound:
    """Maximises the dual function, demand's payment less the units' profits, which is a lower bound at any prices."""

    can_add_ramps = True
    value: float

    def __init__(self, problem: Problem, units: UnitData, demand: DemandRange) -> None:
        self._problem, self._units, self._demand = problem, units, demand
        self._work, self._ramp_work = path_work(units), ramp_work(units)
        self._free = np.concatenate([np.ones(problem.steps, np.bool_), problem.reserve_mw > 0, [demand.is_flexible]])
        self.with_ramps = False
        self.mean_storing_mw = np.zeros(problem.steps)
        """A running mean of the storage subproblem's bang-bang solutions, which approximates the primal schedule."""
        self._follow(self._begin())

    @property
    def prices(self) -> Prices:
        return self._prices(self._point)

    def add_ramps(self) -> None:
        """From here on, tie each unit's outputs to its ramps exactly. That is slower, and lifts the bound."""
        self.with_ramps = True
        self._follow(self._ascend_from(self.prices))

    def improve(self, evaluations: int) -> None:
        for _ in range(evaluations):
            tried = next(self._ascent, None)
            if tried is None:
                self.converged = True
                return
            self.evaluations += 1
            if tried[0] > self.value:
                self.value, self._point = tried

    def cost_tables(self, units: UnitData) -> Floats:
        """[unit, step, phase], at the best prices so far."""
        tables, prices = np.zeros((*units.limits.shape, units.phases)), self.prices
        price_tables(units, prices.energy, prices.reserve, tables)
        return tables

    def _follow(self, ascent: Iterator[tuple[float, Floats]]) -> None:
        self._ascent, self.converged, self.evaluations = ascent, False, 1
        self.value, self._point = next(ascent)

    def _begin(self) -> Iterator[tuple[float, Floats]]:
        problem, demand = self._problem, self._demand
        first = priority_list_prices(
            problem, (demand.low.residual_mw + demand.high.residual_mw) / 2 + problem.reserve_mw
        )
        return self._ascend_from(Prices(first, np.zeros(problem.steps), float(np.median(first))))

    def _ascend_from(self, prices: Prices) -> Iterator[tuple[float, Floats]]:
        problem, steps = self._problem, self._problem.steps
        start = np.hstack(prices)
        low, high = np.zeros(len(start)), np.full(len(start), np.inf)
        low[:steps] = -problem.surplus_price * problem.step_h
        high[:steps] = high[-1] = problem.shortfall_price * problem.step_h
        high[steps:-1] = np.inf if problem.reserve_price is None else problem.reserve_price * problem.step_h
        stride = 0.1 * float(np.linalg.norm(prices.energy)) or 1.0
        return shor_ascent(self._evaluate, start[self._free], low[self._free], high[self._free], stride)

    def _store(self, price: Floats) -> tuple[Floats, float]:
        storing_mw, missed_cost = best_storing(self._problem, price)
        share = max(1 / self.evaluations, _LEAST_SHARE_OF_MEAN)
        self.mean_storing_mw = self.mean_storing_mw + share * (storing_mw - self.mean_storing_mw)
        return storing_mw, missed_cost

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
        storing_mw, missed_cost = self._store(prices.energy)
        load_mw, loss = load_mw + storing_mw, loss + missed_cost
        lacking_mw = self._demand.residual_sum_mw - residual_mw.sum()
        payment = prices.energy @ load_mw + prices.reserve @ required_mw + prices.residual * lacking_mw
        slope = np.concatenate([load_mw - made_mw, required_mw - held_mw, [lacking_mw]])
        return float(loss + payment - _ROUNDING_SHARE * (abs(loss) + abs(payment))), slope[self._free]


def priority_list_prices(problem: Problem, needed_mw: Floats) -> Floats:
    """A first guess: the full-load cost of the last unit needed."""
    fleet = problem.fleet
    cost_per_mwh = fleet.full_load_cost_per_mwh
    order = np.argsort(cost_per_mwh)
    return np.interp(needed_mw, np.cumsum(fleet.max_mw[order]), cost_per_mwh[order], left=0.0) * problem.step_h
