"""Kernels for moves that the caller chooses among: find other paths for units, cost sets of them, and apply them."""

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core.jit import entry_kernel
from gridanneal.solvers.core.search.search_state import SearchState, fill_table
from gridanneal.solvers.core.surrogate.commitment_state import commit, place_demand, system_cost
from gridanneal.solvers.core.unit_dp.commitment_dp import best_path
from gridanneal.solvers.core.unit_dp.unit_data import path_limits


@entry_kernel
def find_paths(
    search: SearchState, units: Ints, blend: Floats, push: Floats, paths: Bools, reduced_cost: Floats
) -> None:
    """Each unit's best path when being on costs `push` more, and what taking it would cost at the bound's prices."""
    work = search.work
    for index in range(len(units)):
        unit = units[index]
        fill_table(search, unit, blend[index])
        for step in range(len(work.on)):
            work.table[step, 0] += push[index, step]
        best_path(search.units, unit, work)
        on = search.state.on[unit]
        cost = path_limits(search.units, unit, work.on, work.max_output_mw, work.max_available_mw)
        cost -= path_limits(search.units, unit, on, work.max_output_mw, work.max_available_mw)
        for step in range(len(on)):
            paths[index, step] = work.on[step]
            if work.on[step] != on[step]:
                cost += search.reduced.tables[unit, step, 0] * (1.0 if work.on[step] else -1.0)
        reduced_cost[index] = cost


@entry_kernel
def price_picks(search: SearchState, units: Ints, paths: Bools, former: Bools, picks: Bools, change: Floats) -> None:
    """What each row of `picks` would add to the cost. A row picks at most one path for a unit."""
    state, before = search.state, system_cost(search.stack, search.state)
    for row in range(len(picks)):
        cost = -before
        for index in range(len(units)):
            if picks[row, index]:
                cost -= state.unit_cost[units[index]]
                commit(search.units, search.stack, state, units[index], paths[index], search.work)
                cost += state.unit_cost[units[index]]
        change[row] = cost + system_cost(search.stack, state)
        for index in range(len(units)):
            if picks[row, index]:
                commit(search.units, search.stack, state, units[index], former[index], search.work)


@entry_kernel
def take_paths(search: SearchState, units: Ints, paths: Bools) -> float:
    """Returns the new cost, up to a constant."""
    for index in range(len(units)):
        commit(search.units, search.stack, search.state, units[index], paths[index], search.work)
    place_demand(search.stack, search.state)
    cost = system_cost(search.stack, search.state)
    for unit in range(len(search.state.unit_cost)):
        cost += search.state.unit_cost[unit]
    return cost


def run_path_kernels(search: SearchState) -> None:
    """For `load_kernels`."""
    units, one, paths = np.arange(1), np.ones(1), search.state.on.copy()
    find_paths(search, units, one, np.zeros(paths.shape), paths, one)
    price_picks(search, units, paths, paths, np.ones((1, 1), np.bool_), one)
    take_paths(search, units, paths)
