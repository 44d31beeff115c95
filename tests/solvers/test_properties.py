"""What a plan owes its operator, on seeded problems."""

from dataclasses import replace

import numpy as np
import pytest

from gridanneal.dispatch import plan_from_commitment
from gridanneal.evaluation import select
from gridanneal.model import MODELS, Feature
from gridanneal.planning.candidates import run_candidate
from gridanneal.solvers import SolveOptions
from support.plausible import plausible_problem
from support.problems import make_problem, random_problem
from support.variations import certain, scaled, with_interrupted_must_run, with_non_convex_costs, with_priced_reserve

OPTIONS = {
    "anneal": SolveOptions(reads=4),
    "milp": SolveOptions(gap=0),
    "neal": SolveOptions(reads=60, sampler_variables=36),
}


def solved(problem, model, solver, actual_mw=None):
    candidate = run_candidate(problem, actual_mw, model, solver, OPTIONS[solver])
    assert candidate.status == "ok"
    assert "disproved_bound" not in candidate.details
    return candidate


@pytest.mark.parametrize("seed", range(20))
def test_with_no_uncertainty_the_models_and_both_settlements_agree(seed):
    problem = certain(random_problem(seed, units=3, steps=5, rules=True, storage=seed % 2, economics=seed >= 12))
    problem = with_non_convex_costs(problem, seed) if seed % 3 == 0 else problem
    evaluations = [solved(problem, model, "milp", problem.forecast.expected_mw).evaluation for model in MODELS]
    figures = [getattr(one, name) for one in evaluations for name in ("objective", "expected_cost", "realised_cost")]
    assert figures == pytest.approx([figures[0]] * 9, rel=1e-7, abs=1e-3)


@pytest.mark.parametrize("solver", OPTIONS)
@pytest.mark.parametrize(("seed", "model"), list(enumerate(MODELS)))
def test_scaling_money_or_power_scales_the_result(solver, seed, model):
    problem = plausible_problem(seed, Feature.RAMPS | Feature.RESERVE | Feature.STORAGE, units=4, steps=5)
    problem = replace(problem, reserve_price=100.0)
    actual_mw = problem.forecast.expected_mw * np.random.default_rng(seed).uniform(0.85, 1.15, (2, 5))

    def figures(money, power):
        one = solved(scaled(problem, money=money, power=power), model, solver, actual_mw * power).evaluation
        return np.array([one.objective, one.expected_cost, one.realised_cost]) / (money * power)

    usual = figures(1, 1)
    for money, power in ((16_000, 300), (1e-3, 1e-4)):
        assert figures(money, power) == pytest.approx(usual, rel=1e-4)


def microgrid(seed):
    """Diesels that can start fast. In one step the load is a sliver above what some of them can make."""
    rng = np.random.default_rng(seed)
    sizes_mw = rng.uniform(0.4, 1.2, 3)
    costs = {"cost_per_mwh": 250, "no_load_cost": 40, "start_cost": 30, "fast_start": True}
    units = [{"max_mw": mw, "min_mw": 0.3 * mw} | costs for mw in sizes_mw]
    load_mw = rng.uniform(0.2, 0.7, 6) * sizes_mw.sum()
    load_mw[3] = sizes_mw.max() + 0.001
    demand = [[(mw * 0.9, 0.5), (mw * 1.1, 0.5)] for mw in load_mw]
    store = {"power_mw": 0.0005, "energy_mwh": 0.002, "initial_mwh": 0.001, "efficiency": 0.9}
    return replace(make_problem(units, demand, storage=[store] * (seed % 2)), firm_load=True)


@pytest.mark.parametrize("solver", OPTIONS)
@pytest.mark.parametrize("seed", range(4))
def test_a_selected_plan_has_no_shortfall_where_the_fleet_could_have_met_the_load(solver, seed):
    candidates = [solved(microgrid(seed), model, solver) for model in MODELS]
    selected = candidates[select([one.evaluation for one in candidates])]
    assert selected.evaluation.unmet_firm_mwh == 0
    for one in candidates:
        assert (one.evaluation.shortfall_mwh, one.evaluation.storage_shortfall_mwh) == (0, 0)


def test_a_sliver_is_shed_only_where_the_load_is_not_firm():
    problem = microgrid(0)
    firm, priced = (solved(replace(problem, firm_load=flag), "expected", "milp") for flag in (True, False))
    assert priced.evaluation.shortfall_mwh == pytest.approx(0.001)
    assert firm.details["shortfall_closed_by"] == "milp"
    assert firm.lower_bound == pytest.approx(priced.evaluation.objective)


@pytest.mark.parametrize("model", ["expected", "recourse"])
@pytest.mark.parametrize("seed", range(10))
def test_bounds_hold_with_priced_rules_interrupted_must_run_and_non_convex_costs(seed, model):
    problem = random_problem(seed, units=2, steps=3, rules=True, storage=seed % 3 > 0)
    problem = with_interrupted_must_run(with_priced_reserve(problem, seed), seed)
    problem = with_non_convex_costs(problem, seed) if seed % 2 else problem
    exact, annealed = (solved(problem, model, solver) for solver in ("milp", "anneal"))
    assert annealed.lower_bound <= exact.evaluation.objective + 1e-3
    if model == "expected" or not seed % 2:
        assert exact.lower_bound == pytest.approx(exact.evaluation.objective, rel=1e-6, abs=0.05)


def test_the_dispatch_finds_the_cheaper_pieces_of_two_concave_curves():
    units = [{"max_mw": 100, "segments": [(50, first), (50, 10)]} for first in (50, 56)]
    problem = make_problem([*units, {"max_mw": 100, "cost_per_mwh": 40}], [140])
    on = np.ones((3, 1), bool)
    quick, best = (plan_from_commitment(problem, "expected", on, [[140]] * np.ones(1), quick=q) for q in (True, False))
    assert (quick.objective, best.objective) == pytest.approx((3000 + 40 * 56, 3000 + 40 * 40))
