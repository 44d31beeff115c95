"""Settlement: out-of-sample re-dispatch of a commitment, in each of the outcomes. No payments are meant."""

import numpy as np

from gridanneal.checker.accounting import account
from gridanneal.dispatch import Dispatch, dispatch, load_of, scheduled_cost, settle_outcomes, with_schedule
from gridanneal.dispatch.grid.first_stage import best_allotments
from gridanneal.dispatch.grid.outcomes import settled_cost
from gridanneal.dispatch.offers import build_offers
from gridanneal.model import Bools, Floats, Plan, Problem
from gridanneal.util.text import name_some

_ROUNDING = 1e-9


def outcome_costs(problem: Problem, plan: Plan) -> Floats:
    """[outcome, step]: the cost of re-dispatch, without starts. Stores and firm trades follow the plan."""
    scheduled_mw = plan.scheduled_mw(problem.markets)
    fixed_cost = scheduled_cost(problem, plan.discharge_mw, plan.firm_traded_mw(problem.markets))
    if not problem.is_certain and problem.network:
        return settled_cost(problem, plan.on, plan, best_allotments(problem, plan.on, plan)) + fixed_cost
    if not problem.is_certain:
        return settle_outcomes(problem, plan.on, problem.outcomes.plus(scheduled_mw)).step_cost + fixed_cost
    # The one outcome is a path, so every ramp holds, and nothing unforeseen calls for a fast start.
    load = with_schedule(problem, load_of(problem, problem.forecast.expected_mw), plan)
    step_cost = dispatch(problem.around_schedule(np.inf), plan.on, load).step_cost + fixed_cost
    if np.allclose(plan.assumed_mw, problem.forecast.expected_mw, rtol=_ROUNDING, atol=0.0):
        accounts = account(problem, plan)
        written = accounts.objective - accounts.start_cost - accounts.missed_rules_cost
        step_cost = step_cost if step_cost.sum() < written.sum() - _ROUNDING * np.abs(written).sum() else written
    return np.broadcast_to(step_cost, problem.outcomes.probability.shape)


def pricing_dispatch(problem: Problem, model: str, plan: Plan) -> Dispatch:
    """The one whose marginal prices are published.

    A recourse plan counts on fast starts, and its stores keep a schedule that was not made for this one load.
    """
    load = load_of(problem, plan.assumed_mw)
    if problem.solved_as(model) == "recourse":
        return dispatch(problem.around_schedule(), plan.on, with_schedule(problem, load, plan), settle=True)
    return dispatch(problem, plan.on, load)


def fast_start_mw(problem: Problem, on: Bools) -> Floats:
    """[unit, step]: what settlement would call on before it sheds load."""
    offers = build_offers(problem, on, settle=True)
    return np.einsum("ubt,ubt->ut", offers.offer_mw, offers.offer_price <= problem.shortfall_price) * ~on


def settlement_warnings(problem: Problem, actual_mw: Floats | None) -> tuple[str, ...]:
    """Names the series that `realised_cost` takes at their expected value. Empty when there is no such cost."""
    if actual_mw is None or np.isnan(actual_mw).all():
        return ()
    series = np.array(problem.forecast.series)
    missing = np.isnan(actual_mw)
    absent = missing.all(axis=1)
    cases = {"No actuals for": absent, "Steps without actuals in": missing.any(axis=1) & ~absent}
    return tuple(
        f"{opening} {name_some(series[which].tolist())}: settled at the expected value."
        for opening, which in cases.items()
        if which.any()
    )
