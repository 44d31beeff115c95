"""Plans around outages: those of must-run units, and those that begin after the horizon."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import instants
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.findings import listed
from gridanneal.model import Fleet
from gridanneal.model.switching_limits import never_starts, never_stops
from gridanneal.model.unit_rules import forced_on, ramp_down_floor_mw, stop_capability_mw, unavailable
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


def ready_for_later_outages(fleet: Fleet, periods: pd.DataFrame, horizon: Horizon) -> tuple[Fleet, list[str]]:
    """Limits the last step to outputs from which each unit can still ramp down or stop for its later periods."""
    periods = periods[instants(periods["end"]) > horizon.end]
    unit = pd.Index(fleet.names).get_indexer(pd.Index(periods["unit"]))
    steps_before = np.maximum(instants(periods["start"]) - horizon.end, 0) // horizon.step
    limit_mw, min_mw = periods["max_mw"].to_numpy(), fleet.min_mw[unit]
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
