"""What comes before the whole search: the rounded relaxation, and parts of the programme."""

import time

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.evaluation import evaluate
from gridanneal.model import MODELS
from gridanneal.solvers import SolveOptions, milp
from gridanneal.solvers.milp.first_plan import find_first_plan
from gridanneal.solvers.programme import price_layers
from gridanneal.solvers.programme.close_calls import disputed, near_switches
from gridanneal.solvers.programme.cut_loop import CutLoop
from gridanneal.solvers.programme.search import Budget
from support.problems import make_problem, random_problem

EXACT = SolveOptions(gap=0)


@pytest.mark.parametrize("model", MODELS)
def test_the_first_plan_is_valid_and_its_parts_leave_the_bound_proven(model, monkeypatch):
    monkeypatch.setattr(price_layers, "_FEWEST_ROUGH_CELLS", 0)
    problem, budget = (
        random_problem(7, units=4, steps=6, rules=True, storage=True),
        Budget(time.perf_counter(), 300),
    )
    loop = CutLoop(problem, model, EXACT, budget)
    find_first_plan(problem, model, loop, budget)
    assert not check_plan(problem, model, loop.best.plan)
    optimum = evaluate(problem, model, milp.solve(problem, model, EXACT).plan).objective
    assert loop.best.objective <= 1.02 * optimum
    solution, objective = loop.solve()
    assert (solution.lower_bound, objective) == pytest.approx((optimum, optimum), rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_price_layers_and_cuts_prove_the_same_optimum(seed, monkeypatch):
    problem = random_problem(seed + 40, units=3, steps=5, rules=True, storage=seed % 2, outages=seed % 3)
    layered = milp.solve(problem, "recourse", EXACT)
    monkeypatch.setattr(price_layers, "_MOST_TERMS", 0)
    cut = milp.solve(problem, "recourse", EXACT)
    assert layered.lower_bound == pytest.approx(cut.lower_bound, rel=1e-6)


def test_close_calls_lie_around_switches_and_where_plans_differ():
    problem, on = make_problem([{"max_mw": 10}], [5] * 8), np.array([[0, 0, 0, 1, 1, 1, 1, 1]], bool)
    assert np.flatnonzero(near_switches(problem, on, 2)).tolist() == [1, 2, 3, 4]
    assert np.flatnonzero(disputed(on, [~on, np.roll(on, 1)], most=3)).tolist() == [0, 3]
