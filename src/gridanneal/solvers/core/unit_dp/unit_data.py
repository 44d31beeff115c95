"""The fleet, laid out for the kernels. Outputs count from `min_mw` up, and costs are per step.

A cost curve that is not convex counts as its hull, which lies below it, so bounds stay proven.
"""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Fleet, Floats, Ints, Problem, unit_rules
from gridanneal.model.tolerance import TOLERANCE_MW
from gridanneal.util.jit import Record, Records, kernel

MAX_RAMP_STEPS = 8
"""The longest start-up or shut-down trajectory. Ignoring the rest relaxes the rules, so bounds stay proven."""

_FORCE = 1e4

_RULES = np.dtype(
    [(name, np.float64) for name in ("min_mw", "min_cost", "ramp_up_mw", "ramp_down_mw")]
    + [(name, np.float64) for name in ("first_mw", "last_mw", "last_available_mw")]
    + [(name, np.int64) for name in ("min_up", "min_down", "cold", "rising", "falling", "segments")]
    + [(name, np.int64) for name in ("initially_on", "first_start", "ramp_limited", "path_is_fixed", "has_budget")]
)
LIMITS = np.dtype(
    [(name, np.float64) for name in ("floor_mw", "floor_cost", "max_output_mw", "max_available_mw", "first_start_cost")]
    + [("extra_cost", np.float64), ("first_stop", np.int64)]
)
_BUDGETS = np.dtype([(name, np.int64) for name in ("unit", "first_step", "end_step", "most_steps_on")])


class UnitData(NamedTuple):
    """`max_output_mw` is the most that a unit can make; `max_available_mw` is the most output plus reserve."""

    rules: Records
    """By unit. `rising` and `falling` are the lengths of its start-up and shut-down trajectories, which begin at
    `first_mw` and end at `last_mw`. It stays off until `first_start`."""
    limits: Records
    """[unit, step]: what holds on any path. The maximum output is negative where the unit is out. To be off in the
    step, it must have stopped at `first_stop` or later: the step after the last one in which it is forced on."""
    restart_cost: Floats
    """[unit, steps off]: the same from `cold` on."""
    segment_mw: Floats
    segment_cost: Floats
    """[unit, segment]: without the step's `extra_cost`, as is a unit's `min_cost`."""
    budgets: Records
    force: float
    """Outweighs any cost, and leaves float64 enough digits for the rest."""

    @property
    def phases(self) -> int:
        """The columns of a cost table: at full range, then each rising step, then each falling step."""
        return 1 + int((self.rules["rising"] + self.rules["falling"]).max(initial=0))

    @property
    def offer_cost(self) -> Floats:
        """[unit, segment, step], with a single column if no cost varies."""
        extra_cost = self.limits["extra_cost"]
        return self.segment_cost[..., None] + extra_cost[:, None, : None if extra_cost.any() else 1]

    def dearer(self, extra_cost: Floats) -> "UnitData":
        """The same units, with each MW dearer by [unit, step]."""
        limits = self.limits.copy()
        limits["extra_cost"] += extra_cost
        return self._replace(limits=limits)

    def within(self, floor_mw: Floats, max_output_mw: Floats, max_available_mw: Floats) -> "UnitData":
        """The same units with other limits by step."""
        limits = self.limits.copy()
        limits["floor_mw"], limits["max_output_mw"], limits["max_available_mw"] = (
            floor_mw,
            max_output_mw,
            max_available_mw,
        )
        begin_mw = self.segment_mw.cumsum(axis=1) - self.segment_mw
        filled_mw = np.clip(floor_mw[:, :, None] - begin_mw[:, None], 0.0, self.segment_mw[:, None])
        limits["floor_cost"] = np.einsum("uts,us->ut", filled_mw, self.segment_cost)
        return self._replace(limits=limits)


def unit_data(problem: Problem) -> UnitData:
    fleet, steps = problem.fleet, problem.steps
    span_mw = fleet.max_mw - fleet.min_mw
    rules = np.zeros(len(fleet), _RULES)
    rules["min_mw"] = fleet.min_mw
    rules["min_cost"] = fleet.min_cost_per_h * problem.step_h
    rules["ramp_up_mw"] = np.minimum(fleet.ramp_up_mw, span_mw)
    rules["ramp_down_mw"] = np.minimum(fleet.ramp_down_mw, span_mw)
    rules["first_mw"] = np.clip(unit_rules.start_capability_mw(fleet), 0, span_mw)
    rules["last_available_mw"] = np.clip(fleet.stop_limit_mw - fleet.min_mw, 0, span_mw)
    rules["last_mw"] = np.clip(unit_rules.stop_capability_mw(fleet), 0, span_mw)
    rules["rising"] = _steps_to_cover(span_mw - rules["first_mw"], rules["ramp_up_mw"])
    rules["falling"] = _steps_to_cover(span_mw - rules["last_mw"], rules["ramp_down_mw"])
    rules["min_up"] = fleet.min_up_steps
    rules["min_down"] = fleet.min_down_steps
    rules["cold"] = np.maximum(np.minimum(fleet.start_off_steps[:, -1], steps), fleet.min_down_steps)
    rules["segments"] = ((fleet.segment_mw > 0) * np.arange(1, fleet.segment_mw.shape[1] + 1)).max(axis=1, initial=0)
    rules["ramp_limited"] = fleet.ramp_limited
    rules["initially_on"] = fleet.initially_on
    rules["first_start"] = unit_rules.earliest_start(fleet)
    rules["path_is_fixed"] = (unit_rules.forced_on(fleet) | unit_rules.forced_off(fleet)).all(axis=1)
    rules["has_budget"][problem.budgets.unit] = True
    limits = _step_limits(fleet)
    limits["extra_cost"] = fleet.extra_cost_per_mwh * problem.step_h
    restart_cost = unit_rules.start_cost_after(fleet, np.tile(np.arange(steps + 1), (len(fleet), 1)))
    segment_cost = fleet.hull_cost_per_mwh * problem.step_h
    dearest_price = max(problem.written_shortfall_price, problem.surplus_price, np.abs(fleet.hull_cost_per_mwh).max())
    dearest_price += np.abs(fleet.extra_cost_per_mwh).max()
    dearest = max(dearest_price * fleet.max_mw.max(), np.abs(fleet.min_cost_per_h).max(), fleet.start_cost.max())
    units = UnitData(
        rules,
        limits,
        restart_cost,
        fleet.segment_mw.copy(),
        segment_cost,
        _budgets(problem),
        _FORCE * float(dearest or 1.0),
    )
    return units.within(limits["floor_mw"], limits["max_output_mw"], limits["max_available_mw"])


def _budgets(problem: Problem) -> Records:
    budgets, records = problem.budgets, np.zeros(len(problem.budgets), _BUDGETS)
    records["unit"], records["first_step"] = budgets.unit, budgets.steps.argmax(axis=1)
    records["end_step"] = records["first_step"] + budgets.steps.sum(axis=1)
    records["most_steps_on"] = unit_rules.most_steps_on(problem.fleet, budgets, problem.step_h)
    return records


def _steps_to_cover(distance_mw: Floats, ramp_mw: Floats) -> Ints:
    steps = np.ceil((distance_mw - TOLERANCE_MW) / np.maximum(ramp_mw, TOLERANCE_MW))
    return np.clip(steps, 0, MAX_RAMP_STEPS).astype(np.int64)


def _step_limits(fleet: Fleet) -> Records:
    """Carry the initial output and each derating along the ramps."""
    room_mw = fleet.available_mw - fleet.min_mw[:, None]
    steps = room_mw.shape[1]
    initial_mw = unit_rules.initial_above_mw(fleet)
    max_output_mw = unit_rules.within_ramps_mw(
        np.maximum(room_mw, 0.0), initial_mw, fleet.ramp_up_mw, fleet.ramp_down_mw
    )
    before_mw = np.column_stack([initial_mw, max_output_mw[:, :-1]])
    limits = np.zeros(room_mw.shape, LIMITS)
    limits["floor_mw"] = unit_rules.floor_mw(fleet)
    limits["max_output_mw"] = np.where(
        unit_rules.unavailable(fleet), -1.0, np.maximum(max_output_mw, limits["floor_mw"])
    )
    limits["max_available_mw"] = np.maximum(np.fmin(room_mw, before_mw + fleet.ramp_up_mw[:, None]), 0.0)
    limits["first_stop"] = np.maximum.accumulate(unit_rules.forced_on(fleet) * np.arange(1, steps + 1), axis=1)
    limits["first_start_cost"] = unit_rules.start_cost_after(
        fleet, np.arange(steps) + np.abs(fleet.initial_steps)[:, None]
    )
    return limits


@kernel
def phase_limits(rule: Record, limit: Record, phase: int) -> tuple[float, float]:
    """A unit's maximum output and maximum available power in one column of its cost table."""
    max_output_mw, max_available_mw = limit["max_output_mw"], limit["max_available_mw"]
    if phase > rule["rising"]:
        to_stop = phase - rule["rising"] - 1
        max_output_mw = min(max_output_mw, rule["last_mw"] + to_stop * rule["ramp_down_mw"])
        if to_stop == 0:
            max_available_mw = min(max_available_mw, rule["last_available_mw"])
    elif phase > 0:
        max_available_mw = min(max_available_mw, rule["first_mw"] + (phase - 1) * rule["ramp_up_mw"])
        max_output_mw = min(max_output_mw, max_available_mw)
    return max_output_mw, max_available_mw


@kernel
def path_limits(units: UnitData, unit: int, on: Bools, max_output_mw: Floats, max_available_mw: Floats) -> float:
    """Fill in both maxima for each step of one on/off path, and return its start costs."""
    rule = units.rules[unit]
    steps = len(on)
    start_cost = 0.0
    was_on = rule["initially_on"] != 0
    started, stopped = -MAX_RAMP_STEPS, -1
    for step in range(steps):
        max_output_mw[step] = max_available_mw[step] = 0.0
        if on[step]:
            limit = units.limits[unit, step]
            if not was_on:
                started = step
                start_cost += limit["first_start_cost"] if stopped < 0 else units.restart_cost[unit, step - stopped]
            phase = step - started + 1 if step - started < rule["rising"] else 0
            max_output_mw[step], max_available_mw[step] = phase_limits(rule, limit, phase)
        elif was_on:
            stopped = step
            for earlier in range(max(started, step - rule["falling"], 0), step):
                max_output, max_available = phase_limits(
                    rule, units.limits[unit, earlier], rule["rising"] + step - earlier
                )
                max_output_mw[earlier] = min(max_output_mw[earlier], max_output)
                max_available_mw[earlier] = min(max_available_mw[earlier], max_available)
        was_on = on[step]
    return start_cost
