"""Chooses among a sampler's answers by the surrogate's cost, which the QUBO only approximates."""

import math

import numpy as np

from gridanneal.model import Bools
from gridanneal.qubo import ChipQubo, PathMoves
from gridanneal.qubo.encoding import Samples
from gridanneal.solvers.core import MoveSets, SearchState, price_picks

_MOST_COSTED = 100
"""An exhaustive sampler returns far more than was asked for."""
_BACKED_OFF = 15


def usable_picks(qubo: ChipQubo, samples: Samples) -> Bools:
    """The distinct valid samples that move something, by rising energy."""
    samples = samples[qubo.moves.is_valid(samples) & samples.any(axis=1)]
    _, first = np.unique(np.packbits(samples, axis=1), axis=0, return_index=True)
    return samples[first[np.argsort(qubo.energy(samples[first]), kind="stable")[:_MOST_COSTED]]] > 0


def best_pick(search: SearchState, moves: PathMoves, picks: Bools, least_change: float) -> tuple[Samples, float]:
    """The cheapest pick that changes the cost, and that change, or infinity.

    The best are also tried without those of their moves that do not pay. No move is ever added.
    """
    first = np.searchsorted(moves.variable, np.arange(moves.variable_count + 1))
    sets = MoveSets(first, moves.unit, moves.path, moves.on[moves.unit], np.zeros(moves.variable_count, np.bool_))
    whole_change = np.zeros(len(picks))
    price_picks(search, sets, picks, False, whole_change)
    backed_off = picks[np.argsort(whole_change, kind="stable")[:_BACKED_OFF]]
    lesser_change = np.zeros(len(backed_off))
    price_picks(search, sets, backed_off, True, lesser_change)
    picks = np.vstack([picks, backed_off, np.zeros((1, moves.variable_count), np.bool_)])
    change = np.concatenate([whole_change, lesser_change, [0.0]])
    change[(np.abs(change) <= least_change) | ~picks.any(axis=1)] = math.inf
    return picks[change.argmin()].astype(np.int8), float(change.min())
