"""Waiting for D-Wave without ever waiting longer than allowed. Requests run in threads that can be left behind."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import chain, repeat
from typing import Any, TypeVar

from gridanneal.solvers.samplers.backend import SamplerError, SamplerLimitError
from gridanneal.solvers.samplers.qpu import faults

log = logging.getLogger(__name__)

RETRY_PAUSES_S = (0.25, 0.5, 1.0, 2.0)

_Result = TypeVar("_Result")


def in_background(request: Callable[[], _Result]) -> Future[_Result]:
    """Any error arrives as a SamplerError, with no link to the client's error for a traceback to print."""
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(request())
        except Exception as error:
            outcome.set_exception(SamplerError(faults.status_of(error)))

    threading.Thread(target=run, name="dwave-request", daemon=True).start()
    return outcome


class Patience:
    """Ends at the run's time limit with SamplerLimitError, or else at the timeout or on Ctrl-C with SamplerError."""

    def __init__(
        self, deadline: float = math.inf, timeout_s: float = math.inf, interrupted: Future[None] | None = None
    ) -> None:
        self._deadline = deadline
        self._end = min(deadline, time.perf_counter() + timeout_s)
        self._interrupted = interrupted or Future()

    def check(self) -> None:
        if self._interrupted.done():
            raise SamplerError(faults.INTERRUPTED)
        if time.perf_counter() >= self._end:
            raise SamplerLimitError(faults.TIME_LIMIT) if self._end == self._deadline else SamplerError(faults.TIMEOUT)

    def result(self, outcome: Future[_Result]) -> _Result:
        while not outcome.done():
            self.check()
            self._wait([outcome], threading.TIMEOUT_MAX)
        return outcome.result()

    def sleep(self, seconds: float) -> None:
        self._wait([], seconds)
        self.check()

    def retry(self, attempt: Callable[[], _Result]) -> _Result:
        """Tries a few times more after a passing fault."""
        return self._repeat(attempt, iter(RETRY_PAUSES_S))

    def insist(self, request: Callable[[], _Result]) -> _Result:
        """For a request that costs nothing: tries for as long as the faults are passing ones."""
        pauses_s = chain(RETRY_PAUSES_S, repeat(RETRY_PAUSES_S[-1]))
        return self._repeat(lambda: self.result(in_background(request)), pauses_s)

    def _repeat(self, attempt: Callable[[], _Result], pauses_s: Iterator[float]) -> _Result:
        while True:
            try:
                return attempt()
            except SamplerError as fault:
                if str(fault) not in faults.PASSING or (pause_s := next(pauses_s, None)) is None:
                    raise
                log.debug("%s; trying again in %g s", fault, pause_s)
            self.sleep(pause_s)

    def _wait(self, outcomes: Iterable[Future[Any]], at_most_s: float) -> None:
        wait([*outcomes, self._interrupted], min(self._end - time.perf_counter(), at_most_s), FIRST_COMPLETED)
