"""Every solver within the lines. The conformance tests add a plausible fleet on a random network."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from gridanneal.dispatch import DispatchError, plan_from_commitment
from gridanneal.evaluation import evaluate
from gridanneal.model import MODELS, Feature
from gridanneal.model.unit_rules import keeps_unit_rules
from gridanneal.solvers import SolveOptions, load_solver
from support.networks import with_network, with_random_network
from support.plausible import plausible_problem
from support.problems import make_problem, random_problem

WORK = {"anneal": {"reads": 6}, "milp": {"gap": 0}, "neal": {"reads": 40}}


def solved(problem, model, solver, **options):
    solution = load_solver(solver)(problem.for_model(model), model, SolveOptions(**(options or WORK[solver])))
    assert solution.status == "ok"
    evaluation = evaluate(problem, model, solution.plan)
    assert evaluation.violations == ()
    assert solution.lower_bound <= evaluation.objective + 1e-6 * (1 + abs(evaluation.objective))
    return solution, evaluation.objective


def city_behind_two_circuits(wind=None, **options):
    far = {"max_mw": 400, "cost_per_mwh": 10}
    near = {"min_mw": 40, "max_mw": 150, "cost_per_mwh": 50, "start_cost": 500}
    problem = make_problem([far, near], [90, 180], wind, shortfall_price=1000)
    lines = [{"ends": "ac", "reactance": 1, "limit_mw": 100, "emergency_mw": 120}] * 2
    return with_network(problem, lines, "ac", dict.fromkeys(problem.forecast.series, "c"), **options)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("solver", WORK)
def test_security_starts_the_unit_in_the_city(solver, model):
    assert solved(city_behind_two_circuits(), model, solver)[1] == pytest.approx(270 * 10)
    solution, objective = solved(city_behind_two_circuits(security=True), model, solver)
    assert solution.plan.mw == pytest.approx(np.array([[90, 120], [0, 60]]))
    assert objective == pytest.approx(210 * 10 + 60 * 50 + 500)


@pytest.mark.parametrize("solver", WORK)
def test_recourse_guards_against_a_calm_behind_the_line(solver):
    problem = city_behind_two_circuits([0, [(0, 0.3), (100, 0.7)]], security=True)
    assert not solved(problem, "expected", solver)[0].plan.on[1].any()
    assert solved(problem, "recourse", solver)[0].plan.on[1, 1]


@pytest.mark.parametrize("solver", WORK)
def test_a_unit_that_holds_no_reserve_leaves_it_to_another(solver):
    problem = replace(city_behind_two_circuits(), reserve_mw=np.array([0.0, 30.0]))
    assert not solved(problem, "expected", solver)[0].plan.on[1].any()
    problem = replace(problem, fleet=replace(problem.fleet, holds_reserve=[False, True]))
    assert solved(problem, "expected", solver)[1] == pytest.approx(230 * 10 + 40 * 50 + 500)


@pytest.mark.parametrize("solver", ["anneal", "milp"])
def test_where_no_unit_has_a_choice_the_dispatch_is_proven(solver):
    problem = city_behind_two_circuits(security=True)
    solution, objective = solved(replace(problem, fleet=replace(problem.fleet, must_run=[1, 1])), "expected", solver)
    assert solution.lower_bound == pytest.approx(objective)


def objectives_of_every_commitment(problem, model):
    for bits in itertools.product([False, True], repeat=problem.fleet.available_mw.size):
        if keeps_unit_rules(problem.fleet, on := np.reshape(bits, (-1, problem.steps))).all():
            try:
                costed = plan_from_commitment(problem, model, on, problem.forecast.expected_mw)
            except DispatchError:
                continue
            yield from [costed.objective] * (not costed.infeasibility_mw)


@pytest.mark.parametrize("model", ["expected", "recourse"])
@pytest.mark.parametrize("seed", range(6))
def test_milp_finds_the_best_of_all_commitments_and_anneal_bounds_it(seed, model):
    extras = {"storage": seed % 2 == 1, "outages": seed % 3 == 0, "economics": seed > 2}
    problem = with_random_network(random_problem(seed, units=2, steps=3, rules=True, **extras), seed)
    optimum = min(objectives_of_every_commitment(problem, model))
    exact, objective = solved(problem, model, "milp")
    on_hull = model == "recourse" and problem.fleet.non_convex.any()
    assert exact.lower_bound - 1e-3 <= optimum == pytest.approx(objective, rel=0.05 if on_hull else 1e-6)
    assert solved(problem, model, "anneal")[0].lower_bound <= optimum + 1e-3


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("solver", ["anneal", "neal"])
def test_all_rules_at_once_get_a_valid_plan(solver, model):
    solved(plausible_problem(3, ~Feature.HARD_BALANCE), model, solver)


@pytest.mark.parametrize("features", [Feature.RESERVE, Feature.RAMPS, Feature.STORAGE | Feature.MARKETS])
def test_anneal_is_near_the_optimum_and_its_bound_sees_the_lines(features):
    problem = plausible_problem(2, features | Feature.NETWORK, units=8, steps=12)
    (solution, objective), (_, optimum) = (
        solved(problem, "expected", "anneal", reads=12),
        solved(problem, "expected", "milp"),
    )
    assert objective <= 1.005 * optimum
    assert solved(replace(problem, network=None), "expected", "milp")[1] < solution.lower_bound <= optimum


def test_a_fixed_number_of_reads_repeats():
    problem = plausible_problem(4, Feature.NETWORK | Feature.RESERVE, units=30, steps=24)
    first, second = (solved(problem, "expected", "anneal", reads=4)[0] for _ in range(2))
    assert np.array_equal(first.plan.mw, second.plan.mw)
    assert first.lower_bound == second.lower_bound


def test_a_sampler_says_what_its_own_commitment_cost():
    solution, objective = solved(plausible_problem(2, Feature.NETWORK), "expected", "neal")
    own = solution.details["objective_after_sampler"]
    assert own >= objective - 1e-6
    assert (solution.details["lines_mended_by"] is None) == (own == pytest.approx(objective))
