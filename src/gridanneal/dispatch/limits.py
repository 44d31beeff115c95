"""The range of output that each unit can reach in each step, given when it is on."""

from dataclasses import dataclass

import numpy as np

from gridanneal.errors import PlanningError
from gridanneal.model import Bools, Fleet, Floats

TOLERANCE_MW = 1e-7


class DispatchError(PlanningError):
    """No dispatch was found."""


class InfeasibleCommitmentError(DispatchError):
    """No output keeps some unit's availability, ramps, and start and stop limits, whatever the load."""


class DispatchTimeoutError(DispatchError):
    """The time limit ran out."""


@dataclass(frozen=True, eq=False)
class Limits:
    """Arrays are [unit, step], in MW above `min_mw`, and 0 where the unit is off."""

    low_mw: Floats
    high_mw: Floats
    ceiling_mw: Floats
    """For output plus reserve, if the unit ran as high as it could in the step before."""


def reachable_limits(fleet: Fleet, on: Bools) -> Limits:
    """Every value between the limits lies on some path that keeps the unit's ramps."""
    ceiling_mw = _own_step_ceiling_mw(fleet, on)
    high_mw, low_mw = ceiling_mw.copy(), np.zeros(on.shape)
    ramped = np.flatnonzero(np.minimum(fleet.ramp_up_mw, fleet.ramp_down_mw) < fleet.max_mw)
    if ramped.size:
        # NaN, an unknown initial output, drops out of fmin and fmax.
        initial_mw = np.maximum(fleet.initial_mw - fleet.min_mw, 0.0)[ramped, None]
        up_mw, down_mw = fleet.ramp_up_mw[ramped, None], fleet.ramp_down_mw[ramped, None]
        low_mw[ramped] = np.fmax(initial_mw - down_mw * np.arange(1, on.shape[1] + 1), 0.0)
        high_mw[ramped] = _highest_path_mw(high_mw[ramped], initial_mw[:, 0], up_mw[:, 0], down_mw[:, 0])
        before_mw = np.hstack([initial_mw, high_mw[ramped, :-1]])
        ceiling_mw[ramped] = np.fmin(ceiling_mw[ramped], before_mw + up_mw)
    _refuse(fleet, low_mw > high_mw + TOLERANCE_MW, "cannot ramp down from its initial output in time")
    return Limits(np.minimum(low_mw, high_mw), high_mw, ceiling_mw)


def _own_step_ceiling_mw(fleet: Fleet, on: Bools) -> Floats:
    starts = on & ~np.hstack([fleet.initially_on[:, None], on[:, :-1]])
    last_on = on & ~np.hstack([on[:, 1:], on[:, -1:]])
    ceiling_mw = fleet.available_mw.copy()
    np.minimum(ceiling_mw, fleet.start_limit_mw[:, None], out=ceiling_mw, where=starts)
    np.minimum(ceiling_mw, fleet.stop_limit_mw[:, None], out=ceiling_mw, where=last_on)
    ceiling_mw -= fleet.min_mw[:, None]
    ceiling_mw *= on
    _refuse(fleet, ceiling_mw < -TOLERANCE_MW, "is on, but its availability, start or stop limit is below min_mw")
    stops_from_too_high = fleet.initially_on & ~on[:, 0] & (fleet.initial_mw > fleet.stop_limit_mw + TOLERANCE_MW)
    _refuse(fleet, stops_from_too_high[:, None], "stops from an initial output above its stop limit")
    return np.maximum(ceiling_mw, 0.0)


def _highest_path_mw(ceiling_mw: Floats, initial_mw: Floats, up_mw: Floats, down_mw: Floats) -> Floats:
    path_mw = ceiling_mw.T.copy()
    for step_mw, before_mw in zip(path_mw, [initial_mw, *path_mw[:-1]], strict=True):
        np.fmin(step_mw, before_mw + up_mw, out=step_mw)
    for step_mw, after_mw in zip(path_mw[-2::-1], path_mw[:0:-1], strict=True):
        np.minimum(step_mw, after_mw + down_mw, out=step_mw)
    return path_mw.T


def _refuse(fleet: Fleet, broken: Bools, reason: str) -> None:
    if broken.any():
        unit, step = np.argwhere(broken)[0]
        raise InfeasibleCommitmentError(f"unit {fleet.names[unit]}, step {step}: {reason}")
