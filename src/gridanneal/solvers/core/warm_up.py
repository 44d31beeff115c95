"""A tiny problem to run kernels on, so that no time limit pays for loading or compiling them."""

from dataclasses import fields
from typing import Any

import numpy as np

from gridanneal.model import Fleet, Forecast, Outcomes, Problem, Storage
from gridanneal.solvers.core.search.objective import SearchContext, SurrogateObjective
from gridanneal.solvers.core.search.search_state import SearchState, sweep


def bound_and_sweep() -> None:
    """Runs the kernels that every search needs."""
    for model in ("relaxed", "recourse"):
        search = tiny_search(model, with_ramps=True)
    sweep(search, np.arange(1), 1.0)


def tiny_search(model: str = "expected", *, with_ramps: bool = False) -> SearchState:
    context = SearchContext(tiny_problem(), model)
    if with_ramps and context.bound.can_add_ramps:
        context.bound.add_ramps()
    surrogate = SurrogateObjective(context)
    return surrogate.search(surrogate.reduced.on, surrogate.stack(None))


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
