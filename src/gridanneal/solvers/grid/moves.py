"""The annealer's move: force one unit onto another path, let others respond, and keep the result or not."""

import math
from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core import best_path_in_budget
from gridanneal.solvers.grid.responses import best_change
from gridanneal.solvers.grid.step_costs import Steps, move_to, set_path, update
from gridanneal.util.jit import NEVER, RandomState, below, entry_kernel, inlined_kernel, kernel, uniform

_MOST_CHANGES = 12
_DRAWS, _MOST_SOLVED = 50, 5
"""Of units that might respond: how many are drawn, and for how many of them steps are solved."""
_WHOLE_SHARE, _WITHIN_SHARE = 0.3, 0.3
_LEAST_GAIN = 1e-2
"""In the programmes' prices times MW: more than their ties and rounding amount to."""


class Walk(NamedTuple):
    state: Steps
    sampling_table: Ints
    """[step, slot]: the units, each as often as it deserves to be drawn."""
    random: RandomState
    least_gain: float
    best_on: Bools
    best_cost: Floats
    changed: Ints
    """The units that the move has changed; and next, their paths before."""
    former_on: Bools
    chosen_on: Bools
    is_known: Bools
    is_drawn: Bools


def start_walk(state: Steps, on: Bools, sampling_table: Ints, random: RandomState) -> Walk:
    units, steps = on.shape
    scratch = np.zeros((_MOST_CHANGES, steps), np.bool_), *np.zeros((2, steps), np.bool_), np.zeros(units, np.bool_)
    best, changed = (np.array(on, order="C"), np.zeros(1)), np.zeros(_MOST_CHANGES, np.int64)
    walk = Walk(state, sampling_table, random, _LEAST_GAIN * state.layers.money, *best, changed, *scratch)
    advance(walk, changed[:0], 0.0, 0, 0.0, True)
    return walk


@entry_kernel
def advance(walk: Walk, units: Ints, least_gain: float, moves: int, temperature: float, returns: bool) -> None:
    """Each of `units` takes its best response if that gains so much. Then it moves, and then `returns` to its best.

    One entry serves all three, since each would be compiled with all that it calls.
    """
    state = walk.state
    for unit in units:
        if best_change(state, unit, -max(least_gain, walk.least_gain), walk.is_known)[0] < NEVER:
            set_path(state, unit, state.prices.work.on)
            _keep_if_best(walk, update(state))
    if moves:
        _anneal(walk, moves, temperature)
    if returns:
        walk.best_cost[0] = move_to(state, walk.best_on)


@inlined_kernel
def _anneal(walk: Walk, moves: int, temperature: float) -> None:
    state = walk.state
    cost = update(state)
    for _ in range(moves):
        step = below(walk.random, len(state.key))
        unit = walk.sampling_table[step, below(walk.random, walk.sampling_table.shape[1])]
        first, end = _force_change(walk, unit, step)
        if first >= end:
            continue
        now, count = _change(walk, 0, unit, state.prices.work.on), 1
        while count < _MOST_CHANGES - 1:
            other = _best_responder(walk, unit, first, end)
            if other < 0:
                break
            now = _change(walk, count, other, walk.chosen_on)
            count += 1
        # The forced unit may now have a better path.
        if count > 1 and best_change(state, unit, -walk.least_gain, walk.is_known)[0] < NEVER:
            now = _change(walk, count, unit, state.prices.work.on)
            count += 1
        if now < cost - temperature * math.log(uniform(walk.random)):
            cost = now
            _keep_if_best(walk, cost)
        else:
            for index in range(count - 1, -1, -1):
                set_path(state, walk.changed[index], walk.former_on[index])
            update(state)


@kernel
def _force_change(walk: Walk, unit: int, step: int) -> tuple[int, int]:
    """The nearest path with some steps switched: a whole run or rest, one end of it, or a stretch within it.

    It is left in `prices.work.on`. Returns the span in which it differs.
    """
    state, random = walk.state, walk.random
    on, work, units = state.on[unit], state.prices.work, state.layers.units
    first, end, kind = step, step + 1, uniform(random)
    while first > 0 and on[first - 1] == on[step]:
        first -= 1
    while end < len(on) and on[end] == on[step]:
        end += 1
    if kind > _WHOLE_SHARE:
        length = int((end - first + 1.0) ** uniform(random))
        if kind > 1 - _WITHIN_SHARE:
            first = max(step - below(random, length), first)
        elif step - first > end - step:
            first = end - length
        end = min(first + length, end)
    for each in range(len(on)):
        pull = units.force if first <= each < end else -units.force / (4 * len(on)) * (1 + uniform(random))
        work.table[each, 0] = pull if on[each] else -pull
        for phase in range(1, work.table.shape[1]):
            work.table[each, phase] = 0.0
    first, end = len(on), 0
    if best_path_in_budget(units, unit, work):
        for each in range(len(on)):
            if work.on[each] != on[each]:
                first, end = min(first, each), each + 1
    return first, end


@kernel
def _best_responder(walk: Walk, pinned: int, first: int, end: int) -> int:
    """Of a few units that are marginal in this span, the one that gains most, or -1. Its path is `chosen_on`."""
    state, table = walk.state, walk.sampling_table
    for unit in range(len(walk.is_drawn)):
        walk.is_drawn[unit] = unit == pinned
    best, least, tried = -1, -walk.least_gain, 0
    for _ in range(_DRAWS):
        unit = table[first + below(walk.random, end - first), below(walk.random, table.shape[1])]
        if walk.is_drawn[unit]:
            continue
        walk.is_drawn[unit] = True
        change, has_solved = best_change(state, unit, least, walk.is_known)
        if change < least:
            best, least = unit, change
            _copy(state.prices.work.on, walk.chosen_on)
        tried += has_solved
        if tried >= _MOST_SOLVED:
            break
    return best


@inlined_kernel
def _change(walk: Walk, count: int, unit: int, on: Bools) -> float:
    walk.changed[count] = unit
    _copy(walk.state.on[unit], walk.former_on[count])
    set_path(walk.state, unit, on)
    return update(walk.state)


@inlined_kernel
def _keep_if_best(walk: Walk, cost: float) -> None:
    if cost < walk.best_cost[0]:
        walk.best_cost[0] = cost
        for unit in range(len(walk.best_on)):
            _copy(walk.state.on[unit], walk.best_on[unit])


@inlined_kernel
def _copy(source: Bools, target: Bools) -> None:
    for index in range(len(source)):
        target[index] = source[index]
