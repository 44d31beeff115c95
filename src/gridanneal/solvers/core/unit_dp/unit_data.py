"""The fleet, laid out for the kernels. Outputs count from `min_mw` up, and costs are per step."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Fleet, Floats, Ints, Problem
from gridanneal.solvers.core.jit import Record, Records, entry_kernel, kernel

MAX_RAMP_STEPS = 8
"""How far a start or a stop is followed. Ignoring the rest relaxes the rules, so bounds stay proven."""

_TOLERANCE_MW = 1e-7

_RULES = np.dtype(
    [(name, np.float64) for name in ("min_mw", "min_cost", "ramp_up_mw", "ramp_down_mw")]
    + [(name, np.float64) for name in ("first_mw", "last_mw", "last_reach_mw")]
    + [(name, np.int64) for name in ("min_up", "min_down", "cold", "rising", "falling", "held_on", "segments")]
    + [(name, np.int64) for name in ("initially_on", "first_start", "ramp_limited")]
)
_LIMITS = np.dtype(
    [(name, np.float64) for name in ("floor_mw", "floor_cost", "ceiling_mw", "reach_mw", "first_start_cost")]
)


class Units(NamedTuple):
    """A unit's "ceiling" is the most it can make; its "reach" is the most it can make and hold in reserve."""

    rules: Records
    """By unit. `rising` and `falling` count the steps after a start and before a stop in which the ceiling is lower,
    from `first_mw` and to `last_mw`. It stays on for the first `held_on` steps, or off until `first_start`."""
    limits: Records
    """[unit, step]: what holds on any path. The ceiling is negative where the unit is out."""
    restart_cost: Floats
    """[unit, steps off]: the same from `cold` on."""
    segment_mw: Floats
    segment_cost: Floats

    @property
    def phases(self) -> int:
        """The columns of a cost table: at full range, then each rising step, then each falling step."""
        return 1 + int((self.rules["rising"] + self.rules["falling"]).max(initial=0))

    def within(self, floor_mw: Floats, ceiling_mw: Floats, reach_mw: Floats) -> "Units":
        """The same units with other limits by step."""
        limits = self.limits.copy()
        limits["floor_mw"], limits["ceiling_mw"], limits["reach_mw"] = floor_mw, ceiling_mw, reach_mw
        begin_mw = self.segment_mw.cumsum(axis=1) - self.segment_mw
        filled_mw = np.clip(floor_mw[:, :, None] - begin_mw[:, None], 0.0, self.segment_mw[:, None])
        limits["floor_cost"] = np.einsum("uts,us->ut", filled_mw, self.segment_cost)
        return self._replace(limits=limits)


def lay_out(problem: Problem) -> Units:
    fleet, steps = problem.fleet, problem.steps
    span_mw = fleet.max_mw - fleet.min_mw
    rules = np.zeros(len(fleet), _RULES)
    rules["min_mw"] = fleet.min_mw
    rules["min_cost"] = fleet.min_cost_per_h * problem.step_h
    rules["ramp_up_mw"] = np.minimum(fleet.ramp_up_mw, span_mw)
    rules["ramp_down_mw"] = np.minimum(fleet.ramp_down_mw, span_mw)
    rules["first_mw"] = np.clip(fleet.start_limit_mw - fleet.min_mw, 0, rules["ramp_up_mw"])
    rules["last_reach_mw"] = np.clip(fleet.stop_limit_mw - fleet.min_mw, 0, span_mw)
    rules["last_mw"] = np.minimum(rules["last_reach_mw"], rules["ramp_down_mw"])
    rules["rising"] = _steps_to_cover(span_mw - rules["first_mw"], rules["ramp_up_mw"])
    rules["falling"] = _steps_to_cover(span_mw - rules["last_mw"], rules["ramp_down_mw"])
    rules["min_up"] = fleet.min_up_steps
    rules["min_down"] = fleet.min_down_steps
    rules["cold"] = np.maximum(np.minimum(fleet.start_off_steps[:, -1], steps), fleet.min_down_steps)
    rules["segments"] = ((fleet.segment_mw > 0) * np.arange(1, fleet.segment_mw.shape[1] + 1)).max(axis=1, initial=0)
    rules["ramp_limited"] = fleet.ramp_limited
    rules["initially_on"] = fleet.initially_on
    rules["first_start"] = np.where(fleet.initially_on, 0, np.maximum(fleet.min_down_steps + fleet.initial_steps, 0))
    limits = _step_limits(fleet, rules)
    rules["held_on"] = _held_on_steps(fleet, rules, limits)
    restart_cost = _start_costs(fleet, np.tile(np.arange(steps + 1), (len(fleet), 1)))
    units = Units(rules, limits, restart_cost, fleet.segment_mw.copy(), fleet.segment_cost_per_mwh * problem.step_h)
    return units.within(limits["floor_mw"], limits["ceiling_mw"], limits["reach_mw"])


def _steps_to_cover(distance_mw: Floats, ramp_mw: Floats) -> Ints:
    steps = np.ceil((distance_mw - _TOLERANCE_MW) / np.maximum(ramp_mw, _TOLERANCE_MW))
    return np.clip(steps, 0, MAX_RAMP_STEPS).astype(np.int64)


def _start_costs(fleet: Fleet, off_steps: Ints) -> Floats:
    tier = (off_steps[:, :, None] >= fleet.start_off_steps[:, None, 1:]).sum(axis=2)
    return np.take_along_axis(fleet.start_cost, tier, axis=1)


def _step_limits(fleet: Fleet, rules: Records) -> Records:
    """Carry the initial output and each derating along the ramps."""
    room_mw = fleet.available_mw - fleet.min_mw[:, None]
    steps = room_mw.shape[1]
    initial_mw = np.where(fleet.initially_on, fleet.initial_mw - fleet.min_mw, 0.0)
    ceiling_mw = np.maximum(room_mw, 0.0)
    reach_mw = np.empty_like(ceiling_mw)
    for step in range(steps - 2, -1, -1):
        ceiling_mw[:, step] = np.minimum(ceiling_mw[:, step], ceiling_mw[:, step + 1] + rules["ramp_down_mw"])
    for step in range(steps):
        before_mw = ceiling_mw[:, step - 1] if step else initial_mw
        reach_mw[:, step] = np.maximum(np.fmin(room_mw[:, step], before_mw + fleet.ramp_up_mw), 0.0)
        ceiling_mw[:, step] = np.minimum(ceiling_mw[:, step], reach_mw[:, step])
    limits = np.zeros(room_mw.shape, _LIMITS)
    limits["floor_mw"] = np.fmax(initial_mw[:, None] - np.outer(fleet.ramp_down_mw, np.arange(1, steps + 1)), 0.0)
    limits["ceiling_mw"] = np.where(room_mw < -_TOLERANCE_MW, -1.0, np.maximum(ceiling_mw, limits["floor_mw"]))
    limits["reach_mw"] = reach_mw
    limits["first_start_cost"] = _start_costs(fleet, np.arange(steps) + np.abs(fleet.initial_steps)[:, None])
    return limits


def _held_on_steps(fleet: Fleet, rules: Records, limits: Records) -> Ints:
    """Steps that a unit must stay on from step 0: to run out its minimum time, and to ramp down far enough to stop."""
    steps = limits.shape[1]
    lowest_mw = np.column_stack([np.nan_to_num(fleet.initial_mw - fleet.min_mw), limits["floor_mw"][:, :-1]])
    last_mw = np.minimum(fleet.stop_limit_mw - fleet.min_mw, fleet.ramp_down_mw)
    ramping = (lowest_mw > last_mw[:, None] + _TOLERANCE_MW).sum(axis=1)
    held = np.where(fleet.initially_on, np.maximum(ramping, rules["min_up"] - fleet.initial_steps), 0)
    return np.where(fleet.must_run, steps, np.minimum(held, steps))


@kernel
def phase_limits(rule: Record, limit: Record, phase: int) -> tuple[float, float]:
    """A unit's ceiling and reach in one column of its cost table."""
    ceiling_mw, reach_mw = limit["ceiling_mw"], limit["reach_mw"]
    if phase > rule["rising"]:
        to_stop = phase - rule["rising"] - 1
        ceiling_mw = min(ceiling_mw, rule["last_mw"] + to_stop * rule["ramp_down_mw"])
        if to_stop == 0:
            reach_mw = min(reach_mw, rule["last_reach_mw"])
    elif phase > 0:
        reach_mw = min(reach_mw, rule["first_mw"] + (phase - 1) * rule["ramp_up_mw"])
        ceiling_mw = min(ceiling_mw, reach_mw)
    return ceiling_mw, reach_mw


@kernel
def path_limits(units: Units, unit: int, on: Bools, ceiling_mw: Floats, reach_mw: Floats) -> float:
    """Fill in the ceiling and reach of each step along one on/off path, and return its start costs."""
    rule = units.rules[unit]
    steps = len(on)
    start_cost = 0.0
    was_on = rule["initially_on"] != 0
    started, stopped = -MAX_RAMP_STEPS, -1
    for step in range(steps):
        ceiling_mw[step] = reach_mw[step] = 0.0
        if on[step]:
            limit = units.limits[unit, step]
            if not was_on:
                started = step
                start_cost += limit["first_start_cost"] if stopped < 0 else units.restart_cost[unit, step - stopped]
            phase = step - started + 1 if step - started < rule["rising"] else 0
            ceiling_mw[step], reach_mw[step] = phase_limits(rule, limit, phase)
        elif was_on:
            stopped = step
            for earlier in range(max(started, step - rule["falling"], 0), step):
                ceiling, reach = phase_limits(rule, units.limits[unit, earlier], rule["rising"] + step - earlier)
                ceiling_mw[earlier] = min(ceiling_mw[earlier], ceiling)
                reach_mw[earlier] = min(reach_mw[earlier], reach)
        was_on = on[step]
    return start_cost


def start_costs(units: Units, on: Bools) -> float:
    return _sum_start_costs(units, np.array(on), np.zeros((2, on.shape[1])))


@entry_kernel
def _sum_start_costs(units: Units, on: Bools, scratch_mw: Floats) -> float:
    total = 0.0
    for unit in range(len(on)):
        total += path_limits(units, unit, on[unit], scratch_mw[0], scratch_mw[1])
    return total
