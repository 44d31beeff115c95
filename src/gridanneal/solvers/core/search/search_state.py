"""One read's commitment, and the step that all moves are made of: a unit takes its best path, given the others."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core.jit import RandomState, entry_kernel, kernel
from gridanneal.solvers.core.lagrangian.reduced_costs import Guide
from gridanneal.solvers.core.surrogate.commitment_state import (
    State,
    commit,
    empty_state,
    marginal_table,
    place_demand,
    system_cost,
)
from gridanneal.solvers.core.surrogate.supply_stack import Layers
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork, best_path, path_work
from gridanneal.solvers.core.unit_dp.unit_data import Units

_MAX_CHANGES = 24


class Walk(NamedTuple):
    """Arrays of length 1 are the numbers that kernels update."""

    units: Units
    layers: Layers
    guide: Guide
    state: State
    work: PathWork
    random: RandomState
    pinned: Bools
    """By unit: it keeps its path."""
    changes: Ints
    """How many paths the current move has changed: those of the units in `changed`, from `former_on`."""
    changed: Ints
    former_on: Bools
    units_cost: Floats
    best_cost: Floats
    best_on: Bools


def start_walk(units: Units, layers: Layers, guide: Guide, on: Bools, random: RandomState) -> Walk:
    walk = Walk(
        units,
        layers,
        guide,
        empty_state(units, layers),
        path_work(units),
        random,
        pinned=np.zeros(len(on), np.bool_),
        changes=np.zeros(1, np.int64),
        changed=np.zeros(_MAX_CHANGES, np.int64),
        former_on=np.zeros((_MAX_CHANGES, on.shape[1]), np.bool_),
        units_cost=np.zeros(1),
        best_cost=np.zeros(1),
        best_on=on.copy(),
    )
    _begin_at_best(walk)
    return walk


@entry_kernel
def _begin_at_best(walk: Walk) -> None:
    for unit in range(len(walk.best_on)):
        _set_path(walk, unit, walk.best_on[unit])
    place_demand(walk.layers, walk.state)
    walk.best_cost[0] = total_cost(walk)


@kernel
def _set_path(walk: Walk, unit: int, on: Bools) -> None:
    before = walk.state.unit_cost[unit]
    commit(walk.units, walk.layers, walk.state, unit, on, walk.work)
    walk.units_cost[0] += walk.state.unit_cost[unit] - before


@kernel
def total_cost(walk: Walk) -> float:
    return walk.units_cost[0] + system_cost(walk.layers, walk.state)


@kernel
def keep_if_best(walk: Walk, cost: float) -> None:
    if cost < walk.best_cost[0]:
        walk.best_cost[0] = cost
        for unit in range(len(walk.best_on)):
            for step in range(walk.best_on.shape[1]):
                walk.best_on[unit, step] = walk.state.on[unit, step]


@kernel
def fill_table(walk: Walk, unit: int, firmness: float) -> None:
    """At firmness 1 a unit sees the true cost; near 0 it sees the bound's prices, and barely feels a shortage."""
    table, rule = walk.work.table, walk.units.rules[unit]
    marginal_table(walk.units, walk.layers, walk.state, unit, table)
    if firmness < 1:
        for step in range(len(table)):
            for phase in range(1 + rule["rising"] + rule["falling"]):
                priced = walk.guide.tables[unit, step, phase]
                table[step, phase] = priced + firmness * (table[step, phase] - priced)


@kernel
def take_best_path(walk: Walk, unit: int) -> bool:
    """Move a unit to the best path under the table, and remember how to undo that. Returns whether it moved."""
    count = walk.changes[0]
    if walk.pinned[unit] or count == _MAX_CHANGES:
        return False
    best_path(walk.units, unit, walk.work)
    differs = False
    for step in range(len(walk.work.on)):
        walk.former_on[count, step] = walk.state.on[unit, step]
        differs |= walk.work.on[step] != walk.state.on[unit, step]
    if differs:
        walk.changed[count] = unit
        walk.changes[0] += 1
        _set_path(walk, unit, walk.work.on)
        place_demand(walk.layers, walk.state)
    return differs


@kernel
def respond(walk: Walk, unit: int, firmness: float) -> None:
    fill_table(walk, unit, firmness)
    take_best_path(walk, unit)


@kernel
def undo_changes(walk: Walk) -> None:
    for change in range(walk.changes[0] - 1, -1, -1):
        _set_path(walk, walk.changed[change], walk.former_on[change])
    place_demand(walk.layers, walk.state)


@entry_kernel
def sweep(walk: Walk, order: Ints, firmness: float) -> None:
    """Let each unit in turn answer the others."""
    for unit in order:
        walk.changes[0] = 0
        respond(walk, unit, firmness)
    keep_if_best(walk, total_cost(walk))
