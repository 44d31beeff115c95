"""Puts proposals to the sampler, and keeps the record of its work."""

import time
from typing import TypeVar

import dimod
import numpy as np

from gridanneal.model import Ints
from gridanneal.solvers.core.deadline import Clock
from gridanneal.solvers.samplers.backend import Backend, Details
from gridanneal.solvers.samplers.subproblem import Proposals, build_subproblem, valid_picks

VARIABLES = 16
"""Every problem has this size, so one embedding serves all, and its chains are short."""
READS_PER_PROBLEM = 10
_GRACE_S = 5.0
"""To answer one problem, where the first plan has used up the time limit."""

_Kind = TypeVar("_Kind", bound=Proposals)


class Chooser:
    def __init__(self, backend: Backend, reads: int | None, clock: Clock, rng: np.random.Generator) -> None:
        self._backend, self._clock, self._rng = backend, clock, rng
        self._deadline = clock.began + clock.limit_s
        self._variables = min(VARIABLES, backend.max_variables)
        self._reads_left = np.inf if reads is None else reads
        self._problems = self._samples = self._valid_samples = 0

    @property
    def is_spent(self) -> bool:
        return self._reads_left <= 0 or self._clock.is_up

    def choose(self, proposals: _Kind, least_saving: float) -> _Kind | None:
        """The proposals in the sampler's best sample, as it gave it. None if that saves nothing."""
        proposals = proposals.shortlist(self._variables)
        bqm = build_subproblem(proposals, self._variables, least_saving)
        if bqm is None:
            return None
        reads = int(min(READS_PER_PROBLEM, self._reads_left))
        sampled = self._backend.sample(bqm, reads, int(self._rng.integers(2**31)), self._deadline)
        record = sampled.record
        picks = record.sample[:, np.argsort(list(sampled.variables))[: len(proposals)]] > 0
        valid = valid_picks(proposals, picks)
        self._reads_left -= reads
        self._problems += 1
        self._samples += int(record.num_occurrences.sum())
        self._valid_samples += int(record.num_occurrences @ valid)
        # An exhaustive sampler returns far more than was asked for.
        lowest: Ints = np.argsort(record.energy[valid], kind="stable")[: 10 * READS_PER_PROBLEM]
        picks = picks[valid][lowest]
        cost = proposals.cost_of(picks)
        if cost.min(initial=0.0) >= -least_saving:
            return None
        return proposals.only(np.flatnonzero(picks[cost.argmin()]))

    def ensure_asked(self) -> None:
        """Where there was nothing to choose, send padding alone: a sampler that cannot answer must not seem to plan."""
        if not self._problems:
            padding = dimod.BinaryQuadraticModel(dict.fromkeys(range(self._variables), 1.0), {}, 0.0, dimod.BINARY)
            self._backend.sample(padding, 1, 0, max(self._deadline, time.perf_counter() + _GRACE_S))
            self._problems = 1

    def details(self) -> Details:
        return {
            "sampler_problems": self._problems,
            "sampler_variables": self._variables,
            "valid_sample_share": self._valid_samples / self._samples if self._samples else None,
        }
