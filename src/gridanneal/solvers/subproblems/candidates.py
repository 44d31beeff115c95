"""Chooses a QUBO's variables: the most promising moves, singly, as swaps, or in bundles if they are too many."""

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.qubo import PathMoves
from gridanneal.solvers.core import QuadraticModel, SearchState
from gridanneal.solvers.subproblems.paths import Paths, draw_paths

_LEAST_DRAWS = 3000
_DRAWS_PER_VARIABLE = 20
_PATHS_PER_UNIT = 8
_ONE_WAY_SHARE = 0.35
"""Of the places, kept for moves that add running time, and as many for those that cut it: a swap needs both."""
_SWAP_SHARE = 0.3
_MOST_PAIRED = 600


def choose_moves(
    search: SearchState, model: QuadraticModel, variables: int, caution: float, rng: np.random.Generator
) -> PathMoves:
    """At a `caution` of 1 a move is judged by what it costs alone. Below, others may make up for it."""
    on = search.state.on.copy()
    paths = draw_paths(search, model, max(_LEAST_DRAWS, _DRAWS_PER_VARIABLE * variables), rng)
    square = np.square(paths.root).sum(axis=1)
    size = np.sqrt(square + 1e-9 * square.max(initial=0.0) + 1e-300)
    order = np.argsort((paths.cost + caution * square) / size, kind="stable")
    saving = order[(paths.cost + square)[order] < 0]
    saving = saving[_rank_within(paths.unit[saving]) == 0]
    added_share = paths.on.mean(axis=1) - on[paths.unit].mean(axis=1)
    if len(saving) > variables and len(on) > 2 * variables:
        # Neighbours in merit that switch alike act as one large unit.
        kept = saving[np.argsort(np.round(4 * added_share[saving]), kind="stable")]
        return PathMoves(on, np.arange(len(kept)) * variables // len(kept), paths.unit[kept], paths.on[kept])
    swaps = _swaps(paths, order, added_share > 0, size, caution)[: int(_SWAP_SHARE * variables)]
    places = variables - len(swaps)
    # Moves beyond a quota only fill places that would stay empty.
    quota = np.clip(places // max(len(saving), 1), 1, _PATHS_PER_UNIT)
    order = order[np.argsort(np.maximum(_rank_within(paths.unit[order]) + 1 - quota, 0), kind="stable")]
    beyond_share = _rank_within(np.where(added_share[order] > 0, 1, 0)) >= _ONE_WAY_SHARE * places
    singles = order[np.argsort(beyond_share, kind="stable")][:places]
    kept = np.concatenate([singles, swaps.ravel()])
    variable = np.concatenate([np.arange(len(singles)), len(singles) + np.arange(swaps.size) // 2])
    return PathMoves(on, variable, paths.unit[kept], paths.on[kept])


def _swaps(paths: Paths, order: Ints, adds: Bools, size: Floats, caution: float) -> Ints:
    """[swap, 2], best first. As two variables, a swap would lie behind a barrier far higher than its gain."""
    cut, added = (order[side[order]][:_MOST_PAIRED] for side in (~adds, adds))
    if not len(cut) or not len(added):
        return np.zeros((0, 2), np.int64)
    square = np.square(size)
    left = square[cut, None] + square[added] + 2 * paths.root[cut] @ paths.root[added].T
    cost, both_size = paths.cost[cut, None] + paths.cost[added], size[cut, None] + size[added]
    is_swap = (left < np.minimum(square[cut, None], square[added])) & (paths.unit[cut, None] != paths.unit[added])
    # Two like units changing places change nothing.
    is_swap &= np.abs(cost) + np.abs(left) > 1e-6 * both_size**2
    score = np.where(is_swap, (cost + caution * left) / both_size, np.inf)
    best = np.argsort(score.min(axis=1), kind="stable")[: is_swap.any(axis=1).sum()]
    swaps = np.column_stack([cut[best], added[score[best].argmin(axis=1)]])
    return swaps[np.argsort(_rank_within(paths.unit[swaps[:, 0]]) // 2, kind="stable")]


def _rank_within(groups: Ints) -> Ints:
    """For each item, how many of its group come before it."""
    order = np.argsort(groups, kind="stable")
    rank = np.empty(len(groups), np.int64)
    rank[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return rank
