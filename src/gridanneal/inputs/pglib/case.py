"""Reads a pglib-uc case file into a `Problem`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gridanneal.inputs.pglib.checks import (
    balance_faults,
    length_faults,
    must_run_faults,
    renewable_faults,
    thermal_faults,
)
from gridanneal.inputs.pglib.document import Renewable, System, Thermal, load_json, members, parse, refuse, reworded
from gridanneal.inputs.pglib.fleet import build_fleet
from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.size_limits import check_limit
from gridanneal.model import Fleet, Floats, Forecast, Outcomes, Problem
from gridanneal.model.conflicts import find_conflicts
from gridanneal.model.switching_limits import switching_warnings, without_impossible_switches

_PRICE_FACTOR = 10.0
_CASE_FIELDS = {
    "min_mw": "power_output_minimum",
    "start_limit_mw": "ramp_startup_limit",
    "stop_limit_mw": "ramp_shutdown_limit",
}
"""Conflicts and warnings are worded for a site's columns."""


def read_case(path: str | PathLike[str]) -> Problem:
    return case_problem(load_json(Path(path)), Path(path))


def case_problem(document: dict[str, Any], path: Path) -> Problem:
    """Hourly steps, with balance and reserve as hard rules. Raises InputError with every problem."""
    system, thermals, renewables = _read_records(document, path)
    fleet = without_impossible_switches(build_fleet(thermals, system.time_periods))
    forecast = _forecast(system.demand, renewables)
    load = forecast.net_load(forecast.expected_mw)
    price = _PRICE_FACTOR * (float(np.abs(fleet.segment_cost_per_mwh).max()) or _dearest_average_cost(fleet) or 1.0)
    problem = Problem(
        fleet=fleet,
        forecast=forecast,
        outcomes=Outcomes(load.demand_mw[None], load.curtailable_mw[None], np.ones((1, system.time_periods))),
        step_h=1.0,
        published_steps=system.time_periods,
        reserve_mw=np.array(system.reserves),
        shortfall_price=price,
        surplus_price=price,
        hard_balance=True,
    )
    conflicts = [reworded(str(finding), _CASE_FIELDS) for finding in find_conflicts(fleet, problem.reserve_mw)]
    refuse([*must_run_faults(fleet), *conflicts, *balance_faults(problem)], path)
    return problem


def case_warnings(problem: Problem) -> tuple[str, ...]:
    return tuple(reworded(warning, _CASE_FIELDS) for warning in switching_warnings(problem.fleet))


def _read_records(document: dict[str, Any], path: Path) -> tuple[System, dict[str, Thermal], dict[str, Renewable]]:
    steps = document.get("time_periods")
    _check_size(document, str(path))
    system, faults = parse(System, document)
    faults += length_faults(document, ("demand", "reserves"), steps)
    thermals, renewables = {}, {}
    for name, value in members(document, "thermal_generators").items():
        thermal, own = parse(Thermal, value)
        if thermal:
            thermals[name] = thermal
            own += thermal_faults(thermal)
        faults += [f"unit {name}: {fault}" for fault in own]
    for name, value in members(document, "renewable_generators").items():
        renewable, own = parse(Renewable, value)
        own += length_faults(value, tuple(Renewable.model_fields), steps)
        if renewable:
            renewables[name] = renewable
            own += renewable_faults(renewable)
        faults += [f"renewable {name}: {fault}" for fault in own]
    refuse(faults, path)
    assert system is not None
    return system, thermals, renewables


def _check_size(document: dict[str, Any], file: str) -> None:
    """A short file can describe many units and many steps, and the arrays are their product."""
    steps = document["time_periods"] if isinstance(document.get("time_periods"), int) else 0
    units, remedy = len(members(document, "thermal_generators")), "Cut the case down"
    check_limit(steps, size_limits.MAX_STEPS, "steps", file, remedy)
    check_limit(units, size_limits.MAX_UNITS, "units", file, remedy)
    check_limit(units * steps, size_limits.MAX_UNIT_STEPS, "units times steps", file, remedy)
    check_limit(len(members(document, "renewable_generators")), size_limits.MAX_SERIES, "renewables", file, remedy)


def _dearest_average_cost(fleet: Fleet) -> float:
    """Stands in for a marginal cost where no unit has one."""
    return float((np.abs(fleet.min_cost_per_h) / np.maximum(fleet.min_mw, 1.0)).max())


def _forecast(demand_mw: Sequence[float], renewables: Mapping[str, Renewable]) -> Forecast:
    high_mw: Floats = np.array([demand_mw, *(unit.power_output_maximum for unit in renewables.values())])
    low_mw = np.array([[0.0] * len(demand_mw), *(unit.power_output_minimum for unit in renewables.values())])
    demand_name = "demand"
    while demand_name in renewables:
        demand_name += "_"
    return Forecast(
        series=(demand_name, *renewables),
        is_demand=np.arange(len(high_mw)) == 0,
        level_mw=high_mw[:, :, None],
        probability=np.ones((*high_mw.shape, 1)),
        level_count=np.ones(len(high_mw), dtype=np.int64),
        must_take_share=np.minimum(np.divide(low_mw, high_mw, out=np.zeros_like(low_mw), where=high_mw > 0), 1.0),
    )
