import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridanneal.evaluation import evaluate
from gridanneal.model import MODELS, DeviationLimit
from gridanneal.solvers import SolveOptions, anneal, milp
from gridanneal.solvers.core.surrogate.level_knapsack import LevelKnapsack
from support.problems import make_problem, paper_problem, random_problem


def objective_of(problem, model, solution):
    evaluation = evaluate(problem, model, solution.plan, None)
    assert evaluation.violations == ()
    return evaluation.objective


@pytest.mark.parametrize(("model", "optimum"), [("expected", 141_985), ("relaxed", 106_950)])
def test_finds_the_optimum_of_the_papers_example(model, optimum):
    problem = paper_problem()
    solution = anneal.solve(problem, model, SolveOptions(reads=20))
    assert objective_of(problem, model, solution) == pytest.approx(optimum)
    assert solution.lower_bound <= optimum


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rules", [False, True])
@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(
    seed=st.integers(0, 10**6),
    units=st.integers(1, 5),
    steps=st.integers(1, 6),
    storage=st.booleans(),
    outages=st.booleans(),
)
def test_the_optimum_lies_between_the_bound_and_the_plan(model, rules, seed, units, steps, storage, outages):
    problem = random_problem(seed, units=units, steps=steps, rules=rules, storage=storage, outages=outages)
    solution = anneal.solve(problem, model, SolveOptions(reads=8))
    optimum = objective_of(problem, model, milp.solve(problem, model, SolveOptions(gap=0)))
    tolerance = 1e-6 * (abs(optimum) + 1)
    assert solution.lower_bound - tolerance <= optimum <= objective_of(problem, model, solution) + tolerance


@pytest.mark.parametrize("seed", range(8))
def test_small_recourse_problems_are_solved_to_the_optimum(seed):
    problem = random_problem(seed, units=5, steps=4, outages=seed % 2 == 1)
    optimum = objective_of(problem, "recourse", milp.solve(problem, "recourse", SolveOptions(gap=0)))
    solution = anneal.solve(problem, "recourse", SolveOptions(reads=12, gap=0))
    assert objective_of(problem, "recourse", solution) == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_levels_stay_within_the_storage_or_the_status_says_that_none_can(seed):
    problem = replace(random_problem(seed, steps=3), deviation_limit=DeviationLimit(25.0, 10.0, 30.0))
    exact, solution = (solver.solve(problem, "relaxed", SolveOptions(reads=8, gap=0)) for solver in (milp, anneal))
    if exact.plan is None:
        assert "storage" in solution.status
    else:
        optimum = objective_of(problem, "relaxed", exact)
        assert solution.lower_bound <= optimum + 1e-6
        assert optimum <= objective_of(problem, "relaxed", solution) + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_small_fleets_are_solved_to_the_optimum(seed):
    problem = random_problem(seed, units=8, steps=12)
    optimum = objective_of(problem, "expected", milp.solve(problem, "expected", SolveOptions(gap=0)))
    solution = anneal.solve(problem, "expected", SolveOptions(reads=12, gap=0))
    assert objective_of(problem, "expected", solution) == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_a_seed_and_a_number_of_reads_fix_the_plan_on_any_number_of_cores(model, monkeypatch):
    problem, options = random_problem(5, units=30, steps=12, rules=True), SolveOptions(seed=7, reads=7, gap=0)
    first = anneal.solve(problem, model, options)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
    second = anneal.solve(problem, model, options)
    assert first.details["reads"] == 7
    assert first.lower_bound == second.lower_bound
    for field in ("on", "mw", "assumed_mw"):
        np.testing.assert_array_equal(getattr(first.plan, field), getattr(second.plan, field))


def test_a_time_limit_cuts_the_reads_short_and_still_gives_a_valid_plan():
    problem = random_problem(1, units=40, steps=24)
    solution = anneal.solve(problem, "expected", SolveOptions(time_limit_s=1e-6, reads=1000, gap=0))
    assert solution.details["reads"] == 1
    assert solution.lower_bound <= objective_of(problem, "expected", solution)


def test_a_proven_gap_ends_the_run():
    problem, options = random_problem(2, units=40, steps=12), SolveOptions(reads=12, gap=0.2)
    solution = anneal.solve(problem, "expected", options)
    assert solution.details["reads"] < anneal.solve(problem, "expected", replace(options, gap=0)).details["reads"]
    assert solution.lower_bound >= 0.8 * objective_of(problem, "expected", solution)


def test_each_better_plan_is_reported_with_its_true_objective():
    problem, reported = random_problem(3, units=20, steps=12, rules=True), []
    options = SolveOptions(reads=8, on_improvement=lambda _, objective: reported.append(objective))
    solution = anneal.solve(problem, "expected", options)
    assert reported == sorted(reported, reverse=True)
    assert reported[-1] == pytest.approx(objective_of(problem, "expected", solution))


def test_more_marginal_costs_than_price_layers():
    units = [{"min_mw": 5, "max_mw": 20, "cost_per_mwh": 10 + index / 3, "start_cost": 50} for index in range(200)]
    problem = make_problem(units, [900, 1500, 2800, 1200])
    solution = anneal.solve(problem, "expected", SolveOptions(reads=4))
    assert objective_of(problem, "expected", solution) <= 1.001 * solution.lower_bound


@pytest.mark.parametrize("seed", range(10))
def test_the_choice_of_levels_is_the_cheapest_that_keeps_the_energy(seed):
    rng = np.random.default_rng(seed)
    demand, wind = ([[(mw, 1 / 3) for mw in rng.integers(0, 60, 3)] for _ in range(3)] for _ in range(2))
    problem = make_problem([{"min_mw": 0, "max_mw": 60}], demand, wind)
    forecast = problem.forecast
    knapsack = LevelKnapsack(problem)
    residual_mw, steps = knapsack.options.residual_mw, np.arange(3)
    cost = np.maximum(residual_mw, 0) ** 2 * rng.uniform(0.5, 2, (3, 1))
    least_mw = forecast.net_load(forecast.expected_mw).residual_mw.sum() - 1e-9
    every = itertools.product(range(cost.shape[1]), repeat=3)
    cheapest = min(cost[steps, choice].sum() for choice in every if residual_mw[steps, choice].sum() >= least_mw)

    choice = knapsack.choose(cost)
    assert cost[steps, choice].sum() == pytest.approx(cheapest)
    assert forecast.net_load(knapsack.series_mw(choice)).residual_mw == pytest.approx(residual_mw[steps, choice])
