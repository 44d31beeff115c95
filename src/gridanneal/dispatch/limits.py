"""The range of output that each unit can reach in each step, given when it is on."""

from dataclasses import dataclass

import numpy as np

from gridanneal.errors import PlanningError
from gridanneal.model import Bools, Fleet, Floats, unit_rules
from gridanneal.model.tolerance import TOLERANCE_MW


class DispatchError(PlanningError):
    """No dispatch was found."""


class InfeasibleCommitmentError(DispatchError):
    """No output keeps some unit's availability, ramps, start and stop limits, and budget, whatever the load."""


class DispatchTimeoutError(DispatchError):
    """The time limit ran out."""


@dataclass(frozen=True, eq=False)
class Limits:
    """Arrays are [unit, step], in MW above `min_mw`, and 0 where the unit is off."""

    low_mw: Floats
    high_mw: Floats
    max_available_mw: Floats
    """For output plus reserve, if the unit ran as high as it could in the step before."""


def reachable_limits(fleet: Fleet, on: Bools) -> Limits:
    """Every value between the limits lies on some path that keeps the unit's ramps."""
    max_available_mw = _single_step_limit_mw(fleet, on)
    high_mw, low_mw = max_available_mw.copy(), np.zeros(on.shape)
    ramped = np.flatnonzero(np.minimum(fleet.ramp_up_mw, fleet.ramp_down_mw) < fleet.max_mw)
    if ramped.size or fleet.must_make_mw.any():
        low_mw[:] = unit_rules.floor_mw(fleet)
    if ramped.size:
        initial_mw, up_mw = unit_rules.initial_above_mw(fleet)[ramped], fleet.ramp_up_mw[ramped]
        high_mw[ramped] = unit_rules.within_ramps_mw(high_mw[ramped], initial_mw, up_mw, fleet.ramp_down_mw[ramped])
        before_mw = np.column_stack([initial_mw, high_mw[ramped, :-1]])
        max_available_mw[ramped] = np.fmin(max_available_mw[ramped], before_mw + up_mw[:, None])
    _refuse(
        fleet,
        low_mw > high_mw + TOLERANCE_MW,
        "cannot ramp down from its initial output in time, or keep its must-run hours",
    )
    return Limits(np.minimum(low_mw, high_mw), high_mw, max_available_mw)


def _single_step_limit_mw(fleet: Fleet, on: Bools) -> Floats:
    last_on = on & ~np.hstack([on[:, 1:], on[:, -1:]])
    max_available_mw = fleet.available_mw.copy()
    np.minimum(
        max_available_mw, fleet.start_limit_mw[:, None], out=max_available_mw, where=unit_rules.starts(fleet, on)
    )
    np.minimum(max_available_mw, fleet.stop_limit_mw[:, None], out=max_available_mw, where=last_on)
    max_available_mw -= fleet.min_mw[:, None]
    max_available_mw *= on
    _refuse(fleet, max_available_mw < -TOLERANCE_MW, "is on, but its availability, start or stop limit is below min_mw")
    stops_from_too_high = fleet.initially_on & ~on[:, 0] & (fleet.initial_mw > fleet.stop_limit_mw + TOLERANCE_MW)
    _refuse(fleet, stops_from_too_high[:, None], "stops from an initial output above its stop limit")
    return np.maximum(max_available_mw, 0.0)


def _refuse(fleet: Fleet, broken: Bools, reason: str) -> None:
    if broken.any():
        unit, step = np.argwhere(broken)[0]
        raise InfeasibleCommitmentError(f"unit {fleet.names[unit]}, step {step}: {reason}")
