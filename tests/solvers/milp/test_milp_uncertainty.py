"""Storage, the deviation limit and the recourse model, against brute force through the checker."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.dispatch import InfeasibleCommitmentError, plan_from_commitment
from gridanneal.evaluation import evaluate
from gridanneal.solvers import SolveOptions
from gridanneal.solvers.milp import solve
from gridanneal.solvers.programme import price_layers, recourse
from support.problems import make_problem, random_problem

EXACT = SolveOptions(gap=0)


def brute_force(problem, model):
    shape, best = problem.fleet.available_mw.shape, np.inf
    for bits in itertools.product([False, True], repeat=np.prod(shape)):
        try:
            plan = plan_from_commitment(problem, model, np.reshape(bits, shape), problem.forecast.expected_mw).plan
        except InfeasibleCommitmentError:
            continue
        if not check_plan(problem, model, plan):
            best = min(best, evaluate(problem, model, plan, None).objective)
    return best


def proven_objective(problem, model, options=EXACT):
    solution = solve(problem, model, options)
    assert solution.status == "ok"
    evaluation = evaluate(problem.for_model(model), model, solution.plan, None)
    assert evaluation.violations == ()
    assert solution.lower_bound == pytest.approx(evaluation.objective, rel=1e-6, abs=0.05)
    return evaluation.objective


def risk_averse(problem):
    outcomes = problem.outcomes
    weight = outcomes.probability * np.arange(1, len(outcomes.probability) + 1)[:, None]
    return replace(problem, outcomes=replace(outcomes, risk_weight=weight / weight.sum(axis=0)))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("model", ["expected", "recourse"])
def test_matches_brute_force(seed, model):
    problem = random_problem(seed, units=2, steps=3, rules=True, storage=seed % 4 > 0, outages=seed % 3 > 0)
    problem = risk_averse(problem) if seed % 2 else problem
    assert proven_objective(problem, model) == pytest.approx(brute_force(problem, model), rel=1e-7, abs=0.05)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("model", ["expected", "recourse"])
def test_matches_brute_force_with_prices_markets_and_budgets(seed, model, monkeypatch):
    if seed % 3 == 1:
        monkeypatch.setattr(price_layers, "_MOST_TERMS", 0)
    problem = random_problem(
        seed, units=2, steps=3, rules=True, storage=seed % 2, outages=seed % 4 == 1, economics=True
    )
    assert proven_objective(problem, model) == pytest.approx(brute_force(problem, model), rel=1e-7, abs=0.05)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("model", ["relaxed", "recourse"])
def test_larger_plans_are_valid_and_cost_what_was_proven(seed, model):
    proven_objective(random_problem(seed, units=4, steps=5, rules=True, storage=True, outages=True), model)


@pytest.mark.parametrize("seed", range(6))
def test_rounds_reach_the_optimum_from_few_cuts(seed, monkeypatch):
    problem = random_problem(seed + 20, units=4, steps=4, rules=True, storage=seed % 2, outages=True)
    optimum = proven_objective(problem, "recourse")
    monkeypatch.setattr(price_layers, "_MOST_TERMS", 0)
    monkeypatch.setattr(recourse, "_FIRST_ROWS", 0)
    monkeypatch.setattr(recourse, "_FEWEST_FIRST_PRICES", 1)
    reported = []
    options = replace(EXACT, on_improvement=lambda _, objective: reported.append(objective))
    assert proven_objective(problem, "recourse", options) == pytest.approx(optimum, rel=1e-7, abs=0.05)
    assert reported == sorted(reported, reverse=True)
    assert reported[-1] == pytest.approx(optimum, rel=1e-7, abs=0.05)


@pytest.mark.parametrize("model", ["expected", "relaxed", "recourse"])
def test_a_warm_start_with_storage_keeps_the_optimum(model):
    problem = random_problem(3, units=4, steps=5, rules=True, storage=True, outages=True)
    warm = replace(EXACT, warm_start=solve(problem, model, SolveOptions(gap=0.5)).plan)
    assert proven_objective(problem, model, warm) == pytest.approx(proven_objective(problem, model))


def test_recourse_commits_for_the_cloud_front():
    units = [{"max_mw": 60, "cost_per_mwh": 10}, {"max_mw": 60, "cost_per_mwh": 30, "start_cost": 500}]
    problem = make_problem(units, [100], [[(0, 0.5), (100, 0.5)]])
    assert proven_objective(problem, "expected") == pytest.approx(500)
    assert proven_objective(problem, "recourse") == pytest.approx(500 + (600 + 1200) / 2)


def test_a_hard_balance_binds_the_recourse_plan_as_written():
    units = [{"max_mw": 50, "cost_per_mwh": 100, "start_cost": 900}]
    store = {"power_mw": 20, "energy_mwh": 20, "efficiency": 0.5}
    problem = make_problem(units, [10, [(53, 0.5), (55, 0.5)]], shortfall_price=20, hard_balance=True, storage=[store])
    assert proven_objective(problem, "recourse") == pytest.approx(900 + 20 * (10 + 16 + 50))


@pytest.mark.parametrize(("limit", "optimum"), [((20, 20, 20), 1400), ((19, 20, 20), 2200), ((20, 20, 19), 2200)])
def test_the_deviation_limit_bounds_the_relaxed_plan(limit, optimum):
    units = [{"max_mw": 70, "cost_per_mwh": 10}, {"max_mw": 70, "cost_per_mwh": 50}]
    demand = [[(mw - 20, 0.25), (mw, 0.5), (mw + 20, 0.25)] for mw in (50, 90)]
    problem = make_problem(units, demand, storage=[{"power_mw": 20, "energy_mwh": 40}], deviation_limit=limit)
    assert proven_objective(problem, "relaxed") == pytest.approx(optimum)


def test_the_status_says_when_no_levels_fit_the_storage():
    problem = make_problem([{"max_mw": 100}], [[(0, 0.5), (100, 0.5)]] * 2, deviation_limit=(10, 100, 100))
    solution = solve(problem, "relaxed", EXACT)
    assert solution.plan is None
    assert solution.status.startswith("infeasible: no choice of levels")
    assert "storage" in solution.status


SWINGING_LOAD = [[(40, 0.5), (60, 0.5)]]


@pytest.mark.parametrize(("firm", "cost"), [(False, 50 * 30), (True, 40 * 30 + 10 * 50)])
def test_a_firm_trade_is_fixed_before_the_outcome_and_another_follows_it(firm, cost):
    market = {"price": 30, "buy_mw": 100, "firm": firm}
    problem = make_problem([{"max_mw": 100, "cost_per_mwh": 50}], SWINGING_LOAD, markets=[market])
    assert proven_objective(problem, "recourse") == pytest.approx(cost)


def test_no_path_of_outcomes_overdraws_a_budget():
    units = [{"max_mw": 100, "budget_mwh": 100}, {"max_mw": 100, "cost_per_mwh": 50}]
    # The mean load would just fit. Two high outcomes take 20 MWh more, each with a chance of a half.
    assert proven_objective(make_problem(units, SWINGING_LOAD * 2), "recourse") == pytest.approx(10 * 50)
