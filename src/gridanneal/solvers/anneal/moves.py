"""Compound moves: one unit is forced to switch, and others repair the balance. None breaks a unit's own rules."""

import numpy as np

from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.solvers.core import (
    NEVER,
    SearchState,
    below,
    best_response,
    entry_kernel,
    fill_table,
    keep_if_best,
    kernel,
    merged_kernel,
    take_best_path,
    total_cost,
    undo_changes,
    uniform,
    usable_mw,
)

_DRAWS = 12
_MOST_REPAIRING_UNITS = 12
_MOST_COVERING_UNITS = 8
_LEAST_BLEND = 1e-3


def anneal(search: SearchState, moves: int, temperature: float) -> None:
    """Keep or undo each whole move by the Metropolis rule."""
    _move(search, moves, temperature, False)


def perturb(search: SearchState) -> None:
    """Force some unit onto another path at any cost, and pin it there, to leave a local optimum."""
    _move(search, 0, 0.0, True)


@entry_kernel
def _move(search: SearchState, moves: int, temperature: float, perturbs: bool) -> None:
    """One entry for both, as each would compile all that they share."""
    if perturbs:
        _perturb(search)
    cost = total_cost(search)
    for _ in range(moves):
        step = below(search.random, search.best_on.shape[1])
        unit = _draw_unit(search, step, uniform(search.random) < 0.5)
        if not _force_switch(search, unit, step):
            continue
        _repair(search, unit)
        new_cost = total_cost(search)
        if new_cost < cost - temperature * np.log(uniform(search.random)):
            cost = new_cost
            keep_if_best(search, cost)
        else:
            undo_changes(search)


@merged_kernel
def _perturb(search: SearchState) -> None:
    for _ in range(2 * _DRAWS):
        step = below(search.random, search.best_on.shape[1])
        unit = _draw_unit(search, step, uniform(search.random) < 0.5)
        if uniform(search.random) < 0.3:
            unit = below(search.random, len(search.pinned))
        if _force_switch(search, unit, step):
            search.pinned[unit] = True
            break
    search.best_cost[0] = NEVER
    keep_if_best(search, total_cost(search))


@kernel
def _draw_unit(search: SearchState, step: int, on: bool) -> int:
    """A unit with a low reduced cost in this step; if one turns up soon, one that is on or off there as asked."""
    sampling_table = search.reduced.sampling_table[step]
    unit = 0
    for _ in range(_DRAWS):
        unit = sampling_table[below(search.random, len(sampling_table))]
        if search.state.on[unit, step] == on:
            break
    return unit


@kernel
def _draw_blend(search: SearchState) -> float:
    return 1.0 if uniform(search.random) < 0.3 else _LEAST_BLEND ** uniform(search.random)


@merged_kernel
def _force_switch(search: SearchState, unit: int, step: int) -> bool:
    """Begin a move: force a unit to switch in some steps, and let it choose the rest of its path."""
    first, last = _forced_steps(search, unit, step)
    fill_table(search, unit, _draw_blend(search))
    for forced in range(first, last + 1):
        search.work.table[forced, 0] += search.units.force if search.state.on[unit, step] else -search.units.force
    search.changes[0] = 0
    return take_best_path(search, unit)


@kernel
def _forced_steps(search: SearchState, unit: int, step: int) -> tuple[int, int]:
    """This step alone, a stretch from it, the whole time on or off that it lies in, or one end of that."""
    on, kind = search.state.on[unit], uniform(search.random)
    first = last = step
    if kind < 0.25:
        return first, last
    if kind < 0.4:
        return first, min(len(on) - 1, step + below(search.random, len(on) // 2 + 1))
    while first > 0 and on[first - 1] == on[step]:
        first -= 1
    while last < len(on) - 1 and on[last + 1] == on[step]:
        last += 1
    if kind < 0.7:
        return first, last
    width = int(-np.log(uniform(search.random)) * len(on) / 16)
    if last == len(on) - 1 or (first > 0 and uniform(search.random) < 0.5):
        return first, min(last, first + width)
    return max(first, last - width), last


@merged_kernel
def _repair(search: SearchState, forced_unit: int) -> None:
    """Best responses by units that could offset a change, then by any that cover a shortage, then by all that moved."""
    blend = _draw_blend(search)
    for _ in range(1 + below(search.random, _MOST_REPAIRING_UNITS)):
        change = below(search.random, search.changes[0])
        step = _changed_step(search, change)
        unit = _draw_unit(search, step, search.state.on[search.changed[change], step])
        if unit != forced_unit:
            best_response(search, unit, blend)
    for _ in range(_MOST_COVERING_UNITS):
        step = _shortest_step(search)
        if step < 0:
            break
        unit = _draw_unit(search, step, False)
        if unit != forced_unit:
            best_response(search, unit, 1.0)
    count = search.changes[0]
    if count > 1:
        for change in range(count):
            best_response(search, search.changed[(change + 1) % count], 1.0)


@kernel
def _changed_step(search: SearchState, change: int) -> int:
    """A random step in which one of this move's changes switched its unit."""
    on, former_on = search.state.on[search.changed[change]], search.former_on[change]
    count = 0
    for step in range(len(on)):
        count += on[step] != former_on[step]
    skip = below(search.random, count)
    for step in range(len(on)):
        skip -= on[step] != former_on[step]
        if skip < 0:
            return step
    return 0


@kernel
def _shortest_step(search: SearchState) -> int:
    """The step that lacks the most capacity, or -1."""
    worst, worst_mw = -1, ROUNDING_MW
    for step in range(len(search.state.totals)):
        lacking_mw = search.state.totals[step]["needed_mw"] - usable_mw(search.stack, search.state, step)
        if lacking_mw > worst_mw:
            worst, worst_mw = step, lacking_mw
    return worst
