"""A series of QUBOs, each about the plan that the answers to those before it gave.

The series runs in cycles. Each begins at the best plan with wide smoothing and low walls, so that large units can
change places, and ends with narrow smoothing and high walls, so that small units mend what that broke.
"""

import math
from typing import NamedTuple

import numpy as np

from gridanneal.dispatch import CostedPlan
from gridanneal.model import Bools, Problem
from gridanneal.qubo import ChipQubo, PathMoves
from gridanneal.qubo.encoding import Samples
from gridanneal.solvers.core import Deadline, SearchContext, SearchState, bound_and_sweep, tiny_search
from gridanneal.solvers.interface import MOST_VARIABLES, SolveOptions
from gridanneal.solvers.subproblems.build import build_chip_qubo
from gridanneal.solvers.subproblems.candidates import choose_moves
from gridanneal.solvers.subproblems.classical_stage import ClassicalStage
from gridanneal.solvers.subproblems.expansion import expand
from gridanneal.solvers.subproblems.selection import best_pick, usable_picks
from gridanneal.solvers.subproblems.smoothing import Smoothing
from gridanneal.util.kernel_loading import load_kernels

_CYCLE = 5
_LENIENT = 3
"""The first QUBOs of a cycle, whose samples may leave a shortfall for the others to mend."""
# From a cycle's first QUBO to its last. Each width and wall is then drawn between half and twice that.
_WIDTHS = (0.5, 0.05)
"""Shares of a large unit."""
_WALLS = (0.4, 6.0)
"""Multiples of the peak's price."""
_CAUTIONS = (0.15, 0.7)
_WIDTH_PER_EXCESS = 0.15
"""Far from the bound the smoothing is wider, by this share of the power that the excess cost would buy."""
_TINY_UNIT_STEPS = 24
"""Up to this size the surrogate is a poor guide and a dispatch is quick, so every sample is dispatched."""
_LEAST_GAIN = 1e-4
_LEAST_CHANGE = 1e-7
"""Of the objective. Less is rounding, or two like units changing places."""


class _Open(NamedTuple):
    qubo: ChipQubo
    search: SearchState
    smoothing: Smoothing


class QuboSeries:
    """Ask for `next_qubo`, hand its samples to `take`, and repeat. `best` is the best plan so far."""

    def __init__(self, context: SearchContext, options: SolveOptions, deadline: Deadline) -> None:
        self._context = context
        self._rng = np.random.default_rng(options.seed)
        self._peak_price, self._large_mw = _scales(context)
        self._classical = ClassicalStage(context, deadline, bool(options.reads), self._rng)
        self._is_cold, self._taken = options.sampler_start == "cold", 0
        if not self._is_cold:
            self._classical.find_prices()
        self.first = self._classical.all_on() if self._is_cold else self._classical.first_plan()
        self.best = self._current = self.first
        # The first plan at the prices needs only mending.
        self._place = 0 if self._is_cold else _LENIENT
        self._best_before_cycle, self._vain_cycles, self._is_encore = self.best, 0, False
        self._tried: set[bytes] = set()

    def next_qubo(self, variables: int) -> ChipQubo:
        if self._is_cold and self._taken == 1:
            # Only for the bound and for finer price layers. The first QUBO needs neither, and so is quick to build.
            self._classical.find_prices()
        search, smoothing = self._classical.search_about(self._current.plan), self._draw_smoothing()
        expansion = expand(search, smoothing)
        moves = choose_moves(search, expansion.model, variables, self._between(_CAUTIONS), self._rng)
        self._open = _Open(build_chip_qubo(search, expansion, moves), search, smoothing)
        return self._open.qubo

    def take(self, samples: Samples) -> None:
        (qubo, search, smoothing), about, place = self._open, self._current, self._place
        self._taken += 1
        picks, least_change = usable_picks(qubo, samples), _LEAST_CHANGE * abs(self.best.objective)
        pick, change = best_pick(search, qubo.moves, picks, least_change)
        if change < 0:
            self._move_to(qubo.moves.commitment(pick), about)
        if place < _LENIENT:
            pick, change = best_pick(smoothing.lenient(search), qubo.moves, picks, least_change)
            # A cycle's first answer is followed even uphill.
            if change < (0 if place else math.inf):
                self._move_to(qubo.moves.commitment(pick), about)

        if about.plan.on.size <= _TINY_UNIT_STEPS:
            for pick in picks:
                self._try_once(qubo.moves.commitment(pick.astype(np.int8)), about)
        self._advance()

    def _advance(self) -> None:
        if self._place < _CYCLE - 1:
            self._place += 1
            return
        # A best plan that was found on the way has not been mended yet, so it gets the last QUBO once more.
        self._is_encore = not self._is_encore and self.best not in (self._current, self._best_before_cycle)
        self._current = self.best
        if not self._is_encore:
            gain = self._best_before_cycle.objective - self.best.objective
            self._vain_cycles = 0 if gain > _LEAST_GAIN * abs(self.best.objective) else self._vain_cycles + 1
            self._place, self._best_before_cycle = 0, self.best

    def _move_to(self, on: Bools, about: CostedPlan) -> None:
        if not np.array_equal(on, self._current.plan.on):
            self._current = self._classical.evaluate_move(on, about.plan)
            self.best = min(self.best, self._current, key=lambda costed: costed.rank)

    def _try_once(self, on: Bools, about: CostedPlan) -> None:
        if on.tobytes() not in self._tried:
            self._tried.add(on.tobytes())
            self.best = min(self.best, self._classical.evaluate_move(on, about.plan), key=lambda costed: costed.rank)

    def _draw_smoothing(self) -> Smoothing:
        problem, factors = self._context.problem, 2 ** self._rng.uniform(-1, 1, 3)
        excess_mw = (self.best.objective - self._context.bound.value) / (self._peak_price * problem.steps)
        far_mw = _WIDTH_PER_EXCESS * float(np.clip(excess_mw, 0.0, problem.fleet.max_mw.sum() / 2))
        # After a cycle in vain, the next two begin wider still.
        widths = _WIDTHS[0] * 2 ** (self._vain_cycles % 3), _WIDTHS[1]
        width_mw = self._large_mw * self._between(widths) * factors[0] + far_mw * factors[1]
        wall_price = self._peak_price * self._between(_WALLS) * factors[2]
        outcomes = len(problem.outcomes.weight) if self._context.model == "recourse" else 1
        return Smoothing(width_mw, wall_price, self._peak_price + wall_price, self._between((1.0, outcomes)))

    def _between(self, ends: tuple[float, float]) -> float:
        return ends[0] * (ends[1] / ends[0]) ** (self._place / (_CYCLE - 1))


def _scales(context: SearchContext) -> tuple[float, float]:
    """The peak's price by a priority list, at which the bound begins; and the size of the unit that makes a mean MW."""
    problem = context.problem
    share = problem.fleet.max_mw / (problem.fleet.max_mw.sum() or 1.0)
    mean_price = float(share @ np.abs(problem.fleet.full_load_cost_per_mwh)) or 0.01 * problem.shortfall_price
    peak_price = max(float(context.bound.prices.energy.max()), 0.0) or mean_price * problem.step_h
    return peak_price, float(share @ problem.fleet.max_mw) or 1.0


def first_qubo(problem: Problem, model: str, options: SolveOptions) -> ChipQubo:
    """The first that a sampler would get."""
    load_kernels([bound_and_sweep, build_a_qubo])
    series = QuboSeries(SearchContext(problem, model), options, Deadline(math.inf))
    return series.next_qubo(options.sampler_variables or MOST_VARIABLES)


def plan_commitment(problem: Problem, model: str, on: Bools) -> CostedPlan:
    """Its exact dispatch, with the levels that suit it."""
    classical = ClassicalStage(SearchContext(problem, model), Deadline(math.inf), True, np.random.default_rng(0))
    return classical.evaluate_exact(on, None)


def build_a_qubo() -> None:
    _tiny_moves(tiny_search())


def cost_a_sample() -> None:
    search = tiny_search()
    moves = _tiny_moves(search)
    best_pick(search, moves, np.ones((1, moves.variable_count), np.bool_), 0.0)


def _tiny_moves(search: SearchState) -> PathMoves:
    expansion = expand(search, Smoothing(1.0, 1.0))
    moves = choose_moves(search, expansion.model, 1, 1.0, np.random.default_rng(0))
    build_chip_qubo(search, expansion, moves)
    return moves


WARM_UPS = (bound_and_sweep, build_a_qubo, cost_a_sample)
