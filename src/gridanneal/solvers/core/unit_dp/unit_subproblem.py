"""The Lagrangian subproblem: each unit's most profitable schedule at given prices for energy and reserve."""

from gridanneal.model import Bools, Floats
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork, best_path
from gridanneal.solvers.core.unit_dp.ramp_dp import RampWork, best_ramped_path
from gridanneal.solvers.core.unit_dp.unit_data import UnitData, path_limits, phase_limits
from gridanneal.util.jit import NEVER, entry_kernel, kernel


@kernel
def best_output(units: UnitData, unit: int, price: float, floor_mw: float, max_output_mw: float) -> tuple[float, float]:
    """The most profitable output above the minimum, and its cost less its revenue."""
    output_mw = loss = 0.0
    for segment in range(units.rules[unit]["segments"]):
        margin = units.segment_cost[unit, segment] - price
        wanted_mw = max_output_mw if margin < 0 else min(floor_mw, max_output_mw)
        used_mw = max(min(units.segment_mw[unit, segment], wanted_mw - output_mw), 0.0)
        output_mw += used_mw
        loss += margin * used_mw
    return output_mw, loss


@kernel
def price_table(units: UnitData, unit: int, price: Floats, reserve_price: Floats, table: Floats) -> None:
    """Fill a unit's cost table at these prices."""
    rule = units.rules[unit]
    for step in range(len(price)):
        limit = units.limits[unit, step]
        own_price = price[step] - limit["extra_cost"]
        net_price = own_price - reserve_price[step]
        _, loss = best_output(units, unit, net_price, limit["floor_mw"], limit["max_output_mw"])
        loss -= reserve_price[step] * limit["max_available_mw"]
        table[step, 0] = rule["min_cost"] - own_price * rule["min_mw"] + loss
        for phase in range(1, 1 + rule["rising"] + rule["falling"]):
            max_output_mw, max_available_mw = phase_limits(rule, limit, phase)
            _, limited = best_output(units, unit, net_price, limit["floor_mw"], max_output_mw)
            table[step, phase] = limited - reserve_price[step] * max_available_mw - loss


@kernel
def _dispatch_path(
    units: UnitData, unit: int, price: Floats, reserve_price: Floats, work: PathWork, ramps: RampWork
) -> None:
    """The outputs along `work.on` with no tie from one step to the next."""
    path_limits(units, unit, work.on, work.max_output_mw, ramps.max_available_mw)
    for step in range(len(price)):
        if work.on[step]:
            limit = units.limits[unit, step]
            floor_mw, net_price = limit["floor_mw"], price[step] - limit["extra_cost"] - reserve_price[step]
            ramps.output_mw[step], _ = best_output(units, unit, net_price, floor_mw, work.max_output_mw[step])


@entry_kernel
def respond_to_prices(
    units: UnitData,
    price: Floats,
    reserve_price: Floats,
    with_ramps: bool,
    work: PathWork,
    ramps: RampWork,
    sum_mw: Floats,
    budgeted_mw: Floats,
) -> float:
    """Give every unit its best path and return their cost less revenue.

    `sum_mw` gains their output and reserve, and `budgeted_mw[unit, step]` the output of those that have a budget.
    """
    loss = 0.0
    for unit in range(len(units.rules)):
        rule = units.rules[unit]
        price_table(units, unit, price, reserve_price, work.table)
        unit_loss = best_path(units, unit, work)
        if with_ramps and rule["ramp_limited"]:
            unit_loss = best_ramped_path(units, unit, price, reserve_price, work, ramps, unit_loss)
        else:
            _dispatch_path(units, unit, price, reserve_price, work, ramps)
        loss += unit_loss
        for step in range(len(price)):
            if work.on[step]:
                sum_mw[0, step] += rule["min_mw"] + ramps.output_mw[step]
                sum_mw[1, step] += ramps.max_available_mw[step] - ramps.output_mw[step]
            if rule["has_budget"]:
                budgeted_mw[unit, step] = rule["min_mw"] + ramps.output_mw[step] if work.on[step] else 0.0
    return loss


@entry_kernel
def price_tables(units: UnitData, price: Floats, reserve_price: Floats, tables: Floats) -> None:
    for unit in range(len(tables)):
        price_table(units, unit, price, reserve_price, tables[unit])


@entry_kernel
def switching_costs(units: UnitData, tables: Floats, work: PathWork, on: Bools, switching_cost: Floats) -> None:
    """Each unit's best path under its cost table, and what it would lose by doing the opposite in each step."""
    steps = on.shape[1]
    for unit in range(len(on)):
        for step in range(steps):
            for phase in range(tables.shape[2]):
                work.table[step, phase] = tables[unit, step, phase]
        least = best_path(units, unit, work)
        for step in range(steps):
            on[unit, step] = work.on[step]
        for step in range(steps):
            cost = work.table[step, 0]
            work.table[step, 0] = cost + (units.force if on[unit, step] else -units.force)
            forced = best_path(units, unit, work) + (0.0 if on[unit, step] else units.force)
            switching_cost[unit, step] = max(forced - least, 0.0) if work.on[step] != on[unit, step] else NEVER
            work.table[step, 0] = cost
