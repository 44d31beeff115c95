"""The replay within a network: small days whose right running is plain, and what holds on seeded awkward ones."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.checker.accounting import account
from gridanneal.dispatch import plan_from_commitment
from gridanneal.evaluation import evaluate, replay
from gridanneal.runs.backtest.strategies import as_certain
from support.networks import with_network, with_random_network
from support.problems import make_problem
from support.replays import actuals, planned

BASE = {"max_mw": 300, "cost_per_mwh": 20, "initial_steps": 10}
FAST = {"min_mw": 10, "max_mw": 40, "cost_per_mwh": 80, "start_cost": 300, "fast_start": True}
LINE = {"ends": ("west", "east"), "reactance": 1, "limit_mw": 100}
SEEDS = range(48)


def run(units, forecast, actual, *, lines=(LINE,), on=1, firm_load=False, shortfall_price=10_000, **network):
    """One step. `units` are (bus, unit), and the first `on` are planned. A series is named `kind@bus`."""
    demand, wind = ({name: [mw] for name, mw in forecast.items() if name.startswith(kind)} for kind in ("load", "wind"))
    problem = make_problem([unit for _, unit in units], demand, wind, shortfall_price=shortfall_price)
    series = {name: name.partition("@")[2] for name in forecast}
    problem = with_network(replace(problem, firm_load=firm_load), lines, [bus for bus, _ in units], series, **network)
    plan = plan_from_commitment(problem, "expected", np.arange(len(units))[:, None] < on, problem.forecast.expected_mw)
    actual_mw = np.array([[(forecast | actual)[name]] for name in problem.forecast.series], float)
    replayed = replay(problem, plan.plan, actual_mw)
    assert check_plan(as_certain(problem, actual_mw), "expected", replayed.schedule) == ()
    assert evaluate(problem, "expected", plan.plan, actual_mw).realised_cost == replayed.cost
    return replayed


def mw(replayed):
    return replayed.schedule.mw[:, 0].round(5).tolist()


def test_more_load_behind_a_full_line_takes_the_dearer_unit_there():
    units = [("west", BASE), ("east", BASE | {"cost_per_mwh": 50})]
    replayed = run(units, {"load@east": 90}, {"load@east": 130}, on=2)
    assert (mw(replayed), replayed.cost) == ([100, 30], pytest.approx(3500))


def test_each_side_of_a_full_line_follows_its_own_error():
    units = [("west", BASE), ("east", BASE | {"cost_per_mwh": 50})]
    replayed = run(units, {"load@west": 50, "load@east": 150}, {"load@west": 70, "load@east": 130}, on=2)
    assert mw(replayed) == [170, 30]


def test_a_start_is_made_behind_the_line_and_not_before_it():
    units = [("west", BASE), ("west", FAST | {"cost_per_mwh": 30, "start_cost": 0}), ("east", FAST)]
    replayed = run(units, {"load@east": 90}, {"load@east": 125})
    assert (mw(replayed), replayed.cost) == ([100, 0, 25], pytest.approx(2000 + 2000 + 300))


def test_load_is_shed_where_no_start_can_reach_it():
    replayed = run([("west", BASE), ("west", FAST)], {"load@east": 90}, {"load@east": 125}, firm_load=True)
    assert (replayed.unplanned_starts, replayed.shortfall_mwh) == (0, pytest.approx(25))
    assert replayed.schedule.at_buses.shortfall_mw[:, 0] == pytest.approx([0, 25])


def test_wind_in_the_wrong_place_calls_a_start_though_the_total_is_right():
    forecast = {"load@east": 150, "wind@west": 80, "wind@east": 60}
    replayed = run([("west", BASE), ("east", FAST)], forecast, {"wind@west": 120, "wind@east": 20})
    assert (mw(replayed), replayed.shortfall_mwh) == ([0, 30], 0)
    assert replayed.schedule.at_buses.curtailed_mw[:, 0] == pytest.approx([20, 0])


def test_each_pocket_gets_its_own_starts_and_no_more():
    lines = [LINE, LINE | {"ends": ("west", "north")}]
    units = [("west", BASE), *[("east", FAST | {"start_cost": 100})] * 4, *[("north", FAST)] * 8]
    replayed = run(units, {"load@east": 90, "load@north": 90}, {"load@east": 150, "load@north": 400}, lines=lines)
    on = replayed.schedule.on[:, 0]
    assert (on[1:5].sum(), on[5:].sum(), replayed.shortfall_mwh) == (2, 8, 0)


@pytest.mark.parametrize(("security", "expected_mw"), [(False, [150, 0]), (True, [120, 30])])
def test_the_loss_of_a_line_is_allowed_for(security, expected_mw):
    lines = [LINE | {"emergency_mw": 120}] * 2
    replayed = run(
        [("west", BASE), ("east", FAST)], {"load@east": 90}, {"load@east": 150}, lines=lines, security=security
    )
    assert mw(replayed) == expected_mw


@pytest.mark.parametrize("line", [LINE, {"ends": ("west", "east"), "limit_mw": 100}])
@pytest.mark.parametrize(("price", "expected_mw", "cost"), [(30, [125, 0], 2500 + 750), (500, [100, 25], 4300)])
def test_a_priced_overload_is_weighed_against_a_start(line, price, expected_mw, cost):
    units = [("west", BASE), ("east", FAST)]
    replayed = run(units, {"load@east": 90}, {"load@east": 125}, lines=[line], overload_price=price)
    assert (mw(replayed), replayed.cost) == (expected_mw, pytest.approx(cost))


@pytest.mark.parametrize(("firm_load", "expected_mw"), [(False, [100, 0]), (True, [91, 10])])
def test_firm_load_is_not_shed_behind_a_line_to_save_a_start(firm_load, expected_mw):
    units = [("west", BASE), ("east", FAST)]
    replayed = run(units, {"load@east": 90}, {"load@east": 101}, firm_load=firm_load, shortfall_price=200)
    assert mw(replayed) == expected_mw


def with_plan(problem, on):
    problem = as_certain(problem, problem.forecast.expected_mw)
    return problem, plan_from_commitment(problem, "expected", on, problem.forecast.expected_mw).plan


@cache
def planned_with_lines(seed):
    problem, plan = planned(seed)
    return with_plan(with_random_network(problem, seed // 2), plan.on)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_replayed_schedule_keeps_every_rule_and_every_limit(seed):
    problem, plan = planned_with_lines(seed)
    schedule = replay(problem, plan, actuals(problem, seed)).schedule
    assert check_plan(as_certain(problem, schedule.assumed_mw), "expected", schedule) == ()
    assert (schedule.on >= plan.on).all()


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_later_actuals_change_no_earlier_step(seed):
    problem, plan = planned_with_lines(seed)
    actual_mw, step = actuals(problem, seed), 1 + seed % 5
    changed_mw = np.hstack([actual_mw[:, :step], 2 * actuals(problem, seed + 1)[:, step:]])
    one, other = (replay(problem, plan, mw).schedule for mw in (actual_mw, changed_mw))
    for name in ("on", "mw", "charge_mw", "discharge_mw", "spill_mw", "traded_mw"):
        assert np.array_equal(getattr(one, name)[:, :step], getattr(other, name)[:, :step])
    assert account(problem, one).objective[:step] == pytest.approx(account(problem, other).objective[:step])


@pytest.mark.parametrize("seed", SEEDS)
def test_with_no_error_the_plan_is_run_as_written(seed):
    problem, plan = planned_with_lines(seed)
    replayed = replay(problem, plan, actuals(problem, seed, error=0))
    assert replayed.schedule.mw == pytest.approx(plan.mw, abs=1e-5)
    assert replayed.cost == pytest.approx(account(problem, plan).objective[: problem.published_steps].sum(), rel=1e-8)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_tiny_error_moves_the_running_units_by_little(seed):
    problem, plan = planned_with_lines(seed)
    problem = replace(problem, fleet=replace(problem.fleet, fast_start=np.zeros(5, bool)))
    assert replay(problem, plan, actuals(problem, seed, error=1e-5)).schedule.mw == pytest.approx(plan.mw, abs=0.1)


def test_lines_with_no_limits_cost_what_one_bus_does():
    differences = []
    for seed in SEEDS[::2]:
        one_bus, plan = planned(seed)
        problem = with_random_network(one_bus, 1)
        shape = problem.network.limit_mw.shape
        limits = ("limit_mw", "reverse_limit_mw", "emergency_mw", "reverse_emergency_mw")
        network = replace(problem.network, in_service=np.ones(shape), **dict.fromkeys(limits, np.full(shape, np.inf)))
        problem, with_lines = with_plan(replace(problem, network=network), plan.on)
        actual_mw = actuals(problem, seed, error=0.2)
        cost = replay(one_bus, replace(with_lines, at_buses=None), actual_mw).cost
        differences.append(abs(replay(problem, with_lines, actual_mw).cost / cost - 1))
    assert np.median(differences) < 1e-8
    assert max(differences) < 0.01
