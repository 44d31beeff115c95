import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.dispatch import InfeasibleCommitmentError, dispatch
from gridanneal.evaluation import evaluate
from gridanneal.model import Plan
from gridanneal.solvers import SolveOptions
from gridanneal.solvers.milp import solve
from support.problems import make_problem, paper_problem, random_problem

EXACT = SolveOptions(gap=0)


def valid_objective(problem, model, solution):
    assert solution.status == "ok"
    evaluation = evaluate(problem, model, solution.plan, None)
    assert evaluation.violations == ()
    return evaluation.objective


def every_assumption(forecast, model):
    if model == "expected":
        return [forecast.expected_mw]
    levels = [np.unique(step) for series in forecast.level_mw for step in series]
    choices = (np.reshape(choice, forecast.expected_mw.shape) for choice in itertools.product(*levels))
    return [mw for mw in choices if (forecast.residual_sign @ (mw - forecast.expected_mw)).sum() >= -1e-9]


def brute_force(problem, model):
    shape = problem.fleet.available_mw.shape
    best = np.inf
    for assumed_mw in every_assumption(problem.forecast, model):
        for bits in itertools.product([False, True], repeat=np.prod(shape)):
            on = np.reshape(bits, shape)
            try:
                plan = Plan(on, dispatch(problem, on, problem.forecast.net_load(assumed_mw)).mw, assumed_mw)
            except InfeasibleCommitmentError:
                continue
            if not check_plan(problem, model, plan):
                best = min(best, evaluate(problem, model, plan, None).objective)
    return best


def assert_optimal(problem, model, optimum):
    solution = solve(problem, model, EXACT)
    assert valid_objective(problem, model, solution) == pytest.approx(optimum, rel=1e-7, abs=1e-4)
    assert solution.lower_bound == pytest.approx(optimum, rel=1e-7, abs=1e-2)


@pytest.mark.parametrize(("model", "optimum"), [("expected", 141_985), ("relaxed", 106_950)])
def test_the_papers_example_in_silence(model, optimum, capfd):
    assert_optimal(paper_problem(), model, optimum)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("units", "steps"), [(1, 6), (2, 3)])
def test_expected_matches_brute_force(seed, units, steps):
    problem = random_problem(seed + 100 * units, units=units, steps=steps, rules=True)
    assert_optimal(problem, "expected", brute_force(problem, "expected"))


@pytest.mark.parametrize("seed", range(10))
def test_relaxed_matches_brute_force(seed):
    problem = random_problem(seed, units=1, steps=2, rules=True)
    assert_optimal(problem, "relaxed", brute_force(problem, "relaxed"))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("model", ["expected", "relaxed"])
def test_larger_plans_are_valid_and_cost_what_was_proven(seed, model):
    problem = random_problem(seed, units=5, steps=8, rules=True)
    solution = solve(problem, model, EXACT)
    assert valid_objective(problem, model, solution) == pytest.approx(solution.lower_bound, rel=1e-7, abs=1e-2)


@pytest.mark.parametrize(("steps_off", "start_cost"), [(1, 10), (2, 70), (3, 70), (4, 300)])
def test_a_start_pays_for_its_time_off(steps_off, start_cost):
    unit = {"min_mw": 50, "max_mw": 50, "start_tiers": [(0, 10), (2, 70), (4, 300)]}
    assert_optimal(make_problem([unit | {"initial_steps": -steps_off}], [50]), "expected", start_cost)
    assert_optimal(make_problem([unit | {"initial_steps": 1}], [0] * steps_off + [50]), "expected", start_cost)


def test_the_chosen_level_sets_how_much_must_be_taken():
    problem = make_problem([{"max_mw": 1}], [50], [[(60, 0.5), (100, 0.5)]], must_take={"wind": 0.9})
    assert_optimal(problem, "relaxed", 4 * problem.surplus_price)


@pytest.mark.parametrize(
    ("rule", "words"), [({"hard_balance": True}, "balances every step"), ({"reserve_mw": 60}, "holds the reserve")]
)
def test_no_plan_is_explained(rule, words):
    solution = solve(make_problem([{"max_mw": 50}], [80], **rule), "expected", EXACT)
    assert (solution.plan, solution.lower_bound) == (None, None)
    assert solution.status == f"infeasible: no plan keeps the units' rules and {words}"


def test_no_time_gives_a_status():
    solution = solve(paper_problem(), "expected", SolveOptions(time_limit_s=1e-6))
    assert solution.plan is None
    assert solution.status == "no plan within the time limit of 1e-06 s"


def test_a_wide_gap_still_brackets_the_optimum():
    problem = random_problem(3, units=8, steps=10, rules=True)
    optimum = solve(problem, "expected", EXACT).lower_bound
    early = solve(problem, "expected", SolveOptions(gap=0.5, seed=2**40))
    assert early.lower_bound - 1e-3 <= optimum <= valid_objective(problem, "expected", early) + 1e-3


@pytest.mark.parametrize("model", ["expected", "relaxed"])
def test_a_warm_start_is_the_first_plan_reported(model):
    problem, cold, warm = paper_problem(), [], []
    best = solve(problem, model, SolveOptions(gap=0, on_improvement=lambda _, objective: cold.append(objective)))
    options = SolveOptions(warm_start=best.plan, on_improvement=lambda _, objective: warm.append(objective))
    solve(problem, model, options)
    assert cold == sorted(cold, reverse=True)
    assert warm[0] == pytest.approx(cold[-1]) == best.lower_bound


def test_an_invalid_warm_start_does_no_harm():
    problem = paper_problem()
    too_short = Plan([[1, 0, 1], [0, 1, 0]], np.zeros((2, 3)), problem.forecast.expected_mw)
    solution = solve(problem, "relaxed", SolveOptions(gap=0, warm_start=too_short))
    assert valid_objective(problem, "relaxed", solution) == pytest.approx(106_950)


def test_threads_give_the_same_plans():
    def plan_mw(seed):
        return solve(random_problem(seed, units=4, steps=6, rules=True), "expected", EXACT).plan.mw.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(plan_mw, range(8))) == [plan_mw(seed) for seed in range(8)]
