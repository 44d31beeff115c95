"""Chooses a QUBO's variables: the most promising other paths of single units, bundled if they are too many."""

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.qubo import PathMoves
from gridanneal.solvers.core import FORCE, QuadraticModel, SearchState, fill_model_tables, find_paths

_DRAWS = 3000
_LEAST_DRAWS_PER_UNIT = 4
_PATHS_PER_UNIT = 8
_ONE_WAY_SHARE = 0.35
"""Of the places, kept for moves that add running time, and as many for those that cut it: a swap needs both."""
_FORCED_SHARE = 0.8
_HELD_SHARE = 0.3
_MIRRORED_SHARE = 0.25


def choose_moves(
    search: SearchState, model: QuadraticModel, variables: int, caution: float, rng: np.random.Generator
) -> PathMoves:
    """At a `caution` of 1 a move is judged by what it costs alone. Below, others may make up for it."""
    on = search.state.on.copy()
    tables, square = np.zeros((*on.shape, search.units.phases)), np.zeros(on.shape)
    fill_model_tables(search, model, tables, square)
    draws = max(min(max(_DRAWS, 20 * variables), 16 * on.size), _LEAST_DRAWS_PER_UNIT * len(on))
    units = np.arange(draws) % len(on)
    paths, cost = np.zeros((draws, on.shape[1]), np.bool_), np.zeros(draws)
    find_paths(search, tables, units, _pushes(on[units], square[units], len(on), rng), paths, cost)
    distinct = _distinct(units, paths, on)
    units, paths, cost = units[distinct], paths[distinct], cost[distinct]
    own_square = ((paths != on[units]) * square[units]).sum(axis=1)
    size = np.sqrt(own_square + 1e-9 * own_square.max(initial=0.0) + 1e-300)
    order = np.argsort((cost + caution * own_square) / size, kind="stable")
    saving = order[(cost + own_square)[order] < 0]
    saving = saving[_rank_within(units[saving]) == 0]
    added_share = paths.mean(axis=1) - on[units].mean(axis=1)
    if len(saving) > variables and len(on) > 2 * variables:
        # Neighbours in merit that switch alike act as one large unit.
        kept = saving[np.argsort(np.round(4 * added_share[saving]), kind="stable")]
        return PathMoves(on, np.arange(len(kept)) * variables // len(kept), units[kept], paths[kept])
    # Moves beyond a quota only fill places that would stay empty.
    quota = np.clip(variables // max(len(saving), 1), 1, _PATHS_PER_UNIT)
    order = order[np.argsort(np.maximum(_rank_within(units[order]) + 1 - quota, 0), kind="stable")]
    beyond_share = _rank_within(np.where(added_share[order] > 0, 1, 0)) >= _ONE_WAY_SHARE * variables
    kept = order[np.argsort(beyond_share, kind="stable")][:variables]
    return PathMoves(on, np.arange(len(kept)), units[kept], paths[kept])


def _pushes(on: Bools, square: Floats, free_draws: int, rng: np.random.Generator) -> Floats:
    """By draw and step, what being on costs more: a share of the unit's own square, and stretches forced or held."""
    draws, horizon = on.shape
    switch = np.diff(on, axis=1, prepend=on[:, :1])
    beside_switch = (switch | np.roll(switch, -1, axis=1)) & (rng.random((draws, 1)) < 0.5)
    step = (rng.random(on.shape) + beside_switch).argmax(axis=1)
    run, offset = np.cumsum(switch, axis=1), np.arange(horizon) - step[:, None]
    before, after = rng.choice([0, 0, 0, horizon // 8, horizon], (2, draws, 1))
    forced = (run == run[np.arange(draws), step, None]) & (offset >= -before) & (offset <= after)
    near = np.abs(offset + 0.5 - rng.integers(2, size=(draws, 1))) < horizon * rng.random((draws, 1))
    held = (near ^ (rng.random((draws, 1)) < 0.5)) & ~forced & (rng.random((draws, 1)) < _HELD_SHARE)
    forced &= rng.random((draws, 1)) < _FORCED_SHARE
    if len(switching := np.flatnonzero(switch.any(axis=1))):
        # To replace another unit, or give way to it, a unit must switch over just the steps of that one's run.
        other, mirrored = rng.choice(switching, draws), rng.random((draws, 1)) < _MIRRORED_SHARE
        in_run = run[other] == run[other, rng.integers(horizon, size=draws), None]
        forced = np.where(mirrored, in_run & (on != rng.integers(2, size=(draws, 1))), forced)
        held = np.where(mirrored, ~forced, held)
    forced[:free_draws] = held[:free_draws] = False
    switching_cost = 2 * rng.random((draws, 1)) ** 2 * square + FORCE * (0.01 * held - forced)
    return np.where(on, -switching_cost, switching_cost)


def _distinct(units: Ints, paths: Bools, on: Bools) -> Ints:
    """One draw for each path that is new to its unit."""
    keys = np.column_stack([units.astype(">u4")[:, None].view(np.uint8), np.packbits(paths, axis=1)])
    _, first = np.unique(keys.view(f"V{keys.shape[1]}")[:, 0], return_index=True)
    return first[(paths[first] != on[units[first]]).any(axis=1)]


def _rank_within(groups: Ints) -> Ints:
    """For each item, how many of its group come before it."""
    order = np.argsort(groups, kind="stable")
    rank = np.empty(len(groups), np.int64)
    rank[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return rank
