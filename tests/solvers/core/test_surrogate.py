from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from gridanneal.dispatch import plan_from_commitment
from gridanneal.model import MODELS, Feature
from gridanneal.solvers import SolveOptions, anneal, load_solver, samplers
from gridanneal.solvers.core import SearchContext, SurrogateObjective
from support.plausible import plausible_problem


@pytest.mark.parametrize("model", ["expected", "recourse"])
@pytest.mark.parametrize("seed", range(10))
def test_the_supply_stack_costs_a_change_as_the_merit_order_does(model, seed):
    priced = Feature.COSTS_BY_STEP | Feature.MARKETS | Feature.CURTAILMENT_PRICE
    # Few enough prices for each to have a layer.
    sizes = {"units": 3, "steps": 4} if seed >= 5 else {}
    problem = plausible_problem(seed, Feature.FORCED_OUTAGES | (priced if sizes else Feature(0)), **sizes)
    problem, rng = replace(problem, markets=problem.markets.flexible_part), np.random.default_rng(seed)
    surrogate, exact, stacked = SurrogateObjective(SearchContext(problem, model)), [], []
    for on in rng.random((8, *problem.fleet.available_mw.shape)) < 0.7:
        exact.append(plan_from_commitment(problem, model, on, problem.forecast.expected_mw).objective)
        stacked.append(surrogate.search(on, surrogate.stack(None)).best_cost[0])
    # The stack holds offers in single precision, and its widest layer begins at the surplus price.
    rounding = surrogate.stack(None).resolution_mw * problem.surplus_price * problem.steps
    assert np.diff(stacked) == pytest.approx(np.diff(exact), abs=rounding)


def test_no_solve_compiles_after_the_warm_up(monkeypatch):
    anneal.warm_up()
    samplers.warm_up()
    monkeypatch.setattr(Dispatcher, "compile", lambda kernel, _: pytest.fail(f"{kernel} was not warmed up"))
    usual, budgets = Feature.RAMPS | Feature.RESERVE | Feature.STORAGE, Feature.ENERGY_BUDGETS | Feature.COSTS_BY_STEP
    problems = [plausible_problem(0, each, units=4, steps=5) for each in (usual | Feature.MARKETS, usual, budgets)]
    for model, problem in product(MODELS, problems):
        for solver, reads in (("anneal", 5), ("neal", 40)):
            assert load_solver(solver)(problem, model, SolveOptions(reads=reads, gap=0)).status == "ok"
