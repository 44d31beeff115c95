"""One annealing run (a "read"): a starting commitment, a cooling schedule, and an exact dispatch of the best seen."""

import numpy as np

from gridanneal.dispatch import CostedPlan
from gridanneal.model import Bools, Floats, Plan
from gridanneal.solvers.anneal.moves import anneal, perturb
from gridanneal.solvers.core import (
    Deadline,
    DemandRange,
    LevelKnapsack,
    RampPenalties,
    SearchState,
    SupplyStack,
    SurrogateObjective,
    random_state,
    sweep,
)

_MOVES_PER_CALL = 125
_HOMOTOPY_SWEEPS = 12
_REPAIRS = 4
_LAST_TEMPERATURE = 0.01
"""Temperatures are shares of `ReducedCosts.cost_scale`."""


class Restart:
    def __init__(
        self, surrogate: SurrogateObjective, penalties: RampPenalties, deadline: Deadline, seeds: tuple[int, int]
    ) -> None:
        self._surrogate, self._penalties, self._deadline = surrogate, penalties, deadline
        self._problem, self._knapsack = surrogate.context.problem, surrogate.context.knapsack
        self._rng = np.random.default_rng(random_state(*seeds))
        # The surrogate only approximates ramps and storage, so some commitments that it dislikes are evaluated too.
        self._is_approximate = surrogate.is_approximate

    def run(self, moves: int, start: Plan | None) -> tuple[CostedPlan, RampPenalties]:
        """Go on from `start`, or without one, from the Lagrangian commitment."""
        on = self._surrogate.reduced.on if start is None else start.on
        search = self._search(self._first_stack(moves, start), on)
        if start is None:
            self._homotopy(search, 1e-4)
        if moves and self._rng.random() < 0.5:
            self._diversify(search, moves)
        else:
            self._cool(search, moves, 0.03 * 30 ** self._rng.random())
        best = costed = self._finish(search.best_on, start, moves)
        schedule_moved = self._surrogate.follows_schedule
        for _ in range(_REPAIRS):
            out_of_time = self._deadline.stopped.is_set() or (self._deadline.is_due and not best.infeasibility_mw)
            if out_of_time or not (self._penalties.needs_repair or schedule_moved):
                break
            search = self._search(self._surrogate.stack(costed.plan), costed.plan.on)
            self._homotopy(search, 1e-2)
            self._cool(search, moves // 8, 0.03)
            costed = self._finish(search.best_on, costed.plan, moves // 8)
            schedule_moved &= costed.rank < best.rank
            best = min(best, costed, key=lambda one: one.rank)
        return best, self._penalties

    def _diversify(self, search: SearchState, moves: int) -> None:
        """Leave a local optimum: pin some unit to another path while the rest adapt, then release it."""
        perturb(search)
        self._homotopy(search, 1e-2)
        self._cool(search, moves // 2, 0.1)
        if not self._is_approximate or self._rng.random() < 0.7:
            search.pinned[:] = False
            self._cool(search, moves // 2, 0.1)

    def _finish(self, on: Bools, before: Plan | None, moves: int) -> CostedPlan:
        searched_s, assumed_mw = self._deadline.elapsed_s, self._problem.forecast.expected_mw
        if self._knapsack is not None:
            on, assumed_mw = self._round_levels(self._knapsack, on, before, moves // 4)
        costed, self._penalties = self._surrogate.evaluate_exact(on, assumed_mw, self._penalties, self._rng)
        self._deadline.finishing_s = self._deadline.elapsed_s - searched_s
        return costed

    def _first_stack(self, moves: int, start: Plan | None) -> SupplyStack:
        """Coarse levels can favour another commitment than a continuous demand does, so some reads fix a few steps."""
        rng, demand = self._rng, None
        if self._knapsack is not None and moves and rng.random() < 0.5:
            demand = self._knapsack.narrowed(self._surrogate.context.demand, rng)
        return self._surrogate.stack(start, demand, rng if moves and rng.random() < 0.8 else None)

    def _search(self, stack: SupplyStack, on: Bools) -> SearchState:
        return self._surrogate.search(on, self._penalties.added_to(stack), int(self._rng.integers(2**63)))

    def _sweep(self, search: SearchState, blend: float) -> None:
        sweep(search, self._rng.permutation(len(search.pinned)), blend)

    def _homotopy(self, search: SearchState, first_blend: float) -> None:
        """Blend from the Lagrangian prices to the true cost, so that marginal units restore the balance first."""
        for blend in np.geomspace(first_blend, 1, _HOMOTOPY_SWEEPS):
            if not self._deadline.is_due:
                self._sweep(search, blend)
        self._sweep(search, 1.0)

    def _cool(self, search: SearchState, moves: int, first_temperature: float) -> None:
        for temperature in np.geomspace(first_temperature, _LAST_TEMPERATURE, -(-moves // _MOVES_PER_CALL)):
            if not self._deadline.is_due:
                anneal(search, min(moves, _MOVES_PER_CALL), temperature * search.reduced.cost_scale)

    def _round_levels(
        self, knapsack: LevelKnapsack, on: Bools, before: Plan | None, moves: int
    ) -> tuple[Bools, Floats]:
        """The search took demand as continuous. Choose real levels, fit the units to those, and choose again."""
        cost = self._surrogate.level_costs(on, before, knapsack)
        if softened := self._is_approximate and moves and self._rng.random() < 0.4:
            cost += self._surrogate.level_noise(knapsack, self._rng)
        choice = knapsack.choose(cost)
        search = self._search(self._surrogate.stack(before, DemandRange.fixed(knapsack.load(choice))), on)
        self._sweep(search, 1.0)
        self._cool(search, moves, 0.03)
        if not softened and (search.best_on != on).any():
            choice = knapsack.choose(self._surrogate.level_costs(search.best_on, before, knapsack))
        return search.best_on, knapsack.series_mw(choice)
