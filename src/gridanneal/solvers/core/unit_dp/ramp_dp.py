"""A unit's best path and outputs at given prices, with its ramps kept exactly.

Within a run, the least cost so far is a convex, piecewise linear function of the output.
Following it from every start is slow, so a start is followed only once the cheapest path makes use of it.
"""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats
from gridanneal.solvers.core.unit_dp.commitment_dp import FROM_BEFORE, PathWork, find_start, ramp_cost, trace_back
from gridanneal.solvers.core.unit_dp.unit_data import UnitData, path_limits
from gridanneal.util.jit import NEVER, kernel

_WIDTH, _SLOPE = 0, 1
_GOING_ON, _STOPPING, _SPREAD = 0, 1, 2


class RampWork(NamedTuple):
    output_mw: Floats
    """The result, by step, as is `max_available_mw`."""
    max_available_mw: Floats
    curves: Floats
    """[use, piece, width or slope]. Piece 0 holds the lowest output and its cost; a negative width ends a curve."""
    run_cost: Floats
    """[start + 1, stop]: exact for the starts that are `followed`; a lower bound for the others."""
    followed: Bools


def ramp_work(units: UnitData) -> RampWork:
    steps = units.limits.shape[1]
    pieces = (steps + 1) * (units.segment_mw.shape[1] + 3)
    return RampWork(
        np.zeros(steps),
        np.zeros(steps),
        np.zeros((3, pieces, 2)),
        np.zeros((steps + 1, steps + 1)),
        np.zeros(steps + 1, np.bool_),
    )


@kernel
def _put(curve: Floats, piece: int, width_mw: float, slope: float) -> int:
    if width_mw <= 1e-12:
        return piece
    curve[piece, _WIDTH], curve[piece, _SLOPE] = width_mw, slope
    return piece + 1


@kernel
def _lowest(curve: Floats) -> tuple[float, float]:
    """Where a curve is lowest, and its value there."""
    output_mw, cost, piece = curve[0, _WIDTH], curve[0, _SLOPE], 1
    while curve[piece, _WIDTH] > 0 and curve[piece, _SLOPE] < 0:
        output_mw += curve[piece, _WIDTH]
        cost += curve[piece, _WIDTH] * curve[piece, _SLOPE]
        piece += 1
    return output_mw, cost


@kernel
def _spread(
    curve: Floats, spread: Floats, up_mw: float, down_mw: float, max_available_mw: float, reserve_price: float
) -> float:
    """From the cost by the last output to the cost by the next one. Returns the best last output.

    A higher last output also brings more of the next step's capacity within the ramp, which earns the reserve price.
    """
    output_mw = best_mw = curve[0, _WIDTH]
    spread[0, _WIDTH] = output_mw - down_mw
    spread[0, _SLOPE] = curve[0, _SLOPE] - reserve_price * min(max_available_mw, output_mw + up_mw)
    knee_mw = max_available_mw - up_mw if reserve_price > 0 else -1.0
    piece, count, falling = 1, 1, True
    while curve[piece, _WIDTH] > 0:
        width_mw = curve[piece, _WIDTH]
        below_mw = min(max(knee_mw - output_mw, 0.0), width_mw)
        for part_mw, slope in (
            (below_mw, curve[piece, _SLOPE] - reserve_price),
            (width_mw - below_mw, curve[piece, _SLOPE]),
        ):
            if falling and part_mw > 1e-12 and slope >= 0:
                falling, count = False, _put(spread, count, up_mw + down_mw, 0.0)
            if falling:
                best_mw += part_mw
            count = _put(spread, count, part_mw, slope)
        output_mw += width_mw
        piece += 1
    if falling:
        count = _put(spread, count, up_mw + down_mw, 0.0)
    spread[count, _WIDTH] = -1.0
    return best_mw


@kernel
def _add_step(
    units: UnitData, unit: int, spread: Floats, curve: Floats, floor_mw: float, max_output_mw: float, net_price: float
) -> None:
    """Cut a spread curve to the step's range, and add the step's own cost less revenue."""
    output_mw, cost = spread[0, _WIDTH], spread[0, _SLOPE]
    floor_mw = max(floor_mw, output_mw)
    piece, piece_end_mw = 1, output_mw + spread[1, _WIDTH]
    while spread[piece, _WIDTH] > 0 and piece_end_mw <= floor_mw:
        cost += spread[piece, _WIDTH] * spread[piece, _SLOPE]
        output_mw, piece = piece_end_mw, piece + 1
        piece_end_mw += spread[piece, _WIDTH]
    if spread[piece, _WIDTH] > 0:
        cost += (floor_mw - output_mw) * spread[piece, _SLOPE]
    output_mw, segment_end_mw, count = floor_mw, 0.0, 1
    for segment in range(units.rules[unit]["segments"]):
        margin = units.segment_cost[unit, segment] - net_price
        cost += margin * min(max(floor_mw - segment_end_mw, 0.0), units.segment_mw[unit, segment])
        segment_end_mw += units.segment_mw[unit, segment]
        end_mw = min(segment_end_mw, max_output_mw)
        while spread[piece, _WIDTH] > 0 and output_mw < end_mw:
            next_mw = min(end_mw, piece_end_mw)
            count = _put(curve, count, next_mw - output_mw, spread[piece, _SLOPE] + margin)
            output_mw = next_mw
            if piece_end_mw <= end_mw:
                piece += 1
                piece_end_mw += spread[piece, _WIDTH]
    curve[0, _WIDTH], curve[0, _SLOPE], curve[count, _WIDTH] = floor_mw, cost, -1.0


@kernel
def _advance(
    units: UnitData, unit: int, price: Floats, reserve_price: Floats, ramps: RampWork, start: int, step: int, use: int
) -> None:
    """Take the run's curve through one more step, in which it is going on or stopping.

    This leaves in `ramps` the step's available power, and the step before's best output if no ramp binds.
    """
    rule, limit, spread = units.rules[unit], units.limits[unit, step], ramps.curves[_SPREAD]
    max_output_mw, max_available_mw = limit["max_output_mw"], limit["max_available_mw"]
    if step == start:
        max_available_mw = min(max_available_mw, rule["first_mw"])
    if use == _STOPPING:
        max_output_mw, max_available_mw = (
            min(max_output_mw, rule["last_mw"]),
            min(max_available_mw, rule["last_available_mw"]),
        )
    ramps.max_available_mw[step] = max_available_mw
    if step == max(start, 0):
        spread[0, _WIDTH], spread[0, _SLOPE] = 0.0, -reserve_price[step] * max_available_mw
        spread[_put(spread, 1, max_output_mw, 0.0), _WIDTH] = -1.0
    else:
        ramps.output_mw[step - 1] = _spread(
            ramps.curves[_GOING_ON],
            spread,
            rule["ramp_up_mw"],
            rule["ramp_down_mw"],
            max_available_mw,
            reserve_price[step],
        )
    own_price = price[step] - limit["extra_cost"]
    spread[0, _SLOPE] += rule["min_cost"] - own_price * rule["min_mw"]
    net_price = own_price - reserve_price[step]
    _add_step(
        units, unit, spread, ramps.curves[use], limit["floor_mw"], min(max_output_mw, max_available_mw), net_price
    )


@kernel
def dispatch_runs(
    units: UnitData, unit: int, price: Floats, reserve_price: Floats, work: PathWork, ramps: RampWork
) -> float:
    """The best outputs along `work.on`, and the path's exact cost."""
    rule, on, output_mw, steps = units.rules[unit], work.on, ramps.output_mw, len(price)
    cost = path_limits(units, unit, on, work.max_output_mw, work.max_available_mw)
    start = FROM_BEFORE if rule["initially_on"] else 0
    for step in range(steps):
        if not on[step]:
            start = step + 1
            continue
        use = _STOPPING if step + 1 < steps and not on[step + 1] else _GOING_ON
        _advance(units, unit, price, reserve_price, ramps, start, step, use)
        if use == _STOPPING or step + 1 == steps:
            output_mw[step], run_cost = _lowest(ramps.curves[use])
            cost += run_cost
            for later in range(step, max(start, 0), -1):
                lowest_mw, highest_mw = output_mw[later] - rule["ramp_up_mw"], output_mw[later] + rule["ramp_down_mw"]
                output_mw[later - 1] = min(max(output_mw[later - 1], lowest_mw), highest_mw)
                ramps.max_available_mw[later] = min(
                    ramps.max_available_mw[later], output_mw[later - 1] + rule["ramp_up_mw"]
                )
    return cost


@kernel
def _bound_runs(units: UnitData, unit: int, work: PathWork, ramps: RampWork) -> None:
    """Fill `run_cost` from the cost table, which knows no ramps but those of starts and stops."""
    rule, steps = units.rules[unit], len(work.on)
    for start in range(FROM_BEFORE, steps):
        first = max(start, 0)
        possible = start != FROM_BEFORE or rule["initially_on"] != 0
        ramps.followed[start + 1] = False
        for stop in range(first, steps + 1):
            possible = possible and (stop == first or units.limits[unit, stop - 1]["max_output_mw"] >= 0)
            cost = NEVER
            if possible and (start == FROM_BEFORE or stop - start >= rule["min_up"] or stop == steps):
                cost = work.running[stop] - work.running[first] + ramp_cost(rule, work.table, start, stop)
            ramps.run_cost[start + 1, stop] = cost


@kernel
def _follow(units: UnitData, unit: int, price: Floats, reserve_price: Floats, ramps: RampWork, start: int) -> None:
    """Make `run_cost` exact for every run from this start."""
    run_cost, steps = ramps.run_cost[start + 1], len(price)
    ramps.followed[start + 1] = True
    for step in range(max(start, 0), steps):
        if units.limits[unit, step]["max_output_mw"] < 0:
            return
        may_stop = step + 1 < steps and run_cost[step + 1] < NEVER
        for use in range(_STOPPING if may_stop else _GOING_ON, -1, -1):
            _advance(units, unit, price, reserve_price, ramps, start, step, use)
        if may_stop:
            _, run_cost[step + 1] = _lowest(ramps.curves[_STOPPING])
    _, run_cost[steps] = _lowest(ramps.curves[_GOING_ON])


@kernel
def _cheapest_runs(units: UnitData, unit: int, work: PathWork, ramps: RampWork) -> None:
    steps = len(work.on)
    for stop in range(steps + 1):
        best, best_start = ramps.run_cost[0, stop], FROM_BEFORE
        for start in range(stop):
            value = work.start_value[start] + ramps.run_cost[start + 1, stop]
            if value < best:
                best, best_start = value, start
        work.stop_value[stop], work.start_before[stop] = best, best_start
        if stop < steps:
            find_start(units, unit, work, stop)
    trace_back(units, unit, work)


@kernel
def best_ramped_path(
    units: UnitData, unit: int, price: Floats, reserve_price: Floats, work: PathWork, ramps: RampWork, table_cost: float
) -> float:
    """Go on from `best_path`, which found `table_cost`. Returns the exact least cost."""
    cost = dispatch_runs(units, unit, price, reserve_price, work, ramps)
    if cost <= table_cost + 1e-10 * abs(table_cost) or units.rules[unit]["path_is_fixed"]:
        return cost
    _bound_runs(units, unit, work, ramps)
    while True:
        settled, was_on = True, False
        for step in range(len(price)):
            start = FROM_BEFORE if step == 0 and units.rules[unit]["initially_on"] else step
            if work.on[step] and not was_on and not ramps.followed[start + 1]:
                _follow(units, unit, price, reserve_price, ramps, start)
                settled = False
            was_on = work.on[step]
        if settled:
            return dispatch_runs(units, unit, price, reserve_price, work, ramps)
        _cheapest_runs(units, unit, work, ramps)
