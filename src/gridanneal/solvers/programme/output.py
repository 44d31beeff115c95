"""Generation limits, ramps, reserve and budgets. All power here is output above `min_mw`."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.lp_builder import ABSENT, Program
from gridanneal.dispatch.multi_period_lp import add_budgets
from gridanneal.dispatch.non_convex import add_cost_above_hull
from gridanneal.dispatch.offers import fill_segments
from gridanneal.model import Bools, Fleet, Floats, Ints, Problem, unit_rules
from gridanneal.solvers.programme.commitment import Commitment, shifted


@dataclass(frozen=True, eq=False)
class _Capability:
    """The most that a unit can make. All are finite, and [unit, 1] but for the first."""

    room_mw: Floats
    """[unit, step]: with its reserve, given availability and the initial output."""
    up_mw: Floats
    down_mw: Floats
    first_mw: Floats
    """With its reserve, in a first step on."""
    last_mw: Floats
    """With its reserve, in a last step on."""
    last_output_mw: Floats


def add_output(
    program: Program,
    problem: Problem,
    commitment: Commitment,
    stores_hold: Ints,
    *,
    priced: bool = True,
    highest: bool = False,
) -> Ints:
    """Returns the columns of the cost segments, [segment, unit, step]. Nothing will hold the `highest` outputs down."""
    fleet = problem.fleet
    capability = _capability(fleet, problem.steps)
    width_mw = fill_segments(fleet, capability.room_mw).swapaxes(0, 1)
    cost = fleet.by_step(fleet.hull_cost_per_mwh).swapaxes(0, 1) * problem.step_h * priced
    segments = program.add_columns(cost, width_mw, where=width_mw > 0)
    holds = (problem.reserve_mw > 0) & (capability.room_mw > 0) & fleet.holds_reserve[:, None]
    reserve = program.add_columns(0.0, capability.room_mw, where=holds)
    held = program.add_rows(problem.reserve_mw, where=problem.reserve_mw > 0)
    program.add_terms(held, reserve)
    program.add_terms(held, stores_hold)
    if problem.reserve_price is not None:
        program.add_terms(held, program.add_columns(problem.reserve_price * problem.step_h, where=held != ABSENT))
    if priced and fleet.non_convex.any():
        running = capability.room_mw > 0
        program.add_terms(
            add_cost_above_hull(program, fleet, running, np.zeros(running.shape), problem.step_h), segments
        )
    _add_generation_limits(program, fleet, commitment, capability, np.concatenate([segments, reserve[None]]))
    _add_segment_limits(program, fleet, commitment, capability, segments)
    _add_stop_trajectories(program, fleet, commitment, capability, segments)
    ramped = ~(_trajectories_suffice(fleet, capability) & highest)
    _add_ramp_up(program, commitment, capability, segments, reserve, ramped)
    _add_ramp_down(program, fleet, commitment, capability, segments, ramped)
    if fleet.must_make_mw.any():
        floor_mw = unit_rules.must_make_floor_mw(fleet)
        program.add_terms(program.add_rows(floor_mw, where=floor_mw > 0), segments)
    return segments


def keep_budgets(program: Program, problem: Problem, on: Ints, segments: Ints) -> None:
    budgets = problem.budgets
    rows = add_budgets(program, budgets, budgets.mwh / problem.step_h, segments)
    program.add_terms(rows[:, None], on[budgets.unit], problem.fleet.min_mw[budgets.unit, None] * budgets.steps)


def add_allotments(program: Program, problem: Problem, on: Ints, highest: Ints) -> Ints:
    """In place of `highest`: the most that a unit may make in any outcome of a step, if it is to keep its budget."""
    fleet = problem.fleet
    limited = problem.budgets.limits_unit(len(fleet))[:, None] & (highest != ABSENT)
    forced_mw = fill_segments(fleet, unit_rules.floor_mw(fleet)).swapaxes(0, 1)
    allotted = program.add_columns(0.0, lower=forced_mw, where=limited)
    rows = program.add_rows(upper=0.0, where=limited)
    program.add_terms(rows, allotted)
    program.add_terms(rows, highest, -1.0)
    keep_budgets(program, problem, on, allotted)
    return np.where(limited, allotted, highest)


def _trajectories_suffice(fleet: Fleet, capability: _Capability) -> Bools:
    """[unit, 1]: the caps after a start and before a stop give the highest path, with no rows from step to step."""
    steps, span_mw = fleet.min_up_steps[:, None], (fleet.max_mw - fleet.min_mw)[:, None]
    climbs = capability.first_mw + (steps - 1) * capability.up_mw >= span_mw
    descends = capability.last_output_mw + steps * capability.down_mw >= span_mw
    return climbs & descends & (fleet.available_mw == fleet.max_mw[:, None]).all(axis=1, keepdims=True)


def _capability(fleet: Fleet, steps: int) -> _Capability:
    def within_range(mw: Floats) -> Floats:
        return np.clip(mw, 0.0, fleet.max_mw - fleet.min_mw)[:, None]

    up_mw = within_range(fleet.ramp_up_mw)
    ramped_to_mw = unit_rules.initial_above_mw(fleet)[:, None] + up_mw * np.arange(1, steps + 1)
    return _Capability(
        room_mw=np.fmin(np.maximum(fleet.available_mw - fleet.min_mw[:, None], 0.0), ramped_to_mw),
        up_mw=up_mw,
        down_mw=within_range(fleet.ramp_down_mw),
        first_mw=within_range(unit_rules.start_capability_mw(fleet)),
        last_mw=within_range(fleet.stop_limit_mw - fleet.min_mw),
        last_output_mw=within_range(unit_rules.stop_capability_mw(fleet)),
    )


def _add_caps(
    program: Program, fleet: Fleet, commitment: Commitment, columns: Ints, caps_mw: list[Floats], where: Bools
) -> Ints:
    """Caps the sum of `columns` by `caps_mw`: when on, in a first step on, and in a last one.

    A unit that can be on for just one step needs two rows (Gentile, Morales-España and Ramos, 2017). Returns the first.
    """
    on_mw, first_mw, last_mw = caps_mw
    start_cut_mw, stop_cut_mw = np.maximum(on_mw - first_mw, 0.0), np.maximum(on_mw - last_mw, 0.0)
    overlap_mw = np.minimum(start_cut_mw, stop_cut_mw) * (fleet.min_up_steps == 1)[:, None]

    def add(wanted: Bools, start_mw: Floats, stop_mw: Floats) -> Ints:
        rows = program.add_rows(upper=0.0, where=wanted)
        program.add_terms(rows, columns)
        program.add_terms(rows, commitment.on, -on_mw)
        program.add_terms(rows, commitment.start, start_mw)
        program.add_terms(rows, shifted(commitment.stop, -1), stop_mw)
        return rows

    add(where & (overlap_mw > 0), start_cut_mw - overlap_mw, stop_cut_mw)
    return add(where, start_cut_mw, stop_cut_mw - overlap_mw)


def _add_generation_limits(
    program: Program, fleet: Fleet, commitment: Commitment, capability: _Capability, used: Ints
) -> None:
    """Caps output plus reserve, also along the ramp that follows a start (Pan and Guan, 2016)."""
    caps_mw = [capability.room_mw, capability.first_mw, capability.last_mw]
    rows = _add_caps(program, fleet, commitment, used, caps_mw, capability.room_mw > 0)
    for lag in range(1, rows.shape[1]):
        cut_mw = np.maximum(capability.room_mw - capability.first_mw - lag * capability.up_mw, 0.0)
        cut_mw *= (lag <= fleet.min_up_steps - 2)[:, None]
        if not cut_mw.any():
            break
        program.add_terms(rows, shifted(commitment.start, lag), cut_mw)


def _add_segment_limits(
    program: Program, fleet: Fleet, commitment: Commitment, capability: _Capability, segments: Ints
) -> None:
    """The same caps on each piece of a cost curve (Knueven, Ostrowski and Watson, 2020)."""
    curved = (fleet.segment_mw > 0).sum(axis=1, keepdims=True) > 1
    filled_mw = [
        fill_segments(fleet, mw) for mw in (capability.room_mw, capability.first_mw, capability.last_output_mw)
    ]
    for index, columns in enumerate(segments):
        caps_mw = [mw[:, index] for mw in filled_mw]
        _add_caps(program, fleet, commitment, columns, caps_mw, curved & (columns != ABSENT))


def _add_stop_trajectories(
    program: Program, fleet: Fleet, commitment: Commitment, capability: _Capability, segments: Ints
) -> None:
    """Caps output along the ramp that leads to a stop (Pan and Guan, 2016)."""
    rows = program.add_rows(upper=0.0, where=capability.down_mw < capability.room_mw)
    program.add_terms(rows, segments)
    program.add_terms(rows, commitment.on, -capability.room_mw)
    for lead in range(rows.shape[1] - 1):
        cut_mw = np.maximum(capability.room_mw - capability.last_output_mw - lead * capability.down_mw, 0.0)
        cut_mw *= (lead < fleet.min_up_steps)[:, None]
        if not cut_mw.any():
            break
        program.add_terms(rows, shifted(commitment.stop, -1 - lead), cut_mw)


def _add_ramp_up(
    program: Program, commitment: Commitment, capability: _Capability, segments: Ints, reserve: Ints, where: Bools
) -> None:
    """Two-period ramping (Damci-Kurt, Küçükyavuz, Rajan and Atamtürk, 2016). In step 0, `room_mw` holds it."""
    rows = program.add_rows(
        upper=0.0, where=where & (capability.up_mw < capability.room_mw) & (np.arange(reserve.shape[1]) > 0)
    )
    program.add_terms(rows, segments)
    program.add_terms(rows, reserve)
    program.add_terms(rows, shifted(segments, 1), -1.0)
    program.add_terms(rows, commitment.on, -capability.up_mw)
    program.add_terms(rows, commitment.start, capability.up_mw - capability.first_mw)


def _add_ramp_down(
    program: Program, fleet: Fleet, commitment: Commitment, capability: _Capability, segments: Ints, where: Bools
) -> None:
    """The mirror image, from the same source."""
    rows = program.add_rows(upper=0.0, where=where & (capability.down_mw < capability.room_mw[:, :-1]))
    program.add_terms(rows, segments[..., :-1])
    program.add_terms(rows, segments[..., 1:], -1.0)
    program.add_terms(rows, commitment.on[:, :-1], -capability.down_mw)
    program.add_terms(rows, commitment.stop[:, 1:], capability.down_mw - capability.last_output_mw)
    lowest_mw = unit_rules.ramp_down_floor_mw(fleet)[:, 1]
    program.add_terms(program.add_rows(lowest_mw, where=lowest_mw > 0), segments[..., 0])
