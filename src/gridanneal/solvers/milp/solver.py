"""Runs HiGHS on the formulation, and dispatches the commitment that it returns."""

import math
import time
from dataclasses import replace

from gridanneal.dispatch import plan_from_commitment
from gridanneal.model import Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.milp.cut_loop import CutLoop
from gridanneal.solvers.milp.formulation import formulate
from gridanneal.solvers.milp.search import Budget, search
from gridanneal.solvers.milp.warm_start import WarmStart

DEFAULT_TIME_LIMIT_S = 60.0


def solve(problem: Problem, model: str, options: SolveOptions) -> Solution:
    problem = problem.for_model(model)
    time_limit_s = DEFAULT_TIME_LIMIT_S if options.time_limit_s is None else options.time_limit_s
    if not options.anneal_first:
        return _best_plan(problem, model, options, Budget(time.perf_counter(), time_limit_s))[0]
    start = WarmStart(problem, model, options, time_limit_s)
    if start.is_proven:
        details: dict[str, int | str] = {"milp_nodes": 0, "milp_stopped": "not run: the anneal proved the gap"}
        return start.best_with(Solution(None, 0.0, details=details), math.inf)
    options = replace(options, warm_start=start.plan or options.warm_start, on_improvement=start.report)
    return start.best_with(*_best_plan(problem, model, options, Budget(start.began, time_limit_s, start.target)))


def _best_plan(problem: Problem, model: str, options: SolveOptions, budget: Budget) -> tuple[Solution, float]:
    """HiGHS's answer, and an objective that its plan does not exceed."""
    if model == "recourse":
        return CutLoop(problem, options, budget).solve()
    report = options.on_improvement
    on_solution = None if report is None else lambda _formulation, _values, objective: report(budget.spent_s, objective)
    formulation, searched = search(lambda: formulate(problem, model), options, budget, on_solution)
    if searched.values is None:
        return searched.without_plan(budget), math.inf
    # HiGHS's own outputs carry its tolerance on the binaries, and need not be the cheapest for its commitment.
    plan = plan_from_commitment(problem, model, *formulation.decode(searched.values)).plan
    return replace(searched.without_plan(budget), plan=plan), searched.objective
