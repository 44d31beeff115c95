"""Loads the compiled kernels by running each on a tiny problem, so that no time limit pays for compiling."""

import functools
import threading
from collections.abc import Callable

import numpy as np

from gridanneal.model import Fleet, Forecast, Outcomes, Problem, Storage
from gridanneal.solvers.core.search.objective import SearchContext, SurrogateObjective
from gridanneal.solvers.core.search.search_state import SearchState, sweep

_COMPILING = threading.Lock()


def load_kernels(run_own_kernels: Callable[[SearchState], None]) -> None:
    """Load the core's kernels and a solver's own, once in a process."""
    with _COMPILING:
        _load_once(run_own_kernels)


@functools.cache
def _load_once(run_own_kernels: Callable[[SearchState], None]) -> None:
    for model in ("relaxed", "recourse"):
        context = SearchContext(_tiny_problem(), model)
        if context.bound.can_add_ramps:
            context.bound.add_ramps()
        surrogate = SurrogateObjective(context)
        search = surrogate.search(surrogate.reduced.on, surrogate.stack(None))
        sweep(search, np.arange(1), 1.0)
    run_own_kernels(search)


def _tiny_problem() -> Problem:
    one, no = np.ones(1), np.zeros(1, np.bool_)
    count = np.ones(1, np.int64)
    fleet = Fleet(
        names=("unit",),
        min_mw=one,
        max_mw=3 * one,
        available_mw=np.full((1, 2), 3.0),
        min_cost_per_h=5 * one,
        segment_mw=2 * one[None],
        segment_cost_per_mwh=one[None],
        start_off_steps=0 * count[None],
        start_cost=one[None],
        min_up_steps=count,
        min_down_steps=count,
        initial_steps=-count,
        initial_mw=0 * one,
        must_run=no,
        fast_start=no,
        ramp_up_mw=one,
        ramp_down_mw=one,
        start_limit_mw=3 * one,
        stop_limit_mw=3 * one,
    )
    level_mw = np.array([[[1.0, 2.0], [1.0, 2.0]]])
    forecast = Forecast(("load",), ~no, level_mw, np.full((1, 2, 2), 0.5), 2 * count, np.zeros((1, 2)))
    outcomes = Outcomes(level_mw[0].T, np.zeros((2, 2)), np.full((2, 2), 0.5))
    storage = Storage(("store",), one, one, one, 0 * one, np.zeros((1, 2)))
    return Problem(fleet, forecast, outcomes, 1.0, 2, np.zeros(2), 100.0, 100.0, storage=storage)
