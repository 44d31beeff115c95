"""When units are on: the three binaries, minimum times and start costs.

Families are named as in the survey of Knueven, Ostrowski and Watson, "On mixed-integer programming formulations for
the unit commitment problem" (2020).
"""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.lp_builder import ABSENT, Program
from gridanneal.model import Fleet, Floats, Ints, Problem, unit_rules


@dataclass(frozen=True, eq=False)
class Commitment:
    """Columns, [unit, step]. `stop` marks a first step off."""

    on: Ints
    start: Ints
    stop: Ints


def add_commitment(program: Program, problem: Problem, running_weight: Floats | float = 1.0) -> Commitment:
    """`running_weight` is the share of the cost at `min_mw` that counts, by unit and step."""
    fleet = problem.fleet
    must_be_on = (
        unit_rules.must_run_steps(fleet)
        | unit_rules.must_make_steps(fleet)
        | (np.arange(problem.steps) < unit_rules.min_up_steps_left(fleet)[:, None])
    )
    may_be_on = ~unit_rules.forced_off(fleet)
    may_start = np.broadcast_to((fleet.start_limit_mw >= fleet.min_mw)[:, None], may_be_on.shape)
    may_stop = np.repeat((fleet.stop_limit_mw >= fleet.min_mw)[:, None], problem.steps, axis=1)
    may_stop[:, 0] = unit_rules.ramp_down_steps_left(fleet) == 0
    on_cost = fleet.min_cost_by_step * problem.step_h * running_weight
    commitment = Commitment(
        on=program.add_columns(on_cost, may_be_on, lower=must_be_on, integer=True),
        start=program.add_columns(fleet.start_cost[:, -1:], may_start, integer=True),
        stop=program.add_columns(0.0, may_stop, integer=True),
    )
    _add_transitions(program, fleet, commitment)
    _add_minimum_times(program, fleet, commitment)
    _add_start_savings(program, fleet, commitment)
    return commitment


def shifted(columns: Ints, lag: int) -> Ints:
    """In each step's place, the column of `lag` steps before (after, if negative), where the horizon has one."""
    source = np.arange(columns.shape[-1]) - lag
    inside = (source >= 0) & (source < columns.shape[-1])
    return np.where(inside, columns[..., source * inside], ABSENT)


def _add_transitions(program: Program, fleet: Fleet, commitment: Commitment) -> None:
    """A change of state is a start or a stop (Garver, 1962)."""
    before = np.zeros(commitment.on.shape)
    before[:, 0] = fleet.initially_on
    rows = program.add_rows(before, before)
    program.add_terms(rows, commitment.on)
    program.add_terms(rows, shifted(commitment.on, 1), -1.0)
    program.add_terms(rows, commitment.start, -1.0)
    program.add_terms(rows, commitment.stop)


def _add_minimum_times(program: Program, fleet: Fleet, commitment: Commitment) -> None:
    """A recent start means on, and a recent stop off: the convex hull of both rules (Rajan and Takriti, 2005)."""
    now = np.zeros(len(fleet), dtype=np.int64)
    up_rows = program.add_rows(upper=np.zeros(commitment.on.shape))
    _add_window(program, up_rows, commitment.start, now, fleet.min_up_steps, 1.0)
    program.add_terms(up_rows, commitment.on, -1.0)
    down_rows = program.add_rows(upper=np.ones(commitment.on.shape))
    _add_window(program, down_rows, commitment.stop, now, fleet.min_down_steps, 1.0)
    program.add_terms(down_rows, commitment.on)


def _add_start_savings(program: Program, fleet: Fleet, commitment: Commitment) -> None:
    """A start pays the coldest tier, less one saving that a stop allows (Morales-España, Latorre and Ramos, 2013)."""
    savings = fleet.start_cost[:, -1:] - fleet.start_cost
    everywhere = np.zeros(commitment.on.shape)
    one_saving = program.add_rows(upper=everywhere, where=savings[:, :1] > 0)
    program.add_terms(one_saving, commitment.start, -1.0)
    steps = np.arange(commitment.on.shape[1])
    steps_off = np.where(fleet.initially_on[:, None], -1, steps - fleet.initial_steps[:, None])
    for tier in range(savings.shape[1] - 1):
        first, end, saving = fleet.start_off_steps[:, tier], fleet.start_off_steps[:, tier + 1], savings[:, [tier]]
        in_tier = program.add_columns(everywhere - saving, 1.0, where=saving > 0)
        program.add_terms(one_saving, in_tier)
        stopped_before_horizon = (first[:, None] <= steps_off) & (steps_off < end[:, None])
        rows = program.add_rows(upper=0.0, where=(saving > 0) & ~stopped_before_horizon)
        program.add_terms(rows, in_tier)
        _add_window(program, rows, commitment.stop, np.maximum(first, fleet.min_down_steps), end, -1.0)


def _add_window(program: Program, rows: Ints, columns: Ints, first_lag: Ints, end_lag: Ints, sign: float) -> None:
    """Adds to each row its unit's columns from `first_lag` up to, but not including, `end_lag` steps before."""
    steps = rows.shape[1]
    for lag in range(min(steps, end_lag.max(initial=0))):
        units = (first_lag <= lag) & (lag < end_lag)
        program.add_terms(rows[units, lag:], columns[units, : steps - lag], sign)
