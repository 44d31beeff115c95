"""Reads a pglib-uc case file into a `Problem`."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gridanneal.errors import Finding, InputError
from gridanneal.inputs.pglib.checks import (
    balance_faults,
    is_convex,
    length_faults,
    must_run_faults,
    renewable_faults,
    thermal_faults,
)
from gridanneal.inputs.pglib.document import Renewable, System, Thermal, load_json, parse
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


def is_case(path: str | PathLike[str]) -> bool:
    """Whether the path names a case rather than a site, which is a folder."""
    return Path(path).suffix.lower() == ".json" and not Path(path).is_dir()


def read_case(path: str | PathLike[str]) -> Problem:
    """Hourly steps, with balance and reserve as hard rules. Raises InputError with every problem."""
    system, thermals, renewables = _read_records(Path(path))
    fleet = without_impossible_switches(_fleet(thermals, system.time_periods))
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
    conflicts = [_in_case_terms(str(finding)) for finding in find_conflicts(fleet, problem.reserve_mw)]
    _refuse([*must_run_faults(fleet), *conflicts, *balance_faults(problem)], Path(path))
    return problem


def case_warnings(problem: Problem) -> tuple[str, ...]:
    return tuple(map(_in_case_terms, switching_warnings(problem.fleet)))


def _read_records(path: Path) -> tuple[System, dict[str, Thermal], dict[str, Renewable]]:
    document = load_json(path)
    steps = document.get("time_periods")
    _check_size(document, str(path))
    system, faults = parse(System, document)
    faults += length_faults(document, ("demand", "reserves"), steps)
    thermals, renewables = {}, {}
    for name, value in _members(document, "thermal_generators").items():
        thermal, own = parse(Thermal, value)
        if thermal:
            thermals[name] = thermal
            own += thermal_faults(thermal)
        faults += [f"unit {name}: {fault}" for fault in own]
    for name, value in _members(document, "renewable_generators").items():
        renewable, own = parse(Renewable, value)
        own += length_faults(value, tuple(Renewable.model_fields), steps)
        if renewable:
            renewables[name] = renewable
            own += renewable_faults(renewable)
        faults += [f"renewable {name}: {fault}" for fault in own]
    _refuse(faults, path)
    assert system is not None
    return system, thermals, renewables


def _check_size(document: dict[str, Any], file: str) -> None:
    """A short file can describe many units and many steps, and the arrays are their product."""
    steps = document["time_periods"] if isinstance(document.get("time_periods"), int) else 0
    units, remedy = len(_members(document, "thermal_generators")), "Cut the case down"
    check_limit(steps, size_limits.MAX_STEPS, "steps", file, remedy)
    check_limit(units, size_limits.MAX_UNITS, "units", file, remedy)
    check_limit(units * steps, size_limits.MAX_UNIT_STEPS, "units times steps", file, remedy)
    check_limit(len(_members(document, "renewable_generators")), size_limits.MAX_SERIES, "renewables", file, remedy)


def _members(document: dict[str, Any], key: str) -> dict[str, Any]:
    return document[key] if isinstance(document.get(key), dict) else {}


def _refuse(faults: Sequence[str], path: Path) -> None:
    if faults:
        raise InputError(Finding(fault, str(path)) for fault in faults)


def _in_case_terms(text: str) -> str:
    return re.sub(r"\w+", lambda word: _CASE_FIELDS.get(word[0], word[0]), text)


def _dearest_average_cost(fleet: Fleet) -> float:
    """Stands in for a marginal cost where no unit has one."""
    return float((np.abs(fleet.min_cost_per_h) / np.maximum(fleet.min_mw, 1.0)).max())


def _fleet(thermals: Mapping[str, Thermal], steps: int) -> Fleet:
    units = list(thermals.values())

    def column(field: str) -> np.ndarray:
        return np.array([getattr(unit, field) for unit in units])

    min_mw, max_mw, on = column("power_output_minimum"), column("power_output_maximum"), column("unit_on_t0")
    widths_mw, slopes = zip(*map(_segments, units), strict=True)
    return Fleet(
        names=tuple(thermals),
        min_mw=min_mw,
        max_mw=max_mw,
        available_mw=np.repeat(max_mw[:, None], steps, axis=1),
        min_cost_per_h=np.array([unit.piecewise_production[0].cost for unit in units]),
        segment_mw=_padded(widths_mw, 0.0),
        segment_cost_per_mwh=_padded(slopes),
        # The first tier covers any shorter time off.
        start_off_steps=_padded([[0, *(tier.lag for tier in unit.startup[1:])] for unit in units]),
        start_cost=_padded([[tier.cost for tier in unit.startup] for unit in units]),
        min_up_steps=np.maximum(column("time_up_minimum"), 1),
        min_down_steps=np.maximum(column("time_down_minimum"), 1),
        initial_steps=np.where(on, column("time_up_t0"), -column("time_down_t0")),
        initial_mw=np.where(on, np.clip(column("power_output_t0"), min_mw, max_mw), 0.0),
        must_run=column("must_run"),
        fast_start=np.zeros(len(units), dtype=bool),
        ramp_up_mw=column("ramp_up_limit"),
        ramp_down_mw=column("ramp_down_limit"),
        start_limit_mw=column("ramp_startup_limit"),
        stop_limit_mw=column("ramp_shutdown_limit"),
    )


def _segments(unit: Thermal) -> tuple[list[float], list[float]]:
    """Widths and marginal costs. A convex curve is priced by its points' lower hull, which drops their noise."""
    convex = is_convex(unit)
    low_mw, high_mw = unit.power_output_minimum, unit.power_output_maximum
    first, *others = unit.piecewise_production
    widths_mw: list[float] = []
    rises: list[float] = []
    reached_mw, reached_cost = low_mw, first.cost
    for point in others:
        mw = high_mw if point is others[-1] else min(point.mw, high_mw)
        if mw <= reached_mw:
            continue
        width_mw, rise = mw - reached_mw, point.cost - reached_cost
        while convex and rises and rises[-1] / widths_mw[-1] > rise / width_mw:
            width_mw, rise = width_mw + widths_mw.pop(), rise + rises.pop()
        widths_mw.append(width_mw)
        rises.append(rise)
        reached_mw, reached_cost = mw, point.cost
    if not rises:
        return [high_mw - low_mw], [0.0]
    return widths_mw, [rise / width_mw for rise, width_mw in zip(rises, widths_mw, strict=True)]


def _padded(rows: Sequence[Sequence[float]], filler: float | None = None) -> np.ndarray:
    """Short rows are filled up with `filler`, or else with their last value."""
    width = max(map(len, rows))
    return np.array([[*row, *[row[-1] if filler is None else filler] * (width - len(row))] for row in rows])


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
