"""Moves that shift, add, drop, hand over or swap times on, and the Metropolis rule that keeps or undoes them."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.anneal.edges.cost import day_cost
from gridanneal.solvers.anneal.edges.paths import (
    copy_path,
    follow_path,
    hash_of,
    keep_minimum_times,
    paint,
    spell_around,
)
from gridanneal.solvers.anneal.edges.ramps import Ramps, ramped_cost
from gridanneal.solvers.anneal.edges.tables import Curves, Market, Paths, Store, Units
from gridanneal.solvers.core import NEVER, RandomState, below, entry_kernel, kernel, uniform

MOST_MOVED_UNITS = 3
_DRAWS = 6
_SHARE_OF_SWAPS = 0.05


class Walk(NamedTuple):
    paths: Paths
    kept: Paths
    """As before the move."""
    moved: Ints
    window: Ints
    """The first and the last step in which a move may begin."""
    held_unit: Ints
    least_change: Ints
    """Of unit-steps, for a move's result to count as the best."""
    known: Ints
    """Hashes of commitments that do not count as the best, because their exact cost is known."""
    best_on: Bools
    best_cost: Floats
    random: RandomState


@entry_kernel
def walk_on(
    units: Units,
    market: Market,
    store: Store,
    curves: Curves,
    ramps: Ramps,
    walk: Walk,
    moves: int,
    temperature: float,
    tolerance: float,
) -> None:
    """From `walk.paths.on`, which must keep the units' rules. A `tolerance` of 0 leaves out `ramps`."""
    paths, cost, count = walk.paths, NEVER, 0
    for unit in range(len(paths.on)):
        if not follow_path(units, paths, unit):
            return
        copy_path(paths, walk.kept, unit)
    for move in range(moves + 1):
        is_valid = True
        if move:
            count, is_valid = _move(units, walk)
        new_cost = day_cost(units, market, store, paths, curves) if is_valid else NEVER
        kept_below = cost - temperature * np.log(uniform(walk.random))
        limit = max(kept_below, walk.best_cost[0])
        if tolerance > 0 and new_cost < limit:
            new_cost = ramped_cost(units, market, store, paths, curves, ramps, limit, tolerance)
        if new_cost < walk.best_cost[0]:
            _keep_if_new(walk, new_cost)
        is_kept = is_valid and (move == 0 or new_cost < kept_below)
        for index in range(count):
            copy_path(paths if is_kept else walk.kept, walk.kept if is_kept else paths, walk.moved[index])
        if is_kept:
            cost = new_cost


@kernel
def _keep_if_new(walk: Walk, cost: float) -> None:
    on, code = walk.paths.on, hash_of(walk.paths.on)
    changed = 0
    for unit in range(on.shape[0]):
        for step in range(on.shape[1]):
            changed += on[unit, step] != walk.kept.on[unit, step]
    if changed < walk.least_change[0]:
        return
    for known in walk.known:
        if known == code:
            return
    walk.best_cost[0] = cost
    for unit in range(on.shape[0]):
        for step in range(on.shape[1]):
            walk.best_on[unit, step] = on[unit, step]


@kernel
def _move(units: Units, walk: Walk) -> tuple[int, bool]:
    """One unit switches for a while, and up to two others answer. Returns how many moved, and whether they may."""
    on, random = walk.paths.on, walk.random
    if uniform(random) < _SHARE_OF_SWAPS:
        return _swap(units, walk)
    for _ in range(_DRAWS):
        unit = below(random, len(on))
        first, end = _draw_steps(on[unit], walk.window[0] + below(random, walk.window[1] - walk.window[0] + 1), random)
        if first <= walk.window[1] and end > walk.window[0]:
            break
    value, count = not on[unit, first], 0
    while True:
        if unit == walk.held_unit[0]:
            return count, count > 0
        walk.moved[count], count = unit, count + 1
        paint(on[unit], first, end, value)
        if not (keep_minimum_times(units, on[unit], unit, first, random) and follow_path(units, walk.paths, unit)):
            return count, False
        if count == MOST_MOVED_UNITS or uniform(random) < (0.3 if count == 1 else 0.6):
            return count, True
        step = first + below(random, end - first)
        value = value if count > 1 and uniform(random) < 0.6 else not value
        for _ in range(_DRAWS):
            unit = below(random, len(on))
            if on[unit, step] != value:
                break
        if on[unit, step] == value:
            return count, True
        first, end = _answering_steps(on[unit], step, first, end, random)


@kernel
def _swap(units: Units, walk: Walk) -> tuple[int, bool]:
    """Two units trade their paths, from the start of the day or some step, to another or its end."""
    on, random, width = walk.paths.on, walk.random, walk.window[1] - walk.window[0] + 1
    step = walk.window[0] + below(random, width)
    for _ in range(_DRAWS):
        one, other = below(random, len(on)), below(random, len(on))
        if on[one, step] != on[other, step]:
            break
    if on[one, step] == on[other, step] or one == walk.held_unit[0] or other == walk.held_unit[0]:
        return 0, False
    first = 0 if uniform(random) < 0.6 else below(random, step + 1)
    end = on.shape[1] if uniform(random) < 0.6 else step + 1 + below(random, on.shape[1] - step)
    for at in range(first, end):
        if not (units.must_be_on[one, at] or units.must_be_on[other, at]):
            on[one, at], on[other, at] = on[other, at], on[one, at]
    walk.moved[0], walk.moved[1] = one, other
    for unit in (one, other):
        if not (keep_minimum_times(units, on[unit], unit, step, random) and follow_path(units, walk.paths, unit)):
            return 2, False
    return 2, True


@kernel
def _draw_steps(on: Bools, step: int, random: RandomState) -> tuple[int, int]:
    """The whole spell around `step`, one of its ends, or a stretch inside it."""
    kind = uniform(random)
    first, end = spell_around(on, step)
    if kind < 0.15 or (kind < 0.3 and end - first < len(on)):
        return first, end
    if kind < 0.5 or end - first == len(on):
        if kind < 0.75:
            return step, min(end, step + _draw_length(len(on) // 2, random))
        return (first, step + 1) if uniform(random) < 0.5 else (step, end)
    length = _draw_length(end - first, random)
    return (first, first + length) if end == len(on) or (first > 0 and uniform(random) < 0.5) else (end - length, end)


@kernel
def _answering_steps(on: Bools, step: int, first: int, end: int, random: RandomState) -> tuple[int, int]:
    """Each end is that of the steps to be answered, near it, or that of this unit's own spell around `step`."""
    own_first, own_end = spell_around(on, step)
    kind = uniform(random)
    if kind < 0.35:
        return first, end
    if kind < 0.5:
        return own_first, own_end
    if kind < 0.7:
        return (own_first, end) if step - own_first < own_end - step else (first, own_end)
    first += (below(random, 3) - 1) * _draw_length(len(on) // 6, random)
    end += (below(random, 3) - 1) * _draw_length(len(on) // 6, random)
    return min(max(first, 0), step), max(min(end, len(on)), step + 1)


@kernel
def _draw_length(longest: int, random: RandomState) -> int:
    """Short ones are the most likely."""
    return max(min(int((longest + 1.0) ** uniform(random)), longest), 1)
