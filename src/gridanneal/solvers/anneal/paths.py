"""The single-unit step: the cheapest on/off path that keeps a unit's own rules, by dynamic programming."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.anneal.kernel import NEVER, Records, kernel
from gridanneal.solvers.anneal.units import Units

FROM_BEFORE = -1
"""In place of a step: the run, or the rest, began before the horizon."""


class PathWork(NamedTuple):
    """One thread's scratch space."""

    table: Floats
    """[step, phase]: the input. Column 0 is what being on costs more than being off; the others add to it."""
    on: Bools
    """The output."""
    ceiling_mw: Floats
    reach_mw: Floats
    running: Floats
    """The sum of column 0 before each step."""
    start_value: Floats
    """The least cost of all earlier steps and a start in this one."""
    stop_value: Floats
    """The least cost of all earlier steps, when this one is the first off."""
    stop_before: Ints
    start_before: Ints


def path_work(units: Units) -> PathWork:
    steps = units.limits.shape[1]
    return PathWork(
        np.zeros((steps, units.phases)),
        np.zeros(steps, np.bool_),
        np.zeros(steps),
        np.zeros(steps),
        np.zeros(steps + 1),
        np.zeros(steps + 1),
        np.zeros(steps + 1),
        np.zeros(steps + 1, np.int64),
        np.zeros(steps + 1, np.int64),
    )


@kernel
def ramp_cost(rule: Records, table: Floats, start: int, stop: int) -> float:
    """What its lower ceilings add to the cost of a run. Where rise and fall overlap, the dearer one counts."""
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
def best_path(units: Units, unit: int, work: PathWork) -> float:
    """Write the cheapest path under `work.table` to `work.on`, and return its cost. Time is linear in the steps."""
    rule, table, running = units.rules[unit], work.table, work.running
    start_value, stop_value = work.start_value, work.stop_value
    steps = len(table)
    rising, falling = rule["rising"], rule["falling"]
    min_up, min_down, cold, held_on = rule["min_up"], rule["min_down"], rule["cold"], rule["held_on"]
    initially_on = rule["initially_on"] != 0
    # Runs this long have a rise and a fall that do not meet, so one running minimum serves them all.
    long_run = max(min_up, rising + falling)
    long_value, long_start = (0.0 if initially_on else NEVER), FROM_BEFORE
    cold_value, cold_stop = NEVER, FROM_BEFORE
    available_from = 0
    running[0] = 0.0
    for step in range(steps):
        limit = units.limits[unit, step]
        start = step - long_run
        if start >= available_from:
            value = start_value[start] - running[start]
            for phase in range(rising):
                value += table[start + phase, 1 + phase]
            if value < long_value:
                long_value, long_start = value, start
        best, best_start = long_value + running[step], long_start
        for earlier in range(min(falling, step)):
            best += table[step - 1 - earlier, 1 + rising + earlier]
        for short in range(max(start + 1, available_from), step - min_up + 1):
            value = start_value[short] + running[step] - running[short]
            if value < best:
                value += ramp_cost(rule, table, short, step)
                if value < best:
                    best, best_start = value, short
        stop_value[step] = best if step >= held_on else NEVER
        work.start_before[step] = best_start

        if step >= cold and stop_value[step - cold] < cold_value:
            cold_value, cold_stop = stop_value[step - cold], step - cold
        best, best_stop = cold_value + units.restart_cost[unit, min(cold, steps)], cold_stop
        for stop in range(max(step - cold + 1, 0), step - min_down + 1):
            value = stop_value[stop] + units.restart_cost[unit, step - stop]
            if value < best:
                best, best_stop = value, stop
        may_rest_until_now = not initially_on and (held_on == 0 or step == 0)
        if may_rest_until_now and step >= rule["first_start"] and limit["first_start_cost"] <= best:
            best, best_stop = limit["first_start_cost"], FROM_BEFORE
        start_value[step] = best
        work.stop_before[step] = best_stop

        running[step + 1] = running[step] + table[step, 0]
        if limit["ceiling_mw"] < 0:
            long_value, available_from = NEVER, step + 1

    best, best_start, best_stop = long_value + running[steps], long_start, steps
    for start in range(max(steps - long_run, available_from), steps):
        value = start_value[start] + running[steps] - running[start]
        if value < best:
            value += ramp_cost(rule, table, start, steps)
            if value < best:
                best, best_start = value, start
    for stop in range(steps):
        if stop_value[stop] <= best:
            best, best_start, best_stop = stop_value[stop], work.start_before[stop], stop
    if not initially_on and held_on == 0 and best >= 0.0:
        best, best_stop = 0.0, FROM_BEFORE
    _trace_back(work, best_start, best_stop)
    return best


@kernel
def _trace_back(work: PathWork, start: int, stop: int) -> None:
    for step in range(len(work.on)):
        work.on[step] = False
    while stop != FROM_BEFORE:
        for step in range(max(start, 0), stop):
            work.on[step] = True
        if start == FROM_BEFORE:
            return
        stop = work.stop_before[start]
        start = work.start_before[stop]
