"""A case's thermal units, as a `Fleet`. Their rules are those of pglib-uc."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise
from math import inf

import numpy as np

from gridanneal.inputs.pglib.document import CostPoint, StartTier, Thermal
from gridanneal.inputs.pglib.fleet import build_fleet
from gridanneal.inputs.ucjl.document import Document
from gridanneal.inputs.ucjl.records import Unit
from gridanneal.model import Fleet
from gridanneal.model.switching_limits import without_impossible_switches

_ROUNDING_MW = 1e-3
_ROUNDING_SLOPE = 1e-5


def check_units(document: Document) -> None:
    for name, unit in document.units.items():
        document.faults.add("Generators", name, _faults(unit, document.steps_per_h))


def _faults(unit: Unit, steps_per_h: int) -> Iterator[str]:
    if unit.kind.lower() != "thermal":
        yield f"Type {unit.kind!r:.40} is not supported"
    points = list(zip(unit.curve_mw, unit.curve_cost, strict=False))
    if len(unit.curve_mw) != len(unit.curve_cost):
        yield "Production cost curve (MW) and Production cost curve ($) differ in length"
    elif any(later[0] <= earlier[0] and later != earlier for earlier, later in pairwise(points)):
        yield "Production cost curve (MW) must rise"
    if len(unit.start_delays_h) != len(unit.start_costs):
        yield "Startup delays (h) and Startup costs ($) differ in length"
    elif any(later <= earlier for earlier, later in pairwise(unit.start_delays_h)):
        yield "Startup delays (h) must rise"
    elif unit.start_delays_h[0] > max(unit.min_down_h, 1 / steps_per_h) and unit.start_costs[0] < max(unit.start_costs):
        # Their model charges a start that comes sooner as the coldest of all.
        yield "Startup delays (h) that begin above Minimum downtime (h) are not supported"
    steps = np.array([unit.min_up_h, unit.min_down_h, unit.initial_h, *unit.start_delays_h]) * steps_per_h
    if np.abs(steps - steps.round()).max() > 1e-6:
        yield "its minimum times, Startup delays (h) and Initial status (h) must be whole numbers of steps"
    if not unit.curve_mw[0] and any(status is not None for status in unit.status):
        yield "Commitment status is not supported with a minimum output of 0"
    if unit.must_run and False in unit.status:
        yield "Must run? contradicts Commitment status"
    yield from _initial_faults(unit, steps_per_h)


def _initial_faults(unit: Unit, steps_per_h: int) -> Iterator[str]:
    if round(unit.initial_h * steps_per_h) == 0:
        yield "Initial status (h) must not be 0"
    elif unit.initial_h < 0:
        if unit.initial_mw > _ROUNDING_MW:
            yield "Initial status (h) says that it is off, so Initial power (MW) must be 0"
        if unit.must_run and -unit.initial_h < unit.min_down_h:
            yield "Must run? needs it on in the first step, but Minimum downtime (h) keeps it off"
    elif min(unit.ramp_up_mw, unit.ramp_down_mw, unit.stop_limit_mw) < inf and not (
        unit.curve_mw[0] - _ROUNDING_MW <= unit.initial_mw <= unit.curve_mw[-1] + _ROUNDING_MW
    ):
        yield "ramping from an Initial power (MW) outside Production cost curve (MW) is not supported"


def read_fleet(document: Document, units: Mapping[str, Unit]) -> Fleet:
    """For units without faults."""
    thermals = {}
    for name, unit in units.items():
        repaired, repairs = _repaired(unit)
        document.warnings.add("Generators", name, [f"{text}, as UnitCommitment.jl does" for text in repairs])
        thermals[name] = _thermal(repaired, document.steps_per_h)
    fleet = without_impossible_switches(build_fleet(thermals, document.steps))
    status = document.by_step(np.array(unit.status, float) for unit in units.values())  # NaN where it is free.
    fleet = replace(fleet, available_mw=fleet.available_mw * (status != 0))
    return replace(fleet, must_make_mw=fleet.min_mw[:, None] * (status == 1)) if (status == 1).any() else fleet


def _repaired(unit: Unit) -> tuple[Unit, list[str]]:
    mw, cost = np.array(list(dict.fromkeys(zip(unit.curve_mw, unit.curve_cost, strict=True)))).T
    slopes, repairs = np.diff(cost) / np.diff(mw), []
    if (np.maximum.accumulate(slopes) > slopes + _ROUNDING_SLOPE).any():
        cost = cost[0] + np.cumsum([0.0, *np.maximum.accumulate(slopes) * np.diff(mw)])
        repairs.append("raised the falling slopes of Production cost curve ($)")
    if (start_costs := list(accumulate(unit.start_costs, max))) != unit.start_costs:
        repairs.append("raised the falling Startup costs ($)")
    if unit.start_limit_mw < mw[0]:
        repairs.append("raised Startup limit (MW) to the minimum output")
    changes = {"curve_mw": mw.tolist(), "curve_cost": cost.tolist(), "start_costs": start_costs}
    return unit.model_copy(update=changes | {"start_limit_mw": max(unit.start_limit_mw, float(mw[0]))}), repairs


def _thermal(unit: Unit, steps_per_h: int) -> Thermal:
    """Not validated again: a limit may be infinite here."""
    initial_steps = round(unit.initial_h * steps_per_h)
    return Thermal.model_construct(
        must_run=unit.must_run,
        power_output_minimum=unit.curve_mw[0],
        power_output_maximum=unit.curve_mw[-1],
        ramp_up_limit=unit.ramp_up_mw,
        ramp_down_limit=unit.ramp_down_mw,
        ramp_startup_limit=unit.start_limit_mw,
        ramp_shutdown_limit=unit.stop_limit_mw,
        time_up_minimum=round(unit.min_up_h * steps_per_h),
        time_down_minimum=round(unit.min_down_h * steps_per_h),
        power_output_t0=unit.initial_mw,
        unit_on_t0=initial_steps > 0,
        time_up_t0=max(initial_steps, 0),
        time_down_t0=max(-initial_steps, 0),
        startup=[
            StartTier(lag=round(delay_h * steps_per_h), cost=cost)
            for delay_h, cost in zip(unit.start_delays_h, unit.start_costs, strict=True)
        ],
        piecewise_production=[
            CostPoint.model_construct(mw=mw, cost=cost * steps_per_h)
            for mw, cost in zip(unit.curve_mw, unit.curve_cost, strict=True)
        ],
    )
