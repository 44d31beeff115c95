"""The backfill's loop: skip each day, or plan and publish it. The results in OUT are its only checkpoint."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from gridanneal.errors import InputError, PlanningError
from gridanneal.inputs.site.calendar import ONE_DAY, show_days
from gridanneal.outputs.results import Result, publish_day
from gridanneal.planning import FROM_UNITS, StartingState, previous_state
from gridanneal.planning.state import with_true_state
from gridanneal.runs.backfill.job import Job, plan_slice
from gridanneal.runs.backfill.outcome import Backfill, PlannedDay
from gridanneal.runs.backfill.staleness import has_stale_start, work_needed
from gridanneal.util.locks import file_lock

log = logging.getLogger(__name__)

Submit = Callable[[date, Callable[[], Result]], Callable[[], Result]]
"""Starts a day's work somewhere, and returns a function that waits for its result."""


def run_backfill(
    job: Job,
    submit: Submit = lambda _, work: work,
    at_once: int = 1,
    on_progress: Callable[[Backfill], None] = lambda _: None,
) -> Backfill:
    """At most `at_once` independent days are under way. Days that fail are in the outcome, and raise nothing."""
    # One backfill at a time in an OUT. Readers and the daily plan take another lock, and do not wait for this one.
    waiting = partial(log.warning, "Waiting for another backfill to finish in %s", job.out)
    with file_lock(job.out / ".gridanneal-backfill", waiting):
        return _Run(job, submit, on_progress).through(at_once if job.independent else 1)


@dataclass(frozen=True)
class _Pending:
    day: date
    reason: str
    result: Callable[[], Result]


class _Run:
    def __init__(self, job: Job, submit: Submit, on_progress: Callable[[Backfill], None]) -> None:
        self._job, self._submit, self._on_progress = job, submit, on_progress
        self._done = Backfill(job.site.name, job.days, job.out)
        self._pending: deque[_Pending] = deque()
        self._stopped = False

    def through(self, at_once: int) -> Backfill:
        started = time.perf_counter()
        for day in self._job.days:
            if self._stopped:
                break
            self._begin(day)
            if len(self._pending) >= at_once:
                self._finish_oldest()
            self._on_progress(self._done)
        # Even after a failure: these days are under way, and their work is kept.
        while self._pending:
            self._finish_oldest()
            self._on_progress(self._done)
        if not self._job.independent:
            self._audit_chain()
        self._done.seconds = time.perf_counter() - started
        return self._done

    def _begin(self, day: date) -> None:
        try:
            needed = work_needed(self._job, day, self._start(day))
        except InputError as error:
            self._fail(day, error)
            return
        if needed is None:
            self._done.skipped.append(day)
            return
        reason, day_slice = needed
        # A pending day may still be waiting for a worker.
        self._job.options.qpu.allowance.expect_days(len(self._pending) + 1 + (self._job.days[-1] - day).days)
        self._pending.append(
            _Pending(day, reason, self._submit(day, partial(plan_slice, day_slice, self._job.options)))
        )

    def _start(self, day: date) -> StartingState:
        if self._job.independent:
            return with_true_state(FROM_UNITS, self._job.site, day)
        broken = day - ONE_DAY in self._done.failed
        try:
            start = previous_state(self._job.site, day, self._job.out)
        except InputError as error:
            if not broken or not all(str(day - ONE_DAY) in (finding.file or "") for finding in error.findings):
                raise
            start = replace(FROM_UNITS, warnings=(f"{day - ONE_DAY} is damaged: {error}",))
            start = with_true_state(start, self._job.site, day)
        if broken:
            stale = ", which is from an earlier run" if start.source == "previous_day" else ""
            self._done.chain_warnings.append(
                f"CHAIN BROKEN: {day - ONE_DAY} could not be planned, so {day} starts from {start.description}{stale}."
            )
            log.warning("%s", self._done.chain_warnings[-1])
        return start

    def _finish_oldest(self) -> None:
        pending = self._pending.popleft()
        day, days = pending.day, self._job.days
        try:
            result = pending.result()
        except (InputError, PlanningError) as error:
            self._fail(day, error)
            return
        try:
            publish_day(result, self._job.out)
        except PlanningError as error:
            self._fail(day, error)
            # No later day could be kept either.
            self._stopped = True
            return
        self._done.planned[day] = PlannedDay.of(result, pending.reason)
        log.info("Planned %s, day %d of %d (%s)", day, (day - days[0]).days + 1, len(days), pending.reason)

    def _fail(self, day: date, error: InputError | PlanningError) -> None:
        # A bare copy: a traceback would keep the day's tables alive.
        self._done.failed[day] = type(error)(*error.args)
        self._stopped |= not self._job.keep_going
        log.warning("%s could not be planned", day)

    def _audit_chain(self) -> None:
        """Warns of stored days with a stale start: after the range, a failure or a concurrent `plan`."""
        planned = self._done.planned
        days = sorted({*planned, *(day + ONE_DAY for day in planned), self._job.days[-1] + ONE_DAY})
        if loose := [day for day in days if has_stale_start(self._job, day)]:
            self._done.chain_warnings.append(
                f"CHAIN BROKEN: {show_days(loose)} in {self._job.out} did not start from the plan that is now "
                f"before it. Backfill from {loose[0]} on."
            )
