import math
from dataclasses import replace

import numpy as np
import pytest

from gridanneal.evaluation import evaluate, select, settlement_warnings
from gridanneal.model import Plan
from support.problems import make_problem, paper_problem

UNIT = {"min_mw": 10, "max_mw": 100, "cost_per_mwh": 20}
PEAKER = {"max_mw": 10, "cost_per_mwh": 80, "no_load_cost": 50, "start_cost": 150, "fast_start": True}


def evaluated(problem, mw, actual_mw=None, *, assumed_mw=None):
    model = "expected" if assumed_mw is None else "relaxed"
    plan = Plan(np.array(mw) > 0, mw, assumed_mw or problem.forecast.expected_mw)
    return evaluate(problem, model, plan, None if actual_mw is None else np.array(actual_mw, dtype=float))


def test_the_papers_optimum_costs_141985():
    result = evaluated(paper_problem(), [[0, 345, 34], [468, 900, 526]])
    assert (result.violations, result.cost) == ((), pytest.approx(141_985))
    assert result.accounts.start.tolist() == [[False, True, False], [True, False, False]]
    assert (result.implied_storage_mw, result.implied_storage_mwh, result.realised_cost) == (0, 0, None)


def test_wind_above_demand_is_curtailed():
    result = evaluated(make_problem([UNIT], [50], [80]), [[0]])
    assert (result.violations, result.objective) == ((), 0)
    assert (result.accounts.renewable_mw[0], result.accounts.curtailed_mw[0], result.accounts.surplus_mw[0]) == (
        80,
        30,
        0,
    )


def test_must_take_wind_is_surplus_instead():
    result = evaluated(make_problem([UNIT], [50], {"wind": [80], "solar": [5]}, must_take={"wind": 1}), [[0]])
    assert (result.accounts.curtailed_mw[0], result.surplus_mwh, result.objective) == (5, 30, 30_000)


def test_demand_above_all_capacity_is_a_priced_shortfall():
    result = evaluated(make_problem([UNIT], [130]), [[100]])
    assert (result.violations, result.shortfall_mwh, result.cost, result.objective) == ((), 30, 2_000, 302_000)
    assert result.price.tolist() == [10_000]


def test_rounding_is_not_reported_as_shortfall():
    assert evaluated(make_problem([UNIT], [50]), [[50 - 1e-9]]).shortfall_mwh == 0


def test_the_marginal_unit_sets_the_price():
    problem = make_problem([UNIT | {"cost_per_mwh": 5}, UNIT], [150], step_h=0.25)
    assert evaluated(problem, [[100], [50]]).price == pytest.approx([20])


def test_a_quarter_hour_has_a_quarter_of_the_running_cost_and_all_of_the_start():
    result = evaluated(make_problem([UNIT | {"no_load_cost": 40, "start_cost": 7}], [50], step_h=0.25), [[50]], [[50]])
    assert [result.cost, result.expected_cost, result.realised_cost] == pytest.approx([1040 / 4 + 7] * 3)


def test_cost_is_that_of_the_schedule_written():
    result = evaluated(make_problem([UNIT | {"cost_per_mwh": 5}, UNIT], [60]), [[10], [50]])
    assert (result.cost, result.expected_cost) == (1050, pytest.approx(450))


def test_cost_curves_and_start_tiers():
    unit = UNIT | {"segments": [(40, 20), (50, 30)], "start_tiers": [(0, 1), (2, 10), (4, 100)], "initial_steps": -4}
    mw = [70, 0, 10, 0, 0, 10]
    assert evaluated(make_problem([unit], mw), [mw]).cost == (3 * 200 + 40 * 20 + 20 * 30) + (100 + 1 + 10)


def test_a_unit_carried_over_pays_no_second_start():
    unit = UNIT | {"start_cost": 500, "min_up_steps": 4, "initial_steps": 1}
    assert evaluated(make_problem([unit], [10, 10, 10, 0]), [[10, 10, 10, 0]]).cost == 600


def test_look_ahead_counts_in_the_objective_only():
    problem = make_problem([UNIT, UNIT | {"start_cost": 300}], [50, 210], published_steps=1)
    result = evaluated(problem, [[50, 100], [0, 100]], [[60]])
    assert (result.cost, result.day_objective, result.shortfall_mwh, result.objective) == (1000, 1000, 0, 105_300)
    assert [result.expected_cost, result.realised_cost] == pytest.approx([1000, 1200])


def test_settlement_redispatches_then_starts_fast_units_then_falls_short():
    problem = make_problem([UNIT | {"start_cost": 5}, PEAKER], [[(60, 0.5), (120, 0.5)]])
    result = evaluated(problem, [[90], [0]], [[113]])
    assert result.expected_cost == pytest.approx(5 + (1200 + (2000 + 1000 + 100_000)) / 2)
    assert result.realised_cost == pytest.approx(5 + 2000 + 1000 + 30_000)
    assert result.realised_shortfall_mwh == pytest.approx(3)


def test_missing_actuals_are_settled_at_the_expected_value_and_named():
    problem = make_problem([UNIT], [50, 50], [[(0, 0.5), (20, 0.5)]] * 2)
    actual_mw = np.array([[70, np.nan], [np.nan, np.nan]])
    assert evaluated(problem, [[30, 50]], actual_mw, assumed_mw=[[50, 50], [20, 0]]).realised_cost == 2000
    assert settlement_warnings(problem, actual_mw) == (
        "No actuals for wind: settled at the expected value.",
        "Steps without actuals in load: settled at the expected value.",
    )
    assert evaluated(problem, [[40, 40]], np.full((2, 2), np.nan)).realised_cost is None


def test_implied_storage_is_the_largest_deviation_and_the_range_of_its_sum():
    problem = make_problem([UNIT], [[(20, 0.25), (60, 0.75)]] * 4, step_h=0.5)
    result = evaluated(problem, [[60, 60, 20, 60]], assumed_mw=[[60, 60, 20, 60]])
    assert (result.violations, result.implied_storage_mw, result.implied_storage_mwh) == ((), 30, 15)


@pytest.mark.parametrize("mw", [[[5]], [[np.nan]], [[np.inf]], [[50, 50]]])
def test_an_invalid_plan_is_neither_settled_nor_selected(mw):
    result = evaluated(make_problem([UNIT], [50]), mw, [[50]])
    assert result.violations
    assert math.isnan(result.expected_cost)
    assert select([None, result]) is None


def test_the_lowest_expected_cost_is_selected_and_ties_go_to_the_first():
    valid = evaluated(make_problem([UNIT], [50]), [[50]])
    candidates = [replace(valid, cost=1, expected_cost=9), None, replace(valid, expected_cost=8)]
    assert select([*candidates, replace(valid, expected_cost=8 - 1e-13)]) == 2
