"""Kernels that cost sets of path moves on the surrogate, and leave the search state as they found it."""

from typing import NamedTuple

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core.search.search_state import SearchState, set_path, total_cost
from gridanneal.util.jit import entry_kernel, kernel


class MoveSets(NamedTuple):
    """Set i holds the moves from `first[i]` up to `first[i + 1]`. Sets that are taken together share no unit."""

    first: Ints
    unit: Ints
    path: Bools
    former: Bools
    taken: Bools
    """By set: scratch space, all false between calls."""


@kernel
def _take(search: SearchState, sets: MoveSets, index: int, taken: bool) -> None:
    if sets.taken[index] != taken:
        sets.taken[index] = taken
        for move in range(sets.first[index], sets.first[index + 1]):
            set_path(search, sets.unit[move], sets.path[move] if taken else sets.former[move])


@kernel
def _go_to(search: SearchState, sets: MoveSets, picked: Bools) -> float:
    # Rivals leave before others come.
    for index in range(len(picked)):
        _take(search, sets, index, picked[index] and sets.taken[index])
    for index in range(len(picked)):
        _take(search, sets, index, picked[index])
    return total_cost(search)


@entry_kernel
def price_picks(search: SearchState, sets: MoveSets, picks: Bools, back_off: bool, change: Floats) -> None:
    """What each row of `picks` adds to the cost. With `back_off`, a row first loses each set that does not pay."""
    before = total_cost(search)
    for row in range(len(picks)):
        picked = picks[row]
        cost, dropped = _go_to(search, sets, picked), back_off
        while dropped:
            dropped = False
            for index in range(len(picked)):
                if picked[index]:
                    _take(search, sets, index, False)
                    without = total_cost(search)
                    if without < cost:
                        cost, picked[index], dropped = without, False, True
                    _take(search, sets, index, picked[index])
        change[row] = cost - before
    for index in range(len(sets.taken)):
        _take(search, sets, index, False)
