"""Every figure that is published with a plan, and the choice between plans."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridanneal.checker.accounting import Accounts, account, without_rounding
from gridanneal.checker.rules import Violation, check_form, check_plan
from gridanneal.dispatch import dispatch, load_of, recourse_cost
from gridanneal.evaluation.replay import replay
from gridanneal.evaluation.settlement import (
    fast_start_mw,
    outcome_costs,
    pricing_dispatch,
)
from gridanneal.model import Floats, Plan, Problem

_TIE = 1e-9
"""Expected costs within this share of each other differ by rounding only."""
_LIKE_SHORTFALL = 1e-3


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Totals are for the published day, except `objective`. Arrays cover the whole horizon.

    A plan with violations is not settled: what needs settlement is NaN, and the realised figures are None.
    """

    violations: tuple[Violation, ...]
    cost: float
    day_objective: float
    objective: float
    """Over the whole horizon: what the solver minimised, and what its lower bound is for."""
    expected_cost: float
    realised_cost: float | None
    shortfall_mwh: float
    uncovered_mwh: float
    """The part of `shortfall_mwh` that no fast start would cover."""
    surplus_mwh: float
    reserve_shortfall_mwh: float
    storage_shortfall_mwh: float
    """By how much the stores end the day below their levels."""
    realised_shortfall_mwh: float | None
    implied_storage_mw: float
    implied_storage_mwh: float
    accounts: Accounts
    """The plan as written, by step."""
    fast_start_mw: Floats
    price: Floats
    outcome_cost: Floats
    """[outcome, step]: settled, with the step's starts and missed levels."""
    unmet_firm_mwh: float = 0.0
    """Where the load is firm: how much of the expected load the written schedule leaves unmet."""
    bus_price: Floats | None = None
    """With a network: [bus, step], per MWh."""
    shadow_price: Floats | None = None
    """[line, step]: what one more MW on the limits that bind would save in an hour."""


def evaluate(problem: Problem, model: str, plan: Plan, actual_mw: Floats | None = None) -> Evaluation:
    """Check, cost and settle a plan. `actual_mw` is [series, published step], with NaN where there is no actual."""
    problem = problem.for_model(model)
    violations = check_plan(problem, model, plan)
    if check_form(problem, plan):
        plan = _unknown_plan(problem)
    accounts = account(problem, plan)
    unsettled = _as_written(problem, plan, accounts, violations)
    if violations:
        return unsettled

    day = slice(problem.published_steps)
    outcome_cost = outcome_costs(problem, plan)
    covered_mw = np.minimum(accounts.shortfall_mw, fast_start_mw(problem, plan.on).sum(axis=0))
    objective = unsettled.objective
    if problem.solved_as(model) == "recourse":
        objective = float((accounts.start_cost + accounts.missed_rules_cost).sum())
        overload_mw = without_rounding(accounts.buses.flows.overload_mw) if accounts.buses else None
        objective += recourse_cost(problem, outcome_cost, accounts.shortfall_mw, accounts.surplus_mw, overload_mw)
    priced = pricing_dispatch(problem, model, plan)
    outcome_cost = outcome_cost + accounts.start_cost + accounts.storage_shortfall_cost
    settled = replace(
        unsettled,
        objective=objective,
        expected_cost=float((outcome_cost * problem.outcomes.probability)[:, day].sum()),
        outcome_cost=outcome_cost,
        unmet_firm_mwh=_unmet_firm_mwh(problem, model, plan, accounts),
        price=priced.price,
        bus_price=priced.grid.bus_price if priced.grid else None,
        shadow_price=priced.grid.shadow_price if priced.grid else None,
        fast_start_mw=covered_mw,
        uncovered_mwh=float(without_rounding(accounts.shortfall_mw - covered_mw)[day].sum() * problem.step_h),
    )
    if actual_mw is None or np.isnan(actual_mw).all():
        return settled
    replayed = replay(problem, plan, actual_mw)
    return replace(settled, realised_cost=replayed.cost, realised_shortfall_mwh=replayed.shortfall_mwh)


def select(evaluations: Sequence[Evaluation | None]) -> int | None:
    """The index of the best valid candidate: the least unmet firm load, then the lowest expected cost, then first."""
    valid = {index: one for index, one in enumerate(evaluations) if one and not one.violations}
    if not valid:
        return None
    least_mwh = min(one.unmet_firm_mwh for one in valid.values()) * (1 + _LIKE_SHORTFALL)
    costs = {index: one.expected_cost for index, one in valid.items() if one.unmet_firm_mwh <= least_mwh}
    lowest = min(costs.values())
    return next(index for index, cost in costs.items() if math.isclose(cost, lowest, rel_tol=_TIE))


def _unmet_firm_mwh(problem: Problem, model: str, plan: Plan, accounts: Accounts) -> float:
    """A relaxed plan is written for levels of its own choice, which only its stores, if any, could make come true."""
    if not problem.firm_load:
        return 0.0
    unmet_mw = accounts.shortfall_mw
    if model == "relaxed" and problem.deviation_limit is None:
        expected_mw = problem.forecast.expected_mw
        at_expected = account(problem, replace(plan, assumed_mw=expected_mw, at_buses=None))
        if problem.network:
            # Its outputs would give other flows, so only its commitment can be judged.
            by_lines = dispatch(problem, plan.on, load_of(problem, expected_mw))
            unmet_mw = np.maximum(unmet_mw, by_lines.shortfall_mw)
        unmet_mw = np.maximum(unmet_mw, at_expected.shortfall_mw)
    return float(unmet_mw[: problem.published_steps].sum() * problem.step_h)


def _as_written(problem: Problem, plan: Plan, accounts: Accounts, violations: tuple[Violation, ...]) -> Evaluation:
    day = slice(problem.published_steps)
    storage_mw, storage_mwh = _implied_storage(problem, plan)
    return Evaluation(
        violations=violations,
        cost=float(accounts.cost[day].sum()),
        day_objective=float(accounts.objective[day].sum()),
        objective=float(accounts.objective.sum()),
        expected_cost=math.nan,
        realised_cost=None,
        shortfall_mwh=float(accounts.shortfall_mw[day].sum() * problem.step_h),
        uncovered_mwh=math.nan,
        surplus_mwh=float(accounts.surplus_mw[day].sum() * problem.step_h),
        reserve_shortfall_mwh=float(accounts.reserve_shortfall_mw[day].sum() * problem.step_h),
        storage_shortfall_mwh=float(accounts.storage_shortfall_mwh[:, day].sum()),
        realised_shortfall_mwh=None,
        implied_storage_mw=storage_mw,
        implied_storage_mwh=storage_mwh,
        accounts=accounts,
        fast_start_mw=np.full(problem.steps, np.nan),
        price=np.full(problem.steps, np.nan),
        outcome_cost=np.full(problem.outcomes.probability.shape, np.nan),
    )


def _implied_storage(problem: Problem, plan: Plan) -> tuple[float, float]:
    """The MW and MWh of a lossless store that would turn the expected residual demand into the chosen one."""
    forecast = problem.forecast
    charging_mw = without_rounding(forecast.residual_sign @ (plan.assumed_mw - forecast.expected_mw))
    charging_mw = charging_mw[: problem.published_steps]
    stored_mwh = np.append(0.0, np.cumsum(charging_mw)) * problem.step_h
    return float(np.abs(charging_mw).max()), float(np.ptp(stored_mwh))


def _unknown_plan(problem: Problem) -> Plan:
    """Stands in for a malformed plan, so that each of its figures comes out as NaN."""
    mw = np.full((len(problem.fleet), problem.steps), np.nan)
    return Plan(np.ones(mw.shape, dtype=bool), mw, np.full((len(problem.forecast.series), problem.steps), np.nan))
