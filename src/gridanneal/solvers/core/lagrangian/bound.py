"""The Lagrangian dual of `expected` and `relaxed`: balance, reserve and budgets are priced; units decouple."""

from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.lagrangian.store_response import Response, StoreSubproblem
from gridanneal.solvers.core.lagrangian.subgradient import shor_ascent
from gridanneal.solvers.core.surrogate.demand import DemandRange
from gridanneal.solvers.core.surrogate.schedule import Schedule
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
    water: Floats
    """By budget."""


class LagrangianBound:
    """Maximises the dual function, demand's payment less the units' profits, which is a lower bound at any prices."""

    can_add_ramps = True
    value: float

    def __init__(self, problem: Problem, units: UnitData, demand: DemandRange) -> None:
        self._problem, self._units, self._demand = problem, units, demand
        self._work, self._ramp_work = path_work(units), ramp_work(units)
        free = [np.ones(problem.steps, np.bool_), problem.reserve_mw > 0, [demand.is_flexible]]
        self._free = np.concatenate([*free, np.ones(len(problem.budgets), np.bool_)])
        self._stores, self._budgeted_mw = StoreSubproblem(problem), np.zeros(units.limits.shape)
        self._has_schedule = bool(len(problem.budgets) or len(problem.storage) or problem.markets.firm.any())
        self.with_ramps = False
        self.mean_schedule = Schedule.idle(problem)
        """A running mean of the subproblems' bang-bang solutions, which approximates the primal schedule."""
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
        """[unit, step, phase], at the best prices so far. The units must be charged for their water already."""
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
        return self._ascend_from(
            Prices(first, np.zeros(problem.steps), float(np.median(first)), self._first_water(first))
        )

    def _ascend_from(self, prices: Prices) -> Iterator[tuple[float, Floats]]:
        problem, steps = self._problem, self._problem.steps
        start = np.hstack(prices)
        low, high = np.zeros(len(start)), np.full(len(start), np.inf)
        low[:steps] = -problem.surplus_price * problem.step_h
        high[:steps] = high[2 * steps] = problem.shortfall_price * problem.step_h
        high[steps : 2 * steps] = np.inf if problem.reserve_price is None else problem.reserve_price * problem.step_h
        stride = 0.1 * float(np.linalg.norm(prices.energy)) or 1.0
        return shor_ascent(self._evaluate, start[self._free], low[self._free], high[self._free], stride)

    def _first_water(self, price: Floats) -> Floats:
        """By budget: what its unit would earn on a MW at the median price."""
        problem = self._problem
        return np.maximum(
            np.median(price) - problem.fleet.full_load_cost_per_mwh[problem.budgets.unit] * problem.step_h, 0.0
        )

    def _water_by_unit(self, water: Floats) -> Floats:
        return self._problem.budgets.by_unit_and_step(water, self._units.limits.shape)

    def _note(self, stores: Response, traded_mw: Floats) -> Floats:
        """Takes the subproblems' solutions into their mean. Returns by how many MW-steps each budget is overdrawn."""
        budgets, step_h = self._problem.budgets, self._problem.step_h
        if self._has_schedule:
            latest = Schedule(stores.storing_mw, stores.held_mw, traded_mw, self._budgeted_mw[budgets.unit])
            self.mean_schedule = self.mean_schedule.towards(latest, max(1 / self.evaluations, _LEAST_SHARE_OF_MEAN))
        return (budgets.used_mwh(self._budgeted_mw, step_h) - budgets.mwh) / step_h if len(budgets) else budgets.mwh

    def _prices(self, point: Floats) -> Prices:
        steps, every = self._problem.steps, np.zeros(len(self._free))
        every[self._free] = point
        return Prices(every[:steps], every[steps : 2 * steps], float(every[2 * steps]), every[2 * steps + 1 :])

    def _evaluate(self, point: Floats) -> tuple[float, Floats]:
        problem, prices, step_h = self._problem, self._prices(point), self._problem.step_h
        units = self._units.dearer(self._water_by_unit(prices.water)) if len(prices.water) else self._units
        made_mw, held_mw = sum_mw = np.zeros((2, problem.steps))
        loss = respond_to_prices(
            units,
            prices.energy,
            prices.reserve,
            self.with_ramps,
            self._work,
            self._ramp_work,
            sum_mw,
            self._budgeted_mw,
        )
        curtailment_price = problem.curtailment_price * step_h
        load = self._demand.cheapest(prices.energy, prices.residual, curtailment_price)
        stores = self._stores.respond(prices.energy, prices.reserve)
        load_mw = load.served_mw(prices.energy, curtailment_price) + stores.storing_mw
        payment = load.cost_at(prices.energy, curtailment_price).sum() + prices.energy @ stores.storing_mw
        traded_mw = self.mean_schedule.traded_mw
        if len(problem.markets):
            traded_mw = problem.markets.traded_at_mw(prices.energy / step_h)
            load_mw -= traded_mw.sum(axis=0)
            loss -= problem.markets.profit_per_h(prices.energy / step_h).sum() * step_h
        required_mw = problem.reserve_mw - stores.held_mw
        lacking_mw = self._demand.residual_sum_mw - load.residual_mw.sum()
        loss += stores.cost - float(prices.water @ problem.budgets.mwh) / step_h
        payment += prices.reserve @ required_mw + prices.residual * lacking_mw
        slope = np.concatenate([load_mw - made_mw, required_mw - held_mw, [lacking_mw], self._note(stores, traded_mw)])
        return float(loss + payment - _ROUNDING_SHARE * (abs(loss) + abs(payment))), slope[self._free]


def priority_list_prices(problem: Problem, needed_mw: Floats) -> Floats:
    """A first guess, [..., step]: the full-load cost of the last unit needed, or the price of markets with room."""
    fleet, markets = problem.fleet, problem.markets
    cost_per_mwh = fleet.full_load_cost_per_mwh[:, None] + fleet.extra_cost_per_mwh
    order = np.argsort(cost_per_mwh, axis=0)
    total_mw, cost_per_mwh = fleet.max_mw[order].cumsum(axis=0).T, np.take_along_axis(cost_per_mwh, order, axis=0).T

    def price_of(mw: Floats, beyond_fleet: float | None = None) -> Floats:
        curves = zip(mw.T, cycle(total_mw), cycle(cost_per_mwh))
        return np.array([np.interp(at_mw, xp, fp, left=0.0, right=beyond_fleet) for at_mw, xp, fp in curves]).T

    if not len(markets):
        return price_of(needed_mw) * problem.step_h
    price = np.average(markets.price, axis=0, weights=markets.buy_mw + markets.sell_mw + 1e-9)
    lowest = price_of(needed_mw - markets.buy_mw.sum(axis=0))
    return np.clip(price, lowest, price_of(needed_mw + markets.sell_mw.sum(axis=0), np.inf)) * problem.step_h
