"""The on/off rules of a fleet, as the QUBO and its samplers need them. Commitments are [..., unit, step]."""

import numpy as np

from gridanneal.model import Bools, Fleet, Ints

TOLERANCE_MW = 1e-6


def _steps(fleet: Fleet) -> Ints:
    return np.arange(fleet.available_mw.shape[1])


def forced_on(fleet: Fleet) -> Bools:
    """Must-run units, a minimum up time that began before the horizon, and coming down from the initial output."""
    left = np.where(fleet.initially_on, fleet.min_up_steps - fleet.initial_steps, 0)
    return fleet.must_run[:, None] | (_steps(fleet) < left[:, None]) | _too_high_to_stop(fleet)


def _too_high_to_stop(fleet: Fleet) -> Bools:
    """An unknown initial output is NaN, which compares as false."""
    ramp_mw = np.minimum(fleet.ramp_down_mw, fleet.max_mw)[:, None]
    lowest_above_mw = np.maximum((fleet.initial_mw - fleet.min_mw)[:, None] - ramp_mw * _steps(fleet), 0)
    stoppable_mw = np.minimum(fleet.ramp_down_mw, fleet.stop_limit_mw - fleet.min_mw)[:, None]
    return fleet.initially_on[:, None] & (lowest_above_mw > stoppable_mw + TOLERANCE_MW)


def unavailable(fleet: Fleet) -> Bools:
    return fleet.available_mw < fleet.min_mw[:, None]


def forced_off(fleet: Fleet) -> Bools:
    """Outages, and a minimum down time that began before the horizon."""
    left = np.where(fleet.initially_on, 0, fleet.min_down_steps + fleet.initial_steps)
    return unavailable(fleet) | (_steps(fleet) < left[:, None])


def was_on(fleet: Fleet, on: Bools) -> Bools:
    """The state one step earlier."""
    before = np.roll(on, 1, axis=-1)
    before[..., 0] = fleet.initially_on
    return before


def steps_in_state(fleet: Fleet, on: Bools) -> Ints:
    """For how many steps each unit has been on, or off, when a step begins."""
    step = _steps(fleet)
    initial_switch = -np.abs(fleet.initial_steps)[:, None]
    last_switch = np.maximum.accumulate(np.where(on != was_on(fleet, on), step, initial_switch), axis=-1)
    return step - np.where(step == 0, initial_switch, np.roll(last_switch, 1, axis=-1))


def keeps_unit_rules(fleet: Fleet, on: Bools) -> Bools:
    """For each commitment: minimum times hold, and so does every forced state."""
    minimum = np.where(on, fleet.min_down_steps[:, None], fleet.min_up_steps[:, None])
    too_soon = (on != was_on(fleet, on)) & (steps_in_state(fleet, on) < minimum)
    return ~(too_soon | np.where(on, forced_off(fleet), forced_on(fleet))).any(axis=(-2, -1))
