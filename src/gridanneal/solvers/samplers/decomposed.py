"""A day of any size as a series of small QUBOs: upset the plan, and let the sampler choose how the fleet answers."""

import numpy as np

from gridanneal.model import Bools, Ints
from gridanneal.solvers.core.deadline import Clock
from gridanneal.solvers.core.search.objective import Found, Terrain
from gridanneal.solvers.core.search.search_state import Walk
from gridanneal.solvers.core.surrogate.level_knapsack import LevelMenu
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.samplers.backend import Backend, SamplerError
from gridanneal.solvers.samplers.candidate_moves import answers, kicks
from gridanneal.solvers.samplers.classical_stage import Ground, Judged
from gridanneal.solvers.samplers.kernels import take_paths
from gridanneal.solvers.samplers.level_moves import level_proposals
from gridanneal.solvers.samplers.subproblem_sampler import Chooser

_TRIALS_PER_ROUND = 12
_ROUNDS_PER_LIFE = 12
"""A line of plans that has not improved for this many rounds gives way to a fresh one."""
_PROBLEMS_PER_DESCENT = 8
_MOST_MISSES = 3
_KICKS_DRAWN = 6
_MOST_PATIENCE_ROUNDS = 100
_TINY_UNIT_STEPS = 60
"""Up to this size the merit order is a poor guide and a dispatch is quick, so every trial is judged exactly."""


class Decomposition:
    def __init__(self, terrain: Terrain, options: SolveOptions, backend: Backend, clock: Clock) -> None:
        self._problem, self._options, self._backend, self._clock = terrain.problem, options, backend, clock
        self._rng = np.random.default_rng(options.seed)
        self._chooser = Chooser(backend, options.reads, clock, self._rng)
        self._ground = Ground(terrain, clock, bool(options.reads), self._rng)
        self._first = self._best = self._ground.first_plan()
        self._least_saving = 1e-4 * self._ground.guide.cost_scale
        self._judged: dict[int, tuple[float, float]] = {}
        self._line: Judged | None = self._first
        self._round = self._best_round = self._line_round = 0
        self._report()

    def finish(self) -> Solution:
        fault = None
        try:
            while not self._must_stop and not (self._round and self._is_settled):
                self._play_round()
            self._chooser.ensure_asked()
        except SamplerError as error:
            fault = str(error)
        first, best = self._first, self._best
        status = fault if fault and (best is first or best.broken_mw) else self._ground.terrain.status_of(best)
        plan = best.plan if status == "ok" else None
        details = self._backend.details() | self._chooser.details()
        details |= {
            "decomposed": True,
            "objective_before_sampler": None if first.broken_mw else first.objective,
            "objective_after_sampler": best.objective if plan else None,
            "sampler_stopped": fault,
        }
        return Solution(plan, self._clock.elapsed_s, status, self._ground.terrain.bound.value, details)

    def _play_round(self) -> None:
        self._round += 1
        ground = self._ground
        if ground.menu is not None:
            self._offer((self._line or self._best).plan.on)
        if self._round == 2 or self._round > self._line_round + _ROUNDS_PER_LIFE:
            self._start_afresh()
        line = self._line or self._best
        walk = ground.walk(line.plan.on, ground.varied_layers(line.plan))
        kept_on, kept_cost = walk.state.on.copy(), _move_to(walk, walk.state.on)
        lowest_cost = kept_cost
        for trial in range(_TRIALS_PER_ROUND):
            if self._must_stop:
                return
            if not (self._answer_kick(walk) if trial else self._descend(walk, 1.0)):
                _move_to(walk, kept_on)
                continue
            cost = _move_to(walk, walk.state.on)
            if cost < lowest_cost - self._least_saving or kept_on.size <= _TINY_UNIT_STEPS:
                lowest_cost = min(cost, lowest_cost)
                self._offer(walk.state.on)
            if cost < kept_cost + self._least_saving:
                kept_on, kept_cost = walk.state.on.copy(), cost
            else:
                _move_to(walk, kept_on)

    def _start_afresh(self) -> None:
        """From the bare answer to the prices, with the true cost weighing more in each problem."""
        walk = self._ground.walk(self._ground.guide.on, self._ground.landscape.layers(None))
        moved = [self._descend(walk, firmness) for firmness in np.geomspace(1e-3 * 0.1 ** self._rng.random(), 1, 8)]
        self._line_round = self._round
        if any(moved):
            self._line = None
            self._offer(walk.state.on)

    def _answer_kick(self, walk: Walk) -> bool:
        """Force one unit onto another path. Returns whether the sampler then moved others: only that makes a trial."""
        rng = self._rng
        firmness = 1.0 if rng.random() < 0.2 else 1e-3 ** rng.random()
        drawn = kicks(walk, _KICKS_DRAWN, firmness, rng)
        if not len(drawn):
            return False
        kick = drawn.only(rng.integers(len(drawn), size=1))
        focus = np.flatnonzero(kick.paths != walk.state.on[kick.owners])
        take_paths(walk, kick.owners, kick.paths)
        walk.pinned[kick.owners] = True
        moved = self._descend(walk, firmness, focus, problems=2)
        if moved and walk.state.on.size <= _TINY_UNIT_STEPS:
            self._offer(walk.state.on)
        walk.pinned[:] = False
        if moved:
            self._descend(walk, 1.0, focus)
        return moved

    def _descend(
        self, walk: Walk, firmness: float, focus: Ints | None = None, problems: int = _PROBLEMS_PER_DESCENT
    ) -> bool:
        """Take the sampler's choices for as long as they save. Returns whether any did."""
        focus = np.arange(self._problem.steps) if focus is None else focus
        for taken in range(problems):
            if self._must_stop:
                return taken > 0
            chosen = self._chooser.choose(answers(walk, firmness, focus, self._rng), self._least_saving)
            if chosen is None:
                return taken > 0
            take_paths(walk, chosen.owners, chosen.paths)
        return True

    def _fit_levels(self, on: Bools, menu: LevelMenu) -> Ints:
        """Let the sampler suit the levels to a commitment. They begin as in the line, where a tiny day raises one."""
        rng, fitted = self._rng, (self._line or self._best).choice
        choice = fitted.copy()
        cost = self._ground.landscape.level_costs(on, (self._line or self._best).plan, menu)
        least_sum_mw = self._ground.terrain.demand.residual_sum_mw
        if on.size <= _TINY_UNIT_STEPS:
            step = rng.integers(len(choice))
            choice[step] = rng.integers(choice[step], cost.shape[1])
        misses = 0
        for _ in range(_PROBLEMS_PER_DESCENT + len(choice) // 2):
            if misses == _MOST_MISSES or self._must_stop:
                break
            proposals = level_proposals(cost, menu.options.residual_mw, choice, least_sum_mw, rng)
            if (chosen := self._chooser.choose(proposals, self._least_saving)) is None:
                misses += 1
            else:
                choice[chosen.owners] = chosen.options
                fitted = choice.copy() if menu.fits_storage(choice) else fitted
        return fitted

    def _offer(self, on: Bools) -> None:
        menu = self._ground.menu
        choice = self._best.choice if menu is None else self._fit_levels(on, menu)
        key = hash(on.tobytes() + choice.tobytes())
        if self._line is not None and key in self._judged and self._judged[key] >= self._line.rank:
            return
        found = self._ground.judge(on, choice)
        self._judged[key] = found.rank
        if self._line is None or _improves(found, self._line):
            self._line, self._line_round = found, self._round
        if _improves(found, self._best):
            self._best, self._best_round = found, self._round
            self._report()

    def _report(self) -> None:
        if self._options.on_improvement and not self._best.broken_mw:
            self._options.on_improvement(self._clock.elapsed_s, self._best.objective)

    @property
    def _must_stop(self) -> bool:
        return self._chooser.is_spent

    @property
    def _is_settled(self) -> bool:
        """The gap is proven, or the rounds have long stopped finding anything."""
        best = self._best
        if not best.broken_mw and best.objective - self._ground.terrain.bound.value <= self._options.gap * abs(
            best.objective
        ):
            return True
        patience = min(6 + best.plan.on.size // 10, _MOST_PATIENCE_ROUNDS)
        return self._round > patience + 2 * self._best_round


def _move_to(walk: Walk, on: Bools) -> float:
    """Returns the cost there, up to a constant."""
    units = np.flatnonzero((walk.state.on != on).any(axis=1))
    return take_paths(walk, units, on[units])


def _improves(found: Found, other: Found) -> bool:
    return found.rank < (other.broken_mw, other.objective - 1e-9 * abs(other.objective))
