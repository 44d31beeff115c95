"""The annealer's driver for a problem with lines: dual ascent in stages, with reads beside it on the other cores."""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from gridanneal.dispatch import CostedPlan, DispatchError
from gridanneal.dispatch.grid.cells import network_of
from gridanneal.model import Bools, Problem
from gridanneal.solvers.anneal.finish import Finish
from gridanneal.solvers.anneal.reads import Reads
from gridanneal.solvers.anneal.run import Run, default_time_limit_s
from gridanneal.solvers.core import Deadline, no_plan_status
from gridanneal.solvers.grid import GridSearch, Read, on_one_bus
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.programme.close_calls import is_small
from gridanneal.solvers.programme.relaxation import Relaxation
from gridanneal.solvers.programme.search import Budget
from gridanneal.util.cores import core_count

_BUS_STEPS_PER_S = 4000
_STAGES = ((160, 0.15, 0.005), (200, 0.05, 0.003), (400, 0.03, 0.001), (1000, 0.02, 0.0003))
"""Of the ascent: evaluations, and the first and last step as shares of a price."""
_BOUND_SHARE_OF_TIME = 0.4
_SHARE_BEFORE_FINISH = 0.45
_SHARE_ON_ONE_BUS = 0.25
_RELAXATION_SHARE_OF_TIME = 0.85
_MOST_UNIT_STEPS_FOR_HIGHS = _MOST_UNIT_STEPS_IF_QUICK = 6000
_FIRST_MOVES, _MOST_MOVES = 60, 2000
_REPEATABLE_MOVES_PER_UNIT_STEP = 2
_EARLY_READS = 4
"""Up to `_MOST_UNIT_STEPS_IF_QUICK`, these are short, and take turns with the bound so that a good plan comes early."""
_REPEATABLE_LAG = 2
_READS_IN_TIME = 10
_PATIENCE_READS, _PATIENCE_BEFORE_FINISH = 60, 12
_MISJUDGED_SHARE = 3e-4
"""Beyond this, ramps matter enough for reads to mind them."""


class NetworkRun:
    def __init__(self, problem: Problem, model: str, options: SolveOptions, *, may_finish: bool) -> None:
        self._problem, self._model, self._options = problem.for_model(model), problem.solved_as(model), options
        by_size_s = len(network_of(problem).buses) * problem.steps / _BUS_STEPS_PER_S
        limit_s = options.time_limit_s or (math.inf if options.reads else max(default_time_limit_s(problem), by_size_s))
        finishes = may_finish and is_small(problem) and not options.reads
        self._deadline = Deadline(_SHARE_BEFORE_FINISH * limit_s if finishes else limit_s)
        budget = Budget(self._deadline.began, limit_s)
        self._finish = Finish(self._problem, self._model, options, budget) if finishes else None
        is_quick = problem.fleet.available_mw.size <= _MOST_UNIT_STEPS_IF_QUICK and not options.reads
        self._early_reads = _EARLY_READS if is_quick else 1
        self._reads = Reads(options, self._deadline)
        self._found: list[tuple[tuple[float, float], Bools]] = []
        """Each read's rank and commitment."""
        self._pending: list[Future[CostedPlan | None]] = []
        self._other_bound = -math.inf

    def solve(self) -> Solution:
        problem, warm_start = self._problem, self._options.warm_start
        series_mw = problem.forecast.expected_mw
        if self._model == "relaxed":
            # The levels are chosen with no regard to the lines.
            chosen = self._on_one_bus()
            if chosen.plan is None:
                return replace(chosen, seconds=self._deadline.elapsed_s)
            series_mw, self._other_bound = chosen.plan.assumed_mw, chosen.lower_bound or -math.inf
        starts = [warm_start.on] if warm_start else []
        self._search = GridSearch(problem, self._model, series_mw, self._deadline)
        cores = core_count()
        with ThreadPoolExecutor(cores, thread_name_prefix="anneal") as pool:
            try:
                self._run_reads(pool, _REPEATABLE_LAG if self._options.reads else cores, starts)
            finally:
                self._deadline.stopped.set()
        return self._solution()

    def _run_reads(self, pool: ThreadPoolExecutor, at_once: int, starts: list[Bools]) -> None:
        search, deadline, reads, stages = self._search, self._deadline, self._options.reads, list(_STAGES)
        for index in range(reads) if reads else itertools.count():
            if index == 1 and self._minds_ramps:
                stages = list(_STAGES[:2] + _STAGES[1:] if search.bound.add_ramps() else stages)
                if self._problem.fleet.available_mw.size <= _MOST_UNIT_STEPS_FOR_HIGHS:
                    self._pending.append(pool.submit(self._rounded_relaxation))
            share = _BOUND_SHARE_OF_TIME * (1 + search.bound.with_ramps)
            waits = index == 1 < self._early_reads or deadline.elapsed_s > share * deadline.limit_s
            if stages and (not index or reads or not waits):
                self._ascend(search.bound.ascend(*stages.pop(0)), is_first=not index)
                guide = search.guide(self._reads.best.objective if self._reads.best else None)
            while len(self._pending) >= at_once:
                self._collect()
            if index and (deadline.is_due or self._has_converged):
                break
            self._pending.append(pool.submit(search.read, guide, self._next_read(index, starts)))
            if index < self._early_reads and len(self._pending) == 1:
                # So short a read is mostly Python, and would wait on the bound for the interpreter.
                self._collect()
        while self._pending and not self._has_converged:
            self._collect()

    def _rounded_relaxation(self) -> CostedPlan | None:
        """Where ramps shape the day, steps that are costed one by one mislead, and HiGHS's relaxation does not."""
        limit_s = _RELAXATION_SHARE_OF_TIME * self._deadline.limit_s
        relaxation = Relaxation(self._problem, "expected", Budget(self._deadline.began, limit_s))
        if self._model == "expected":
            self._other_bound = relaxation.bound
        with suppress(DispatchError):
            return None if (on := relaxation.rounded(limit_s / 2)) is None else self._search.costed(on)
        return None

    def _ascend(self, evaluations: Iterator[None], *, is_first: bool) -> None:
        for _ in evaluations:
            if not self._options.reads and any(future.done() for future in self._pending):
                self._collect()
            if not is_first and (self._deadline.is_due or self._has_converged):
                return

    def _next_read(self, index: int, starts: list[Bools]) -> Read:
        """A fresh start takes turns with two from the best plan."""
        best, deadline, size = self._reads.best, self._deadline, self._problem.fleet.available_mw.size
        moves = min(_FIRST_MOVES * max(index - self._early_reads + 1, 1) ** 2, _MOST_MOVES, 10 * size) if index else 0
        # Stores and budgets adapt only between reads.
        follows_schedule = len(self._problem.storage) or len(self._problem.budgets)
        most_s = max(deadline.limit_s / _READS_IN_TIME / (3 if follows_schedule else 1), 2 * deadline.finishing_s)
        most_s = max(min(most_s, deadline.limit_s - deadline.elapsed_s - 2 * deadline.finishing_s), 1e-3)
        if self._options.reads:
            moves, most_s = min(moves, _REPEATABLE_MOVES_PER_UNIT_STEP * size), math.inf
        is_fresh = best is None or index % 3 == 2
        on = starts.pop() if starts else None if is_fresh or best is None else best.plan.on
        keeps_ramps = self._minds_ramps and not is_fresh and index % 6 != 1
        return Read((self._options.seed, index), moves, most_s, on, best, keeps_ramps, is_blurred=index % 6 == 5)

    def _on_one_bus(self) -> Solution:
        limit_s = _SHARE_ON_ONE_BUS * self._deadline.limit_s
        short = SolveOptions(limit_s if math.isfinite(limit_s) else None, self._options.seed, self._options.reads)
        return Run(on_one_bus(self._problem), self._model, short, may_finish=False, is_brief=True).solve()

    def _collect(self) -> None:
        future = self._reads.next_done(self._pending)
        self._pending.remove(future)
        if (costed := future.result()) is None:
            return
        self._found.append((costed.rank, costed.plan.on))
        self._reads.add(costed)

    @property
    def _minds_ramps(self) -> bool:
        problem = self._problem
        is_misjudged = self._search.misjudged_share > _MISJUDGED_SHARE
        cannot_tell = self._model == "recourse" or len(problem.storage) or len(problem.budgets)
        return bool(problem.fleet.ramp_limited.any() and (is_misjudged or cannot_tell))

    @property
    def _lower_bound(self) -> float:
        return max(self._search.lower_bound, self._other_bound)

    @property
    def _is_proven(self) -> bool:
        best = self._reads.best
        if best is None or best.infeasibility_mw:
            return False
        return best.objective - self._lower_bound <= self._options.gap * abs(best.objective)

    @property
    def _has_converged(self) -> bool:
        patience = _PATIENCE_BEFORE_FINISH if self._finish else _PATIENCE_READS
        return self._is_proven or self._reads.have_stalled(patience)

    def _solution(self) -> Solution:
        found = self._reads.best
        best = self._search.finished(found) if found and not found.infeasibility_mw else None
        status = "ok" if best else no_plan_status(self._problem)
        details = {"reads": self._reads.count}
        solution = Solution(best.plan if best else None, self._deadline.elapsed_s, status, self._lower_bound, details)
        if self._finish is None or self._is_proven:
            return solution
        others = [on for _, on in sorted(self._found, key=lambda found: found[0])]
        return self._finish.run(solution, best, others)
