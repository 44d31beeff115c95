"""Other paths that units could take. Each keeps its unit's own rules, so no QUBO needs a penalty for those."""

from dataclasses import dataclass

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core.search.search_state import Walk
from gridanneal.solvers.core.unit_dp.unit_subproblem import FORCE
from gridanneal.solvers.samplers.kernels import find_paths, price_picks

_MOST_UNITS_ASKED = 96


@dataclass(frozen=True)
class PathProposals:
    """Arrays are by proposal. They hold for as long as the walk does not move."""

    walk: Walk
    firmness: float
    """At 1, costs are those of the merit order; near 0, those at the bound's prices, where a shortage barely counts."""
    owners: Ints
    """The units."""
    paths: Bools
    reduced_cost: Floats

    def __len__(self) -> int:
        return len(self.owners)

    def only(self, kept: Ints) -> "PathProposals":
        return PathProposals(self.walk, self.firmness, self.owners[kept], self.paths[kept], self.reduced_cost[kept])

    def allows(self, picks: Bools) -> Bools:
        """Reserve and balance are priced here, and enforced by the dispatch."""
        return np.ones(len(picks), np.bool_)

    def cost_of(self, picks: Bools) -> Floats:
        """What each row of `picks[row, proposal]` would add to the cost, the other units being re-dispatched."""
        change, former = np.zeros(len(picks)), self.walk.state.on[self.owners]
        price_picks(self.walk, self.owners, self.paths, former, np.ascontiguousarray(picks), change)
        return self.firmness * change + (1 - self.firmness) * (picks * self.reduced_cost).sum(axis=1)

    def shortlist(self, count: int) -> "PathProposals":
        return self.only(np.argsort(self.cost_of(np.eye(len(self), dtype=np.bool_)), kind="stable")[:count])


def answers(walk: Walk, firmness: float, focus: Ints, rng: np.random.Generator) -> PathProposals:
    """For each unit asked, its best path given the others, and its best with a switch in one of the `focus` steps."""
    units = np.arange(len(walk.pinned))
    if len(units) > _MOST_UNITS_ASKED:
        units = np.union1d(_close_calls(walk, rng.choice(focus, _MOST_UNITS_ASKED), rng), rng.choice(units, 16))
    units = units[~walk.pinned[units]]
    steps = rng.choice(focus, len(units))
    push = np.zeros((2, len(units), walk.state.on.shape[1]))
    push[1, np.arange(len(units)), steps] = np.where(walk.state.on[units, steps], FORCE, -FORCE)
    # A unit that feels only part of a shortage offers to mend only part of it, which leaves room for combinations.
    felt = firmness * np.concatenate([np.ones(len(units)), 0.01 ** rng.random(len(units))])
    return _distinct(walk, firmness, np.tile(units, 2), felt, np.concatenate(push))


def kicks(walk: Walk, count: int, firmness: float, rng: np.random.Generator) -> PathProposals:
    """Paths on which a unit is forced to switch for a stretch of steps, whatever that costs."""
    fleet_size, horizon = walk.state.on.shape
    steps = rng.integers(horizon, size=count)
    units = np.where(rng.random(count) < 0.8, _close_calls(walk, steps, rng), rng.integers(fleet_size, size=count))
    on = walk.state.on[units]
    was_on = on[np.arange(count), steps, None]
    run = np.cumsum(np.diff(on, axis=1, prepend=on[:, :1]), axis=1)
    in_run = run == run[np.arange(count), steps, None]
    before, after = rng.choice([0, 0, horizon // 8, horizon, horizon], (2, count, 1))
    offset = np.arange(horizon) - steps[:, None]
    push = np.where(was_on, FORCE, -FORCE) * (in_run & (offset >= -before) & (offset <= after))
    return _distinct(walk, firmness, units, firmness * 0.01 ** rng.random(count), push)


def _close_calls(walk: Walk, steps: Ints, rng: np.random.Generator) -> Ints:
    tickets = walk.guide.tickets
    return tickets[steps, rng.integers(tickets.shape[1], size=len(steps))]


def _distinct(walk: Walk, firmness: float, units: Ints, felt: Floats, push: Floats) -> PathProposals:
    paths, reduced_cost = np.zeros(push.shape, np.bool_), np.zeros(len(units))
    find_paths(walk, units, felt, push, paths, reduced_cost)
    moved = np.flatnonzero((paths != walk.state.on[units]).any(axis=1))
    distinct = {(units[index], paths[index].tobytes()): index for index in moved}
    return PathProposals(walk, firmness, units, paths, reduced_cost).only(np.array(list(distinct.values()), np.int64))
