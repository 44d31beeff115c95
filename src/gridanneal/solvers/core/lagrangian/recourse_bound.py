"""The lower bound of the recourse model: a price for each step and outcome."""

from collections.abc import Iterator

import numpy as np

from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.jit import entry_kernel, kernel
from gridanneal.solvers.core.lagrangian.bound import Bound, Prices, merit_order_prices
from gridanneal.solvers.core.lagrangian.subgradient import ascend_by_momentum
from gridanneal.solvers.core.surrogate.demand import Demand
from gridanneal.solvers.core.surrogate.recourse_cost import Stakes, stakes_of
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork, best_path
from gridanneal.solvers.core.unit_dp.unit_data import Units, path_limits, phase_limits

_SINGLE_PRECISION = 2e-7
"""The outcomes' weights are held as float32."""


class OutlookBound(Bound):
    """A point is [step, outcome], with one more column for the price on what the reserve asks of the fleet."""

    can_add_ramps = False

    def __init__(self, problem: Problem, units: Units, demand: Demand) -> None:
        self.stakes = stakes_of(problem)
        self._weight = problem.outcomes.weight.T.astype(np.float32).astype(np.float64)
        self._tables = np.zeros((*units.limits.shape, units.phases))
        super().__init__(problem, units, demand)

    @property
    def spread(self) -> Floats:
        return self._point[:, :-1]

    def cost_tables(self, units: Units) -> Floats:
        self._respond(self._point)
        return self._tables.copy()

    def _begin(self) -> Iterator[tuple[float, Floats]]:
        problem = self._problem
        first = merit_order_prices(problem, problem.outcomes.residual_mw.T)
        start = np.column_stack([first, np.zeros(problem.steps)])
        low = np.full(start.shape, -problem.surplus_price * problem.step_h)
        high = np.full(start.shape, problem.shortfall_price * problem.step_h)
        low[:, -1], high[:, -1] = 0.0, high[:, -1] * (problem.reserve_mw > 0)
        return ascend_by_momentum(self._evaluate, np.clip(start, low, high), low, high)

    def _prices(self, point: Floats) -> Prices:
        return Prices((self._weight * point[:, :-1]).sum(axis=1) + point[:, -1], point[:, -1], 0.0)

    def _respond(self, point: Floats) -> tuple[float, Floats, Floats]:
        made_mw, reach_mw = np.zeros(self._weight.shape), np.zeros(len(point))
        price, reach_price = point[:, :-1].copy(), point[:, -1].copy()
        loss = _respond(self._units, self.stakes, price, reach_price, self._work, self._tables, made_mw, reach_mw)
        return loss, made_mw, reach_mw

    def _evaluate(self, point: Floats) -> tuple[float, Floats]:
        problem, outcomes = self._problem, self._problem.outcomes
        loss, made_mw, reach_mw = self._respond(point)
        storing_mw = self._store(self._prices(point).energy)
        load_mw = np.where(point[:, :-1] > 0, outcomes.residual_mw.T, outcomes.demand_mw.T) + storing_mw[:, None]
        asked_mw = self._demand.low.residual_mw + problem.reserve_mw + storing_mw
        payment = (self._weight * point[:, :-1] * load_mw).sum() + point[:, -1] @ asked_mw
        slope = np.column_stack([load_mw - made_mw, asked_mw - reach_mw])
        return float(loss + payment - _SINGLE_PRECISION * (abs(loss) + abs(payment))), slope


@kernel
def _running_loss(units: Units, stakes: Stakes, unit: int, step: int, price: Floats, ceiling_mw: float) -> float:
    """A running unit's weighted cost less revenue, at its best output in each outcome."""
    rule, weight = units.rules[unit], stakes.weight[unit, step]
    min_mw, min_cost = rule["min_mw"], rule["min_cost"]
    floor_mw = min(units.limits[unit, step]["floor_mw"], ceiling_mw)
    loss = begin_mw = 0.0
    for outcome in range(len(price)):
        loss += weight[outcome] * (min_cost - price[outcome] * min_mw)
    for segment in range(rule["segments"]):
        width_mw, cost = units.segment_mw[unit, segment], units.segment_cost[unit, segment]
        least_mw, most_mw = min(max(floor_mw - begin_mw, 0.0), width_mw), min(max(ceiling_mw - begin_mw, 0.0), width_mw)
        for outcome in range(len(price)):
            margin = cost - price[outcome]
            loss += weight[outcome] * margin * (most_mw if margin < 0 else least_mw)
        begin_mw += width_mw
    return loss


@kernel
def _add_output(
    units: Units, stakes: Stakes, unit: int, step: int, price: Floats, ceiling_mw: float, made_mw: Floats
) -> None:
    rule, weight = units.rules[unit], stakes.weight[unit, step]
    min_mw, floor_mw = rule["min_mw"], min(units.limits[unit, step]["floor_mw"], ceiling_mw)
    begin_mw = 0.0
    for outcome in range(len(price)):
        made_mw[outcome] += min_mw if weight[outcome] > 0 else 0.0
    for segment in range(rule["segments"]):
        width_mw, cost = units.segment_mw[unit, segment], units.segment_cost[unit, segment]
        least_mw, most_mw = min(max(floor_mw - begin_mw, 0.0), width_mw), min(max(ceiling_mw - begin_mw, 0.0), width_mw)
        for outcome in range(len(price)):
            made_mw[outcome] += (most_mw if cost < price[outcome] else least_mw) if weight[outcome] > 0 else 0.0
        begin_mw += width_mw


@entry_kernel
def _respond(
    units: Units,
    stakes: Stakes,
    price: Floats,
    reach_price: Floats,
    work: PathWork,
    tables: Floats,
    made_mw: Floats,
    reach_mw: Floats,
) -> float:
    """Give every unit its best path, keep its cost table, and return the fleet's cost less revenue."""
    loss = 0.0
    for unit in range(len(units.rules)):
        rule, idle_cost = units.rules[unit], stakes.idle_cost[unit]
        for step in range(len(price)):
            idle_loss, idle_mw = 0.0, stakes.idle_mw[unit, step]
            for outcome in range(price.shape[1] if idle_mw > 0 else 0):
                idle_loss += stakes.weight[unit, step, outcome] * min(idle_cost - price[step, outcome], 0.0) * idle_mw
            loss += idle_loss
            for phase in range(1 + rule["rising"] + rule["falling"]):
                ceiling, reach = phase_limits(rule, units.limits[unit, step], phase)
                cost = _running_loss(units, stakes, unit, step, price[step], ceiling) - idle_loss
                cost -= reach_price[step] * (rule["min_mw"] + reach)
                tables[unit, step, phase] = work.table[step, phase] = cost - work.table[step, 0] if phase else cost
        loss += best_path(units, unit, work)
        path_limits(units, unit, work.on, work.ceiling_mw, work.reach_mw)
        for step in range(len(price)):
            if work.on[step]:
                _add_output(units, stakes, unit, step, price[step], work.ceiling_mw[step], made_mw[step])
                reach_mw[step] += rule["min_mw"] + work.reach_mw[step]
            elif stakes.idle_mw[unit, step] > 0:
                for outcome in range(price.shape[1]):
                    starts = idle_cost < price[step, outcome] and stakes.weight[unit, step, outcome] > 0
                    made_mw[step, outcome] += stakes.idle_mw[unit, step] if starts else 0.0
    return loss
