"""The small QUBO that selects a set of candidate moves."""

from typing import Protocol, Self

import dimod
import numpy as np

from gridanneal.model import Bools, Floats, Ints

_GRADES = 32
"""Coefficients are whole multiples of the largest saving over this, and at most three times that saving."""


class Moves(Protocol):
    """Changes to a plan. Each row of `picks[row, move]` is one combination of them."""

    @property
    def owners(self) -> Ints:
        """By move: the unit or step that it changes."""

    def __len__(self) -> int: ...

    def only(self, kept: Ints) -> Self: ...

    def shortlist(self, count: int) -> Self:
        """The most promising, and no more than `count`."""

    def allows(self, picks: Bools) -> Bools: ...

    def cost_of(self, picks: Bools) -> Floats: ...


def build_subproblem(moves: Moves, variables: int, least_saving: float) -> dimod.BinaryQuadraticModel | None:
    """Variable i takes move i; any beyond them are padding. None if no move, nor any pair, would save."""
    count = len(moves)
    alone = np.eye(count, dtype=np.bool_)
    rivals = moves.owners[:, None] == moves.owners
    first, second = np.nonzero(np.triu(~rivals))
    linear, together = np.split(moves.cost_of(np.vstack([alone, alone[first] | alone[second]])), [count])
    saving = -min(linear.min(initial=0.0), together.min(initial=0.0))
    if saving <= least_saving:
        return None
    coupling = np.zeros((variables, variables))
    coupling[first, second] = np.clip(together - linear[first] - linear[second], 0.0, 2 * saving)
    coupling[:count, :count][np.triu(rivals, 1)] = 2 * saving
    bias = np.full(variables, saving)
    bias[:count] = np.minimum(linear, saving)
    # Two moves that each fill the gap left by a third would both be paid for it, so each has one partner at most.
    helps = np.flatnonzero(together < np.minimum(np.minimum(linear[first], linear[second]), 0.0))
    partnered: set[int] = set()
    for pair in helps[np.argsort(together[helps], kind="stable")]:
        one, other = first[pair], second[pair]
        if coupling[one, other] == 0 and partnered.isdisjoint((one, other)):
            partnered |= {one, other}
            coupling[one, other] = together[pair] - bias[one] - bias[other]
    return dimod.BinaryQuadraticModel(_graded(bias / saving), _graded(coupling / saving), 0.0, dimod.BINARY)


def valid_picks(moves: Moves, picks: Bools) -> Bools:
    """By row of `picks`: whether it is allowed, and changes no unit or step twice."""
    rivals = np.triu(moves.owners[:, None] == moves.owners, 1)
    return moves.allows(picks) & ~(picks[:, :, None] & picks[:, None, :] & rivals).any(axis=(1, 2))


def _graded(shares: Floats) -> Floats:
    return np.round(shares * _GRADES) / _GRADES
