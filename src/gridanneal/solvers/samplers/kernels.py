"""Compiled steps of the decomposition: offer other paths, price combinations of them, and take one."""

import functools

from numba import types

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core.jit import entry_kernel
from gridanneal.solvers.core.search.search_state import Walk, fill_table, sweep
from gridanneal.solvers.core.surrogate.commitment_state import commit, place_demand, system_cost
from gridanneal.solvers.core.unit_dp.commitment_dp import best_path
from gridanneal.solvers.core.unit_dp.unit_data import path_limits


@entry_kernel
def find_paths(walk: Walk, units: Ints, firmness: Floats, push: Floats, paths: Bools, reduced_cost: Floats) -> None:
    """Each unit's best path when being on costs `push` more, and what taking it would cost at the bound's prices."""
    work = walk.work
    for index in range(len(units)):
        unit = units[index]
        fill_table(walk, unit, firmness[index])
        for step in range(len(work.on)):
            work.table[step, 0] += push[index, step]
        best_path(walk.units, unit, work)
        on = walk.state.on[unit]
        cost = path_limits(walk.units, unit, work.on, work.ceiling_mw, work.reach_mw)
        cost -= path_limits(walk.units, unit, on, work.ceiling_mw, work.reach_mw)
        for step in range(len(on)):
            paths[index, step] = work.on[step]
            if work.on[step] != on[step]:
                cost += walk.guide.tables[unit, step, 0] * (1.0 if work.on[step] else -1.0)
        reduced_cost[index] = cost


@entry_kernel
def price_picks(walk: Walk, units: Ints, paths: Bools, former: Bools, picks: Bools, change: Floats) -> None:
    """What each row of `picks` would add to the cost. A row picks at most one path for a unit."""
    state, before = walk.state, system_cost(walk.layers, walk.state)
    for row in range(len(picks)):
        cost = -before
        for index in range(len(units)):
            if picks[row, index]:
                cost -= state.unit_cost[units[index]]
                commit(walk.units, walk.layers, state, units[index], paths[index], walk.work)
                cost += state.unit_cost[units[index]]
        change[row] = cost + system_cost(walk.layers, state)
        for index in range(len(units)):
            if picks[row, index]:
                commit(walk.units, walk.layers, state, units[index], former[index], walk.work)


@entry_kernel
def take_paths(walk: Walk, units: Ints, paths: Bools) -> float:
    """Returns the new cost, up to a constant."""
    for index in range(len(units)):
        commit(walk.units, walk.layers, walk.state, units[index], paths[index], walk.work)
    place_demand(walk.layers, walk.state)
    cost = system_cost(walk.layers, walk.state)
    for unit in range(len(walk.state.unit_cost)):
        cost += walk.state.unit_cost[unit]
    return cost


@functools.cache
def load() -> None:
    """Compile or load each kernel. The annealer must be warm: its own kernels tell the type of a walk."""
    walk = sweep.signatures[0][0]  # type: ignore[attr-defined]
    ints, floats, table, bools = types.int64[::1], types.float64[::1], types.float64[:, ::1], types.boolean[:, ::1]
    find_paths.compile((walk, ints, floats, table, bools, floats))  # type: ignore[attr-defined]
    price_picks.compile((walk, ints, bools, bools, bools, floats))  # type: ignore[attr-defined]
    take_paths.compile((walk, ints, bools))  # type: ignore[attr-defined]
