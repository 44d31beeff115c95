"""One model of a problem with lines: its bound, and reads that each anneal a commitment and cost it exactly."""

import math
import threading
import time
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gridanneal.dispatch import CostedPlan, plan_from_commitment
from gridanneal.dispatch.grid import cell_clearing
from gridanneal.dispatch.grid.cells import network_of
from gridanneal.dispatch.grid.watched import Watched
from gridanneal.model import Bools, Floats, Ints, Network, Outcomes, Problem
from gridanneal.model.outcome_groups import fewer_outcomes
from gridanneal.solvers.core import Deadline, UnitData, find_reduced_costs, random_state, tiny_problem, unit_data
from gridanneal.solvers.grid.bound import GridBound
from gridanneal.solvers.grid.layers import Layout
from gridanneal.solvers.grid.linked_steps import store_leeway, within_budgets, within_ramps_of
from gridanneal.solvers.grid.moves import Walk, advance, start_walk
from gridanneal.solvers.grid.step_costs import steps_for
from gridanneal.util.jit import Singles

_SEARCHED_OUTCOMES = 12
_SMALL_SIZE = 20_000
"""Outcomes times steps times units and buses, up to which none are merged."""
_FIRST_GAINS = (30.0, 10.0, 3.0, 1.0, 0.0, 0.0)
"""In `Guide.cost_scale`s. Large gains go first, or small units would fill a gap that is one large unit's."""
_FIRST_TEMPERATURES = (0.15, 1.5)
"""In those too."""
_LAST_SHARE_OF_TEMPERATURE = 0.05
_MOST_BLUR = 0.1
_KEPT_PLANS = 12
_SECONDS_PER_CALL = 0.01
_NO_UNITS = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Guide:
    """What the multipliers tell the reads."""

    units: UnitData
    tables: Singles
    """[unit, step, phase]: each unit's cost table at its prices."""
    sampling_table: Ints
    cost_scale: float
    water: Floats


@dataclass(frozen=True)
class Read:
    seeds: tuple[int, int]
    moves: int = 0
    most_s: float = math.inf
    on: Bools | None = None
    """Where it starts; by default at the Lagrangian commitment."""
    follows: CostedPlan | None = None
    """The plan whose stores it takes over."""
    keeps_ramps: bool = False
    """Outputs stay within a ramp of that plan's."""
    is_blurred: bool = False
    """For a start at the Lagrangian commitment."""


class GridSearch:
    def __init__(self, problem: Problem, model: str, series_mw: Floats, deadline: Deadline) -> None:
        """`series_mw` is what the plan is written for: a `relaxed` one's levels are the caller's to choose."""
        self.problem, self._model, self._series_mw, self._deadline = problem, model, series_mw, deadline
        self._units, self._watched, self._lock = unit_data(problem), Watched(network_of(problem)), threading.Lock()
        outcomes = _searched_outcomes(problem) if model == "recourse" else None
        self._layout = Layout(problem, series_mw, outcomes, as_written=True)
        self.bound = GridBound(
            Layout(problem, series_mw, outcomes, as_written=False), self._units, self._watched.copy()
        )
        self._bound_holds = model == "expected" or bool(
            outcomes and outcomes.failed.any() == problem.outcomes.failed.any()
        )
        self._costed: dict[bytes, CostedPlan] = {}
        self.misjudged_share = 0.0
        """The most by which a plan has cost more than a read took it to, as a share of its cost."""

    @property
    def lower_bound(self) -> float:
        """Fixed levels, or outcomes without their failures, prove nothing."""
        return self.bound.value if self._bound_holds else -math.inf

    def guide(self, objective: float | None = None) -> Guide:
        """The wider the gap to a plan's `objective`, the more units may be on the wrong path."""
        problem, bound = self.problem, self.bound
        wider_scale = 0.0 if objective is None else (objective - bound.value) / problem.steps
        units, tables = bound.at_best()
        near, wide = (find_reduced_costs(units, tables, scale) for scale in (0.0, wider_scale))
        with self._lock:
            self._watched.take_from(bound.watched)
        # Prices say least about large units, which move them, so a third of the draws go by size.
        size_mw = np.cumsum(problem.fleet.max_mw * (1 - self._units.rules["path_is_fixed"]) + 1e-9)
        slots = near.sampling_table.shape[1]
        by_size = np.searchsorted(size_mw, size_mw[-1] * (np.arange(slots) + 0.5) / slots)
        table = np.hstack([near.sampling_table, wide.sampling_table, np.tile(by_size, (problem.steps, 1))])
        return Guide(units, near.tables, table, math.sqrt(near.cost_scale * wide.cost_scale), bound.water)

    def read(self, guide: Guide, read: Read) -> CostedPlan:
        """Safe in several threads. Whatever the time, it ends with a plan."""
        problem, rng = self.problem, np.random.default_rng(random_state(*read.seeds))
        with self._lock:
            watched = self._watched.copy()
        units, follows = guide.units if read.on is None else self._units, read.follows
        if len(problem.budgets):
            water = guide.water * rng.lognormal(0, 0.1, len(guide.water))
            units = units.dearer(problem.budgets.by_unit_and_step(water, units.limits.shape))
        if follows and read.keeps_ramps:
            units = within_ramps_of(problem, units, follows.plan)
        leeway = store_leeway(problem, follows, rng) if follows and len(problem.storage) else None
        on, moves = self._fresh(guide, rng, read.is_blurred) if read.on is None else read.on, read.moves
        while True:
            programmes, layers = self._layout.build(watched, units, follows.plan if follows else None, leeway)
            state = steps_for(programmes, layers)
            walk = start_walk(state, on, guide.sampling_table, random_state(int(rng.integers(2**63))))
            first_cost = walk.best_cost[0]
            self._descend(walk, guide, rng)
            if moves:
                temperature = guide.cost_scale * np.exp(rng.uniform(*np.log(_FIRST_TEMPERATURES)))
                self._cool(walk, moves, read.most_s, temperature)
            advance(walk, _NO_UNITS, 0.0, 0, 0.0, True)
            # A tie is not worth another exact dispatch.
            on = on if math.isclose(walk.best_cost[0], first_cost, rel_tol=1e-9) else walk.best_on
            moves, injection_mw = 0, programmes.injection_mw(state.lp.mw.T)
            if self._deadline.is_due or not watched.screen(injection_mw, self._layout.step).any():
                break
        with self._lock:
            self._watched.take_from(watched)
        costed = self.costed(on)
        if self._model != "recourse" and not (len(problem.budgets) or leeway):
            excess = costed.objective - walk.best_cost[0] + abs(costed.objective) * bool(costed.infeasibility_mw)
            self.misjudged_share = max(self.misjudged_share, excess / (abs(costed.objective) or 1.0))
        return costed

    def costed(self, on: Bools) -> CostedPlan:
        """The latest are kept, since a read often ends where it began."""
        if (costed := self._costed.get(key := np.packbits(on).tobytes())) is None:
            began = time.perf_counter()
            costed = plan_from_commitment(self.problem, self._model, on, self._series_mw, quick=True)
            self._deadline.finishing_s = time.perf_counter() - began
        self._costed = dict([*(item for item in self._costed.items() if item[0] != key), (key, costed)][-_KEPT_PLANS:])
        return costed

    def finished(self, costed: CostedPlan) -> CostedPlan:
        """A read's plans are quick ones. This is the best with the same commitment."""
        if not costed.outputs.is_rounded:
            return costed
        return plan_from_commitment(self.problem, self._model, costed.plan.on, self._series_mw)

    def _fresh(self, guide: Guide, rng: np.random.Generator, is_blurred: bool) -> Bools:
        """The Lagrangian commitment. With each unit's costs blurred, close calls between large units go either way."""
        tables = guide.tables.astype(float)
        blur = rng.normal(0, _MOST_BLUR * rng.random() * is_blurred, len(tables)) * self.problem.step_h
        tables[..., 0] += (blur * self.problem.fleet.full_load_cost_per_h)[:, None]
        return within_budgets(self.problem, find_reduced_costs(self._units, tables).on)

    def _descend(self, walk: Walk, guide: Guide, rng: np.random.Generator) -> None:
        """A first plan gets its sweeps even if it is late: without them, it might shed load that could be met."""
        for gain in _FIRST_GAINS:
            if self._deadline.is_due and self._costed:
                return
            advance(walk, rng.permutation(len(walk.best_on)), gain * guide.cost_scale, 0, 0.0, False)

    def _cool(self, walk: Walk, moves: int, most_s: float, temperature: float) -> None:
        began, done, batch = time.perf_counter(), 0, 1 if math.isfinite(most_s) else 20
        while (share := max(done / moves, (spent_s := time.perf_counter() - began) / most_s)) < 1:
            if self._deadline.is_due:
                return
            if done and math.isfinite(most_s):
                batch = min(max(int(_SECONDS_PER_CALL * done / spent_s), 1), 2 * batch)
            advance(walk, _NO_UNITS, 0.0, batch, temperature * _LAST_SHARE_OF_TEMPERATURE**share, False)
            done += batch


def _searched_outcomes(problem: Problem) -> Outcomes:
    """Merging would lose the failures, so with those it waits until the problem is far larger."""
    each = (len(problem.fleet) + len(network_of(problem).buses)) * problem.steps
    most = max(_SEARCHED_OUTCOMES, _SMALL_SIZE // each)
    if problem.outcomes.failed.any() and each <= _SMALL_SIZE // 2:
        return problem.outcomes
    return fewer_outcomes(problem.forecast, problem.outcomes, most)


def on_one_bus(problem: Problem, unit_price: Floats | None = None) -> Problem:
    """A relaxation of it. Or, given each unit's price [unit, step], with each as much dearer as its price is lower."""
    fleet = replace(problem.fleet, holds_reserve=np.ones(1, np.bool_))
    if unit_price is not None:
        fleet = fleet.with_extra_cost(np.average(unit_price, axis=0, weights=fleet.max_mw + 1e-9) - unit_price)
    return replace(problem, fleet=fleet, network=None, hard_surplus=False)


def _search_a_tiny_network() -> None:
    problem = tiny_problem()
    no_lines: dict[str, Any] = {field.name: np.zeros((0, 2) if "_mw" in field.name else 0) for field in fields(Network)}
    no_lines |= {"buses": ("bus",), "lines": (), "in_service": np.zeros((0, 2)), "located_series": ("load",)}
    no_lines |= {"unit_bus": [0], "store_bus": [0], "located_bus": [0], "located_share": [1]}
    network = Network(**no_lines)
    search = GridSearch(replace(problem, network=network), "expected", problem.forecast.expected_mw, Deadline(math.inf))
    search.read(search.guide(), Read((0, 0), moves=1))


WARM_UPS = (_search_a_tiny_network, cell_clearing.solve_a_tiny_cell)
