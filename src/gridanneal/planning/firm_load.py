"""A priced optimum may shed a sliver of load to save a start. Where the load is firm, a second solve mends that."""

from dataclasses import replace

import numpy as np

from gridanneal.checker import check_plan
from gridanneal.checker.accounting import account
from gridanneal.checker.rules import check_form
from gridanneal.model import LAST_RESORT, Plan, Problem
from gridanneal.model.unit_rules import forced_off
from gridanneal.solvers import Solution, SolveOptions, load_solver

_SHARE_OF_TIME = 0.5
_READS_AFTER_SAMPLER = 2
_LEAST_GAIN = 1e-6


def with_load_served(problem: Problem, model: str, solver: str, options: SolveOptions, solution: Solution) -> Solution:
    """The first solve's bound stands: it is for the objective at the site's own prices, like every reported figure.

    A sampler has spent its QUBOs, so a short anneal goes on from its plan, and the details say so.
    """
    first = solution.plan
    if first is None or not problem.firm_load or check_form(problem, first):
        return solution
    if not _may_improve(problem, first) or check_plan(problem, model, first):
        return solution
    limit_s = options.time_limit_s and _SHARE_OF_TIME * options.time_limit_s
    options = replace(options, time_limit_s=limit_s, warm_start=first, on_improvement=None)
    if solver not in ("anneal", "milp"):
        solver, options = "anneal", replace(options, reads=_READS_AFTER_SAMPLER)
    second = load_solver(solver)(_firmer(problem, model), model, options)
    solution = replace(solution, seconds=solution.seconds + second.seconds)
    if second.plan is None or check_plan(problem, model, second.plan) or not _serves_more(problem, second.plan, first):
        return solution
    return replace(solution, plan=second.plan, details={**solution.details, "shortfall_closed_by": solver})


def _may_improve(problem: Problem, plan: Plan) -> bool:
    """Whether the day lacks something while a unit stands idle. Stores, budgets and ramps let any step help another."""
    accounts, day = account(problem, plan), slice(problem.published_steps)
    lacks = ((accounts.shortfall_mw > 0) | accounts.storage_shortfall_mwh.any(axis=0))[day]
    idle = np.asarray((~plan.on & ~forced_off(problem.fleet)).any(axis=0))
    linked = len(problem.storage) or len(problem.budgets) or problem.fleet.ramp_limited.any()
    return bool(lacks.any() and (linked or (lacks & idle[day]).any()))


def _firmer(problem: Problem, model: str) -> Problem:
    """Outcomes keep their prices, or a recourse plan would also guard against the least likely of them."""
    if problem.solved_as(model) == "recourse":
        return replace(problem, firmness=LAST_RESORT)
    shortfall_price, surplus_price = LAST_RESORT * problem.shortfall_price, LAST_RESORT * problem.surplus_price
    if (network := problem.network) and np.isfinite(network.overload_price).any():
        # A dear overload must not become the cheaper way to serve the load.
        firm_price = replace(problem, firmness=LAST_RESORT).written_overload_price
        network = replace(network, overload_price=np.maximum(network.overload_price, firm_price))
    return replace(problem, shortfall_price=shortfall_price, surplus_price=surplus_price, network=network)


def _serves_more(problem: Problem, plan: Plan, before: Plan) -> bool:
    """Output that nothing can take is no way to meet the load."""
    (lacking, surplus_mw), (lacked, former_surplus_mw) = (_imbalance(problem, each) for each in (plan, before))
    return lacking < lacked * (1 - _LEAST_GAIN) and surplus_mw <= former_surplus_mw * (1 + _LEAST_GAIN)


def _imbalance(problem: Problem, plan: Plan) -> tuple[float, float]:
    accounts = account(problem, plan)
    lacking = accounts.shortfall_mw * problem.shortfall_price * problem.step_h + accounts.storage_shortfall_cost
    return float(np.sum(lacking)), float(accounts.surplus_mw.sum())
