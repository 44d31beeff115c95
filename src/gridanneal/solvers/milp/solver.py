"""Runs HiGHS on the formulation, and turns its answer into a clean plan."""

import math
import time

import highspy
import numpy as np

from gridanneal.dispatch import dispatch
from gridanneal.model import Plan, Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.milp.formulation import Formulation, formulate

DEFAULT_TIME_LIMIT_S = 60.0

_INFEASIBLE = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)


def solve(problem: Problem, model: str, options: SolveOptions) -> Solution:
    began = time.perf_counter()
    time_limit_s = DEFAULT_TIME_LIMIT_S if options.time_limit_s is None else options.time_limit_s
    formulation = formulate(problem, model)
    highs = _prepare(formulation, options, began)
    # The building counts twice, to leave time for the closing dispatch, whose size is in step with it.
    search_s = time_limit_s - 2 * (time.perf_counter() - began)
    if search_s <= 0:
        return Solution(None, time.perf_counter() - began, _out_of_time(time_limit_s))
    highs.setOptionValue("time_limit", search_s)
    highs.run()

    info, status = highs.getInfo(), highs.getModelStatus()
    searched = status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit)
    lower_bound = info.mip_dual_bound if searched and math.isfinite(info.mip_dual_bound) else None
    details = {"milp_nodes": max(info.mip_node_count, 0), "milp_stopped": highs.modelStatusToString(status).lower()}
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        reason = _why_no_plan(highs, problem, time_limit_s)
        return Solution(None, time.perf_counter() - began, reason, lower_bound, details)
    # HiGHS's own outputs carry its tolerance on the binaries, and need not be the cheapest for its commitment.
    on, assumed_mw = formulation.decode(np.array(highs.getSolution().col_value))
    plan = Plan(on, dispatch(problem, on, problem.forecast.net_load(assumed_mw)).mw, assumed_mw)
    return Solution(plan, time.perf_counter() - began, lower_bound=lower_bound, details=details)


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
