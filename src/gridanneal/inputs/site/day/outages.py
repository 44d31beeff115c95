"""Plans around outages: those of must-run units, and those that begin after the horizon."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import instants
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.findings import listed
from gridanneal.model import LONG_STEPS, Bools, Fleet
from gridanneal.model.unit_rules import ramp_down_floor_mw, stop_capability_mw, unavailable


def comes_back(out: Bools) -> Bools:
    """By unit, from `out[unit, step]`: whether an outage ends within the horizon."""
    return np.any(out[:, :-1] & ~out[:, 1:], axis=1)


def release_must_run(fleet: Fleet, horizon: Horizon) -> tuple[Fleet, list[str]]:
    """A must-run unit that is out until the horizon's end is held on up to its outage, by its minimum up time.

    No other rule can force a start, so a unit that would need one stays must-run, and its conflict is named.
    """
    out = unavailable(fleet)
    first_out = out.argmax(axis=1)
    released = fleet.must_run & out[:, -1] & ~comes_back(out) & (fleet.initially_on | out[:, 0])
    held = released & fleet.initially_on
    initial_steps = np.where(held, np.minimum(fleet.initial_steps, LONG_STEPS // 2), fleet.initial_steps)
    min_up_steps = np.where(held, np.maximum(fleet.min_up_steps, initial_steps + first_out), fleet.min_up_steps)
    warnings = [
        f"unit {fleet.names[unit]}, step {first_out[unit]} ({horizon.show(first_out[unit])}): must_run gives way to "
        "the outage in availability, so the unit is off from then on"
        for unit in np.flatnonzero(released)
    ]
    must_run = fleet.must_run & ~released
    return replace(fleet, must_run=must_run, initial_steps=initial_steps, min_up_steps=min_up_steps), warnings


def ready_for_later_outages(fleet: Fleet, periods: pd.DataFrame, horizon: Horizon) -> tuple[Fleet, list[str]]:
    """Limits the last step to outputs from which each unit can still ramp down or stop for its later periods."""
    periods = periods[instants(periods["end"]) > horizon.end]
    unit = pd.Index(fleet.names).get_indexer(pd.Index(periods["unit"]))
    steps_before = np.maximum(instants(periods["start"]) - horizon.end, 0) // horizon.step
    limit_mw, min_mw = periods["max_mw"].to_numpy(), fleet.min_mw[unit]
    fall_mw = np.minimum(fleet.ramp_down_mw, fleet.max_mw)[unit]
    stop_mw = min_mw + stop_capability_mw(fleet)[unit]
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
