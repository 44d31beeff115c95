from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.evaluation import evaluate, reliability
from gridanneal.model import DeviationLimit, Plan, Storage
from support.problems import make_problem, paper_problem

UNIT = {"max_mw": 100, "cost_per_mwh": 20}


def with_store(problem, least_mwh=(0, 0), efficiency=0.5):
    return replace(problem, storage=Storage(("b",), [30], [20], [efficiency], [10], [least_mwh]))


@pytest.mark.parametrize(
    ("charge", "discharge", "least", "broken"),
    [
        ([20, 0], [0, 5], [0, 10], []),
        ([-1, 0], [0, 0], [0, 0], [("storage_flow", 1)]),
        ([10, 0], [5, 0], [0, 0], [("storage_both_ways", 5)]),
        ([0, 0], [31, 0], [0, 0], [("storage_power", 1), ("storage_empty", 52), ("storage_empty", 52)]),
        ([0, 22], [0, 0], [0, 0], [("storage_full", 1)]),
        ([0, 0], [0, 6], [0, 0], [("storage_empty", 2)]),
        ([0, 0], [1, 0], [0, 10], []),
        ([0, np.nan], [0, 0], [0, 0], [("not_finite", 1)]),
        ([0], [0], [0, 0], [("shape", 1)]),
    ],
)
def test_storage_rules(charge, discharge, least, broken):
    problem = with_store(make_problem([UNIT], [50, 50]), least)
    plan = Plan([[1, 1]], [[50, 50]], problem.forecast.expected_mw, [charge], [discharge])
    assert [(found.rule, found.amount) for found in check_plan(problem, "expected", plan)] == broken


def test_deviations_beyond_the_limit_are_violations():
    problem = replace(paper_problem(), deviation_limit=DeviationLimit(1, 1, 1))
    forecast = problem.forecast
    highest_mw = np.where(forecast.is_demand[:, None], forecast.level_mw[..., -1], forecast.level_mw[..., 0])
    plan = Plan(np.zeros((2, 3)), np.zeros((2, 3)), highest_mw)
    assert {found.rule for found in check_plan(problem, "relaxed", plan)} == {"deviation_power", "deviation_energy"}


@pytest.mark.parametrize(("demand", "mw"), [([50, 0], [50, 0]), ([50, 130], [50, 100])])
def test_settlement_neither_drains_nor_fills_a_store_for_the_look_ahead(demand, mw):
    problem = replace(with_store(make_problem([UNIT], demand), efficiency=1), published_steps=1)
    result = evaluate(problem, "expected", Plan([[1, 1]], [mw], problem.forecast.expected_mw), np.array([[50.0]]))
    assert result.realised_cost == pytest.approx(1000)


def test_reliability_matches_listing_every_failure():
    random = np.random.default_rng(1)
    max_mw, rate = random.uniform(20, 200, 9), random.uniform(0, 0.2, 9)
    demand_mw = max_mw.sum() * np.array([0.6, 0.9, 1.1])
    units = [{"max_mw": mw, "cost_per_mwh": 20, "fast_start": index == 0} for index, mw in enumerate(max_mw)]
    problem = replace(make_problem(units, demand_mw.tolist()), outage_rate=rate)
    on = np.tile(np.arange(9)[:, None] > 0, 3)
    found = reliability(problem, Plan(on, on * 0, problem.forecast.expected_mw))
    out = np.array(list(product([False, True], repeat=9)))
    probability = np.where(out, rate, 1 - rate).prod(axis=1)
    missing_mw = np.maximum(demand_mw - (~out @ max_mw)[:, None], 0)
    assert found.loss_probability == pytest.approx(probability @ (missing_mw > 0), rel=0.01)
    assert found.unserved_mw == pytest.approx(probability @ missing_mw, rel=0.001)
