"""Runs HiGHS on the formulation, and turns its answer into a clean plan."""

import math
import time
from dataclasses import replace

import highspy
import numpy as np

from gridanneal.dispatch import dispatch
from gridanneal.model import Plan, Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.milp.formulation import Formulation, formulate
from gridanneal.solvers.milp.head_start import HeadStart

DEFAULT_TIME_LIMIT_S = 60.0

_SEARCHED = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kObjectiveTarget,
)
_INFEASIBLE = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)


def solve(problem: Problem, model: str, options: SolveOptions) -> Solution:
    time_limit_s = DEFAULT_TIME_LIMIT_S if options.time_limit_s is None else options.time_limit_s
    if not options.anneal_first:
        return _search(problem, model, options, time.perf_counter(), time_limit_s)[0]
    start = HeadStart(problem, model, options, time_limit_s)
    if start.is_proven:
        return start.best_with(Solution(None, 0.0, details=_not_run("the anneal proved the gap")), math.inf)
    options = replace(options, warm_start=start.plan or options.warm_start, on_improvement=start.report)
    return start.best_with(*_search(problem, model, options, start.began, time_limit_s, start.target))


def _search(
    problem: Problem, model: str, options: SolveOptions, began: float, time_limit_s: float, target: float = -math.inf
) -> tuple[Solution, float]:
    """HiGHS's answer, and an objective that its plan does not exceed. A plan at `target` ends the search."""
    building_began = time.perf_counter()
    formulation = formulate(problem, model)
    highs = _prepare(formulation, options, began)
    highs.setOptionValue("objective_target", target)
    # The building counts twice, to leave time for the closing dispatch, whose size is in step with it.
    search_s = time_limit_s - (building_began - began) - 2 * (time.perf_counter() - building_began)
    if search_s <= 0:
        return Solution(
            None, time.perf_counter() - began, _out_of_time(time_limit_s), details=_not_run("no time left")
        ), math.inf
    highs.setOptionValue("time_limit", search_s)
    highs.run()

    info, status = highs.getInfo(), highs.getModelStatus()
    lower_bound = info.mip_dual_bound if status in _SEARCHED and math.isfinite(info.mip_dual_bound) else None
    details = {"milp_nodes": max(info.mip_node_count, 0), "milp_stopped": highs.modelStatusToString(status).lower()}
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        reason = _why_no_plan(highs, problem, time_limit_s)
        return Solution(None, time.perf_counter() - began, reason, lower_bound, details), math.inf
    # HiGHS's own outputs carry its tolerance on the binaries, and need not be the cheapest for its commitment.
    on, assumed_mw = formulation.decode(np.array(highs.getSolution().col_value))
    plan = Plan(on, dispatch(problem, on, problem.forecast.net_load(assumed_mw)).mw, assumed_mw)
    solution = Solution(plan, time.perf_counter() - began, lower_bound=lower_bound, details=details)
    return solution, info.objective_function_value


def _not_run(reason: str) -> dict[str, int | str]:
    return {"milp_nodes": 0, "milp_stopped": f"not run: {reason}"}


def _prepare(formulation: Formulation, options: SolveOptions, began: float) -> highspy.Highs:
    highs = formulation.program.to_highs(mip_rel_gap=float(options.gap), random_seed=options.seed % 2**31)
    if options.warm_start is not None:
        columns, values = formulation.encode(options.warm_start)
        highs.setSolution(len(columns), columns.astype(np.int32), values)
    if (report := options.on_improvement) is not None:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: report(time.perf_counter() - began, event.data_out.objective_function_value)
        )
    return highs


def _why_no_plan(highs: highspy.Highs, problem: Problem, time_limit_s: float) -> str:
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        return _out_of_time(time_limit_s)
    if status not in _INFEASIBLE:
        return f"HiGHS stopped without a plan: {highs.modelStatusToString(status).lower()}"
    rules = ["keeps the units' rules"]
    if problem.reserve_mw.any():
        rules.append("holds the reserve")
    if problem.hard_balance:
        rules.append("balances every step")
    return f"infeasible: no plan {' and '.join(rules)}"


def _out_of_time(time_limit_s: float) -> str:
    return f"no plan within the time limit of {time_limit_s:g} s"
