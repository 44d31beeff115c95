"""One unit's on/off path: redrawing part of it within its minimum times, and the limits and start costs that follow."""

import numpy as np

from gridanneal.model import Bools
from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.solvers.anneal.edges.tables import Paths, Units
from gridanneal.solvers.core import RandomState, below, entry_kernel, inlined_kernel, kernel, uniform

_MOST_REPAIRS = 4


@kernel
def spell_around(on: Bools, step: int) -> tuple[int, int]:
    """The first step of the time on or off that `step` lies in, and the first after it."""
    first, end = step, step + 1
    while first > 0 and on[first - 1] == on[step]:
        first -= 1
    while end < len(on) and on[end] == on[step]:
        end += 1
    return first, end


@kernel
def paint(on: Bools, first: int, end: int, value: bool) -> None:
    for step in range(max(first, 0), min(end, len(on))):
        on[step] = value


@kernel
def keep_minimum_times(units: Units, on: Bools, unit: int, changed: int, random: RandomState) -> bool:
    """Drops each spell that is too short, or lengthens it away from the `changed` step. False if some remain."""
    step = repairs = 0
    while step < len(on):
        first, end = spell_around(on, step)
        step, value = end, on[first]
        lacking = units.min_steps[unit, 1 if value else 0] - (end - first)
        if lacking <= 0 or end == len(on) or (first == 0 and value == units.initially_on[unit]):
            continue
        if repairs == _MOST_REPAIRS:
            return False
        if first <= changed < end:
            before = below(random, lacking + 1)
        elif uniform(random) < 0.4:
            before, lacking, value = 0, 0, not value
        else:
            before = lacking if end <= changed else 0
        paint(on, first - before, end + lacking - min(before, first), value)
        step, repairs = 0, repairs + 1
    return True


@kernel
def follow_path(units: Units, paths: Paths, unit: int) -> bool:
    """Brings all else up to date with `paths.on`. False if the path breaks a rule other than a minimum time."""
    on, high_mw, reach_mw = paths.on[unit], paths.high_mw[unit], paths.reach_mw[unit]
    was_on, before_mw, cost = units.initially_on[unit], units.initial_mw[unit], 0.0
    steps_off = 0 if was_on else abs(units.initial_steps[unit])
    for step in range(len(on)):
        mw = 0.0
        if on[step]:
            mw = min(units.room_mw[unit, step], before_mw + units.up_mw[unit])
            if not was_on:
                mw, tier = min(mw, units.start_mw[unit]), 0
                while tier + 1 < units.start_cost.shape[1] and units.start_off_steps[unit, tier + 1] <= steps_off:
                    tier += 1
                cost += units.start_cost[unit, tier]
            if step + 1 < len(on) and not on[step + 1]:
                mw = min(mw, units.stop_mw[unit])
        if not units.may_be_on[unit, step] if on[step] else units.must_be_on[unit, step]:
            return False
        reach_mw[step] = before_mw = mw
        was_on, steps_off = on[step], 0 if on[step] else steps_off + 1
    after_mw = reach_mw[len(on) - 1]
    for step in range(len(on) - 1, -1, -1):
        high_mw[step] = after_mw = min(reach_mw[step], after_mw + units.down_mw[unit])
        if after_mw < units.low_mw[unit, step] - ROUNDING_MW:
            return False
        paths.code[unit, step] = 0
        if on[step]:
            share = (after_mw + 0.618 * reach_mw[step]) / (units.room_mw[unit, step] + units.min_mw[unit] + ROUNDING_MW)
            paths.code[unit, step] = mixed(int(share * 2**30) * len(paths.on) + unit)
    paths.start_cost[unit] = cost
    return True


@entry_kernel
def hash_of(on: Bools) -> int:
    code = 0
    for unit in range(on.shape[0]):
        for step in range(on.shape[1]):
            if on[unit, step]:
                code += mixed(unit * on.shape[1] + step)
    return code


@inlined_kernel
def mixed(number: int) -> int:
    """A hash, small enough that thousands can be added up."""
    bits = np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64((bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(14)))


@kernel
def copy_path(source: Paths, target: Paths, unit: int) -> None:
    target.start_cost[unit] = source.start_cost[unit]
    for step in range(source.on.shape[1]):
        target.on[unit, step], target.code[unit, step] = source.on[unit, step], source.code[unit, step]
        target.high_mw[unit, step] = source.high_mw[unit, step]
        target.reach_mw[unit, step] = source.reach_mw[unit, step]
