"""Units that can never start or never stop, because that limit is below their minimum output."""

from dataclasses import replace

import numpy as np

from gridanneal.model.fleet import Fleet
from gridanneal.util.arrays import Bools
from gridanneal.util.text import name_some

_ROUNDING_SHARE = 1e-6


def never_starts(fleet: Fleet) -> Bools:
    return fleet.start_limit_mw < fleet.min_mw * (1 - _ROUNDING_SHARE)


def never_stops(fleet: Fleet) -> Bools:
    return fleet.stop_limit_mw < fleet.min_mw * (1 - _ROUNDING_SHARE)


def without_impossible_switches(fleet: Fleet) -> Fleet:
    """Gives such units a minimum time that outlasts the horizon, which every solver already honours.

    `initial_steps` stays, so the state that is carried to the next day is the true one.
    """
    steps, no_start, no_stop = fleet.available_mw.shape[1], never_starts(fleet), never_stops(fleet)
    on_steps, off_steps = np.maximum(fleet.initial_steps, 0), np.maximum(-fleet.initial_steps, 0)
    return replace(
        fleet,
        min_up_steps=np.maximum(fleet.min_up_steps, no_stop * (on_steps + steps + 1)),
        min_down_steps=np.maximum(fleet.min_down_steps, no_start * (off_steps + steps + 1)),
        fast_start=fleet.fast_start & ~no_start & ~no_stop,
        # What is below the minimum only by rounding is the minimum.
        start_limit_mw=np.where(no_start, fleet.start_limit_mw, np.maximum(fleet.start_limit_mw, fleet.min_mw)),
        stop_limit_mw=np.where(no_stop, fleet.stop_limit_mw, np.maximum(fleet.stop_limit_mw, fleet.min_mw)),
    )


def switching_warnings(fleet: Fleet) -> list[str]:
    return [
        f"{name_some([fleet.names[unit] for unit in np.flatnonzero(units)])} can never {verb}: {verb}_limit_mw is "
        f"below min_mw. If that is not meant, raise it to min_mw"
        for verb, units in (("start", never_starts(fleet)), ("stop", never_stops(fleet)))
        if units.any()
    ]
