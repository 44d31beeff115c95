"""What the annealer's reads have found so far."""

from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

import numpy as np

from gridanneal.dispatch import CostedPlan
from gridanneal.solvers.core import Deadline
from gridanneal.solvers.interface import SolveOptions

_Outcome = TypeVar("_Outcome")


class Reads:
    def __init__(self, options: SolveOptions, deadline: Deadline) -> None:
        self._options, self._deadline = options, deadline
        self.best: CostedPlan | None = None
        self.count = self._last_gain = 0

    def next_done(self, pending: Iterable[Future[_Outcome]]) -> Future[_Outcome]:
        """With a fixed number of reads it is the oldest, so that a run can be repeated."""
        waiting = list(pending)[: 1 if self._options.reads else None]
        return next(iter(wait(waiting, return_when=FIRST_COMPLETED).done))

    def add(self, costed: CostedPlan) -> None:
        self.count += 1
        if self.best is None or costed.rank < self.best.rank:
            if self.best is None or not np.allclose(costed.rank, self.best.rank, rtol=1e-9):
                self._last_gain = self.count
            self.best = costed
            if self._options.on_improvement and not costed.infeasibility_mw:
                self._options.on_improvement(self._deadline.elapsed_s, costed.objective)

    def have_stalled(self, patience: int) -> bool:
        return not self._options.reads and self.count > patience + 3 * self._last_gain
