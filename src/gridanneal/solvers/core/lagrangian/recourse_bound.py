"""The Lagrangian dual of `recourse`, with a multiplier for each step and outcome."""

from collections.abc import Iterator

import numpy as np

from gridanneal.dispatch import reserve_missing_price
from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.jit import entry_kernel, kernel
from gridanneal.solvers.core.lagrangian.bound import LagrangianBound, Prices, priority_list_prices
from gridanneal.solvers.core.lagrangian.subgradient import adam_ascent
from gridanneal.solvers.core.surrogate.demand import DemandRange
from gridanneal.solvers.core.surrogate.recourse_cost import UnitRecourseData, unit_recourse_data
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork, best_path
from gridanneal.solvers.core.unit_dp.unit_data import UnitData, path_limits, phase_limits

_SINGLE_PRECISION = 2e-7
"""The outcomes' weights are held as float32."""


class RecourseBound(LagrangianBound):
    """A point is [step, outcome], with one more column for the multiplier on the capacity that is on.

    Up to the reserve's price that capacity is wanted for the expected load plus reserve, and beyond for the load alone.
    """

    can_add_ramps = False

    def __init__(self, problem: Problem, units: UnitData, demand: DemandRange) -> None:
        self.by_unit = unit_recourse_data(problem)
        self._weight = problem.outcomes.weight.T.astype(np.float32).astype(np.float64)
        self._tables = np.zeros((*units.limits.shape, units.phases))
        super().__init__(problem, units, demand)

    @property
    def outcome_prices(self) -> Floats:
        return self._point[:, :-1]

    def cost_tables(self, units: UnitData) -> Floats:
        self._best_response(self._point)
        return self._tables.copy()

    def _begin(self) -> Iterator[tuple[float, Floats]]:
        problem = self._problem
        first = priority_list_prices(problem, problem.outcomes.residual_mw.T)
        start = np.column_stack([first, np.zeros(problem.steps)])
        low = np.full(start.shape, -problem.surplus_price * problem.step_h)
        high = np.full(start.shape, problem.shortfall_price * problem.step_h)
        low[:, -1], high[:, -1] = 0.0, problem.written_shortfall_price * problem.step_h
        return adam_ascent(self._evaluate, np.clip(start, low, high), low, high)

    def _prices(self, point: Floats) -> Prices:
        return Prices((self._weight * point[:, :-1]).sum(axis=1) + point[:, -1], point[:, -1], 0.0)

    def _best_response(self, point: Floats) -> tuple[float, Floats, Floats]:
        made_mw, max_available_mw = np.zeros(self._weight.shape), np.zeros(len(point))
        price, capacity_price = point[:, :-1].copy(), point[:, -1].copy()
        loss = _best_response(
            self._units, self.by_unit, price, capacity_price, self._work, self._tables, made_mw, max_available_mw
        )
        return loss, made_mw, max_available_mw

    def _evaluate(self, point: Floats) -> tuple[float, Floats]:
        problem, outcomes = self._problem, self._problem.outcomes
        loss, made_mw, max_available_mw = self._best_response(point)
        storing_mw, missed_cost = self._store(self._prices(point).energy)
        load_mw = np.where(point[:, :-1] > 0, outcomes.residual_mw.T, outcomes.demand_mw.T) + storing_mw[:, None]
        reserve_price = np.minimum(point[:, -1], reserve_missing_price(problem) * problem.step_h)
        asked_mw = self._demand.low.residual_mw + storing_mw
        payment = (self._weight * point[:, :-1] * load_mw).sum() + point[:, -1] @ asked_mw
        payment += reserve_price @ problem.reserve_mw + missed_cost
        asked_mw += problem.reserve_mw * (reserve_price == point[:, -1])
        slope = np.column_stack([load_mw - made_mw, asked_mw - max_available_mw])
        return float(loss + payment - _SINGLE_PRECISION * (abs(loss) + abs(payment))), slope


@kernel
def _running_loss(
    units: UnitData, by_unit: UnitRecourseData, unit: int, step: int, price: Floats, max_output_mw: float
) -> float:
    """A running unit's weighted cost less revenue, at its best output in each outcome."""
    rule, weight = units.rules[unit], by_unit.weight[unit, step]
    min_mw, min_cost = rule["min_mw"], rule["min_cost"]
    floor_mw = min(units.limits[unit, step]["floor_mw"], max_output_mw)
    loss = begin_mw = 0.0
    for outcome in range(len(price)):
        loss += weight[outcome] * (min_cost - price[outcome] * min_mw)
    for segment in range(rule["segments"]):
        width_mw, cost = units.segment_mw[unit, segment], units.segment_cost[unit, segment]
        least_mw, most_mw = (
            min(max(floor_mw - begin_mw, 0.0), width_mw),
            min(max(max_output_mw - begin_mw, 0.0), width_mw),
        )
        for outcome in range(len(price)):
            margin = cost - price[outcome]
            loss += weight[outcome] * margin * (most_mw if margin < 0 else least_mw)
        begin_mw += width_mw
    return loss


@kernel
def _add_output(
    units: UnitData,
    by_unit: UnitRecourseData,
    unit: int,
    step: int,
    price: Floats,
    max_output_mw: float,
    made_mw: Floats,
) -> None:
    rule, weight = units.rules[unit], by_unit.weight[unit, step]
    min_mw, floor_mw = rule["min_mw"], min(units.limits[unit, step]["floor_mw"], max_output_mw)
    begin_mw = 0.0
    for outcome in range(len(price)):
        made_mw[outcome] += min_mw if weight[outcome] > 0 else 0.0
    for segment in range(rule["segments"]):
        width_mw, cost = units.segment_mw[unit, segment], units.segment_cost[unit, segment]
        least_mw, most_mw = (
            min(max(floor_mw - begin_mw, 0.0), width_mw),
            min(max(max_output_mw - begin_mw, 0.0), width_mw),
        )
        for outcome in range(len(price)):
            made_mw[outcome] += (most_mw if cost < price[outcome] else least_mw) if weight[outcome] > 0 else 0.0
        begin_mw += width_mw


@entry_kernel
def _best_response(
    units: UnitData,
    by_unit: UnitRecourseData,
    price: Floats,
    capacity_price: Floats,
    work: PathWork,
    tables: Floats,
    made_mw: Floats,
    max_available_mw: Floats,
) -> float:
    """Give every unit its best path, keep its cost table, and return the fleet's cost less revenue."""
    loss = 0.0
    for unit in range(len(units.rules)):
        rule, fast_start_cost = units.rules[unit], by_unit.fast_start_cost[unit]
        for step in range(len(price)):
            fast_start_loss, fast_start_mw = 0.0, by_unit.fast_start_mw[unit, step]
            for outcome in range(price.shape[1] if fast_start_mw > 0 else 0):
                fast_start_loss += (
                    by_unit.weight[unit, step, outcome]
                    * min(fast_start_cost - price[step, outcome], 0.0)
                    * fast_start_mw
                )
            loss += fast_start_loss
            for phase in range(1 + rule["rising"] + rule["falling"]):
                max_output, max_available = phase_limits(rule, units.limits[unit, step], phase)
                cost = _running_loss(units, by_unit, unit, step, price[step], max_output) - fast_start_loss
                cost -= capacity_price[step] * (rule["min_mw"] + max_available)
                tables[unit, step, phase] = work.table[step, phase] = cost - work.table[step, 0] if phase else cost
        loss += best_path(units, unit, work)
        path_limits(units, unit, work.on, work.max_output_mw, work.max_available_mw)
        for step in range(len(price)):
            if work.on[step]:
                _add_output(units, by_unit, unit, step, price[step], work.max_output_mw[step], made_mw[step])
                max_available_mw[step] += rule["min_mw"] + work.max_available_mw[step]
            elif by_unit.fast_start_mw[unit, step] > 0:
                for outcome in range(price.shape[1]):
                    starts = fast_start_cost < price[step, outcome] and by_unit.weight[unit, step, outcome] > 0
                    made_mw[step, outcome] += by_unit.fast_start_mw[unit, step] if starts else 0.0
    return loss
