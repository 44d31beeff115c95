"""Runs HiGHS on the formulation, and dispatches the commitment that it returns."""

import math
import time
from dataclasses import replace

from gridanneal.dispatch.grid.cell_clearing import solve_a_tiny_cell
from gridanneal.model import Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.milp.first_plan import find_first_plan, needs_first_plan
from gridanneal.solvers.milp.warm_start import WarmStart
from gridanneal.solvers.programme.cut_loop import CutLoop
from gridanneal.solvers.programme.fixed_commitment import solve_if_fixed
from gridanneal.solvers.programme.search import Budget
from gridanneal.util.kernel_loading import WarmUp, load_kernels

DEFAULT_TIME_LIMIT_S = 60.0


def solve(problem: Problem, model: str, options: SolveOptions) -> Solution:
    problem, model = problem.for_model(model), problem.solved_as(model)
    load_kernels(warm_ups(problem, with_lines=problem.network is not None))
    if fixed := solve_if_fixed(problem, model, options):
        return fixed
    time_limit_s = DEFAULT_TIME_LIMIT_S if options.time_limit_s is None else options.time_limit_s
    if not options.anneal_first:
        budget = Budget(time.perf_counter(), time_limit_s)
        loop = CutLoop(problem, model, options, budget)
        if options.warm_start is None and needs_first_plan(problem, model):
            find_first_plan(problem, model, loop, budget)
        return loop.solve()[0]
    start = WarmStart(problem, model, options, time_limit_s)
    if start.is_proven:
        details: dict[str, int | str] = {"milp_nodes": 0, "milp_stopped": "not run: the anneal proved the gap"}
        return start.best_with(Solution(None, 0.0, details=details), math.inf)
    options = replace(options, warm_start=start.plan or options.warm_start, on_improvement=start.report)
    return start.best_with(*CutLoop(problem, model, options, Budget(start.began, time_limit_s, start.target)).solve())


def warm_ups(_: Problem | None, *, with_lines: bool) -> list[WarmUp]:
    return [solve_a_tiny_cell] * with_lines
