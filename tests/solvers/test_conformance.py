"""What every solver owes, for every model and feature that it declares.

The optimum is `milp`'s at a gap of 0, which its own tests hold against brute force.
"""

from dataclasses import replace
from functools import cache

import pytest

from gridanneal.config.solvers import SOLVERS
from gridanneal.evaluation import evaluate
from gridanneal.model import MODELS, Feature
from gridanneal.planning.candidates import run_candidate
from gridanneal.solvers import SolveOptions, load_solver
from support.fake_dwave import serving
from support.plausible import plausible_problem
from support.problems import random_problem

# For each solver: a fixed amount of work, and the share by which its plan may then exceed the optimum.
# The last figure is for `relaxed`, where three coarse levels a series are hard on a search over continuous demand.
DEMANDS = {
    "anneal": ({"reads": 12}, 0.002, 0.02),
    "milp": ({}, 1e-4, 1e-4),
    "neal": ({"reads": 200}, 0.01, 0.02),
    "qpu": ({"reads": 130, "sampler_variables": 36}, 0.01, 0.02),
    "qpu-sim": ({"reads": 130, "sampler_variables": 36}, 0.01, 0.02),
    "qaoa-sim": ({"sampler_problems": 8}, 0.01, 0.02),
}
ALONE = [each | Feature.STORAGE | Feature.RESERVE if each == Feature.DETAILED_STORAGE else each for each in Feature]
FEATURE_SETS = [Feature(0), *ALONE, ~Feature.NETWORK]
# These differ from `neal` only in who answers the QUBOs, so they get no feature, lines, and all others at once.
BACKENDS = ("qpu", "qpu-sim", "qaoa-sim")
CASES = [
    pytest.param(solver, model, features, id=f"{solver}-{model}-{features.name}")
    for solver, spec in SOLVERS.items()
    for model in spec.models
    for features in dict.fromkeys(features & spec.features for features in FEATURE_SETS)
    if model == "relaxed" or features != Feature.DEVIATION_LIMIT
    if solver not in BACKENDS or features in (Feature(0), Feature.NETWORK, ~Feature.NETWORK)
]


@pytest.fixture(autouse=True)
def fake_qpu(monkeypatch):
    with serving(monkeypatch):
        yield


@cache
def plausible(features):
    problem = plausible_problem(features.value, features)
    assert problem.features == features
    return problem


@cache
def awkward(seed, economics):
    extras = {"storage": seed % 2 == 1, "outages": seed % 3 == 0, "economics": economics}
    return random_problem(seed, units=3, steps=4, rules=True, **extras)


@cache
def optimum_of(problem, model):
    """Two figures that it lies between. They differ only where `recourse` is solved on the hull of a cost curve."""
    solution = load_solver("milp")(problem, model, SolveOptions(gap=0))
    objective = checked_objective(problem, model, solution)
    on_hull = model == "recourse" and problem.fleet.non_convex.any()
    return solution.lower_bound if on_hull else objective, objective


def checked_objective(problem, model, solution):
    assert solution.status == "ok"
    evaluation = evaluate(problem, model, solution.plan)
    assert evaluation.violations == ()
    return evaluation.objective


def allowed_excess(solver, model):
    return DEMANDS[solver][2 if model == "relaxed" else 1]


def excess_over_optimum(solver, problem, model):
    """As a share. The plan must be valid, with the optimum between its bound and its objective."""
    options = SolveOptions(time_limit_s=300, **DEMANDS[solver][0])
    solution = load_solver(solver)(problem.for_model(model), model, options)
    (least, optimum), objective = optimum_of(problem, model), checked_objective(problem, model, solution)
    rounding = 1e-6 * (abs(optimum) + 1)
    assert solution.lower_bound - rounding <= min(optimum, objective)
    assert least <= objective + rounding
    return (objective - optimum) / abs(optimum)


@pytest.mark.parametrize(("solver", "model", "features"), CASES)
def test_a_plausible_fleet_gets_a_valid_bounded_plan_near_the_optimum(solver, model, features):
    excess = excess_over_optimum(solver, plausible(features), model)
    # With lines, levels and QUBOs are chosen on one bus, so those plans are owed to be valid and bounded only.
    is_owed = features != Feature.NETWORK or solver == "milp" or (solver == "anneal" and model != "relaxed")
    assert excess <= allowed_excess(solver, model) or not is_owed


@pytest.mark.parametrize(
    ("solver", "model", "economics"),
    [(name, model, False) for name in SOLVERS for model in SOLVERS[name].models]
    + [(name, model, True) for name in SOLVERS for model in SOLVERS[name].models if name not in BACKENDS],
)
def test_awkward_fleets_get_valid_bounded_plans_and_mostly_near_the_optimum(solver, model, economics):
    excess = sorted(excess_over_optimum(solver, awkward(seed, economics), model) for seed in range(5))
    assert excess[-2] <= allowed_excess(solver, model)


@pytest.mark.parametrize("model", MODELS)
def test_what_a_solver_does_not_declare_is_refused_with_a_status(model, monkeypatch):
    monkeypatch.setitem(SOLVERS, "milp", replace(SOLVERS["milp"], features=Feature.RAMPS, models=("expected",)))
    candidate = run_candidate(plausible(Feature.RAMPS | Feature.STORAGE), None, model, "milp", SolveOptions())
    assert candidate.plan is None
    assert candidate.status == "not supported by this solver: storage" + f", the {model} model" * (model != "expected")
