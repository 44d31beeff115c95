"""One run of HiGHS on a formulation."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np

from gridanneal.dispatch.highs_runs import hold_columns
from gridanneal.model import Bools, Floats, Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.programme.formulation import Formulation, levels_can_fit

_SEARCHED = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kObjectiveTarget,
)
_INFEASIBLE = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)
_BRISK: dict[str, float | str] = {
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}
"""With a good plan in hand and a second or two, strong branching and HiGHS's own heuristics would take it all."""


@dataclass(frozen=True)
class Budget:
    began: float
    """On the clock of `time.perf_counter`."""
    time_limit_s: float
    target: float = -math.inf
    """An objective that ends the search."""
    is_brisk: bool = False

    @property
    def spent_s(self) -> float:
        return time.perf_counter() - self.began


@dataclass(frozen=True, eq=False)
class SearchResult:
    values: Floats | None
    """Of the columns, in the best solution."""
    objective: float
    lower_bound: float | None
    nodes: int
    stopped: str
    status: str
    finished: bool = False
    """The gap or the target was reached."""

    def without_plan(self, budget: Budget) -> Solution:
        details: dict[str, int | str] = {"milp_nodes": self.nodes, "milp_stopped": self.stopped}
        return Solution(None, budget.spent_s, self.status, self.lower_bound, details)


def search(
    build: Callable[[], Formulation],
    options: SolveOptions,
    budget: Budget,
    on_solution: Callable[[Formulation, Floats, float], object] | None,
    *,
    held: tuple[Bools, Bools] | None = None,
) -> tuple[Formulation, SearchResult]:
    """`on_solution` gets the columns' values and the objective of each better solution.

    `held` is a commitment and where it is free to change. The bound is then only for that part.
    """
    before_s = budget.spent_s
    formulation = build()
    money_unit = formulation.program.money_unit
    highs = formulation.program.to_highs(
        mip_rel_gap=float(options.gap),
        random_seed=options.seed % 2**31,
        objective_target=budget.target / money_unit,
        **(_BRISK if budget.is_brisk else {}),
    )
    if held is not None:
        on, free = held
        hold_columns(highs, formulation.commitment.on[~free], on[~free])
    if options.warm_start is not None:
        columns, values = formulation.encode(options.warm_start)
        highs.setSolution(len(columns), columns.astype(np.int32), values)
    if on_solution is not None:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: on_solution(
                formulation, np.array(event.data_out.mip_solution), event.data_out.objective_function_value * money_unit
            )
        )
    # The building counts twice, to leave time for the closing dispatch, whose size is in step with it.
    search_s = budget.time_limit_s - before_s - 2 * (budget.spent_s - before_s)
    if search_s <= 0:
        return formulation, SearchResult(None, math.inf, None, 0, "not run: no time left", _out_of_time(budget))
    highs.setOptionValue("time_limit", search_s)
    highs.run()
    return formulation, _answer(highs, formulation, budget)


def _answer(highs: highspy.Highs, formulation: Formulation, budget: Budget) -> SearchResult:
    info, status = highs.getInfo(), highs.getModelStatus()
    objective, bound = (
        one * formulation.program.money_unit for one in (info.objective_function_value, info.mip_dual_bound)
    )
    lower_bound = bound if status in _SEARCHED and math.isfinite(bound) else None
    nodes, stopped = max(info.mip_node_count, 0), highs.modelStatusToString(status).lower()
    out_of_time = status == highspy.HighsModelStatus.kTimeLimit
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        values, finished = np.array(highs.getSolution().col_value), status in _SEARCHED and not out_of_time
        return SearchResult(values, objective, lower_bound, nodes, stopped, "ok", finished)
    if status in _INFEASIBLE:
        reason = _why_infeasible(formulation.problem, formulation.levels is not None, budget)
    else:
        reason = _out_of_time(budget) if out_of_time else f"HiGHS stopped without a plan: {stopped}"
    return SearchResult(None, math.inf, lower_bound, nodes, stopped, reason)


def _why_infeasible(problem: Problem, chooses_levels: bool, budget: Budget) -> str:
    limited = chooses_levels and problem.deviation_limit is not None
    if limited and not levels_can_fit(problem, max(budget.time_limit_s - budget.spent_s, 1.0)):
        return "infeasible: no choice of levels keeps the deviations within what the storage can take"
    rules = ["keeps the units' rules"]
    if problem.reserve_mw.any():
        rules.append("holds the reserve")
    if problem.hard_balance:
        rules.append("balances every step")
    if limited and problem.hard_balance:
        rules.append("keeps the deviations within what the storage can take")
    return f"infeasible: no plan {' and '.join(rules)}"


def _out_of_time(budget: Budget) -> str:
    return f"no plan within the time limit of {budget.time_limit_s:g} s"
