"""Consistency checks of a pglib-uc case: values that are well typed, but contradict each other."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gridanneal.inputs.pglib.document import Renewable, Thermal
from gridanneal.inputs.rounding import PGLIB_ROUNDING_MW
from gridanneal.model import Fleet, Floats, Problem
from gridanneal.model.switching_limits import never_starts
from gridanneal.model.unit_rules import earliest_start

_ROUNDING_SHARE = 1e-6
"""How far a cost curve may bulge, as a share of its largest cost. Rounding to 4 decimals is allowed on top."""
_ROUNDING_COST = 1e-4


def thermal_faults(unit: Thermal) -> Iterator[str]:
    low_mw, high_mw = unit.power_output_minimum, unit.power_output_maximum
    if low_mw > high_mw:
        yield f"power_output_minimum {low_mw:g} is above power_output_maximum {high_mw:g}"
    else:
        yield from _curve_faults(unit)
    yield from _initial_faults(unit)
    if any(later.lag <= earlier.lag for earlier, later in pairwise(unit.startup)):
        yield "startup must be in order of rising lag"
    elif any(later.cost < earlier.cost for earlier, later in pairwise(unit.startup)):
        yield "startup costs must not fall as the lag rises"


def _initial_faults(unit: Thermal) -> Iterator[str]:
    low_mw, high_mw, initial_mw = unit.power_output_minimum, unit.power_output_maximum, unit.power_output_t0
    if not unit.unit_on_t0:
        if unit.time_down_t0 == 0:
            yield "unit_on_t0 is 0, so time_down_t0 must be at least 1"
        return
    if unit.time_up_t0 == 0:
        yield "unit_on_t0 is 1, so time_up_t0 must be at least 1"
    if low_mw <= high_mw and not low_mw - PGLIB_ROUNDING_MW <= initial_mw <= high_mw + PGLIB_ROUNDING_MW:
        yield f"unit_on_t0 is 1, but power_output_t0 {initial_mw:g} is outside {low_mw:g} to {high_mw:g} MW"


def _curve_faults(unit: Thermal) -> Iterator[str]:
    points = unit.piecewise_production
    for verb, mw, field in (("begins", points[0].mw, "minimum"), ("ends", points[-1].mw, "maximum")):
        limit_mw = getattr(unit, f"power_output_{field}")
        if abs(mw - limit_mw) > max(PGLIB_ROUNDING_MW, _ROUNDING_SHARE * limit_mw):
            yield f"piecewise_production {verb} at {mw:.10g} MW, not at power_output_{field} {limit_mw:.10g}"
    if any(later.mw <= earlier.mw and later != earlier for earlier, later in pairwise(points)):
        yield "piecewise_production must be in order of rising mw"


def is_convex(unit: Thermal) -> bool:
    """But for rounding."""
    points = list(dict.fromkeys(unit.piecewise_production))
    rounding = _ROUNDING_COST + _ROUNDING_SHARE * max(abs(point.cost) for point in points)
    return all(
        point.cost <= np.interp(point.mw, (before.mw, after.mw), (before.cost, after.cost)) + rounding
        for before, point, after in zip(points, points[1:], points[2:], strict=False)
    )


def must_run_faults(fleet: Fleet) -> Iterator[str]:
    """In a case `must_run` is a hard rule, and gives way to nothing."""
    first_start = earliest_start(fleet)
    for unit in np.flatnonzero(fleet.must_run & (first_start > 0)):
        rule = f"its minimum down time (time_down_minimum) keeps it off until step {first_start[unit]}"
        if never_starts(fleet)[unit]:
            rule = "it is off, and its ramp_startup_limit is below its power_output_minimum"
        yield (
            f"unit {fleet.names[unit]}, step 0: must_run needs it on, but {rule}. "
            "Correct its time_down_t0 or unit_on_t0, or clear must_run"
        )


def renewable_faults(unit: Renewable) -> Iterator[str]:
    for step, (low_mw, high_mw) in enumerate(zip(unit.power_output_minimum, unit.power_output_maximum, strict=False)):
        if low_mw > high_mw + PGLIB_ROUNDING_MW:
            yield f"power_output_minimum[{step}] {low_mw:g} is above power_output_maximum[{step}] {high_mw:g}"


def length_faults(record: object, fields: tuple[str, ...], steps: object) -> Iterator[str]:
    """Takes the raw JSON, so that a wrong length is listed beside a wrong type."""
    if isinstance(record, dict) and isinstance(steps, int | float) and steps >= 1:
        for field in fields:
            if isinstance(values := record.get(field), list) and len(values) != steps:
                yield f"{field} has {len(values)} values, but time_periods is {steps}"


def balance_faults(problem: Problem) -> Iterator[str]:
    """Steps that plainly cannot be balanced. With none, the case may still have no plan."""
    fleet, load = problem.fleet, problem.forecast.net_load(problem.forecast.expected_mw)
    minimum_steps = np.where(fleet.initially_on, fleet.min_up_steps, fleet.min_down_steps)
    held = np.arange(problem.steps) < (minimum_steps - np.abs(fleet.initial_steps))[:, None]
    was_on = fleet.initially_on[:, None]
    yield from _beyond(
        np.maximum(load.residual_mw, 0.0) + problem.reserve_mw,
        fleet.max_mw @ ~(held & ~was_on),
        "demand less all renewables, plus reserves, is {:.10g} MW, but the units that may be on have only {:.10g} MW",
    )
    demand_mw = problem.forecast.expected_mw[0]
    yield from _beyond(
        fleet.min_mw @ (fleet.must_run[:, None] | (held & was_on)) + demand_mw - load.demand_mw,
        demand_mw,
        "the renewables and the units that must be on (must_run, time_up_minimum) make at least {:.10g} MW, "
        "but demand is only {:.10g} MW",
    )


def _beyond(mw: Floats, limit_mw: Floats, wording: str) -> Iterator[str]:
    for step in np.flatnonzero(mw > limit_mw + PGLIB_ROUNDING_MW):
        yield f"step {step}: {wording.format(mw[step], limit_mw[step])}"
