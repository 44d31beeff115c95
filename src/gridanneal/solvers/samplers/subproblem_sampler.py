"""Sends each small QUBO to the sampler, and counts its work."""

import time
from typing import TypeVar

import dimod
import numpy as np

from gridanneal.model import Ints
from gridanneal.solvers.core import Deadline
from gridanneal.solvers.samplers.backend import Backend, Details, bits_of
from gridanneal.solvers.samplers.subproblem import Moves, build_subproblem, valid_picks

VARIABLES = 16
"""Every problem has this size, so one embedding serves all, and its chains are short."""
READS_PER_PROBLEM = 10
_GRACE_S = 5.0
"""To answer one problem, where the first plan has used up the time limit."""

_Kind = TypeVar("_Kind", bound=Moves)


class SubproblemSampler:
    def __init__(self, backend: Backend, reads: int | None, deadline: Deadline, rng: np.random.Generator) -> None:
        self._backend, self._deadline, self._rng = backend, deadline, rng
        self._ends_at = deadline.began + deadline.limit_s
        self._variables = min(VARIABLES, backend.max_variables)
        self._reads_left = np.inf if reads is None else reads
        self._problems = self._samples = self._valid_samples = 0

    @property
    def is_spent(self) -> bool:
        return self._reads_left <= 0 or self._deadline.is_due

    def choose(self, moves: _Kind, least_saving: float) -> _Kind | None:
        """The moves in the sampler's best sample, as it gave it. None if that saves nothing."""
        moves = moves.shortlist(self._variables)
        bqm = build_subproblem(moves, self._variables, least_saving)
        if bqm is None:
            return None
        reads = int(min(READS_PER_PROBLEM, self._reads_left))
        sampled = self._backend.sample(bqm, reads, int(self._rng.integers(2**31)), self._ends_at)
        record = sampled.record
        picks = bits_of(sampled)[:, : len(moves)] > 0
        valid = valid_picks(moves, picks)
        self._reads_left -= reads
        self._problems += 1
        self._samples += int(record.num_occurrences.sum())
        self._valid_samples += int(record.num_occurrences @ valid)
        # An exhaustive sampler returns far more than was asked for.
        lowest: Ints = np.argsort(record.energy[valid], kind="stable")[: 10 * READS_PER_PROBLEM]
        picks = picks[valid][lowest]
        cost = moves.cost_of(picks)
        if cost.min(initial=0.0) >= -least_saving:
            return None
        return moves.only(np.flatnonzero(picks[cost.argmin()]))

    def ensure_asked(self) -> None:
        """Where there was nothing to choose, send padding alone: a sampler that cannot answer must not seem to plan."""
        if not self._problems:
            padding = dimod.BinaryQuadraticModel(dict.fromkeys(range(self._variables), 1.0), {}, 0.0, dimod.BINARY)
            self._backend.sample(padding, 1, 0, max(self._ends_at, time.perf_counter() + _GRACE_S))
            self._problems = 1

    def details(self) -> Details:
        return {
            "sampler_problems": self._problems,
            "sampler_variables": self._variables,
            "valid_sample_share": self._valid_samples / self._samples if self._samples else None,
        }
