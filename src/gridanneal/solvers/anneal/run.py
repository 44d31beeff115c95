"""The annealer's driver: dual ascent, then restarts (`reads`) on every core until the time limit or the gap."""

import itertools
import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from gridanneal.dispatch import CostedPlan
from gridanneal.model import Problem
from gridanneal.solvers.anneal.chain import SearchChain
from gridanneal.solvers.anneal.edges import Walks
from gridanneal.solvers.anneal.finish import Finish
from gridanneal.solvers.anneal.reads import Reads
from gridanneal.solvers.anneal.restart import Restart
from gridanneal.solvers.core import Deadline, RampPenalties, SearchContext
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.programme.close_calls import is_small
from gridanneal.solvers.programme.search import Budget
from gridanneal.util.cores import core_count

_BOUND_STAGES = (30, 170, 1800)
"""Evaluations of the bound before each of the first reads, so that a rough plan comes early."""
_STAGES_WITH_MARKETS = (0, 60, 140, 1800)
"""Markets set most prices, so the first guess serves for a first plan."""
_EARLY_READS = 2
_MOST_UNIT_STEPS_FOR_EARLY_READ = 10_000
"""Up to here a read takes so little time that the bound can wait for it."""
_BOUND_SHARE_OF_TIME = 0.4
_RAMPED_EVALUATIONS = 60
"""With exact ramps the bound is slow. This many evaluations make a stage, and more follow beside the reads."""
_REPEATABLE_LAG = 4
"""With a fixed number of reads, each sees just the reads this far before it, however many cores there are."""
_MOST_MOVES = 3000
_RECOURSE_SLOWDOWN = 4
"""Its moves cost more and its objective is smoother, so its reads are shorter."""
_PATIENCE_READS = 100
_BRIEF_EVALUATIONS = 400
"""Enough beside walks, which need no prices."""
_SHARE_BEFORE_FINISH, _MORE_BEFORE_FINISH, _MOST_BEFORE_FINISH = 0.45, 0.75, 0.95
_MOST_STEPS_FOR_HIGHS = 50
"""With more, or for `recourse`, its programme is so large that walks gain more from the time."""
_STEPS_FOR_EACH_FIRST_READ = 8
_PATIENCE_BEFORE_FINISH = 20
_FIRST_WALK = 2
"""Its index among the reads, after a restart and the relaxation."""
_WALKS_IN_TURN = {"relaxed": 2}
_USUAL_WALKS_IN_TURN = 15
"""For each restart. Only restarts choose levels."""


def default_time_limit_s(problem: Problem) -> float:
    """Two seconds for a small fleet, rising with its size; more where ramps or budgets need linear programmes."""
    is_ramped = problem.fleet.ramp_limited.any()
    # The work of a walk grows with the steps, however few the units.
    seconds = problem.steps / 24 if is_ramped and is_small(problem) else len(problem.fleet) * problem.steps / 5000
    return min(max(seconds, 2.0), 5.0) * (4 if is_ramped or len(problem.budgets) else 1)


def takes_walks(problem: Problem) -> bool:
    """Where ramps or stores link the steps of a small fleet. Walks know no budgets."""
    is_linked = problem.fleet.ramp_limited.any() or len(problem.storage)
    return bool(is_small(problem) and is_linked and not len(problem.budgets))


class Run:
    def __init__(
        self, problem: Problem, model: str, options: SolveOptions, *, may_finish: bool, is_brief: bool = False
    ) -> None:
        """A run that `is_brief` spends little on its bound."""
        self._problem, self._options = problem, options
        limit_s = options.time_limit_s or (math.inf if options.reads else default_time_limit_s(problem))
        finishes = may_finish and is_small(problem) and not options.reads
        walks = takes_walks(problem)
        favours_walks = walks and (model == "recourse" or problem.steps > _MOST_STEPS_FOR_HIGHS)
        share = _MORE_BEFORE_FINISH if favours_walks else _SHARE_BEFORE_FINISH
        self._finish_after_s = share * limit_s if finishes else limit_s
        self._deadline = Deadline(_MOST_BEFORE_FINISH * limit_s if finishes and walks else self._finish_after_s)
        self._context = SearchContext(problem, model)
        budget = Budget(self._deadline.began, limit_s)
        self._finish = Finish(problem, self._context.model, options, budget) if finishes else None
        self._walks = Walks(problem, self._context.model, self._deadline) if walks else None
        self._is_bound_brief = is_brief or (self._walks is not None and not options.reads)
        self._bound = self._context.bound
        is_quick = problem.fleet.available_mw.size <= _MOST_UNIT_STEPS_FOR_EARLY_READ and not is_small(problem)
        self._reads_early = bool(len(problem.markets)) and is_quick and not options.reads
        self._stages = _STAGES_WITH_MARKETS if self._reads_early else _BOUND_STAGES
        self._chains: list[SearchChain] = []
        self._reads = Reads(options, self._deadline)
        self._pending: dict[Future[tuple[CostedPlan | None, RampPenalties]], SearchChain] = {}

    def solve(self) -> Solution:
        if reason := self._context.why_infeasible:
            return Solution(None, self._deadline.elapsed_s, reason)
        cores = core_count()
        with ThreadPoolExecutor(cores, thread_name_prefix="anneal") as pool:
            try:
                self._run_reads(pool, _REPEATABLE_LAG if self._options.reads else cores)
            finally:
                self._deadline.stopped.set()
        status = self._context.status_of(self._reads.best)
        best = self._context.finished(self._reads.best) if self._reads.best and status == "ok" else None
        details = {"reads": self._reads.count}
        solution = Solution(best.plan if best else None, self._deadline.elapsed_s, status, self._bound.value, details)
        if self._finish is None or (best and self._context.proves(best, self._options.gap)):
            return solution
        return self._finish.run(solution, best, self._walks.commitments if self._walks else [])

    def _run_reads(self, pool: ThreadPoolExecutor, at_once: int) -> None:
        reads, stages = self._options.reads, list(range(len(self._stages)))
        for index in range(reads) if reads else itertools.count():
            # A fixed number of reads is in no hurry for a first plan, so all of them get the best prices.
            while stages and (reads or stages[0] == index):
                self._run_stage(stages.pop(0))
            while len(self._pending) >= (1 if self._walks and self._reads.best is None else at_once):
                self._collect()
            if index and (self._deadline.is_due or self._has_converged or self._is_time_to_finish):
                break
            if index == 1 and self._finish:
                self._submit_plain(pool, partial(self._finish.prepare, self._finish_after_s))
            elif self._walks and self._reads.best and self._is_walks_turn(index):
                seeds, is_first = (self._options.seed, index), index <= _FIRST_WALK
                self._submit_plain(pool, partial(self._walks.read, self._reads.best, seeds, is_first=is_first))
            else:
                self._submit(pool, index)
            if self._reads_early and index < _EARLY_READS:
                # So short a read is mostly Python, and would wait on the bound for the interpreter.
                self._collect()
            if self._bound.with_ramps:
                self._raise_bound_beside_reads(at_once)
        while self._pending and not self._has_converged:
            self._collect()

    def _run_stage(self, stage: int) -> None:
        """Improve the multipliers. The first chain ignores ramps; a second has ramp envelopes, if ramps can bind."""
        ramped = self._bound.can_add_ramps and self._problem.fleet.ramp_limited.any() and not self._is_bound_brief
        adds_ramps = ramped and stage == len(self._stages) - 1
        if adds_ramps:
            self._chains[0].surrogate()  # Its last chance to take up prices that ignore ramps.
            self._bound.add_ramps()
            self._improve_bound(_RAMPED_EVALUATIONS, 2 * _BOUND_SHARE_OF_TIME)
        else:
            evaluations = self._stages[stage]
            self._improve_bound(
                min(evaluations, _BRIEF_EVALUATIONS) if self._is_bound_brief else evaluations,
                _BOUND_SHARE_OF_TIME,
            )
        if not stage or (adds_ramps and not self._deadline.is_due):
            self._chains.append(SearchChain(self._context))

    def _improve_bound(self, evaluations: int, share_of_time: float) -> None:
        repeatable = bool(self._options.reads)
        for _ in range(evaluations // 10):
            late = not repeatable and self._deadline.elapsed_s > share_of_time * self._deadline.limit_s
            if late or self._bound.converged or self._deadline.is_due or self._has_converged:
                return
            self._bound.improve(10)
            if not repeatable and any(future.done() for future in self._pending):
                self._collect()

    def _raise_bound_beside_reads(self, at_once: int) -> None:
        """This thread takes a core for the bound, until a read ends and leaves another idle."""
        busy = max(at_once - 1, 1)
        if self._options.reads:
            self._improve_bound(_RAMPED_EVALUATIONS, 1.0)
        elif len(self._pending) >= busy:
            for _ in range(_BOUND_STAGES[-1] // 10):
                if len(self._pending) >= busy:
                    self._improve_bound(10, 2 * _BOUND_SHARE_OF_TIME)

    def _is_walks_turn(self, index: int) -> bool:
        return index % (_WALKS_IN_TURN.get(self._context.model, _USUAL_WALKS_IN_TURN) + 1) > 0

    def _submit_plain(self, pool: ThreadPoolExecutor, read: Callable[[], CostedPlan | None]) -> None:
        """A read that learns no ramp penalties."""
        chain = self._chains[0]
        self._pending[pool.submit(lambda: (read(), chain.penalties))] = chain

    def _submit(self, pool: ThreadPoolExecutor, index: int) -> None:
        """Most reads go to the best chain. There, a fresh start takes turns with two from its incumbent."""
        chains = sorted(self._chains, key=lambda chain: chain.rank)
        chain = chains[-1] if index % 5 == 4 else chains[0]
        moves = min(10 * self._problem.fleet.available_mw.size, _MOST_MOVES)
        if self._context.model == "recourse":
            moves //= _RECOURSE_SLOWDOWN
        if not self._options.reads:
            moves = min(moves, 250 * (min(chain.reads, 1) if self._walks else chain.reads**2))
        known = chain.best.plan if chain.best else self._options.warm_start
        start = None if known is None or chain.reads % 3 == 2 or chain.reads == 1 else known
        moves *= not (self._reads_early and index < _EARLY_READS)
        restart = Restart(chain.surrogate(), chain.penalties, self._deadline, (self._options.seed, index))
        chain.reads += 1
        self._pending[pool.submit(restart.run, moves, start)] = chain

    def _collect(self) -> None:
        future = self._reads.next_done(self._pending)
        chain = self._pending.pop(future)
        costed, chain.penalties = future.result()
        if costed is None:
            return
        if chain.best is None or costed.rank < chain.best.rank:
            chain.best = costed
        self._reads.add(costed)

    @property
    def _is_time_to_finish(self) -> bool:
        """With many steps on a busy machine, the first reads gain more than HiGHS would, so they may take its time."""
        has_read = self._reads.count >= self._problem.steps // _STEPS_FOR_EACH_FIRST_READ
        return has_read and self._deadline.elapsed_s > self._finish_after_s

    @property
    def _has_converged(self) -> bool:
        """The gap is proven, or the reads have long stopped finding anything."""
        if self._reads.best is None or self._reads.best.infeasibility_mw > 0:
            return False
        patience = _PATIENCE_BEFORE_FINISH if self._finish else _PATIENCE_READS
        return self._reads.have_stalled(patience) or self._context.proves(self._reads.best, self._options.gap)
