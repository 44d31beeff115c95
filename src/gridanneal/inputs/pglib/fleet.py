"""Builds a `Fleet` from a case's thermal units."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridanneal.inputs.pglib.checks import is_convex
from gridanneal.inputs.pglib.document import Thermal
from gridanneal.model import Fleet


def build_fleet(thermals: Mapping[str, Thermal], steps: int) -> Fleet:
    """Takes the units' times to be in steps."""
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
