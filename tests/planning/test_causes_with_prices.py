"""The causes of shortfall and surplus that markets, budgets, must-run hours and a store's details bring."""

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.checker.accounting import account
from gridanneal.model import Plan
from gridanneal.planning.shortfall_causes import shortfall_causes
from gridanneal.planning.surplus_causes import surplus_causes
from support.problems import make_problem

UNIT = {"name": "gas", "max_mw": 100}
CELL = {"name": "cell", "power_mw": 50, "energy_mwh": 90, "end_mwh": 0}
FULL = CELL | {"initial_mwh": 90}
SPOT = {"name": "spot", "price": 50}


def planned(demand, mw, *, unit=None, store=None, market=None, **options):
    """A store or a market is its details, and what it gives in each step."""
    problem = make_problem(
        [UNIT | (unit or {})],
        demand,
        storage=[store[0]] if store else [],
        markets=[SPOT | market[0]] if market else [],
        **options,
    )
    given_mw, traded_mw = (np.array([part[1]] if part else np.zeros((0, len(mw)))) for part in (store, market))
    flows_mw = np.maximum(-given_mw, 0), np.maximum(given_mw, 0)
    plan = Plan(np.array([mw]) > 0, [mw], problem.forecast.expected_mw, *flows_mw, traded_mw=traded_mw)
    assert not check_plan(problem, "expected", plan)
    return problem, plan


@pytest.mark.parametrize(
    ("demand", "mw", "parts", "cause"),
    [
        ([150], [100], {"market": ({"buy_mw": 30}, [30])}, "above all capacity (130.0 MW, with 30.0 MW of buy_mw)"),
        ([90, 120], [90, 100], {"market": ({"buy_mw": [30, 5]}, [0, 5])}, "purchases from spot are at their limit"),
        ([120], [100], {"market": ({"buy_mw": 30, "price": 2e4}, [0])}, "below the cost of energy in the market spot"),
        ([90], [100], {"market": ({"sell_mw": 30, "price": 2e4}, [-30])}, "below the cost of energy in the market"),
        ([120], [100], {"market": ({"buy_mw": 30}, [0])}, "the solver stopped before it put spot to use"),
        ([60, 60], [60, 40], {"unit": {"budget_mwh": 100}}, "the day's energy budget of gas is used up"),
        ([60, 60], [60, 0], {"unit": {"budget_mwh": 70, "min_mw": 20}}, "the day's energy budget of gas is used up"),
        ([60, 60], [60, 40], {"unit": {"budget_mwh": 150}}, "the solver stopped before it put gas to use"),
        ([60, 60], [60, 0], {"unit": {"extra_cost": [0, 11_000]}}, "below the cost of running gas"),
        ([130], [100], {"store": (FULL | {"floor_mwh": 80}, [10])}, "the store cell is down to its floor"),
        ([130], [100], {"store": (FULL | {"available_mw": 10}, [10])}, "an outage or derating of cell"),
        ([130], [100], {"store": (FULL | {"cost_per_mwh": 2e4}, [0])}, "below the cost of discharging cell"),
        ([50, 130], [60, 100], {"store": (CELL | {"charge_mw": 10}, [-10, 10])}, "cell cannot charge fast enough"),
        ([130], [100], {"store": (FULL | {"holds_reserve": True}, [10]), "reserve_mw": 40}, "capacity of cell back"),
    ],
)
def test_a_shortfall_names_its_one_cause(demand, mw, parts, cause):
    problem, plan = planned(demand, mw, **parts)
    (named,) = shortfall_causes(problem, plan, account(problem, plan).shortfall_mw)
    assert cause in named


@pytest.mark.parametrize(
    ("mw", "parts", "causes"),
    [
        ([50, 80], {"unit": {"must_make_mw": [0, 80]}}, ["the must-run hours of gas"]),
        ([50, 80], {"unit": {"must_make_mw": [40, 0]}}, []),
        ([50, 80], {"market": ({"sell_mw": 10}, [0, -10])}, ["sales to spot are at their limit"]),
        ([50, 0], {"market": ({"buy_mw": 80, "price": [9, -1500]}, [0, 80])}, ["the price of spot is below -1,000"]),
    ],
)
def test_a_surplus_names_must_run_hours_and_markets(mw, parts, causes):
    problem, plan = planned([50, 50], mw, **parts)
    named = surplus_causes(problem, plan, account(problem, plan).surplus_mw > 0)
    assert [text[: len(cause)] for text, cause in zip(named, causes, strict=True)] == causes
