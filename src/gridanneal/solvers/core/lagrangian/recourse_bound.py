"""The Lagrangian dual of `recourse`, with a multiplier for each step and outcome."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridanneal.dispatch import reserve_missing_price
from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.lagrangian.bound import LagrangianBound, Prices, priority_list_prices
from gridanneal.solvers.core.lagrangian.subgradient import adam_ascent
from gridanneal.solvers.core.surrogate.demand import DemandRange
from gridanneal.solvers.core.surrogate.recourse_cost import UnitRecourseData, unit_recourse_data
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork, best_path
from gridanneal.solvers.core.unit_dp.unit_data import UnitData, path_limits, phase_limits
from gridanneal.util.jit import Singles, entry_kernel, inlined_kernel, kernel

_SINGLE_PRECISION = 2e-7
"""The outcomes' weights are held as float32."""


class RecourseBound(LagrangianBound):
    """A point holds a price for each step and outcome, one for each step's capacity that is on, and one by budget.

    Up to the reserve's price that capacity is wanted for the expected load plus reserve, and beyond for the load alone.
    """

    can_add_ramps = False

    def __init__(self, problem: Problem, units: UnitData, demand: DemandRange) -> None:
        self.by_unit = unit_recourse_data(problem)
        self._weight = problem.outcomes.weight.T.astype(np.float32).astype(np.float64)
        self._tables = np.zeros((*units.limits.shape, units.phases))
        markets = replace(problem.markets, price=problem.markets.price * problem.step_h)
        self._firm, self._flexible = markets.firm_part, markets.flexible_part
        super().__init__(problem, units, demand)

    @property
    def outcome_prices(self) -> Floats:
        return self._split(self._point)[0]

    def cost_tables(self, units: UnitData) -> Floats:
        self._best_response(self._point)
        return self._tables.copy()

    def _split(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """[step, outcome], by step, and by budget."""
        price, capacity_price, water = np.split(point, [self._weight.size, self._weight.size + len(self._weight)])
        return price.reshape(self._weight.shape), capacity_price, water

    def _begin(self) -> Iterator[tuple[float, Floats]]:
        problem = self._problem
        first = priority_list_prices(problem, problem.outcomes.residual_mw).T
        start = np.concatenate([first.ravel(), np.zeros(problem.steps), self._first_water(first)])
        sizes = [first.size, problem.steps, len(problem.budgets)]
        low = np.repeat([-problem.surplus_price, 0.0, 0.0], sizes) * problem.step_h
        high = np.repeat([problem.shortfall_price, problem.written_shortfall_price, np.inf], sizes) * problem.step_h
        # Many outcomes have just a market's price, and the bound falls steeply to either side of it.
        market_price = np.where(self._flexible.buy_mw + self._flexible.sell_mw > 0, self._flexible.price, np.nan)
        kinks = np.full((len(market_price), len(start)), np.nan)
        for own, price in zip(kinks, market_price, strict=True):
            own[: first.size] = price.repeat(first.shape[1])
        return adam_ascent(self._evaluate, np.clip(start, low, high), low, high, kinks)

    def _prices(self, point: Floats) -> Prices:
        price, capacity_price, water = self._split(point)
        return Prices((self._weight * price).sum(axis=1) + capacity_price, capacity_price, 0.0, water)

    def _best_response(self, point: Floats) -> tuple[float, Floats, Floats]:
        made_mw, max_available_mw = np.zeros(self._weight.shape), np.zeros(len(self._weight))
        price, capacity_price, water = self._split(point)
        prices = price, capacity_price, self._water_by_unit(water)
        loss = _best_response(
            self._units, self.by_unit, *prices, self._work, self._tables, made_mw, max_available_mw, self._budgeted_mw
        )
        return loss, made_mw, max_available_mw

    def _evaluate(self, point: Floats) -> tuple[float, Floats]:
        problem, outcomes, step_h = self._problem, self._problem.outcomes, self._problem.step_h
        loss, made_mw, max_available_mw = self._best_response(point)
        price, (energy_price, capacity_price, _, water) = self._split(point)[0].T, self._prices(point)
        reserve_price = np.minimum(capacity_price, reserve_missing_price(problem) * step_h)
        stores = self._stores.respond(energy_price, reserve_price)
        curtailment_price = problem.curtailment_price * step_h
        load_mw = outcomes.served_mw(price, curtailment_price) + stores.storing_mw
        asked_mw, required_mw = self._demand.low.residual_mw + stores.storing_mw, problem.reserve_mw - stores.held_mw
        cost = outcomes.cost_at(price, curtailment_price) + price * stores.storing_mw
        firm_mw = self.mean_schedule.traded_mw
        if len(problem.markets):
            flexible, firm_mw = self._flexible, self._firm.traded_at_mw(energy_price)
            load_mw -= flexible.traded_at_mw(price[:, None]).sum(axis=1) + firm_mw.sum(axis=0)
            # At its own price, a market takes up what it can of the imbalance.
            sell_mw, buy_mw = (
                ((price[:, None] == flexible.price) * mw).sum(axis=1) for mw in (flexible.sell_mw, flexible.buy_mw)
            )
            load_mw = np.clip(made_mw.T, load_mw - buy_mw, load_mw + sell_mw)
            cost -= flexible.profit_per_h(price[:, None]) + price * firm_mw.sum(axis=0)
            asked_mw -= flexible.buy_mw.sum(axis=0) + firm_mw.sum(axis=0)
            loss += (self._firm.price * firm_mw).sum()
        loss += stores.cost - float(water @ problem.budgets.mwh) / step_h
        payment = (self._weight * cost.T).sum() + capacity_price @ asked_mw + reserve_price @ required_mw
        asked_mw += required_mw * (reserve_price == capacity_price)
        slope = np.concatenate(
            [(load_mw.T - made_mw).ravel(), asked_mw - max_available_mw, self._note(stores, firm_mw)]
        )
        return float(loss + payment - _SINGLE_PRECISION * (abs(loss) + abs(payment))), slope


@kernel
def _running_loss(
    units: UnitData, by_unit: UnitRecourseData, unit: int, step: int, price: Floats, water: float, max_output_mw: float
) -> float:
    """A running unit's weighted cost less revenue, at its best output in each outcome. Its allotment pays `water`."""
    rule, limit, weight = units.rules[unit], units.limits[unit, step], by_unit.weight[unit, step]
    floor_mw, working = min(limit["floor_mw"], max_output_mw), by_unit.working[unit, step]
    revenue = begin_mw = 0.0
    for outcome in range(len(price)):
        revenue += weight[outcome] * price[outcome]
    forced_cost = working * limit["extra_cost"] + water - revenue
    loss = working * rule["min_cost"] + forced_cost * rule["min_mw"]
    for segment in range(rule["segments"]):
        least_mw, most_mw = _within_segment(units, unit, segment, floor_mw - begin_mw, max_output_mw - begin_mw)
        cost = units.segment_cost[unit, segment]
        loss += least_mw * (working * cost + forced_cost)
        loss += (most_mw - least_mw) * min(water - _gain(weight, price, cost + limit["extra_cost"]), 0.0)
        begin_mw += units.segment_mw[unit, segment]
    return loss


@inlined_kernel
def _within_segment(units: UnitData, unit: int, segment: int, low_mw: float, high_mw: float) -> tuple[float, float]:
    width_mw = units.segment_mw[unit, segment]
    return min(max(low_mw, 0.0), width_mw), min(max(high_mw, 0.0), width_mw)


@inlined_kernel
def _gain(weight: Singles, price: Floats, cost: float) -> float:
    """Of a MW that is made in just the outcomes in which it pays."""
    gain = 0.0
    for outcome in range(len(price)):
        gain += weight[outcome] * max(price[outcome] - cost, 0.0)
    return gain


@kernel
def _add_output(
    units: UnitData,
    by_unit: UnitRecourseData,
    unit: int,
    step: int,
    price: Floats,
    water: float,
    max_output_mw: float,
    made_mw: Floats,
) -> float:
    """Returns the allotment."""
    rule, limit, weight = units.rules[unit], units.limits[unit, step], by_unit.weight[unit, step]
    min_mw, floor_mw = rule["min_mw"], min(limit["floor_mw"], max_output_mw)
    begin_mw, allotted_mw = 0.0, min_mw
    for outcome in range(len(price)):
        made_mw[outcome] += min_mw if weight[outcome] > 0 else 0.0
    for segment in range(rule["segments"]):
        least_mw, most_mw = _within_segment(units, unit, segment, floor_mw - begin_mw, max_output_mw - begin_mw)
        cost = units.segment_cost[unit, segment] + limit["extra_cost"]
        if rule["has_budget"] and _gain(weight, price, cost) <= water:
            most_mw = least_mw
        for outcome in range(len(price)):
            made_mw[outcome] += (most_mw if cost < price[outcome] else least_mw) if weight[outcome] > 0 else 0.0
        begin_mw, allotted_mw = begin_mw + units.segment_mw[unit, segment], allotted_mw + most_mw
    return allotted_mw


@entry_kernel
def _best_response(
    units: UnitData,
    by_unit: UnitRecourseData,
    price: Floats,
    capacity_price: Floats,
    water: Floats,
    work: PathWork,
    tables: Floats,
    made_mw: Floats,
    max_available_mw: Floats,
    allotted_mw: Floats,
) -> float:
    """Give every unit its best path, keep its cost table, and return the fleet's cost less revenue."""
    loss = 0.0
    for unit in range(len(units.rules)):
        rule = units.rules[unit]
        for step in range(len(price)):
            fast_start_loss, fast_start_mw = 0.0, by_unit.fast_start_mw[unit, step]
            if fast_start_mw > 0:
                fast_start_cost = by_unit.fast_start_cost[unit] + units.limits[unit, step]["extra_cost"]
                fast_start_loss = -fast_start_mw * _gain(by_unit.weight[unit, step], price[step], fast_start_cost)
            loss += fast_start_loss
            for phase in range(1 + rule["rising"] + rule["falling"]):
                max_output, max_available = phase_limits(rule, units.limits[unit, step], phase)
                cost = (
                    _running_loss(units, by_unit, unit, step, price[step], water[unit, step], max_output)
                    - fast_start_loss
                )
                cost -= capacity_price[step] * (rule["min_mw"] + max_available)
                tables[unit, step, phase] = work.table[step, phase] = cost - work.table[step, 0] if phase else cost
        loss += best_path(units, unit, work)
        path_limits(units, unit, work.on, work.max_output_mw, work.max_available_mw)
        for step in range(len(price)):
            allotted_mw[unit, step] = 0.0
            if work.on[step]:
                allotted_mw[unit, step] = _add_output(
                    units, by_unit, unit, step, price[step], water[unit, step], work.max_output_mw[step], made_mw[step]
                )
                max_available_mw[step] += rule["min_mw"] + work.max_available_mw[step]
            elif by_unit.fast_start_mw[unit, step] > 0:
                fast_start_cost = by_unit.fast_start_cost[unit] + units.limits[unit, step]["extra_cost"]
                for outcome in range(price.shape[1]):
                    starts = fast_start_cost < price[step, outcome] and by_unit.weight[unit, step, outcome] > 0
                    made_mw[step, outcome] += by_unit.fast_start_mw[unit, step] if starts else 0.0
    return loss
