"""Plans around outages: those of must-run units, and those that begin after the horizon, as must-run hours may."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import instants
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.findings import listed
from gridanneal.model import Fleet, Floats, Ints
from gridanneal.model.switching_limits import never_starts, never_stops
from gridanneal.model.tolerance import TOLERANCE_MW
from gridanneal.model.unit_rules import (
    forced_on,
    ramp_down_floor_mw,
    start_capability_mw,
    stop_capability_mw,
    unavailable,
)
from gridanneal.util.text import counted


def must_run_warnings(fleet: Fleet, horizon: Horizon) -> list[str]:
    """Where a must-run unit is off, and why."""
    off, out = fleet.must_run[:, None] & ~forced_on(fleet), unavailable(fleet)
    warnings = []
    for unit in np.flatnonzero(off.any(axis=1)):
        reasons = ["the outage in availability"] if out[unit].any() else []
        if (off[unit] & ~out[unit]).any():
            limited = never_starts(fleet)[unit] or (never_stops(fleet)[unit] and reasons)
            reasons.append("its start or stop limit" if limited else "its minimum times")
        steps = np.flatnonzero(off[unit])
        warnings.append(
            f"unit {fleet.names[unit]}, step {steps[0]} ({horizon.show(steps[0])}): must_run gives way to "
            f"{' and '.join(reasons)}, so the unit is off in {counted(len(steps), 'step')}, the last at "
            f"{horizon.show(steps[-1])}"
        )
    return warnings


def _later(fleet: Fleet, periods: pd.DataFrame, column: str, horizon: Horizon) -> tuple[Ints, Ints, Floats]:
    """Of the units' periods that outlast the horizon: the unit, the steps between the two, and the period's value."""
    periods = periods[(instants(periods["end"]) > horizon.end) & periods[column].notna()]
    unit = pd.Index(fleet.names).get_indexer(pd.Index(periods["unit"]))
    steps_before = np.maximum(instants(periods["start"]) - horizon.end, 0) // horizon.step
    return unit[unit >= 0], steps_before[unit >= 0], periods[column].to_numpy()[unit >= 0]


def ready_for_later_running(fleet: Fleet, periods: pd.DataFrame, horizon: Horizon) -> tuple[Fleet, list[str]]:
    """Keeps a unit on in the last step, and high enough, where a later start could not reach its must-run hours."""
    if periods["min_mw"].isna().all():
        return fleet, []
    unit, steps_before, due_mw = _later(fleet, periods, "min_mw", horizon)
    min_mw, rise_mw = fleet.min_mw[unit], np.minimum(fleet.ramp_up_mw, fleet.max_mw)[unit]
    from_start_mw = min_mw + start_capability_mw(fleet)[unit] + rise_mw * steps_before
    needed = (due_mw > from_start_mw + TOLERANCE_MW) & ~never_starts(fleet)[unit]
    if not needed.any():
        return fleet, []
    must_make_mw = fleet.must_make_mw + np.zeros(fleet.available_mw.shape)
    before_mw = must_make_mw[:, -1].copy()
    lowest_mw = np.maximum(due_mw - rise_mw * (steps_before + 1), np.maximum(min_mw, TOLERANCE_MW))
    np.maximum.at(must_make_mw[:, -1], unit[needed], lowest_mw[needed])
    if not len(raised := np.flatnonzero(must_make_mw[:, -1] > before_mw)):
        return fleet, []
    floors = listed(f"{fleet.names[one]} at {must_make_mw[one, -1]:g} MW or more" for one in raised)
    last = horizon.steps - 1
    warning = f"step {last} ({horizon.show(last)}) keeps {floors}, to get up in time for later must-run hours"
    return replace(fleet, must_make_mw=must_make_mw), [warning]


def ready_for_later_outages(fleet: Fleet, periods: pd.DataFrame, horizon: Horizon) -> tuple[Fleet, list[str]]:
    """Limits the last step to outputs from which each unit can still ramp down or stop for its later periods."""
    unit, steps_before, limit_mw = _later(fleet, periods, "max_mw", horizon)
    min_mw = fleet.min_mw[unit]
    fall_mw = np.minimum(fleet.ramp_down_mw, fleet.max_mw)[unit]
    stop_mw = min_mw + np.where(never_stops(fleet), np.inf, stop_capability_mw(fleet))[unit]
    highest_mw = np.where(limit_mw < min_mw, stop_mw, limit_mw + fall_mw) + fall_mw * steps_before
    available_mw = fleet.available_mw.copy()
    # A unit that cannot get that low in time gets as low as it can: the conflict is the later day's.
    np.minimum.at(available_mw[:, -1], unit, np.maximum(highest_mw, min_mw + ramp_down_floor_mw(fleet)[unit, -1]))
    limited = np.flatnonzero(available_mw[:, -1] < fleet.available_mw[:, -1])
    if not len(limited):
        return fleet, []
    limits = listed(f"{fleet.names[one]} to {available_mw[one, -1]:g} MW" for one in limited)
    last = horizon.steps - 1
    warning = f"step {last} ({horizon.show(last)}) limits {limits}, to get down in time for a later outage or derating"
    return replace(fleet, available_mw=available_mw), [warning]
