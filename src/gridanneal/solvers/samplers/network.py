"""A QUBO knows no lines. So a sampler plans one bus, where each unit sees its own price, and a descent mends that."""

import math
from collections.abc import Callable
from dataclasses import replace

from gridanneal.model import Floats, Problem
from gridanneal.solvers.core import Deadline, no_plan_status
from gridanneal.solvers.grid import WARM_UPS, GridSearch, Read, on_one_bus
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.util.kernel_loading import load_kernels

_ASCENT = (200, 0.05, 0.002)
_DESCENTS = 3


def plan_within_lines(
    problem: Problem, model: str, options: SolveOptions, sample: Callable[[Problem, SolveOptions], Solution]
) -> Solution:
    load_kernels(WARM_UPS)
    problem, model, clock, search = problem.for_model(model), problem.solved_as(model), Deadline(math.inf), None
    if model != "relaxed":
        search = _priced_search(problem, model, problem.forecast.expected_mw, clock)
    one_bus = on_one_bus(problem, search.bound.unit_prices if search else None)
    sampled = sample(one_bus, replace(options, on_improvement=None, warm_start=None))
    # Objectives on one bus are not this problem's. Without prices, its bound is.
    bound = search.lower_bound if search else sampled.lower_bound
    details = {**sampled.details, "objective_before_sampler": None, "objective_after_sampler": None}
    qubos = tuple(replace(each, objective=None) for each in sampled.sampled)
    if sampled.plan is None:
        return Solution(None, clock.elapsed_s, sampled.status, bound, details, qubos)
    search = search or _priced_search(problem, model, sampled.plan.assumed_mw, clock)
    best = first = search.costed(sampled.plan.on)
    guide = search.guide()
    for index in range(_DESCENTS):
        read = Read((options.seed, index), on=best.plan.on, follows=best, keeps_ramps=index % 2 == 1)
        best = min(best, search.read(guide, read), key=lambda costed: costed.rank)
    details["objective_after_sampler"] = None if first.infeasibility_mw else first.objective
    details["lines_mended_by"] = None if best is first else "descent"
    if best.infeasibility_mw:
        return Solution(None, clock.elapsed_s, no_plan_status(problem), bound, details, qubos)
    best = search.finished(best)
    if options.on_improvement:
        options.on_improvement(clock.elapsed_s, best.objective)
    return Solution(best.plan, clock.elapsed_s, "ok", bound, details, qubos)


def _priced_search(problem: Problem, model: str, series_mw: Floats, clock: Deadline) -> GridSearch:
    search = GridSearch(problem, model, series_mw, clock)
    for _ in search.bound.ascend(*_ASCENT):
        pass
    return search
