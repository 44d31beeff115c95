"""The rules and costs of markets, budgets, must-run hours and stores, on plans that are small enough to add up."""

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.checker.accounting import account
from gridanneal.model import Plan
from gridanneal.model.conflicts import budget_conflicts, find_conflicts
from support.problems import make_problem

UNIT = {"min_mw": 10, "max_mw": 100, "cost_per_mwh": 20}
STORE = {"power_mw": 20, "energy_mwh": 50, "initial_mwh": 30, "end_mwh": 0}


def planned(unit=None, mw=(50, 50), flow_mw=None, *, store=None, spill_mw=None, traded_mw=None, **options):
    problem = make_problem([UNIT | (unit or {})], [50, 50], storage=[STORE | store] if store else (), **options)
    parts = {name: [mw] for name, mw in {"spill_mw": spill_mw, "traded_mw": traded_mw}.items() if mw}
    if flow_mw:
        parts |= {"charge_mw": [np.maximum(np.negative(flow_mw), 0)], "discharge_mw": [np.maximum(flow_mw, 0)]}
    return problem, Plan([np.array(mw) > 0], [mw], problem.forecast.expected_mw, **parts)


@pytest.mark.parametrize(
    ("given", "valid", "invalid", "violation"),
    [
        ({"unit": {"must_make_mw": [0, 40]}}, {"mw": [0, 40]}, {"mw": [50, 35]}, ("must_make", 1, 5)),
        ({"unit": {"must_make_mw": [5, 0]}}, {"mw": [10, 0]}, {"mw": [0, 0]}, ("must_make", 0, 5)),
        ({"unit": {"budget_mwh": 45}, "step_h": 0.5}, {"mw": [50, 40]}, {"mw": [50, 50]}, ("energy_budget", 1, 5)),
        (
            {"markets": [{"price": 1, "buy_mw": 5}]},
            {"traded_mw": [5, 0]},
            {"traded_mw": [5, -2]},
            ("market_limit", 1, 2),
        ),
        ({"store": {"floor_mwh": 10}}, {"flow_mw": [20, 0]}, {"flow_mw": [20, 3]}, ("storage_empty", 1, 3)),
        ({"store": {"charge_mw": 5}}, {"flow_mw": [20, -5]}, {"flow_mw": [20, -6]}, ("storage_power", 1, 1)),
        ({"store": {"available_mw": [9, 0]}}, {"flow_mw": [9, 0]}, {"flow_mw": [9, -2]}, ("storage_power", 1, 2)),
        ({"store": {"loss_share": 0.5}}, {"flow_mw": [5, 5]}, {"flow_mw": [5, 6]}, ("storage_empty", 1, 1)),
        ({"store": {"inflow_mw": 30}}, {"spill_mw": [10, 30]}, {"spill_mw": [10, 28]}, ("storage_full", 1, 2)),
        ({"store": {"inflow_mw": 3}}, {"spill_mw": [3, 3]}, {"spill_mw": [3, 4]}, ("storage_spill", 1, 1)),
    ],
)
def test_each_rule_passes_at_its_limit_and_fails_beyond(given, valid, invalid, violation):
    def broken(decisions):
        problem, plan = planned(**given, **decisions)
        return [(found.rule, found.step, round(found.amount, 6)) for found in check_plan(problem, "expected", plan)]

    assert broken(valid) == []
    assert broken(invalid) == [violation]


def test_cost_holds_prices_by_step_trades_and_wear_and_the_objective_curtailment_too():
    markets = [{"price": [-5, 90], "buy_mw": 30, "sell_mw": 30}]
    options = {"markets": markets, "renewables": [20, 0], "curtailment_price": 7, "store": {"cost_per_mwh": 3}}
    accounts = account(*planned({"extra_cost": [1, 4]}, [10, 70], [0, 10], traded_mw=[30, -30], **options))
    assert accounts.cost == pytest.approx([10 * 21 - 30 * 5, 70 * 24 + 10 * 3 - 30 * 90])
    assert accounts.objective - accounts.cost == pytest.approx([10 * 7, 0])


def test_a_store_holds_as_much_reserve_as_its_power_and_its_energy_above_the_floor_allow():
    store = {"holds_reserve": True, "floor_mwh": 6, "efficiency": 1.0}
    accounts = account(
        *planned({"max_mw": 50}, [0, 0], [2, 17], store=store | {"available_mw": [12, 99]}, reserve_mw=30)
    )
    assert accounts.reserve_shortfall_mw == pytest.approx([30 - 10, 30 - 3])
    accounts = account(*planned({"max_mw": 50}, [0, 0], [20, 0], store=store, reserve_mw=30))
    assert accounts.reserve_shortfall_mw == pytest.approx([30, 30 - 4])


@pytest.mark.parametrize(
    ("unit", "cause"),
    [
        ({"ramp_up_mw": 10}, "ramps"),
        ({"available_mw": [100, 100, 30, 100]}, "availability"),
        ({"min_down_steps": 4, "initial_steps": -1}, "initial state"),
        ({"min_up_steps": 4, "available_mw": [100, 100, 100, 0]}, "minimum times"),
    ],
)
def test_must_run_hours_that_no_path_can_keep_are_named(unit, cause):
    fleet = make_problem([UNIT | {"must_make_mw": [0, 0, 60, 0]} | unit], [50] * 4).fleet
    (finding,) = find_conflicts(fleet, np.zeros(4))
    assert "step 2: availability asks for at least 60 MW" in finding.message
    assert cause in finding.message


def test_a_budget_must_cover_the_minimum_time_around_a_must_run_hour():
    def conflicts(mwh):
        unit = UNIT | {"must_make_mw": [0, 60, 0, 0, 0], "min_up_steps": 3, "budget_mwh": mwh}
        problem = make_problem([unit], [50] * 5)
        return [finding.message for finding in budget_conflicts(problem.fleet, problem.budgets, 1.0)]

    assert conflicts(80) == []
    assert "take 80 MWh" in conflicts(79)[0]
