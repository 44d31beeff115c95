"""The annealer's entry points."""

import functools
import threading

import numpy as np

from gridanneal.model import Fleet, Forecast, Outcomes, Problem, Storage
from gridanneal.solvers.anneal.run import Run
from gridanneal.solvers.interface import Solution, SolveOptions

_COMPILING = threading.Lock()


def solve(problem: Problem, model: str, options: SolveOptions) -> Solution:
    warm_up()
    return Run(problem, model, options).finish()


def warm_up() -> None:
    """Load the kernels, compiling them if this is their first use, so that no time limit pays for it."""
    with _COMPILING:
        _touch_every_kernel()


@functools.cache
def _touch_every_kernel() -> None:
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
    problem = Problem(fleet, forecast, outcomes, 1.0, 2, np.zeros(2), 100.0, 100.0, storage=storage)
    for model in ("relaxed", "recourse"):
        Run(problem, model, SolveOptions(reads=4, gap=-1.0)).finish()
