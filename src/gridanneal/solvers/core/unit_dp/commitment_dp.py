"""The single-unit commitment problem: the cheapest on/off path within a unit's own rules, by dynamic programming."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core.unit_dp.unit_data import UnitData
from gridanneal.util.jit import NEVER, Record, inlined_kernel, kernel

FROM_BEFORE = -1
"""In place of a step: the time on, or off, began before the horizon."""


class PathWork(NamedTuple):
    """One thread's scratch space."""

    table: Floats
    """[step, phase]: the input. Column 0 is what being on costs more than being off; the others add to it."""
    on: Bools
    """The output."""
    max_output_mw: Floats
    max_available_mw: Floats
    running: Floats
    """The sum of column 0 before each step."""
    start_value: Floats
    """The least cost of all earlier steps and a start in this one."""
    stop_value: Floats
    """The least cost of all earlier steps, when this one is the first off."""
    stop_before: Ints
    start_before: Ints
    best_stop: Ints
    """The step with the least `stop_value` since the unit was last forced on."""


def path_work(units: UnitData) -> PathWork:
    steps = units.limits.shape[1]
    limits_mw, values, links = np.zeros((2, steps)), np.zeros((3, steps + 1)), np.zeros((3, steps + 1), np.int64)
    return PathWork(np.zeros((steps, units.phases)), np.zeros(steps, np.bool_), *limits_mw, *values, *links)


@kernel
def ramp_cost(rule: Record, table: Floats, start: int, stop: int) -> float:
    """What the start-up and shut-down trajectories add to a run. Where the two overlap, the dearer counts."""
    rising = rule["rising"] if start != FROM_BEFORE else 0
    falling = rule["falling"] if stop < len(table) else 0
    cost = 0.0
    for step in range(start, min(start + rising, stop)):
        rise = table[step, 1 + step - start]
        cost += max(rise, table[step, rule["rising"] + stop - step]) if stop - step <= falling else rise
    for step in range(max(start + rising, stop - falling, 0), stop):
        cost += table[step, rule["rising"] + stop - step]
    return cost


@kernel
def best_path(units: UnitData, unit: int, work: PathWork) -> float:
    """Write the cheapest path under `work.table` to `work.on`, and return its cost. Time is linear in the steps."""
    rule, table, running, start_value = units.rules[unit], work.table, work.running, work.start_value
    steps = len(table)
    rising, falling, min_up = rule["rising"], rule["falling"], rule["min_up"]
    # Runs this long have a rise and a fall that do not meet, so one running minimum serves them all.
    long_run = max(min_up, rising + falling)
    long_value, long_start = (0.0 if rule["initially_on"] else NEVER), FROM_BEFORE
    available_from = 0
    running[0] = 0.0
    for step in range(steps + 1):
        start = step - long_run
        if start >= available_from:
            value = start_value[start] - running[start]
            for phase in range(rising):
                value += table[start + phase, 1 + phase]
            if value < long_value:
                long_value, long_start = value, start
        best, best_start = long_value + running[step], long_start
        for earlier in range(min(falling, step) if step < steps else 0):
            best += table[step - 1 - earlier, 1 + rising + earlier]
        for short in range(max(start + 1, available_from), step - min_up + 1 if step < steps else steps):
            value = start_value[short] + running[step] - running[short]
            if value < best:
                value += ramp_cost(rule, table, short, step)
                if value < best:
                    best, best_start = value, short
        work.stop_value[step], work.start_before[step] = best, best_start
        if step < steps:
            find_start(units, unit, work, step)
            running[step + 1] = running[step] + table[step, 0]
            if units.limits[unit, step]["max_output_mw"] < 0:
                long_value, available_from = NEVER, step + 1
    return trace_back(units, unit, work)


@inlined_kernel
def find_start(units: UnitData, unit: int, work: PathWork, step: int) -> None:
    """From the stops up to this step, find the cheapest way to start in it."""
    rule, stop_value = units.rules[unit], work.stop_value
    first_stop = units.limits[unit, step - 1]["first_stop"] if step else 0
    is_forced = units.limits[unit, step]["first_stop"] > step
    if is_forced:
        stop_value[step] = NEVER
    earlier = work.best_stop[step - 1] if step and not is_forced else step
    work.best_stop[step] = earlier if stop_value[earlier] < stop_value[step] else step
    best, best_stop, cold = NEVER, FROM_BEFORE, rule["cold"]
    if step - cold >= first_stop:
        best_stop = work.best_stop[step - cold]
        best = stop_value[best_stop] + units.restart_cost[unit, cold]
    for stop in range(max(step - cold + 1, first_stop), step - rule["min_down"] + 1):
        value = stop_value[stop] + units.restart_cost[unit, step - stop]
        if value < best:
            best, best_stop = value, stop
    first_cost = units.limits[unit, step]["first_start_cost"]
    may_rest_until_now = not rule["initially_on"] and first_stop == 0
    if may_rest_until_now and step >= rule["first_start"] and first_cost <= best:
        best, best_stop = first_cost, FROM_BEFORE
    work.start_value[step], work.stop_before[step] = best, best_stop


@kernel
def trace_back(units: UnitData, unit: int, work: PathWork) -> float:
    """Write out the cheapest path and return its cost. A "stop" after the last step is a run that goes on."""
    steps = len(work.on)
    stop = work.best_stop[steps - 1]
    if work.stop_value[steps] < work.stop_value[stop]:
        stop = steps
    cost = work.stop_value[stop]
    for step in range(steps):
        work.on[step] = False
    if not units.rules[unit]["initially_on"] and units.limits[unit, steps - 1]["first_stop"] == 0 and cost >= 0:
        return 0.0
    while stop != FROM_BEFORE:
        start = work.start_before[stop]
        for step in range(max(start, 0), stop):
            work.on[step] = True
        stop = FROM_BEFORE if start == FROM_BEFORE else work.stop_before[start]
    return cost
