"""Each rule of a thermal unit, written once for the dispatch, the solvers, the QUBOs and the input checks.

The checker keeps its own copy on purpose. Outputs here count from `min_mw` up, and commitments are [..., unit, step].
"""

from itertools import product

import numpy as np

from gridanneal.model.budgets import Budgets
from gridanneal.model.fleet import Fleet
from gridanneal.model.storage import DeviationLimit
from gridanneal.model.tolerance import ROUNDING_MW, TOLERANCE_MW
from gridanneal.util.arrays import Bools, Floats, Ints


def initial_above_mw(fleet: Fleet) -> Floats:
    """The output before step 0: 0 when off, NaN where it is unknown."""
    return np.maximum(fleet.initial_mw - fleet.min_mw, 0.0)


def start_capability_mw(fleet: Fleet) -> Floats:
    """The most output plus reserve in a first step on."""
    return np.minimum(fleet.start_limit_mw - fleet.min_mw, fleet.ramp_up_mw)


def stop_capability_mw(fleet: Fleet) -> Floats:
    """The most output in a last step on."""
    return np.minimum(fleet.stop_limit_mw - fleet.min_mw, fleet.ramp_down_mw)


def ramp_down_floor_mw(fleet: Fleet) -> Floats:
    """[unit, step + 1]: the output when ramping down from the initial one at full speed. Column 0 precedes step 0."""
    above_mw = np.nan_to_num(initial_above_mw(fleet))[:, None]
    fall_mw = np.minimum(fleet.ramp_down_mw[:, None], above_mw) * np.arange(fleet.available_mw.shape[1] + 1)
    return np.maximum(above_mw - fall_mw, 0.0)


def floor_mw(fleet: Fleet) -> Floats:
    """[unit, step]: the least output on any valid path. It is above 0 only where the unit is forced on."""
    initial_mw = ramp_down_floor_mw(fleet)[:, 1:]
    return np.maximum(initial_mw, must_make_floor_mw(fleet)) if fleet.must_make_mw.any() else initial_mw


def must_make_floor_mw(fleet: Fleet) -> Floats:
    """[unit, step]: what must-run hours ask for, with the ramps that lead to them and away."""
    above_mw = np.maximum(fleet.must_make_mw - fleet.min_mw[:, None], 0.0) + np.zeros(fleet.available_mw.shape)
    return -within_ramps_mw(-above_mw, np.full(len(fleet), np.nan), fleet.ramp_down_mw, fleet.ramp_up_mw)


def must_make_steps(fleet: Fleet) -> Bools:
    """[unit, step]: must-run hours, and the steps before and after them that the output needs to rise and to fall."""
    on = np.broadcast_to(fleet.must_make_mw > 0, fleet.available_mw.shape).copy()
    if on.any():
        above_mw = must_make_floor_mw(fleet) - TOLERANCE_MW
        on[:, :-1] |= above_mw[:, 1:] > np.maximum(start_capability_mw(fleet), 0.0)[:, None]
        on[:, 1:] |= above_mw[:, :-1] > np.maximum(stop_capability_mw(fleet), 0.0)[:, None]
    return on


def within_ramps_mw(limit_mw: Floats, initial_mw: Floats, up_mw: Floats, down_mw: Floats) -> Floats:
    """[unit, step]: the highest trajectory below `limit_mw` that keeps the ramps. A NaN initial output is free."""
    path_mw = limit_mw.T.copy()
    for step_mw, before_mw in zip(path_mw, [initial_mw, *path_mw[:-1]], strict=True):
        np.fmin(step_mw, before_mw + up_mw, out=step_mw)
    for step_mw, after_mw in zip(path_mw[-2::-1], path_mw[:0:-1], strict=True):
        np.minimum(step_mw, after_mw + down_mw, out=step_mw)
    return path_mw.T


def unavailable(fleet: Fleet) -> Bools:
    """[unit, step]: less than `min_mw` is available, so the unit must be off."""
    return fleet.available_mw < fleet.min_mw[:, None] - TOLERANCE_MW


def min_up_steps_left(fleet: Fleet) -> Ints:
    """What remains of a minimum up time that began before the horizon."""
    return np.where(fleet.initially_on, np.maximum(fleet.min_up_steps - fleet.initial_steps, 0), 0)


def ramp_down_steps_left(fleet: Fleet) -> Ints:
    """The steps that a unit needs to come down from its initial output to one from which it can stop."""
    too_high = ramp_down_floor_mw(fleet)[:, :-1] > stop_capability_mw(fleet)[:, None] + TOLERANCE_MW
    return too_high.sum(axis=1) * fleet.initially_on


def earliest_start(fleet: Fleet) -> Ints:
    """The first step in which each unit may be on, after a minimum down time that began before the horizon."""
    return np.where(fleet.initially_on, 0, np.maximum(fleet.min_down_steps + fleet.initial_steps, 0))


def must_run_steps(fleet: Fleet) -> Bools:
    """[unit, step]: a must-run unit is on, but for its outages, its minimum down time, and gaps too short for a run."""
    on = fleet.must_run[:, None] & ~forced_off(fleet)
    for unit in np.flatnonzero(fleet.must_run & ~on.all(axis=1)):
        path, rested_at = on[unit], fleet.min_down_steps[unit] * fleet.initially_on[unit]
        for first, end in np.flatnonzero(np.diff(path, prepend=False, append=False)).reshape(-1, 2):
            goes_on = first == 0 and fleet.initially_on[unit]
            start = first if goes_on else max(first, rested_at)
            runs = goes_on or end == len(path) or end - start >= fleet.min_up_steps[unit]
            path[first : min(start, end) if runs else end] = False
            rested_at = end + fleet.min_down_steps[unit] if runs else rested_at
    return on


def forced_on(fleet: Fleet) -> Bools:
    held_steps = np.maximum(min_up_steps_left(fleet), ramp_down_steps_left(fleet))
    return (_steps(fleet) < held_steps[:, None]) | must_run_steps(fleet) | must_make_steps(fleet)


def forced_off(fleet: Fleet) -> Bools:
    return unavailable(fleet) | (_steps(fleet) < earliest_start(fleet)[:, None])


def fewest_steps_on(fleet: Fleet) -> Bools:
    """[unit, step]: each unit's valid path with the least time on. Where it has none, its forced steps."""
    on, off = forced_on(fleet), forced_off(fleet)
    for unit in np.flatnonzero((fleet.must_make_mw > 0).any(axis=1) & on.any(axis=1)):
        path = _shortest_cover(fleet, int(unit), on[unit], off[unit])
        on[unit] = on[unit] if path is None else path
    return on


def _shortest_cover(fleet: Fleet, unit: int, on: Bools, off: Bools) -> Bools | None:
    """By dynamic programming over the switches. A path so far is kept by its length and the state that follows it."""
    steps, least_steps = len(on), {True: fleet.min_up_steps[unit], False: fleet.min_down_steps[unit]}
    began_on = bool(fleet.initially_on[unit])
    best: dict[tuple[int, bool], list[bool]] = {(0, began_on): []}
    if abs(fleet.initial_steps[unit]) >= least_steps[began_on]:
        best[0, not began_on] = []
    for first, state in product(range(steps), (True, False)):
        if (so_far := best.get((first, state))) is None:
            continue
        held = abs(fleet.initial_steps[unit]) if (first, state) == (0, began_on) else 0
        for end in range(first + 1, steps + 1):
            if (off if state else on)[end - 1]:
                break
            if end == steps or held + end - first >= least_steps[state]:
                path = so_far + [state] * (end - first)
                best[end, not state] = min(best.get((end, not state), path), path, key=sum)
    whole = [best[steps, state] for state in (True, False) if (steps, state) in best]
    return np.array(min(whole, key=sum)) if whole else None


def least_output_mw(fleet: Fleet, on: Bools) -> Floats:
    """[unit, step]: the least that a valid commitment makes, `min_mw` included."""
    return (fleet.min_mw[:, None] + floor_mw(fleet)) * on


def most_steps_on(fleet: Fleet, budgets: Budgets, step_h: float) -> Ints:
    """By budget: for how many of its steps the unit can be on. Every valid path has the same `floor_mw`."""
    if not len(budgets):
        return np.zeros(0, np.int64)
    left_mwh = budgets.left_mwh(floor_mw(fleet), step_h) + TOLERANCE_MW
    step_mwh, steps = fleet.min_mw[budgets.unit] * step_h, budgets.steps.sum(axis=1).astype(float)
    return np.floor_divide(left_mwh, step_mwh, out=steps, where=step_mwh * steps > left_mwh).astype(np.int64)


def was_on(fleet: Fleet, on: Bools) -> Bools:
    """The state one step earlier."""
    before = np.roll(on, 1, axis=-1)
    before[..., 0] = fleet.initially_on
    return before


def starts(fleet: Fleet, on: Bools) -> Bools:
    return on & ~was_on(fleet, on)


def steps_in_state(fleet: Fleet, on: Bools) -> Ints:
    """For how many steps each unit has been on, or off, when a step begins."""
    step = _steps(fleet)
    initial_switch = -np.abs(fleet.initial_steps)[:, None]
    last_switch = np.maximum.accumulate(np.where(on != was_on(fleet, on), step, initial_switch), axis=-1)
    return step - np.where(step == 0, initial_switch, np.roll(last_switch, 1, axis=-1))


def steps_off(fleet: Fleet, on: Bools) -> Ints:
    """For how many steps each unit has been off when a step begins; 0 if it was on."""
    return steps_in_state(fleet, on) * ~was_on(fleet, on)


def keeps_unit_rules(fleet: Fleet, on: Bools) -> Bools:
    """For each commitment: minimum times hold, and so does every forced state."""
    return np.logical_not(broken_steps(fleet, on).any(axis=(-2, -1)))


def broken_steps(fleet: Fleet, on: Bools) -> Bools:
    """Shaped like `on`: a switch that comes too soon, or a state against a forced one."""
    minimum = np.where(on, fleet.min_down_steps[:, None], fleet.min_up_steps[:, None])
    too_soon = (on != was_on(fleet, on)) & (steps_in_state(fleet, on) < minimum)
    return too_soon | np.where(on, forced_off(fleet), forced_on(fleet))


def start_cost_after(fleet: Fleet, off_steps: Ints) -> Floats:
    """What a start costs after each time off in `off_steps[unit, ...]`: the last tier that the time has reached."""
    tier = (off_steps[:, :, None] >= fleet.start_off_steps[:, None, 1:]).sum(axis=2)
    return np.take_along_axis(fleet.start_cost, tier, axis=1)


def total_start_cost(fleet: Fleet, on: Bools) -> float:
    return float(start_cost_after(fleet, steps_in_state(fleet, on))[starts(fleet, on)].sum())


def within_deviation_limit(limit: DeviationLimit | None, deviation_mw: Floats, step_h: float) -> bool:
    """Whether storage could take up a relaxed plan's deviations from the expected residual."""
    if limit is None:
        return True
    stored_mwh = deviation_mw.cumsum() * step_h
    excess = (np.abs(deviation_mw) - limit.power_mw, -stored_mwh - limit.stored_mwh, stored_mwh - limit.room_mwh)
    return bool(np.max(excess) <= ROUNDING_MW)


def _steps(fleet: Fleet) -> Ints:
    return np.arange(fleet.available_mw.shape[1])
