"""The walk that lets stores answer each move, and the exact finish."""

from dataclasses import replace

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.dispatch import plan_from_commitment
from gridanneal.evaluation import evaluate
from gridanneal.model import MODELS, Feature
from gridanneal.solvers import Solution, SolveOptions, anneal, milp
from gridanneal.solvers.anneal.edges import Cooling, EdgeSearch, hash_of
from gridanneal.solvers.anneal.finish import Finish
from gridanneal.solvers.core import Deadline, random_state
from gridanneal.solvers.programme.search import Budget
from support.plausible import plausible_problem
from support.problems import random_problem

EXACT = SolveOptions(gap=0, time_limit_s=300)


def objective_of(problem, model, plan):
    evaluation = evaluate(problem, model, plan, None)
    assert evaluation.violations == ()
    return evaluation.objective


def cooled(problem, model, start, known=(), seed=0):
    scale, last = abs(objective_of(problem, model, start)), problem.steps - 1
    search, cooling = (
        EdgeSearch(problem, model, start.assumed_mw, scale),
        Cooling(20_000, (0.05, 1e-4), (0, last)),
    )
    on = search.cool(start.on, cooling, known, random_state(seed), Deadline(np.inf))
    return plan_from_commitment(problem, model, on, start.assumed_mw).plan


@pytest.mark.parametrize("model", ["expected", "recourse"])
@pytest.mark.parametrize("features", [Feature(0), Feature.RESERVE, Feature.FORCED_OUTAGES])
def test_without_ramps_the_walk_costs_stores_well_enough_to_find_the_optimum(model, features):
    problem = plausible_problem(3, Feature.STORAGE | features)
    start = anneal.solve(problem, model, SolveOptions(reads=1)).plan
    optimum = objective_of(problem, model, milp.solve(problem, model, EXACT).plan)
    assert objective_of(problem, model, cooled(problem, model, start)) == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("seed", range(10))
def test_the_walk_offers_new_commitments_that_keep_the_units_rules(seed):
    problem = replace(random_problem(seed, units=4, steps=8, rules=True, storage=True), reserve_price=500.0)
    start, known = anneal.solve(problem, "expected", SolveOptions(reads=1)).plan, []
    for _ in range(3):
        plan = cooled(problem, "expected", start, known, seed)
        assert not check_plan(problem, "expected", plan)
        assert hash_of(np.array(plan.on)) not in known
        known.append(hash_of(np.array(plan.on)))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_a_default_run_proves_the_optimum_of_a_tiny_fleet_and_reports_each_gain(model, seed):
    problem, reported = random_problem(seed, units=3, steps=4, rules=True, storage=True), []
    options = replace(EXACT, on_improvement=lambda _, objective: reported.append(objective))
    solution = anneal.solve(problem, model, options)
    optimum = objective_of(problem, model, milp.solve(problem, model, EXACT).plan)
    assert objective_of(problem, model, solution.plan) == pytest.approx(optimum, rel=1e-6)
    assert solution.lower_bound == pytest.approx(optimum, rel=1e-6)
    assert reported == sorted(reported, reverse=True)
    assert reported[-1] == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("time_limit_s", [300, 1e-9])
def test_the_finish_says_what_it_added_and_loses_nothing_without_time(time_limit_s):
    problem = random_problem(1, units=4, steps=6)
    poor = plan_from_commitment(problem, "expected", np.ones((4, 6), bool), problem.forecast.expected_mw)
    finish = Finish(problem, "expected", EXACT, Budget(Deadline(0).began, time_limit_s))
    solution = finish.run(Solution(poor.plan, 0.0, lower_bound=-1e9), poor, [])
    assert solution.details["objective_before_finish"] == poor.objective
    assert solution.details["bound_before_finish"] == -1e9
    if time_limit_s < 1:
        assert (solution.plan, solution.lower_bound) == (poor.plan, -1e9)
    else:
        assert solution.lower_bound == pytest.approx(objective_of(problem, "expected", solution.plan))
        assert solution.lower_bound < poor.objective


def test_fixed_reads_leave_highs_out():
    solution = anneal.solve(random_problem(1, units=4, steps=6, storage=True), "expected", SolveOptions(reads=3, gap=0))
    assert solution.details == {"reads": 3}


@pytest.mark.parametrize("model", ["expected", "recourse"])
@pytest.mark.parametrize("features", [Feature(0), Feature.STORAGE, Feature.STORAGE | Feature.RESERVE])
def test_with_one_ramped_unit_the_walks_cost_is_the_objective(model, features):
    problem = replace(plausible_problem(3, features), reserve_price=500.0)
    fleet, on = problem.fleet, np.zeros(problem.fleet.available_mw.shape, bool)
    unit = fleet.max_mw.argmax()
    free = replace(fleet, initial_steps=np.full(len(fleet), -99), initial_mw=np.zeros(len(fleet)))
    on[unit], objectives = True, []
    for ramp_mw in (fleet.max_mw, fleet.max_mw / 50):
        ramped = replace(problem, fleet=replace(free, ramp_up_mw=ramp_mw))
        objectives.append(plan_from_commitment(ramped, model, on, problem.forecast.expected_mw).objective)
    cost = EdgeSearch(ramped, model, problem.forecast.expected_mw, objectives[1] / 10).cost(on)
    assert objectives[1] > 1.01 * objectives[0]
    assert cost == pytest.approx(objectives[1], rel=2e-4)


@pytest.mark.parametrize("model", ["expected", "recourse"])
def test_a_few_fixed_reads_reach_the_optimum_with_ramps_and_repeat(model):
    problem = plausible_problem(5, Feature.STORAGE | Feature.RESERVE | Feature.RAMPS)
    plan, again = (anneal.solve(problem, model, SolveOptions(reads=8, gap=0)).plan for _ in range(2))
    optimum = objective_of(problem, model, milp.solve(problem, model, EXACT).plan)
    assert objective_of(problem, model, plan) == pytest.approx(optimum, rel=2e-4)
    assert (plan.mw == again.mw).all()
