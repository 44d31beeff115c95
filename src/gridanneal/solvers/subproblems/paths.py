"""Draws other paths for single units. Each keeps its unit's rules, so no QUBO needs a penalty for those."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core import QuadraticModel, SearchState, fill_model_tables, find_paths

_LEAST_DRAWS_PER_UNIT = 4
_FORCED_SHARE = 0.8
_HELD_SHARE = 0.3
_MIRRORED_SHARE = 0.25


class Paths(NamedTuple):
    """By move, all distinct."""

    unit: Ints
    on: Bools
    cost: Floats
    """To first order."""
    root: Floats
    """[move, step]: the root of its own second-order cost, negative where the unit goes off."""


def draw_paths(search: SearchState, model: QuadraticModel, draws: int, rng: np.random.Generator) -> Paths:
    on = search.state.on
    tables, square = np.zeros((*on.shape, search.units.phases)), np.zeros(on.shape)
    fill_model_tables(search, model, tables, square)
    units = np.arange(max(min(draws, 16 * on.size), _LEAST_DRAWS_PER_UNIT * len(on))) % len(on)
    paths, cost = np.zeros((len(units), on.shape[1]), np.bool_), np.zeros(len(units))
    find_paths(search, tables, units, _pushes(on[units], square[units], len(on), search.units.force, rng), paths, cost)
    distinct = _distinct(units, paths, on)
    units, paths = units[distinct], paths[distinct]
    return Paths(units, paths, cost[distinct], np.sqrt(square[units]) * (1.0 * paths - on[units]))


def _pushes(on: Bools, square: Floats, free_draws: int, force: float, rng: np.random.Generator) -> Floats:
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
    switching_cost = 2 * rng.random((draws, 1)) ** 2 * square + force * (0.01 * held - forced)
    return np.where(on, -switching_cost, switching_cost)


def _distinct(units: Ints, paths: Bools, on: Bools) -> Ints:
    """One draw for each path that is new to its unit."""
    keys = np.column_stack([units.astype(">u4")[:, None].view(np.uint8), np.packbits(paths, axis=1)])
    _, first = np.unique(keys.view(f"V{keys.shape[1]}")[:, 0], return_index=True)
    return first[(paths[first] != on[units[first]]).any(axis=1)]
