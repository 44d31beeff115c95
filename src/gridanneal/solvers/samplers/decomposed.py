"""Iterated local search with a sampler: perturb the plan, and let small QUBOs choose the repairing moves."""

import numpy as np

from gridanneal.dispatch import CostedPlan
from gridanneal.model import Bools, Ints
from gridanneal.solvers.core import Deadline, LevelKnapsack, SearchContext, SearchState, take_paths
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.samplers.backend import Backend, SamplerError
from gridanneal.solvers.samplers.candidate_moves import best_responses, forced_switches
from gridanneal.solvers.samplers.classical_stage import ClassicalStage, PlanWithLevels
from gridanneal.solvers.samplers.level_moves import level_moves
from gridanneal.solvers.samplers.subproblem_sampler import SubproblemSampler

_TRIALS_PER_ROUND = 12
_ROUNDS_BEFORE_RESTART = 12
"""A current plan that has not improved for this many rounds gives way to a fresh one."""
_PROBLEMS_PER_DESCENT = 8
_MOST_MISSES = 3
_SWITCHES_DRAWN = 6
_MOST_PATIENCE_ROUNDS = 100
_TINY_UNIT_STEPS = 60
"""Up to this size the merit order is a poor guide and a dispatch is quick, so every trial is evaluated exactly."""


class Decomposition:
    def __init__(self, context: SearchContext, options: SolveOptions, backend: Backend, deadline: Deadline) -> None:
        self._problem, self._options, self._backend, self._deadline = context.problem, options, backend, deadline
        self._rng = np.random.default_rng(options.seed)
        self._sampler = SubproblemSampler(backend, options.reads, deadline, self._rng)
        self._classical = ClassicalStage(context, deadline, bool(options.reads), self._rng)
        self._first = self._best = self._classical.first_plan()
        self._least_saving = 1e-4 * self._classical.reduced.cost_scale
        self._evaluated: dict[int, tuple[float, float]] = {}
        self._current: PlanWithLevels | None = self._first
        self._round = self._best_round = self._current_round = 0
        self._report()

    def finish(self) -> Solution:
        fault = None
        try:
            while not self._sampler.is_spent and not (self._round and self._has_converged):
                self._run_round()
            self._sampler.ensure_asked()
        except SamplerError as error:
            fault = str(error)
        first, best = self._first, self._best
        status = (
            fault if fault and (best is first or best.infeasibility_mw) else self._classical.context.status_of(best)
        )
        plan = best.plan if status == "ok" else None
        details = self._backend.details() | self._sampler.details()
        details |= {
            "decomposed": True,
            "objective_before_sampler": None if first.infeasibility_mw else first.objective,
            "objective_after_sampler": best.objective if plan else None,
            "sampler_stopped": fault,
        }
        return Solution(plan, self._deadline.elapsed_s, status, self._classical.context.bound.value, details)

    def _run_round(self) -> None:
        self._round += 1
        classical = self._classical
        if classical.knapsack is not None:
            self._offer((self._current or self._best).plan.on)
        if self._round == 2 or self._round > self._current_round + _ROUNDS_BEFORE_RESTART:
            self._restart()
        current = self._current or self._best
        search = classical.search(current.plan.on, classical.varied_stack(current.plan))
        kept_on, kept_cost = search.state.on.copy(), _move_to(search, search.state.on)
        lowest_cost = kept_cost
        for trial in range(_TRIALS_PER_ROUND):
            if self._sampler.is_spent:
                return
            if not (self._perturb_and_repair(search) if trial else self._descend(search, 1.0)):
                _move_to(search, kept_on)
                continue
            cost = _move_to(search, search.state.on)
            if cost < lowest_cost - self._least_saving or kept_on.size <= _TINY_UNIT_STEPS:
                lowest_cost = min(cost, lowest_cost)
                self._offer(search.state.on)
            if cost < kept_cost + self._least_saving:
                kept_on, kept_cost = search.state.on.copy(), cost
            else:
                _move_to(search, kept_on)

    def _restart(self) -> None:
        """From the Lagrangian commitment, with the true cost weighing more in each QUBO."""
        search = self._classical.search(self._classical.reduced.on, self._classical.surrogate.stack(None))
        moved = [self._descend(search, blend) for blend in np.geomspace(1e-3 * 0.1 ** self._rng.random(), 1, 8)]
        self._current_round = self._round
        if any(moved):
            self._current = None
            self._offer(search.state.on)

    def _perturb_and_repair(self, search: SearchState) -> bool:
        """Force one unit onto another path. Returns whether the sampler then moved others: only that makes a trial."""
        rng = self._rng
        blend = 1.0 if rng.random() < 0.2 else 1e-3 ** rng.random()
        drawn = forced_switches(search, _SWITCHES_DRAWN, blend, rng)
        if not len(drawn):
            return False
        forced = drawn.only(rng.integers(len(drawn), size=1))
        focus = np.flatnonzero(forced.paths != search.state.on[forced.owners])
        take_paths(search, forced.owners, forced.paths)
        search.pinned[forced.owners] = True
        moved = self._descend(search, blend, focus, problems=2)
        if moved and search.state.on.size <= _TINY_UNIT_STEPS:
            self._offer(search.state.on)
        search.pinned[:] = False
        if moved:
            self._descend(search, 1.0, focus)
        return moved

    def _descend(
        self, search: SearchState, blend: float, focus: Ints | None = None, problems: int = _PROBLEMS_PER_DESCENT
    ) -> bool:
        """Take the sampler's choices for as long as they save. Returns whether any did."""
        focus = np.arange(self._problem.steps) if focus is None else focus
        for taken in range(problems):
            if self._sampler.is_spent:
                return taken > 0
            chosen = self._sampler.choose(best_responses(search, blend, focus, self._rng), self._least_saving)
            if chosen is None:
                return taken > 0
            take_paths(search, chosen.owners, chosen.paths)
        return True

    def _fit_levels(self, on: Bools, knapsack: LevelKnapsack) -> Ints:
        """Let the sampler suit the levels to a commitment. They begin as in the line, where a tiny day raises one."""
        rng, fitted = self._rng, (self._current or self._best).choice
        choice = fitted.copy()
        cost = self._classical.surrogate.level_costs(on, (self._current or self._best).plan, knapsack)
        least_sum_mw = self._classical.context.demand.residual_sum_mw
        if on.size <= _TINY_UNIT_STEPS:
            step = rng.integers(len(choice))
            choice[step] = rng.integers(choice[step], cost.shape[1])
        misses = 0
        for _ in range(_PROBLEMS_PER_DESCENT + len(choice) // 2):
            if misses == _MOST_MISSES or self._sampler.is_spent:
                break
            moves = level_moves(cost, knapsack.options.residual_mw, choice, least_sum_mw, rng)
            if (chosen := self._sampler.choose(moves, self._least_saving)) is None:
                misses += 1
            else:
                choice[chosen.owners] = chosen.options
                fitted = choice.copy() if knapsack.fits_storage(choice) else fitted
        return fitted

    def _offer(self, on: Bools) -> None:
        knapsack = self._classical.knapsack
        choice = self._best.choice if knapsack is None else self._fit_levels(on, knapsack)
        key = hash(on.tobytes() + choice.tobytes())
        if self._current is not None and key in self._evaluated and self._evaluated[key] >= self._current.rank:
            return
        costed = self._classical.evaluate_exact(on, choice)
        self._evaluated[key] = costed.rank
        if self._current is None or _improves(costed, self._current):
            self._current, self._current_round = costed, self._round
        if _improves(costed, self._best):
            self._best, self._best_round = costed, self._round
            self._report()

    def _report(self) -> None:
        if self._options.on_improvement and not self._best.infeasibility_mw:
            self._options.on_improvement(self._deadline.elapsed_s, self._best.objective)

    @property
    def _has_converged(self) -> bool:
        """The gap is proven, or the rounds have long stopped finding anything."""
        patience = min(6 + self._best.plan.on.size // 10, _MOST_PATIENCE_ROUNDS)
        stalled = self._round > patience + 2 * self._best_round
        return stalled or self._classical.context.proves(self._best, self._options.gap)


def _move_to(search: SearchState, on: Bools) -> float:
    """Returns the cost there, up to a constant."""
    units = np.flatnonzero((search.state.on != on).any(axis=1))
    return take_paths(search, units, on[units])


def _improves(costed: CostedPlan, other: CostedPlan) -> bool:
    return costed.rank < (other.infeasibility_mw, other.objective - 1e-9 * abs(other.objective))
