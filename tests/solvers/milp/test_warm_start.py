import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from gridanneal.evaluation import evaluate
from gridanneal.inputs.pglib import read_case
from gridanneal.solvers import Solution, SolveOptions, anneal, milp
from support.pglib_cases import OPTIMUM, write_case

WARM = SolveOptions(anneal_first=True, gap=0)


@pytest.fixture
def problem(tmp_path):
    return read_case(write_case(tmp_path))


@pytest.fixture
def poor_anneal(problem, monkeypatch):
    """Leaves the peaker on for an hour too long, and proves a bound of 6,000."""
    best = milp.solve(problem, "expected", SolveOptions()).plan
    mw = np.array([[80.0, 100, 50], [0, 30, 20]])
    plan = replace(best, on=mw > 0, mw=mw)

    def solve(problem, model, options):
        options.on_improvement(0.0, evaluate(problem, model, plan).objective)
        return Solution(plan, 0.0, lower_bound=6000.0)

    monkeypatch.setattr(anneal, "solve_without_finish", solve)
    return plan


def test_highs_improves_on_the_annealed_plan(problem, poor_anneal):
    solution = milp.solve(problem, "expected", WARM)
    assert evaluate(problem, "expected", solution.plan).objective == pytest.approx(OPTIMUM)
    assert solution.lower_bound == pytest.approx(OPTIMUM)
    assert solution.details["milp_plan_from"] == "highs"


@pytest.mark.parametrize("change", [{"time_limit_s": 1e-9}, {"gap": 0.5}])
def test_the_annealed_plan_and_bound_stand_when_highs_has_no_time_or_no_need(problem, poor_anneal, change):
    solution = milp.solve(problem, "expected", replace(WARM, **change))
    assert solution.plan is poor_anneal
    assert (solution.status, solution.lower_bound) == ("ok", 6000)
    assert solution.details["milp_stopped"].startswith("not run")


def test_highs_starts_cold_when_the_anneal_has_no_plan(problem, monkeypatch):
    monkeypatch.setattr(anneal, "solve_without_finish", lambda *_: Solution(None, 0.0, "found no plan"))
    solution = milp.solve(problem, "expected", WARM)
    assert evaluate(problem, "expected", solution.plan).objective == pytest.approx(OPTIMUM)
    assert solution.details["warm_start_objective"] is None


def test_no_copy_of_the_options_gets_a_fresh_qpu_budget():
    options = SolveOptions(seed=3)
    sent = pickle.loads(pickle.dumps(options))
    assert sent.seed == 3
    assert not sent.qpu.allowance.reserve(0.001)
    assert copy.deepcopy(options).qpu.allowance is options.qpu.allowance
