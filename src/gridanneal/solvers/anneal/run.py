"""The order of the annealer's work: prices first, then reads on every core until the time or the gap says stop."""

import itertools
import math
import os
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from gridanneal.model import Problem
from gridanneal.solvers.anneal.chain import Lane
from gridanneal.solvers.anneal.restart import Read
from gridanneal.solvers.core.deadline import Clock
from gridanneal.solvers.core.search.objective import Found, Terrain
from gridanneal.solvers.core.surrogate.ramp_penalties import Margins
from gridanneal.solvers.interface import Solution, SolveOptions

_BOUND_STAGES = (30, 170, 1800)
"""Evaluations of the bound before each of the first reads, so that a rough plan comes early."""
_BOUND_SHARE_OF_TIME = 0.4
_RAMPED_EVALUATIONS = 60
"""With exact ramps the bound is slow. This many evaluations make a stage, and more follow beside the reads."""
_REPEATABLE_LAG = 4
"""With a fixed number of reads, each sees just the reads this far before it, however many cores there are."""
_MOST_MOVES = 3000
_RECOURSE_SLOWDOWN = 4
"""Its moves cost more and its landscape is smoother, so its reads are shorter."""
_PATIENCE_READS = 100


def default_time_limit_s(problem: Problem) -> float:
    """Two seconds for a small fleet, rising with its size; more where ramps call for linear programmes."""
    seconds = min(max(len(problem.fleet) * problem.steps / 5000, 2.0), 5.0)
    return seconds * (4 if problem.fleet.ramp_limited.any() else 1)


class Run:
    def __init__(self, problem: Problem, model: str, options: SolveOptions) -> None:
        self._problem, self._options = problem, options
        self._clock = Clock(options.time_limit_s or (math.inf if options.reads else default_time_limit_s(problem)))
        self._terrain = Terrain(problem, model)
        self._bound = self._terrain.bound
        self._lanes: list[Lane] = []
        self._best: Found | None = None
        self._reads_done = self._last_gain = 0
        self._pending: dict[Future[tuple[Found, Margins]], Lane] = {}

    def finish(self) -> Solution:
        if reason := self._terrain.dead_end:
            return Solution(None, self._clock.elapsed_s, reason)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        with ThreadPoolExecutor(cores, thread_name_prefix="anneal") as pool:
            try:
                self._run_reads(pool, _REPEATABLE_LAG if self._options.reads else cores)
            finally:
                self._clock.stopped.set()
        status = self._terrain.status_of(self._best)
        plan = self._best.plan if self._best and status == "ok" else None
        return Solution(plan, self._clock.elapsed_s, status, self._bound.value, {"reads": self._reads_done})

    def _run_reads(self, pool: ThreadPoolExecutor, at_once: int) -> None:
        reads, stages = self._options.reads, list(range(len(_BOUND_STAGES)))
        for index in range(reads) if reads else itertools.count():
            # A fixed number of reads is in no hurry for a first plan, so all of them get the best prices.
            while stages and (reads or stages[0] == index):
                self._run_stage(stages.pop(0))
            while len(self._pending) >= at_once:
                self._collect()
            if index and (self._clock.is_up or self._is_settled):
                break
            self._submit(pool, index)
            if self._bound.with_ramps:
                self._lift_bound_beside_reads(at_once)
        while self._pending and not self._is_settled:
            self._collect()

    def _run_stage(self, stage: int) -> None:
        """Sharpen the prices. The first lane ignores ramps between steps; a second one has them, if they can bind."""
        ramped = self._bound.can_add_ramps and self._problem.fleet.ramp_limited.any()
        adds_ramps = ramped and stage == len(_BOUND_STAGES) - 1
        if adds_ramps:
            self._lanes[0].landscape()  # Its last chance to take up prices that ignore ramps.
            self._bound.add_ramps()
            self._improve_bound(_RAMPED_EVALUATIONS, 2 * _BOUND_SHARE_OF_TIME)
        else:
            self._improve_bound(_BOUND_STAGES[stage], _BOUND_SHARE_OF_TIME)
        if not stage or (adds_ramps and not self._clock.is_up):
            self._lanes.append(Lane(self._terrain))

    def _improve_bound(self, evaluations: int, share_of_time: float) -> None:
        repeatable = bool(self._options.reads)
        for _ in range(evaluations // 10):
            late = not repeatable and self._clock.elapsed_s > share_of_time * self._clock.limit_s
            if late or self._bound.converged or self._clock.is_up or self._is_settled:
                return
            self._bound.improve(10)
            if not repeatable and any(future.done() for future in self._pending):
                self._collect()

    def _lift_bound_beside_reads(self, at_once: int) -> None:
        """This thread takes a core for the bound, until a read ends and leaves another idle."""
        busy = max(at_once - 1, 1)
        if self._options.reads:
            self._improve_bound(_RAMPED_EVALUATIONS, 1.0)
        elif len(self._pending) >= busy:
            for _ in range(_BOUND_STAGES[-1] // 10):
                if len(self._pending) >= busy:
                    self._improve_bound(10, 2 * _BOUND_SHARE_OF_TIME)

    def _submit(self, pool: ThreadPoolExecutor, index: int) -> None:
        """Most reads go to the lane that leads. There, a fresh start takes turns with two from its best plan."""
        lanes = sorted(self._lanes, key=lambda lane: lane.rank)
        lane = lanes[-1] if index % 5 == 4 else lanes[0]
        moves = min(10 * self._problem.fleet.available_mw.size, _MOST_MOVES)
        if self._terrain.model == "recourse":
            moves //= _RECOURSE_SLOWDOWN
        if not self._options.reads:
            moves = min(moves, 250 * lane.reads**2)
        known = lane.best.plan if lane.best else self._options.warm_start
        start = None if known is None or lane.reads % 3 == 2 or lane.reads == 1 else known
        read = Read(lane.landscape(), lane.margins, self._clock, (self._options.seed, index))
        lane.reads += 1
        self._pending[pool.submit(read.run, moves, start)] = lane

    def _collect(self) -> None:
        waiting = list(self._pending)[: 1 if self._options.reads else None]
        future = next(iter(wait(waiting, return_when=FIRST_COMPLETED).done))
        lane = self._pending.pop(future)
        found, lane.margins = future.result()
        if lane.best is None or found.rank < lane.best.rank:
            lane.best = found
        self._reads_done += 1
        if self._best is None or found.rank < self._best.rank:
            if self._best is None or not np.allclose(found.rank, self._best.rank, rtol=1e-9):
                self._last_gain = self._reads_done
            self._best = found
            if self._options.on_improvement and found.broken_mw == 0:
                self._options.on_improvement(self._clock.elapsed_s, found.objective)

    @property
    def _is_settled(self) -> bool:
        """The gap is proven, or the reads have long stopped finding anything."""
        if self._best is None or self._best.broken_mw > 0:
            return False
        if self._best.objective - self._bound.value <= self._options.gap * abs(self._best.objective):
            return True
        return not self._options.reads and self._reads_done > _PATIENCE_READS + 3 * self._last_gain
