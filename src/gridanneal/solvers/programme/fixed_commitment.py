"""Where the rules leave no unit a choice, the dispatch is the whole problem. With lines, that saves a long search."""

import time

from gridanneal.dispatch import plan_from_commitment
from gridanneal.model import Problem, unit_rules
from gridanneal.solvers.interface import Solution, SolveOptions


def solve_if_fixed(problem: Problem, model: str, options: SolveOptions) -> Solution | None:
    """The proven optimum, or None if that takes a search."""
    began, on = time.perf_counter(), unit_rules.forced_on(problem.fleet)
    if not problem.network or problem.solved_as(model) != "expected":
        return None
    if not (on | unit_rules.forced_off(problem.fleet)).all():
        return None
    costed = plan_from_commitment(problem, model, on, problem.forecast.expected_mw, quick=True)
    if costed.infeasibility_mw or costed.outputs.is_rounded:
        return None
    seconds = time.perf_counter() - began
    if options.on_improvement:
        options.on_improvement(seconds, costed.objective)
    return Solution(costed.plan, seconds, lower_bound=costed.objective)
