"""Candidate moves: other paths for single units. Each keeps its unit's rules, so no QUBO needs a penalty for those."""

from dataclasses import dataclass

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core import FORCE, SearchState, find_paths, price_picks

_MOST_UNITS_ASKED = 96


@dataclass(frozen=True)
class PathMoves:
    """Arrays are by move. They hold for as long as the search state does not change."""

    search: SearchState
    blend: float
    """At 1, costs are those of the merit order; near 0, those at the bound's prices, where a shortage barely counts."""
    owners: Ints
    """The units."""
    paths: Bools
    reduced_cost: Floats

    def __len__(self) -> int:
        return len(self.owners)

    def only(self, kept: Ints) -> "PathMoves":
        return PathMoves(self.search, self.blend, self.owners[kept], self.paths[kept], self.reduced_cost[kept])

    def allows(self, picks: Bools) -> Bools:
        """Reserve and balance are priced here, and enforced by the dispatch."""
        return np.ones(len(picks), np.bool_)

    def cost_of(self, picks: Bools) -> Floats:
        """What each row of `picks[row, move]` would add to the cost, the other units being re-dispatched."""
        change, former = np.zeros(len(picks)), self.search.state.on[self.owners]
        price_picks(self.search, self.owners, self.paths, former, np.ascontiguousarray(picks), change)
        return self.blend * change + (1 - self.blend) * (picks * self.reduced_cost).sum(axis=1)

    def shortlist(self, count: int) -> "PathMoves":
        return self.only(np.argsort(self.cost_of(np.eye(len(self), dtype=np.bool_)), kind="stable")[:count])


def best_responses(search: SearchState, blend: float, focus: Ints, rng: np.random.Generator) -> PathMoves:
    """For each unit asked, its best path given the others, and its best with a switch in one of the `focus` steps."""
    units = np.arange(len(search.pinned))
    if len(units) > _MOST_UNITS_ASKED:
        units = np.union1d(_marginal_units(search, rng.choice(focus, _MOST_UNITS_ASKED), rng), rng.choice(units, 16))
    units = units[~search.pinned[units]]
    steps = rng.choice(focus, len(units))
    push = np.zeros((2, len(units), search.state.on.shape[1]))
    push[1, np.arange(len(units)), steps] = np.where(search.state.on[units, steps], FORCE, -FORCE)
    # A unit that feels only part of a shortage offers to cover only part of it, which leaves room for combinations.
    blends = blend * np.concatenate([np.ones(len(units)), 0.01 ** rng.random(len(units))])
    return _distinct(search, blend, np.tile(units, 2), blends, np.concatenate(push))


def forced_switches(search: SearchState, count: int, blend: float, rng: np.random.Generator) -> PathMoves:
    """Paths on which a unit is forced to switch for a stretch of steps, whatever that costs."""
    fleet_size, horizon = search.state.on.shape
    steps = rng.integers(horizon, size=count)
    units = np.where(rng.random(count) < 0.8, _marginal_units(search, steps, rng), rng.integers(fleet_size, size=count))
    on = search.state.on[units]
    was_on = on[np.arange(count), steps, None]
    run = np.cumsum(np.diff(on, axis=1, prepend=on[:, :1]), axis=1)
    in_run = run == run[np.arange(count), steps, None]
    before, after = rng.choice([0, 0, horizon // 8, horizon, horizon], (2, count, 1))
    offset = np.arange(horizon) - steps[:, None]
    push = np.where(was_on, FORCE, -FORCE) * (in_run & (offset >= -before) & (offset <= after))
    return _distinct(search, blend, units, blend * 0.01 ** rng.random(count), push)


def _marginal_units(search: SearchState, steps: Ints, rng: np.random.Generator) -> Ints:
    sampling_table = search.reduced.sampling_table
    return sampling_table[steps, rng.integers(sampling_table.shape[1], size=len(steps))]


def _distinct(search: SearchState, blend: float, units: Ints, blends: Floats, push: Floats) -> PathMoves:
    paths, reduced_cost = np.zeros(push.shape, np.bool_), np.zeros(len(units))
    find_paths(search, units, blends, push, paths, reduced_cost)
    moved = np.flatnonzero((paths != search.state.on[units]).any(axis=1))
    distinct = {(units[index], paths[index].tobytes()): index for index in moved}
    return PathMoves(search, blend, units, paths, reduced_cost).only(np.array(list(distinct.values()), np.int64))
