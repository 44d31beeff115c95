"""One read of the walk: a cooling, and exact dispatches of what it finds that may be better."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridanneal.dispatch import CostedPlan, DispatchError, plan_from_commitment, stores_hold_mw
from gridanneal.model import Bools, Problem
from gridanneal.solvers.anneal.edges.paths import hash_of
from gridanneal.solvers.anneal.edges.search import Cooling, EdgeSearch
from gridanneal.solvers.core import Deadline, RandomState, random_state

_MOVES_PER_UNIT_STEP = 6
_MOVES_ON_A_SHORT_DAY = 240_000
"""Divided by the steps, with which a move's time grows."""
_MOVES_OF_A_PROBE = 600
_IDLE_PROBES = {"recourse": 1}
_USUAL_IDLE_PROBES = 3
"""Where outputs are paid for, each unit's own ramps count, so the walk may rank close plans wrongly."""
_HOTTEST, _WARM, _COOLEST, _LAST_TEMPERATURE = 6e-3, 1e-3, 3e-4, 5e-5
"""Shares of the day's running cost, as is `_WORTH_A_DISPATCH`."""
_WORTH_A_DISPATCH = 1e-3
_SHARE_OF_KICKS = 0.5
_MOVES_OF_A_KICK = (50, 600)
_SHARE_OF_WHOLE_DAYS = 0.3


class Walks:
    """The reads of one run. Each depends on its start and its seeds alone."""

    def __init__(self, problem: Problem, model: str, deadline: Deadline) -> None:
        self._problem, self._model, self._deadline = problem, model, deadline
        self._costed: dict[bytes, CostedPlan] = {}
        # The walk leaves out a store's losses and reserve, and takes no trade as firm.
        self._trusts_cost = problem.storage.is_plain and not len(problem.markets)

    @property
    def commitments(self) -> list[Bools]:
        """All that were dispatched, the best first."""
        return [costed.plan.on for costed in sorted(self._costed.values(), key=lambda costed: costed.rank)]

    def read(self, start: CostedPlan, seeds: tuple[int, int], *, is_first: bool) -> CostedPlan:
        """One cooling, and then probes: short, cool walks to the best neighbour that has not been tried yet."""
        problem, rng, random = self._problem, np.random.default_rng(random_state(*seeds)), random_state(*seeds, 1)
        price = problem.fleet.typical_cost_per_mwh or problem.money_unit
        scale = float(price * problem.step_h * (start.plan.mw.sum() or problem.fleet.max_mw.sum())) or 1.0
        if problem.storage.holds_reserve.any():
            problem = replace(
                problem, reserve_mw=np.maximum(problem.reserve_mw - stores_hold_mw(problem, start.plan), 0.0)
            )
        search, on = EdgeSearch(problem, self._model, start.plan.assumed_mw, scale), np.array(start.plan.on, order="C")
        known, error = [hash_of(on)], start.objective - search.cost(on)
        kick = None if is_first or rng.random() > _SHARE_OF_KICKS else self._draw_kick(on, search, rng, random)
        on, cooling = kick or (on, self._draw_cooling(rng, is_first))
        best, idle = start, 0
        while idle < _IDLE_PROBES.get(self._model, _USUAL_IDLE_PROBES):
            on = search.cool(on, cooling, known, random, self._deadline)
            is_hopeless = search.cost(on) + error > best.objective + _WORTH_A_DISPATCH * scale
            if is_hopeless and self._trusts_cost and not best.infeasibility_mw:
                break
            costed = self._dispatched(on, start)
            best, idle = (costed, 0) if costed.rank < best.rank else (best, idle + 1)
            if self._deadline.is_due:
                break
            known.append(hash_of(on))
            on, cooling = best.plan.on, Cooling(_MOVES_OF_A_PROBE, (_COOLEST / 4, _LAST_TEMPERATURE), cooling.window)
        return best

    def _draw_cooling(self, rng: np.random.Generator, is_first: bool) -> Cooling:
        """Most are in a window, so that a gain there is not lost to a mistake elsewhere."""
        steps = self._problem.steps
        temperature = _HOTTEST * (_COOLEST / _HOTTEST) ** (0.1 if is_first else rng.random())
        width = steps if is_first or rng.random() < _SHARE_OF_WHOLE_DAYS else int(steps * rng.uniform(0.15, 0.5)) + 1
        first = int(np.clip(rng.integers(steps) - width // 2, 0, steps - width))
        return self._cooling(temperature, first, first + width)

    def _draw_kick(
        self, on: Bools, search: EdgeSearch, rng: np.random.Generator, random: RandomState
    ) -> tuple[Bools, Cooling] | None:
        """A long move that is dear but not hopeless. Its main unit is held while the others make up for it."""
        steps = self._problem.steps
        kicked = search.leap(on, int(rng.integers(*_MOVES_OF_A_KICK)), int(steps * rng.uniform(0.2, 0.6)) + 1, random)
        units, at = np.nonzero(kicked != on)
        if not len(units):
            return None
        cooling = self._cooling(_WARM, max(at.min() - steps // 8, 0), min(at.max() + 1 + steps // 8, steps))
        return kicked, cooling._replace(held_unit=int(np.bincount(units).argmax()))

    def _cooling(self, temperature: float, first: int, end: int) -> Cooling:
        steps = self._problem.steps
        cells = len(self._problem.fleet) * max(end - first, steps // 3)
        moves = max(_MOVES_PER_UNIT_STEP * cells, min(_MOVES_ON_A_SHORT_DAY // steps, 60 * cells))
        moves = int(moves * (temperature / _HOTTEST) ** 0.3) + _MOVES_OF_A_PROBE
        return Cooling(moves, (temperature, _LAST_TEMPERATURE), (first, end - 1))

    def _dispatched(self, on: Bools, start: CostedPlan) -> CostedPlan:
        key, began_s = on.tobytes() + start.plan.assumed_mw.tobytes(), self._deadline.elapsed_s
        if key not in self._costed:
            with suppress(DispatchError):
                self._costed[key] = plan_from_commitment(
                    self._problem, self._model, on, start.plan.assumed_mw, quick=True
                )
            self._deadline.finishing_s = self._deadline.elapsed_s - began_s
        return self._costed.get(key, start)
