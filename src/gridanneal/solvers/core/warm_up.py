"""Loads the compiled kernels by running each on a tiny problem, so that no time limit pays for compiling."""

import functools
import threading
from collections.abc import Callable
from dataclasses import fields
from typing import Any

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
        context = SearchContext(tiny_problem(), model)
        if context.bound.can_add_ramps:
            context.bound.add_ramps()
        surrogate = SurrogateObjective(context)
        search = surrogate.search(surrogate.reduced.on, surrogate.stack(None))
        sweep(search, np.arange(1), 1.0)
    run_own_kernels(search)


def tiny_problem() -> Problem:
    """Only its types matter, and `Fleet` casts each array to the declared one."""
    one, no, count = np.ones(1), np.zeros(1, np.bool_), np.ones(1, np.int64)
    unit: dict[str, Any] = {field.name: one for field in fields(Fleet) if not field.metadata}
    unit |= dict.fromkeys(["segment_mw", "segment_cost_per_mwh", "start_off_steps", "start_cost"], one[None])
    unit.update(names=("unit",), max_mw=2 * one, available_mw=np.full((1, 2), 2.0))
    level_mw = np.array([[[1.0, 2.0], [1.0, 2.0]]])
    forecast = Forecast(("load",), ~no, level_mw, np.full((1, 2, 2), 0.5), 2 * count, np.zeros((1, 2)))
    outcomes = Outcomes(level_mw[0].T, np.zeros((2, 2)), np.full((2, 2), 0.5))
    storage = Storage(("store",), one, one, one, 0 * one, np.zeros((1, 2)))
    return Problem(Fleet(**unit), forecast, outcomes, 1.0, 2, np.zeros(2), 100.0, 100.0, storage=storage)
