"""A series of QUBOs, each about the plan that the answers to those before it gave.

The series runs in cycles. Each begins with wide smoothing and low walls, so that large units can change places, and
ends with narrow smoothing and high walls, so that small units mend what that broke.
"""

import math

import numpy as np

from gridanneal.dispatch import CostedPlan
from gridanneal.model import Bools, Problem
from gridanneal.qubo import ChipQubo
from gridanneal.qubo.encoding import Samples
from gridanneal.solvers.core import Deadline, SearchContext, SearchState, load_kernels
from gridanneal.solvers.interface import SolveOptions
from gridanneal.solvers.subproblems.build import build_chip_qubo
from gridanneal.solvers.subproblems.candidates import choose_moves
from gridanneal.solvers.subproblems.classical_stage import ClassicalStage
from gridanneal.solvers.subproblems.expansion import Smoothing, expand
from gridanneal.solvers.subproblems.selection import rank_picks, usable_picks

MOST_VARIABLES = 140
"""A clique that full-size chips hold in spite of their dead qubits."""

_CYCLE = 5
_WIDTHS = (0.4, 0.06)
"""From a cycle's first QUBO to its last, as shares of a large unit. Walls are multiples of a typical price."""
_WALLS = (0.4, 10.0)
_CAUTIONS = (0.3, 1.0)
_WIDTH_PER_EXCESS = 0.15
_SOFT_PHASES = 0.6
_JITTER = 1.0
_WORSE = 0.0
_EXACT = 1


class QuboSeries:
    """Ask for `next_qubo`, hand its samples to `take`, and repeat. `best` is always the best plan so far."""

    def __init__(self, context: SearchContext, options: SolveOptions, deadline: Deadline) -> None:
        self._context, self._options, self._deadline = context, options, deadline
        self._rng = np.random.default_rng(options.seed)
        self._classical = ClassicalStage(context, deadline, self._rng)
        self._is_cold, self._taken = options.sampler_start == "cold", 0
        if not self._is_cold:
            self._classical.find_prices(bool(options.reads))
        self.first = self._classical.all_on() if self._is_cold else self._classical.first_plan()
        self.best = self._current = self.first
        self._seen: dict[bytes, CostedPlan] = {}
        fleet = context.problem.fleet
        share = fleet.max_mw / (fleet.max_mw.sum() or 1.0)
        self._large_mw = float(share @ fleet.max_mw) or 1.0
        price = float(share @ np.abs(fleet.full_load_cost_per_mwh)) or 0.01 * context.problem.shortfall_price
        self._price = price * context.problem.step_h

    def next_qubo(self, variables: int) -> ChipQubo:
        if self._is_cold and self._taken == 1:
            # Only for the bound and for finer price layers. The first QUBO needs neither, and so is quick to build.
            self._classical.find_prices(bool(self._options.reads))
        self._phase = self._taken % _CYCLE / (_CYCLE - 1)
        if not self._phase:
            slack = _WORSE * max(self.best.objective - self._context.bound.value, 0) * (1 - self._taken / 40)
            if self._current.rank > (self.best.infeasibility_mw, self.best.objective + slack):
                self._current = self.best
        plan = self._current.plan
        self._search = self._classical.search(plan.on, self._classical.varied_stack(plan))
        self._smoothing = self._draw_smoothing()
        expansion = expand(self._search, self._smoothing)
        moves = choose_moves(self._search, expansion.model, variables, self._between(_CAUTIONS), self._rng)
        self._qubo = build_chip_qubo(self._search, expansion, moves)
        return self._qubo

    def take(self, samples: Samples) -> None:
        self._taken += 1
        picks, moves = usable_picks(self._qubo, samples), self._qubo.moves
        if not len(picks):
            return
        about = self._current
        ranked, change = rank_picks(self._search, moves, picks)
        if change[0] < 0:
            self._current = min(about, self._evaluate(moves.commitment(ranked[0]), about), key=lambda one: one.rank)
        if self._phase < _SOFT_PHASES and self._context.model != "recourse":
            ranked, change = rank_picks(_with_walls(self._search, self._smoothing.wall_price), moves, picks)
        real = np.abs(change) > 1e-7 * abs(self.best.objective)
        ranked, change = ranked[real], change[real]
        if len(change) and (change[0] < 0 or not self._phase):
            self._current = self._evaluate(moves.commitment(ranked[0]), about)

    def _evaluate(self, on: Bools, about: CostedPlan) -> CostedPlan:
        if (key := on.tobytes()) not in self._seen:
            self._seen = {key: self._classical.evaluate_exact(on, about.plan)}
        costed = self._seen[key]
        if costed.rank < self.best.rank:
            self.best = costed
        return costed

    def _draw_smoothing(self) -> Smoothing:
        problem, jitter = self._context.problem, 2 ** (_JITTER * self._rng.uniform(-1, 1, 3))
        excess_mw = (self.best.objective - self._context.bound.value) / (self._price * problem.steps)
        far_mw = _WIDTH_PER_EXCESS * float(np.clip(excess_mw, 0.0, problem.fleet.max_mw.sum() / 2))
        width_mw = self._large_mw * self._between(_WIDTHS) * jitter[0] + far_mw * jitter[1]
        return Smoothing(width_mw, self._price * self._between(_WALLS) * jitter[2])

    def _between(self, ends: tuple[float, float]) -> float:
        return ends[0] * (ends[1] / ends[0]) ** self._phase


def _with_walls(search: SearchState, price: float) -> SearchState:
    stack = search.stack
    lowered = stack._replace(
        top_weight=min(float(price), stack.top_weight), shed_weight=min(float(price), stack.shed_weight)
    )
    return search._replace(stack=lowered)


def first_qubo(problem: Problem, model: str, options: SolveOptions) -> ChipQubo:
    """The first that a sampler would get."""
    series = QuboSeries(SearchContext(problem, model), options, Deadline(math.inf))
    return series.next_qubo(options.sampler_variables or MOST_VARIABLES)


def plan_commitment(problem: Problem, model: str, on: Bools) -> CostedPlan:
    """Its exact dispatch, with the levels that suit it."""
    classical = ClassicalStage(SearchContext(problem, model), Deadline(math.inf), np.random.default_rng(0))
    return classical.evaluate_exact(on, None)


def warm_up() -> None:
    load_kernels(_run_kernels)


def _run_kernels(search: SearchState) -> None:
    expansion = expand(search, Smoothing(1.0, 1.0))
    moves = choose_moves(search, expansion.model, 1, 1.0, np.random.default_rng(0))
    build_chip_qubo(search, expansion, moves)
    rank_picks(search, moves, np.ones((1, moves.variable_count), np.bool_))
