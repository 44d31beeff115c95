"""Ranks a sampler's answers by the surrogate's cost, which the QUBO only approximates."""

import numpy as np

from gridanneal.model import Bools, Floats
from gridanneal.qubo import ChipQubo, PathMoves
from gridanneal.qubo.encoding import Samples
from gridanneal.solvers.core import MoveSets, SearchState, price_picks

_MOST_COSTED = 100
"""An exhaustive sampler returns far more than was asked for."""
_BACKED_OFF = 5
_REPAIR = False


def usable_picks(qubo: ChipQubo, samples: Samples) -> Bools:
    """The distinct valid samples that move something, by rising energy."""
    if _REPAIR:
        samples = samples * ~((samples @ qubo.moves.rivals.astype(np.float32)) > 0)
    samples = samples[qubo.moves.is_valid(samples) & samples.any(axis=1)]
    _, first = np.unique(np.packbits(samples, axis=1), axis=0, return_index=True)
    return samples[first[np.argsort(qubo.energy(samples[first]), kind="stable")[:_MOST_COSTED]]] > 0


def rank_picks(search: SearchState, moves: PathMoves, picks: Bools) -> tuple[Bools, Floats]:
    """The picks and what each adds to the cost, least first. The best also come without the moves that do not pay."""
    first = np.searchsorted(moves.variable, np.arange(moves.variable_count + 1))
    sets = MoveSets(first, moves.unit, moves.path, moves.on[moves.unit], np.zeros(moves.variable_count, np.bool_))
    change = np.zeros(len(picks))
    price_picks(search, sets, picks, False, change)
    backed_off = picks[np.argsort(change, kind="stable")[:_BACKED_OFF]]
    lesser_change = np.zeros(len(backed_off))
    price_picks(search, sets, backed_off, True, lesser_change)
    picks, change = np.vstack([picks, backed_off]), np.concatenate([change, lesser_change])
    _, kept = np.unique(np.packbits(picks, axis=1), axis=0, return_index=True)
    kept = kept[picks[kept].any(axis=1)]
    kept = kept[np.argsort(change[kept], kind="stable")]
    return picks[kept], change[kept]
