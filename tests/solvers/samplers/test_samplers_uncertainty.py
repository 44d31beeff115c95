import pytest

from gridanneal.evaluation import evaluate
from gridanneal.model import MODELS
from gridanneal.solvers import SolveOptions, load_solver
from support.problems import random_problem


@pytest.mark.parametrize("decompose", ["always", "never"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_samplers_plan_validly_with_storage_and_failures(seed, model, decompose):
    problem = random_problem(seed, units=3, steps=3, storage=True, outages=True)
    solution = load_solver("neal")(problem, model, SolveOptions(reads=100, bits=3, decompose=decompose))
    evaluation = evaluate(problem, model, solution.plan)
    assert evaluation.violations == ()
    assert solution.details["objective_after_sampler"] == pytest.approx(evaluation.objective)
