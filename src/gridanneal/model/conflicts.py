"""Infeasible input, named by unit, step and rule before a solver sees it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gridanneal.errors import Finding
from gridanneal.model import unit_rules
from gridanneal.model.budgets import Budgets
from gridanneal.model.fleet import Fleet
from gridanneal.model.switching_limits import never_stops
from gridanneal.model.tolerance import TOLERANCE_MW
from gridanneal.util.arrays import Floats


def find_conflicts(
    fleet: Fleet, reserve_mw: Floats, step_names: Sequence[str] | None = None, of_stores_mw: Floats | float = 0.0
) -> list[Finding]:
    """With no findings, every unit has a valid path. Reserve is tested step by step, so it may still be too much.

    `reserve_mw` is the reserve that is a hard rule. `step_names`, such as clock times, are shown beside step numbers.
    `of_stores_mw` is the most reserve that stores can hold.
    """
    places = [f"step {t}" + (f" ({step_names[t]})" if step_names else "") for t in range(len(reserve_mw))]
    held = [*_held_above_availability(replace(fleet, must_make_mw=np.zeros((1, 1))), places)]
    short = _reserve_out_of_reach(fleet, reserve_mw, places, of_stores_mw)
    return [*(held or _must_run_hours_out_of_reach(fleet, places)), *short]


def budget_conflicts(fleet: Fleet, budgets: Budgets, step_h: float) -> list[Finding]:
    """For a fleet that has no other conflicts."""
    least_mwh = budgets.used_mwh(unit_rules.least_output_mw(fleet, unit_rules.fewest_steps_on(fleet)), step_h)
    return [
        Finding(
            f"unit {fleet.names[budgets.unit[index]]}: max_mwh_per_day allows {budgets.mwh[index]:g} MWh, but "
            f"must_run, its must-run hours and its initial state take {least_mwh[index]:g} MWh",
            remedy="Raise max_mwh_per_day, or let the unit run less",
        )
        for index in np.flatnonzero(least_mwh > budgets.mwh + TOLERANCE_MW)
    ]


def _must_run_hours_out_of_reach(fleet: Fleet, places: list[str]) -> Iterator[Finding]:
    if not fleet.must_make_mw.any():
        return
    due, floor_mw = unit_rules.must_make_steps(fleet), unit_rules.must_make_floor_mw(fleet)
    out_of_reach = due & (floor_mw > _highest_above_mw(fleet) + TOLERANCE_MW)
    broken = unit_rules.broken_steps(fleet, unit_rules.fewest_steps_on(fleet))
    for unit in np.flatnonzero(due.any(axis=1) & (out_of_reach | broken).any(axis=1)):
        asked = np.flatnonzero(fleet.must_make_mw[unit])
        if out_of_reach[unit].any():
            near, why = out_of_reach[unit].argmax(), "its availability, initial state, ramps or start and stop limits"
        else:
            near, why = broken[unit].argmax(), "its minimum times and outages"
        step = asked[np.abs(asked - near).argmin()]
        yield Finding(
            f"unit {fleet.names[unit]}, {places[step]}: availability asks for at least "
            f"{fleet.must_make_mw[unit, step]:g} MW, which {why} do not allow",
            remedy="Lower or move that min_mw, or correct the unit's initial state",
        )


def _held_above_availability(fleet: Fleet, places: list[str]) -> Iterator[Finding]:
    lowest_mw = fleet.min_mw[:, None] + unit_rules.ramp_down_floor_mw(fleet)[:, 1:]
    too_high = unit_rules.forced_on(fleet) & (lowest_mw > fleet.available_mw + TOLERANCE_MW)
    for unit in np.flatnonzero(too_high.any(axis=1)):
        step = too_high[unit].argmax()
        available_mw = fleet.available_mw[unit, step]
        out = unit_rules.unavailable(fleet)[unit, step]
        from_initial = f"from its initial_mw {fleet.initial_mw[unit]:g}"
        remedy = (
            "Start the outage or derating later, correct the unit's initial state, or plan the day before again with "
            "a lookahead_h that reaches this step"
        )
        if not out:
            rule = f"{from_initial}, ramp_down_mw_per_h only gets it down to {lowest_mw[unit, step]:g} MW"
        elif never_stops(fleet)[unit]:
            rule = f"it is on and can never stop, as its stop_limit_mw {fleet.stop_limit_mw[unit]:g} is below min_mw"
            remedy = "Raise stop_limit_mw to min_mw, or correct the unit's initial state"
        elif step < (left := unit_rules.min_up_steps_left(fleet)[unit]):
            rule = f"its minimum up time (min_up_h) keeps it on until step {left}"
        else:
            rule = f"{from_initial}, ramp_down_mw_per_h and stop_limit_mw do not let it stop in time"
        limit = f"{available_mw:g} MW" + (f", below its min_mw {fleet.min_mw[unit]:g}" if out else "")
        yield Finding(
            f"unit {fleet.names[unit]}, {places[step]}: availability limits it to {limit}, but {rule}", remedy=remedy
        )


def _highest_above_mw(fleet: Fleet) -> Floats:
    """[unit, step]: a bound on output plus reserve above `min_mw`; -inf where the unit cannot be on."""
    room_mw = fleet.available_mw - fleet.min_mw[:, None]
    at_start_mw = unit_rules.start_capability_mw(fleet)
    rise_mw = np.minimum(fleet.ramp_up_mw, fleet.max_mw)
    first_start = unit_rules.earliest_start(fleet)
    before_mw = np.where(np.isnan(fleet.initial_mw), fleet.max_mw, fleet.initial_mw) - fleet.min_mw
    before_mw = np.where(fleet.initially_on, before_mw, -np.inf)
    highest_mw = np.empty_like(room_mw)
    for step in range(room_mw.shape[1]):
        reach_mw = np.maximum(before_mw + rise_mw, np.where(step >= first_start, at_start_mw, -np.inf))
        before_mw = np.where(room_mw[:, step] >= -TOLERANCE_MW, np.minimum(reach_mw, room_mw[:, step]), -np.inf)
        highest_mw[:, step] = before_mw
    return highest_mw


def _reserve_out_of_reach(
    fleet: Fleet, reserve_mw: Floats, places: list[str], of_stores_mw: Floats | float
) -> Iterator[Finding]:
    if not reserve_mw.any():
        return
    forced_mw = unit_rules.forced_on(fleet) * unit_rules.floor_mw(fleet)
    swing_mw = (fleet.ramp_up_mw + fleet.ramp_down_mw)[:, None]
    most_mw = np.clip(_highest_above_mw(fleet) - forced_mw, 0, swing_mw).sum(axis=0) + of_stores_mw
    holders = "units and stores" if np.any(of_stores_mw) else "units"
    short = np.flatnonzero(reserve_mw > most_mw + TOLERANCE_MW)
    if len(short):
        step = short[0]
        others = f" (nor is there enough in {len(short) - 1} later steps)" if len(short) > 1 else ""
        yield Finding(
            f"{places[step]}: the reserve is {reserve_mw[step]:g} MW, but the {holders} can hold at most "
            f"{most_mw[step]:g} MW above their minimum outputs{others}",
            remedy="Lower the reserve, or check the units' availability, ramps and initial state",
        )
