"""The working state of a local search, and its basic move: one unit's best response to all the others."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core.lagrangian.reduced_costs import ReducedCosts
from gridanneal.solvers.core.surrogate.commitment_state import (
    CommitmentState,
    commit,
    empty_state,
    marginal_table,
    place_demand,
    system_cost,
)
from gridanneal.solvers.core.surrogate.supply_stack import SupplyStack
from gridanneal.solvers.core.unit_dp.budget_paths import best_path_in_budget
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork, path_work
from gridanneal.solvers.core.unit_dp.unit_data import UnitData
from gridanneal.util.jit import RandomState, entry_kernel, kernel, merged_kernel

_MAX_CHANGES = 24


class SearchState(NamedTuple):
    """A commitment, its undo log and the best one seen. Arrays of length 1 are scalars that kernels update."""

    units: UnitData
    stack: SupplyStack
    reduced: ReducedCosts
    state: CommitmentState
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


def start_search(
    units: UnitData, stack: SupplyStack, reduced: ReducedCosts, on: Bools, random: RandomState
) -> SearchState:
    search = SearchState(
        units,
        stack,
        reduced,
        empty_state(units, stack),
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
    _begin_at_best(search)
    return search


@entry_kernel
def _begin_at_best(search: SearchState) -> None:
    for unit in range(len(search.best_on)):
        set_path(search, unit, search.best_on[unit])
    place_demand(search.stack, search.state)
    search.best_cost[0] = total_cost(search)


@kernel
def set_path(search: SearchState, unit: int, on: Bools) -> None:
    before = search.state.unit_cost[unit]
    commit(search.units, search.stack, search.state, unit, on, search.work)
    search.units_cost[0] += search.state.unit_cost[unit] - before


@kernel
def total_cost(search: SearchState) -> float:
    return search.units_cost[0] + system_cost(search.stack, search.state)


@kernel
def keep_if_best(search: SearchState, cost: float) -> None:
    if cost < search.best_cost[0]:
        search.best_cost[0] = cost
        for unit in range(len(search.best_on)):
            for step in range(search.best_on.shape[1]):
                search.best_on[unit, step] = search.state.on[unit, step]


@kernel
def fill_table(search: SearchState, unit: int, blend: float) -> None:
    """A unit's cost table: its true marginal cost at `blend` 1, and its cost at the Lagrangian prices at 0."""
    table, rule = search.work.table, search.units.rules[unit]
    marginal_table(search.units, search.stack, search.state, unit, table)
    if blend < 1:
        for step in range(len(table)):
            for phase in range(1 + rule["rising"] + rule["falling"]):
                priced = search.reduced.tables[unit, step, phase]
                table[step, phase] = priced + blend * (table[step, phase] - priced)


@kernel
def take_best_path(search: SearchState, unit: int) -> bool:
    """Move a unit to the best path under the table, and remember how to undo that. Returns whether it moved."""
    count = search.changes[0]
    if search.pinned[unit] or count == _MAX_CHANGES:
        return False
    if not best_path_in_budget(search.units, unit, search.work):
        return False
    differs = False
    for step in range(len(search.work.on)):
        search.former_on[count, step] = search.state.on[unit, step]
        differs |= search.work.on[step] != search.state.on[unit, step]
    if differs:
        search.changed[count] = unit
        search.changes[0] += 1
        set_path(search, unit, search.work.on)
        place_demand(search.stack, search.state)
    return differs


@merged_kernel
def best_response(search: SearchState, unit: int, blend: float) -> None:
    fill_table(search, unit, blend)
    take_best_path(search, unit)


@kernel
def undo_changes(search: SearchState) -> None:
    for change in range(search.changes[0] - 1, -1, -1):
        set_path(search, search.changed[change], search.former_on[change])
    place_demand(search.stack, search.state)


@entry_kernel
def sweep(search: SearchState, order: Ints, blend: float) -> None:
    """One pass of block coordinate descent: each unit in turn takes its best response."""
    for unit in order:
        search.changes[0] = 0
        best_response(search, unit, blend)
    keep_if_best(search, total_cost(search))
