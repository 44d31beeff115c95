"""One read of the walk: a cooling under a random guess at what ramps cost, and repairs from the exact dispatch."""

from contextlib import suppress

import numpy as np

from gridanneal.dispatch import CostedPlan, DispatchError, plan_from_commitment
from gridanneal.model import Bools, Floats, Problem
from gridanneal.solvers.anneal.edges.moves import hash_of
from gridanneal.solvers.anneal.edges.search import Cooling, EdgeSearch
from gridanneal.solvers.core import Deadline, random_state

_MOVES_PER_UNIT_STEP = 10
_MOVES_ON_A_SHORT_DAY = 400_000
"""Divided by the steps, with which a move's time grows."""
_MOVES_OF_A_PROBE = 600
_IDLE_PROBES = {"expected": 3, "recourse": 1}
_HOTTEST, _COOLEST, _LAST_TEMPERATURE = 1e-2, 2e-4, 3e-5
"""Shares of the day's running cost, as is `_HOPELESS`."""
_HOPELESS = 0.005
_MOST_CAREFREE = 0.8
"""The share of reads that put no price on ramps, for a fleet that can nearly cross its range in a step."""
_RAMP_PRICES = {"expected": (1.0, 20.0), "recourse": (0.02, 2.0)}
"""Multiples of the fleet's mean price. A `recourse` plan does not pay for the outputs that keep its ramps."""


class Walks:
    """The reads of one run, and every commitment that they have dispatched."""

    def __init__(self, problem: Problem, model: str, deadline: Deadline) -> None:
        self._problem, self._model, self._deadline = problem, model, deadline
        self._kind = "recourse" if model == "recourse" else "expected"
        self._costed: dict[bytes, dict[int, CostedPlan]] = {}
        """By the assumed values, and then by the commitment's hash."""
        fleet = problem.fleet
        self._mean_price = fleet.typical_cost_per_mwh or problem.money_unit
        span_mw = fleet.max_mw - fleet.min_mw
        self._agility = np.minimum(fleet.ramp_up_mw, span_mw).sum() / (span_mw.sum() or 1.0)

    @property
    def commitments(self) -> list[Bools]:
        """The best first."""
        plans = [costed for known in self._costed.values() for costed in known.values()]
        return [costed.plan.on for costed in sorted(plans, key=lambda costed: costed.rank)]

    def read(self, start: CostedPlan, seeds: tuple[int, int]) -> CostedPlan:
        """One cooling, and then probes: short, cool walks to the best neighbour that has not been dispatched yet."""
        problem, rng, random = self._problem, np.random.default_rng(random_state(*seeds)), random_state(*seeds, 1)
        search, known = EdgeSearch(problem, self._model, start.plan.assumed_mw), self._known(start)
        scale = self._mean_price * problem.step_h * (start.plan.mw.sum() or problem.fleet.max_mw.sum()) or 1.0
        cooling = self._draw_cooling(scale, rng, is_first=len(known) == 1)
        probe = Cooling(_MOVES_OF_A_PROBE, (_COOLEST * scale / 2, _LAST_TEMPERATURE * scale), cooling.window)
        price, lead = self._draw_ramp_costs(rng)
        storing_mw, on = start.plan.storing_mw * rng.choice([0.0, 0.5, 1.0, 1.0]), start.plan.on
        best, idle = None, 0
        while idle < _IDLE_PROBES[self._kind] and not (best and self._deadline.is_due):
            # The guess may hide a better neighbour, so a probe that follows a failure is bolder.
            caution = _between(rng, 0.03, 1.0) if idle else 1.0
            search.guess_ramps(storing_mw, price * caution, lead * [caution, 1.0, caution])
            on = search.cool(on, probe if best else cooling, list(known), random, self._deadline)
            costed = self._dispatched(on, start)
            is_hopeless = (
                best is not None and min(costed.objective, best.objective) > start.objective + _HOPELESS * scale
            )
            best, idle = (costed, 0) if best is None or costed.rank < best.rank else (best, idle + 1)
            if is_hopeless and not start.infeasibility_mw:
                break
            on, storing_mw, price = best.plan.on, best.plan.storing_mw, np.maximum(price, self._price_seen(costed))
        return best or start

    def _draw_cooling(self, scale: float, rng: np.random.Generator, *, is_first: bool) -> Cooling:
        """Most are in a window, so that a gain there is not lost to a mistake elsewhere."""
        steps, heat = self._problem.steps, 0.5 if is_first else _between(rng, _COOLEST / _HOTTEST, 1.0)
        width = steps if is_first or rng.random() < 0.3 else int(steps * rng.uniform(0.15, 0.5)) + 1
        first = int(np.clip(rng.integers(steps) - width // 2, 0, steps - width))
        cells = len(self._problem.fleet) * max(width, steps // 3)
        moves = max(_MOVES_PER_UNIT_STEP * cells, min(_MOVES_ON_A_SHORT_DAY // steps, 100 * cells)) * heat**0.3
        moves = int(moves / (2 if self._kind == "recourse" else 1)) + _MOVES_OF_A_PROBE
        return Cooling(moves, (heat * _HOTTEST * scale, _LAST_TEMPERATURE * scale), (first, first + width - 1))

    def _draw_ramp_costs(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """What a lack of ramping costs depends on the whole dispatch, so each read guesses anew."""
        problem = self._problem
        price = self._mean_price * _between(rng, *_RAMP_PRICES[self._kind])
        price *= problem.fleet.ramp_limited.any() and rng.random() > _MOST_CAREFREE * self._agility
        room_mw = problem.storage.power_mw.sum() * rng.uniform(0.0, 0.6)
        lead = price * problem.step_h * _between(rng, 0.02, 1.0), room_mw, price * problem.step_h * 2
        return np.full(problem.steps, price), np.array(lead)

    def _price_seen(self, costed: CostedPlan) -> Floats:
        """By step: what the dispatch showed a lack of ramping to cost."""
        lacks = costed.outputs.reserve_missing_mw + costed.outputs.shortfall_mw > 0
        near = lacks | np.roll(lacks, 1) | np.roll(lacks, -1)
        seen = 0.0 if self._kind == "recourse" else costed.outputs.reserve_price
        return np.where(near, self._problem.shortfall_price, seen) * self._problem.fleet.ramp_limited.any()

    def _known(self, start: CostedPlan) -> dict[int, CostedPlan]:
        known = self._costed.setdefault(start.plan.assumed_mw.tobytes(), {})
        known.setdefault(hash_of(np.array(start.plan.on, order="C")), start)
        return known

    def _dispatched(self, on: Bools, start: CostedPlan) -> CostedPlan:
        known, code, began_s = self._known(start), hash_of(on), self._deadline.elapsed_s
        if code not in known:
            with suppress(DispatchError):
                known[code] = plan_from_commitment(self._problem, self._model, on, start.plan.assumed_mw, quick=True)
            self._deadline.finishing_s = self._deadline.elapsed_s - began_s
        return known.get(code, start)


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())
