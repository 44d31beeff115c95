import socket
from dataclasses import replace

import dimod
import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.evaluation import evaluate
from gridanneal.solvers import SolveOptions, load_solver
from gridanneal.solvers.samplers import solve_neal, solve_qpu, solve_qpu_sim, solve_with_sampler, whole_day
from support.problems import make_problem, paper_problem, random_problem

QUICK = SolveOptions(reads=100, time_limit_s=300, decompose="never")
UNIT = {"min_mw": 10, "max_mw": 100, "cost_per_mwh": 20}


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    def refuse(*arguments, **_):
        pytest.fail(f"tried to use the network: {arguments}")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)


def objective(problem, model, solution):
    assert solution.status == "ok"
    assert check_plan(problem, model, solution.plan) == ()
    return evaluate(problem, model, solution.plan, None).objective


@pytest.mark.parametrize("solver", ["neal", "qpu-sim"])
def test_the_paper_example(solver):
    problem, solve, options = paper_problem(), load_solver(solver), replace(QUICK, reads=200)
    assert objective(problem, "expected", solve(problem, "expected", options)) == pytest.approx(141_985)
    assert 106_950 <= objective(problem, "relaxed", solve(problem, "relaxed", options)) < 141_985


@pytest.mark.parametrize("model", ["expected", "relaxed"])
def test_the_paper_recipe_gives_a_valid_plan(model):
    solution = solve_neal(paper_problem(), model, replace(QUICK, recipe="paper"))
    assert objective(paper_problem(), model, solution) >= 106_950


@pytest.mark.parametrize("model", ["expected", "relaxed"])
def test_plans_keep_every_rule_and_report_their_true_objective(model):
    planned, reported = 0, []
    options = replace(QUICK, reads=40, bits=3, on_improvement=lambda _, value: reported.append(value))
    for seed in range(25):
        problem = replace(random_problem(seed, rules=True), hard_balance=seed % 8 == 7)
        solution = solve_neal(problem, model, options)
        if solution.plan is None:
            assert solution.status == "no valid plan in 40 samples"
        else:
            assert objective(problem, model, solution) == pytest.approx(reported[-1])
            planned += 1
    assert planned >= 18


@pytest.mark.parametrize("solve", [solve_neal, solve_qpu_sim])
def test_a_seed_repeats(solve):
    first, again = (solve(paper_problem(), "relaxed", replace(QUICK, reads=30, seed=2**40)) for _ in range(2))
    assert np.array_equal(first.plan.mw, again.plan.mw)
    assert first.details["valid_sample_share"] == again.details["valid_sample_share"]


def test_the_time_limit_ends_an_endless_run():
    options = SolveOptions(reads=10**12, time_limit_s=0.2, decompose="never")
    assert solve_neal(make_problem([UNIT], [50]), "expected", options).status == "ok"


def test_any_dimod_sampler_plugs_in():
    problem = make_problem([UNIT, UNIT | {"cost_per_mwh": 10}], [50, 150])
    solution = solve_with_sampler(problem, "expected", SolveOptions(bits=1), dimod.ExactSolver())
    assert objective(problem, "expected", solution) == pytest.approx(10 * 150 + 20 * 50)


def test_the_simulated_qpu_says_what_it_is():
    details = solve_qpu_sim(paper_problem(), "expected", QUICK).details
    assert details["simulated"] is True
    assert details["qpu_access_seconds"] is None
    assert 72 < details["qubits"] <= 72 * details["longest_chain"]
    assert 0 <= details["chain_break_fraction"] < 0.5 < details["valid_sample_share"] <= 1
    assert details["embedding_seconds"] > 0


@pytest.mark.parametrize("solve", [solve_neal, solve_qpu, solve_qpu_sim])
def test_too_many_variables_are_refused_before_building(solve, monkeypatch):
    monkeypatch.delattr(whole_day, "build_qubo")
    solution = solve(make_problem([UNIT] * 100, [50] * 24), "expected", QUICK)
    assert solution.plan is None
    assert solution.status.startswith("too large: the QUBO has 28,800 variables")


def test_too_many_couplers_are_refused():
    assert "couplers" in solve_neal(make_problem([UNIT] * 50, [50] * 24), "expected", QUICK).status
