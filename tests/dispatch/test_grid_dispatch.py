"""The dispatch within the lines, against a programme by angles that holds every limit in every state."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from gridanneal.dispatch import plan_from_commitment
from gridanneal.dispatch.grid import simplex
from gridanneal.evaluation import evaluate
from gridanneal.model import Feature
from support.networks import with_network, with_random_network
from support.plausible import plausible_problem
from support.problems import make_problem

CHEAP, DEAR = {"max_mw": 300, "cost_per_mwh": 10}, {"max_mw": 300, "cost_per_mwh": 50}
TRIANGLE = [{"ends": "ab", "reactance": 1}, {"ends": "bc", "reactance": 1}, {"ends": "ac", "reactance": 1}]


def evaluated(problem, model="expected", on=None):
    on = np.ones(problem.fleet.available_mw.shape, bool) if on is None else on
    costed = plan_from_commitment(problem, model, on, problem.forecast.expected_mw)
    evaluation = evaluate(problem, model, costed.plan)
    assert evaluation.violations == ()
    assert evaluation.objective == pytest.approx(costed.objective)
    return costed.plan, evaluation


def triangle(direct, load=(150,), **options):
    lines = [*TRIANGLE[:2], TRIANGLE[2] | direct]
    return with_network(make_problem([CHEAP, DEAR], list(load)), lines, "ab", {"load": "c"}, **options)


def test_a_full_line_in_a_loop_prices_a_bus_above_every_unit():
    plan, evaluation = evaluated(triangle({"limit_mw": 80}))
    assert plan.mw[:, 0] == pytest.approx([90, 60])
    assert evaluation.bus_price[:, 0] == pytest.approx([10, 50, 90])
    assert evaluation.shadow_price[:, 0] == pytest.approx([0, 0, 120])


def test_a_loss_must_be_survived_within_the_emergency_rating():
    plan, evaluation = evaluated(triangle({"limit_mw": 120, "emergency_mw": 130}, security=True))
    assert evaluation.shortfall_mwh == pytest.approx(20)
    assert plan.at_buses.shortfall_mw[:, 0] == pytest.approx([0, 0, 20])


def test_an_overload_is_charged_once_in_the_worst_state():
    problem = triangle({"limit_mw": 80, "emergency_mw": 110}, security=True, overload_price=5)
    assert evaluated(problem)[1].objective == pytest.approx(150 * 10 + 40 * 5)


def test_flows_go_round_a_line_that_is_out():
    _, evaluation = evaluated(triangle({"limit_mw": 80, "in_service": [True, False]}, load=(150, 150)))
    assert evaluation.accounts.buses.flows.mw[:, 1] == pytest.approx([150, 150, 0])


def test_zones_trade_up_to_each_directions_limit():
    problem = make_problem([CHEAP, DEAR], {"north": [0, 400], "south": [100, 0]})
    link = {"ends": "ns", "limit_mw": 60, "reverse_limit_mw": 25}
    plan, evaluation = evaluated(with_network(problem, [link], "ns", {"north": "n", "south": "s"}))
    assert plan.at_buses.link_mw[0] == pytest.approx([60, -25])
    assert evaluation.shadow_price[0] == pytest.approx([40, 10_000 - 50])


def test_a_bus_with_no_plant_takes_no_surplus_to_relieve_a_line():
    problem = make_problem([CHEAP, DEAR], [150], surplus_price=0.0)
    lines = [TRIANGLE[0] | {"limit_mw": 10}, *TRIANGLE[1:]]
    plan, _ = evaluated(with_network(problem, lines, "ac", {"load": "b"}))
    assert not plan.at_buses.surplus_mw[1].any()
    assert (plan.at_buses.surplus_mw[[0, 2], 0] <= plan.mw[:, 0] + 1e-6).all()


def test_errors_that_cancel_in_the_total_still_cost_money_behind_a_line():
    wind = [[(0, 0.5), (100, 0.5)]]
    problem = make_problem([CHEAP, DEAR], {"north": [100], "south": [100]}, {"hill": wind, "coast": wind})
    buses = {"north": "n", "hill": "n", "south": "s", "coast": "s"}
    problem = with_network(problem, [{"ends": "ns", "limit_mw": 50}], "ns", buses)
    _, evaluation = evaluated(problem, "recourse")
    assert evaluation.cost == pytest.approx(100 * 10)
    assert evaluation.expected_cost == pytest.approx((150 * 10 + 50 * 50 + 100 * 10 + 50 * 10 + 50 * 50) / 4)


def step_cost_by_angles(problem, series_mw, step):
    """With every unit on. Each state has angles of its own."""
    network, fleet = problem.network, problem.fleet
    buses, lines, unit = np.eye(len(network.buses)), np.arange(len(network.lines)), network.unit_bus
    leaves = (buses[network.from_bus] - buses[network.to_bus]) * network.in_service[:, [step]]
    series = network.series_index(problem.forecast.series)
    located_mw, is_demand = series_mw[series] * network.located_share, problem.forecast.is_demand[series]
    demand_mw, wind_mw = (buses[:, network.located_bus] @ (located_mw * kind) for kind in (is_demand, ~is_demand))
    floor_mw, price = buses[:, unit] @ fleet.min_mw, np.nan_to_num(network.overload_price, posinf=0)
    groups = [
        (buses[:, unit.repeat(2)], fleet.segment_cost_per_mwh.ravel(), 0, fleet.segment_mw.ravel()),
        (buses, problem.shortfall_price, 0, demand_mw),
        (-buses, problem.surplus_price, 0, floor_mw),
        (-buses, 0, 0, wind_mw),
        (-leaves.T * network.is_link, 0, -1e5, 1e5),
        (0 * leaves.T, price, 0, np.where(price > 0, 1e5, 0)),
    ]
    feeds = np.hstack([group[0] for group in groups])
    cost, low, high = (np.concatenate([np.resize(g[field], g[0].shape[1]) for g in groups]) for field in (1, 2, 3))
    meshed = leaves * ~network.is_link[:, None]
    rank = np.linalg.matrix_rank(meshed)
    losses = [k for k in lines[network.contingency] if np.linalg.matrix_rank(meshed[lines != k]) == rank]
    states, count = [-1, *(k for k in losses if meshed[k].any())], len(cost)
    link, overload = np.split(np.eye(count)[-2 * len(lines) :], 2)
    balances, limits, most_mw = [], [], []
    for index, lost in enumerate(states):
        flow = np.kron(np.eye(len(states))[index], leaves * (network.susceptance * (lines != lost))[:, None])
        balances.append(np.hstack([feeds, -leaves.T @ flow]))
        ratings = (network.limit_mw, network.reverse_limit_mw, network.emergency_mw, network.reverse_emergency_mw)
        for sign, rating_mw in zip((1, -1), ratings[2 * (lost >= 0) :], strict=False):
            limits.append(np.hstack([sign * link * network.is_link[:, None] * (lost < 0) - overload, sign * flow]))
            most_mw.append(rating_mw[:, step])
    bounds = [*zip(low, high, strict=True), *[(None, None)] * flow.shape[1]]
    needed_mw = np.tile(demand_mw - wind_mw - floor_mw, len(states))
    cost = np.append(cost, np.zeros(flow.shape[1]))
    result = linprog(cost, np.vstack(limits), np.concatenate(most_mw), np.vstack(balances), needed_mw, bounds)
    return result.fun + fleet.min_cost_per_h.sum()


def all_on(seed):
    problem = with_random_network(plausible_problem(seed, Feature(0), steps=3), seed, buses=5 + seed % 3)
    return replace(
        problem,
        fleet=replace(
            problem.fleet, start_cost=0 * problem.fleet.start_cost, initial_steps=[9] * 6, initial_mw=[np.nan] * 6
        ),
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_and_its_settlement_cost_what_a_programme_by_angles_does(seed):
    problem = all_on(seed)
    _, evaluation = evaluated(problem)
    written = [step_cost_by_angles(problem, mw, step) for step, mw in enumerate(problem.forecast.expected_mw.T)]
    assert evaluation.accounts.objective == pytest.approx(written, rel=1e-7)
    settled = [step_cost_by_angles(problem, mw, 1) for mw in problem.outcomes.series_mw[:, ::4, 1].T]
    assert evaluation.outcome_cost[::4, 1] == pytest.approx(settled, rel=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_highs_takes_over_where_the_compiled_simplex_gives_up(seed, monkeypatch):
    _, quick = evaluated(all_on(seed))
    monkeypatch.setattr(simplex, "solve_all", lambda lp, is_solved: None)
    _, slow = evaluated(all_on(seed))
    assert (slow.objective, slow.expected_cost) == pytest.approx((quick.objective, quick.expected_cost))


@pytest.mark.parametrize("model", ["expected", "recourse"])
@pytest.mark.parametrize(
    "feature",
    [
        Feature.RAMPS | Feature.RESERVE,
        Feature.STORAGE | Feature.MARKETS,
        Feature.ENERGY_BUDGETS | Feature.FORCED_OUTAGES,
        Feature.CURTAILMENT_PRICE | Feature.COSTS_BY_STEP,
    ],
)
def test_lines_without_limits_cost_what_one_bus_does(feature, model):
    one_bus = plausible_problem(1, feature, steps=5)
    places = {"stores": "b" * len(one_bus.storage), "markets": "abc"[: len(one_bus.markets)]}
    meshed = with_network(one_bus, TRIANGLE, "abcabc", {"load": {"a": 0.3, "c": 0.7}, "wind": "b"}, **places)
    on = np.repeat(np.arange(6)[:, None] < 4, 5, axis=1)
    on[3, :2] = False
    with_lines, without = (evaluated(problem, model, on)[1] for problem in (meshed, one_bus))
    assert with_lines.objective == pytest.approx(without.objective, rel=1e-6)
