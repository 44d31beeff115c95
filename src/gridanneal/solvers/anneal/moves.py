"""Moves over several units: one is forced to switch, and others mend the damage. None breaks a unit's own rules."""

import numpy as np

from gridanneal.solvers.core.jit import NEVER, below, entry_kernel, kernel, uniform
from gridanneal.solvers.core.search.search_state import (
    Walk,
    fill_table,
    keep_if_best,
    respond,
    take_best_path,
    total_cost,
    undo_changes,
)
from gridanneal.solvers.core.surrogate.commitment_state import usable_mw
from gridanneal.solvers.core.unit_dp.unit_subproblem import FORCE

_DRAWS = 12
_MOST_MENDERS = 12
_MOST_RESCUERS = 8
_LEAST_FIRMNESS = 1e-3


@entry_kernel
def anneal(walk: Walk, moves: int, temperature: float) -> None:
    """Keep or undo each whole move by the Metropolis rule."""
    cost = total_cost(walk)
    for _ in range(moves):
        step = below(walk.random, walk.best_on.shape[1])
        unit = _draw_unit(walk, step, uniform(walk.random) < 0.5)
        if not _kick(walk, unit, step):
            continue
        _mend(walk, unit)
        new_cost = total_cost(walk)
        if new_cost < cost - temperature * np.log(uniform(walk.random)):
            cost = new_cost
            keep_if_best(walk, cost)
        else:
            undo_changes(walk)


@entry_kernel
def jolt(walk: Walk) -> None:
    """Kick some unit, however dear that is, and pin it, so that the others have to find a way around it."""
    for _ in range(2 * _DRAWS):
        step = below(walk.random, walk.best_on.shape[1])
        unit = _draw_unit(walk, step, uniform(walk.random) < 0.5)
        if uniform(walk.random) < 0.3:
            unit = below(walk.random, len(walk.pinned))
        if _kick(walk, unit, step):
            walk.pinned[unit] = True
            break
    walk.best_cost[0] = NEVER
    keep_if_best(walk, total_cost(walk))


@kernel
def _draw_unit(walk: Walk, step: int, on: bool) -> int:
    """A close call in this step; if one turns up soon, one that is on or off there as asked."""
    tickets = walk.guide.tickets[step]
    unit = 0
    for _ in range(_DRAWS):
        unit = tickets[below(walk.random, len(tickets))]
        if walk.state.on[unit, step] == on:
            break
    return unit


@kernel
def _draw_firmness(walk: Walk) -> float:
    return 1.0 if uniform(walk.random) < 0.3 else _LEAST_FIRMNESS ** uniform(walk.random)


@kernel
def _kick(walk: Walk, unit: int, step: int) -> bool:
    """Begin a move: force a unit to switch in some steps, and let it choose the rest of its path."""
    first, last = _kicked_steps(walk, unit, step)
    fill_table(walk, unit, _draw_firmness(walk))
    for forced in range(first, last + 1):
        walk.work.table[forced, 0] += FORCE if walk.state.on[unit, step] else -FORCE
    walk.changes[0] = 0
    return take_best_path(walk, unit)


@kernel
def _kicked_steps(walk: Walk, unit: int, step: int) -> tuple[int, int]:
    """This step alone, a stretch from it, the whole run or rest that it lies in, or one end of that."""
    on, kind = walk.state.on[unit], uniform(walk.random)
    first = last = step
    if kind < 0.25:
        return first, last
    if kind < 0.4:
        return first, min(len(on) - 1, step + below(walk.random, len(on) // 2 + 1))
    while first > 0 and on[first - 1] == on[step]:
        first -= 1
    while last < len(on) - 1 and on[last + 1] == on[step]:
        last += 1
    if kind < 0.7:
        return first, last
    width = int(-np.log(uniform(walk.random)) * len(on) / 16)
    if last == len(on) - 1 or (first > 0 and uniform(walk.random) < 0.5):
        return first, min(last, first + width)
    return max(first, last - width), last


@kernel
def _mend(walk: Walk, kicked: int) -> None:
    """Ask units that could make up for a change, then units that could cover a shortage, then all who moved again."""
    firmness = _draw_firmness(walk)
    for _ in range(1 + below(walk.random, _MOST_MENDERS)):
        change = below(walk.random, walk.changes[0])
        step = _changed_step(walk, change)
        unit = _draw_unit(walk, step, walk.state.on[walk.changed[change], step])
        if unit != kicked:
            respond(walk, unit, firmness)
    for _ in range(_MOST_RESCUERS):
        step = _shortest_step(walk)
        if step < 0:
            break
        unit = _draw_unit(walk, step, False)
        if unit != kicked:
            respond(walk, unit, 1.0)
    count = walk.changes[0]
    if count > 1:
        for change in range(count):
            respond(walk, walk.changed[(change + 1) % count], 1.0)


@kernel
def _changed_step(walk: Walk, change: int) -> int:
    """A random step in which one of this move's changes switched its unit."""
    on, former_on = walk.state.on[walk.changed[change]], walk.former_on[change]
    count = 0
    for step in range(len(on)):
        count += on[step] != former_on[step]
    skip = below(walk.random, count)
    for step in range(len(on)):
        skip -= on[step] != former_on[step]
        if skip < 0:
            return step
    return 0


@kernel
def _shortest_step(walk: Walk) -> int:
    """The step that lacks the most capacity, or -1."""
    worst, worst_mw = -1, 1e-6
    for step in range(len(walk.state.totals)):
        lacking_mw = walk.state.totals[step]["needed_mw"] - usable_mw(walk.layers, walk.state, step)
        if lacking_mw > worst_mw:
            worst, worst_mw = step, lacking_mw
    return worst
