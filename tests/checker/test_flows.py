"""The checker's flows against dense angle solves with each line really removed, and its rules on buses and lines."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from gridanneal.checker import check_plan, flows
from gridanneal.checker.accounting import account
from gridanneal.checker.flows import line_flows
from gridanneal.model import BusPlan
from support.congested_days import BUS, LINE, ring_problem, written_plan
from support.networks import with_network
from support.problems import make_problem

STEPS, REACH_MW = 4, 1e-3


def random_network(seed):
    """Sparse enough for spurs and islands. Some lines are parallel, some are links, and a few reactances negative."""
    rng = np.random.default_rng(seed)
    buses = int(rng.integers(2, 12))
    ends = [tuple(rng.choice(buses, 2, replace=False)) for _ in range(rng.integers(1, 2 * buses + 1))]
    ends += [pair[:: rng.choice([1, -1])] for pair in ends if rng.random() < 0.2]
    lines = []
    for pair in ends:
        line = {"ends": pair, "in_service": rng.random(STEPS) > 0.15}
        if rng.random() > 0.15:
            line["reactance"] = rng.uniform(0.5, 2) * (-0.2 if rng.random() < 0.15 else 1)
        for key in ("limit_mw", "reverse_limit_mw", "emergency_mw"):
            if rng.random() < 0.7:
                line[key] = rng.uniform(10, 90, STEPS)
        lines.append(line)
    problem = make_problem([{"max_mw": 1}], [0] * STEPS)
    network = with_network(problem, lines, [0], {"load": 0}, security=True).network
    if seed % 3 == 0:
        network = replace(network, emergency_mw=network.limit_mw, reverse_emergency_mw=network.reverse_limit_mw)
    return replace(network, contingency=network.contingency & (rng.random(len(lines)) < 0.9))


def incidence(network):
    buses = np.eye(len(network.buses))
    return buses[network.from_bus] - buses[network.to_bus]


def islands(network, susceptance):
    joined = np.abs(incidence(network)[susceptance != 0])
    return connected_components(joined.T @ joined, directed=False)


def by_angles(network, susceptance, injection_mw):
    by_line = susceptance[:, None] * incidence(network)
    return by_line @ np.linalg.pinv(incidence(network).T @ by_line, rcond=1e-11) @ injection_mw


def balanced(network, rng):
    """Link flows, what the lines with a reactance must then carry, and the injections that this takes."""
    link_mw = rng.normal(0, 30, network.limit_mw.shape) * network.is_link[:, None] * network.in_service
    carried_mw = rng.normal(0, 40, (len(network.buses), STEPS))
    for step in range(STEPS):
        _, island = islands(network, network.susceptance * network.in_service[:, step])
        carried_mw[:, step] -= (np.bincount(island, carried_mw[:, step]) / np.bincount(island))[island]
    return link_mw, carried_mw, carried_mw + incidence(network).T @ link_mw


def excess_by_state(network, step, carried_mw, link_mw):
    """The intact flows, and each line's MW above its limit by the line that is lost, where -1 is none."""
    susceptance = network.susceptance * network.in_service[:, step]
    mw = by_angles(network, susceptance, carried_mw) + link_mw
    excess_mw = {-1: np.maximum(mw - network.limit_mw[:, step], -mw - network.reverse_limit_mw[:, step])}
    for lost in np.flatnonzero(network.contingency & (susceptance != 0)):
        rest = np.where(np.arange(len(susceptance)) == lost, 0.0, susceptance)
        if islands(network, rest)[0] == islands(network, susceptance)[0]:
            after_mw = by_angles(network, rest, carried_mw)
            limits_mw = network.emergency_mw[:, step], network.reverse_emergency_mw[:, step]
            excess_mw[lost] = np.where(
                rest != 0, np.maximum(after_mw - limits_mw[0], -after_mw - limits_mw[1]), -np.inf
            )
    return mw, excess_mw


@pytest.mark.parametrize("seed", range(60))
def test_flows_and_overloads_match_brute_force(seed, monkeypatch):
    if seed % 2:
        # As in a large network: losses come in several blocks, and none is kept.
        monkeypatch.setattr(flows, "_BLOCK_ENTRIES", 30)
        monkeypatch.setattr(flows, "_MOST_KEPT_ENTRIES", 0)
    network, rng = random_network(seed), np.random.default_rng(seed)
    # The second time, it works from what it kept.
    for _ in range(2):
        link_mw, carried_mw, injection_mw = balanced(network, rng)
        found = line_flows(network, injection_mw, link_mw, REACH_MW)
        assert found.unbalanced_mw == pytest.approx(0, abs=1e-8)
        for step in range(STEPS):
            mw, excess_mw = excess_by_state(network, step, carried_mw[:, step], link_mw[:, step])
            worst_mw = np.max(list(excess_mw.values()), axis=0)
            assert found.mw[:, step] == pytest.approx(mw, abs=1e-6)
            assert found.overload_mw[:, step] == pytest.approx(worst_mw.clip(min=0), abs=1e-6)
            assert found.at_limit[:, step].tolist() == (worst_mw > -REACH_MW).tolist()
            for line, lost in enumerate(found.lost_line[:, step]):
                assert excess_mw[lost][line] == pytest.approx(worst_mw[line]) if worst_mw[line] > 0 else lost == -1
                # A loss that changes nothing is not blamed.
                assert lost == -1 or excess_mw[lost][line] > excess_mw[-1][line] + 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_power_from_nowhere_shows_in_its_own_island(seed):
    network, rng = random_network(seed), np.random.default_rng(seed)
    link_mw, _, injection_mw = balanced(network, rng)
    bus = rng.integers(len(network.buses))
    injection_mw[bus, 2] += 7
    unbalanced_mw = line_flows(network, injection_mw, link_mw, REACH_MW).unbalanced_mw
    _, island = islands(network, network.susceptance * network.in_service[:, 2])
    assert unbalanced_mw[island == island[bus], 2].sum() == pytest.approx(7)
    assert np.abs(unbalanced_mw).sum() == pytest.approx(7)


def two_zones(link=None, **options):
    units = [{"name": "coal", "max_mw": 200}, {"name": "gas", "max_mw": 200}]
    problem = replace(make_problem(units, {"town": [20], "city": [50]}, [30], must_take={"wind": 0.5}), **options)
    lines = [{"name": "tie", "ends": ("west", "east"), "limit_mw": 40} | (link or {})]
    return with_network(problem, lines, ["west", "east"], {"town": "west", "city": "east", "wind": "west"})


def broken(problem, mw, **at_buses):
    violations = check_plan(problem, "expected", written_plan(problem, mw, **at_buses))
    return [(each.rule, each.unit, pytest.approx(each.amount)) for each in violations if str(each)]


@pytest.mark.parametrize(
    ("mw", "at_buses", "found"),
    [
        ([30, 10], {"link_mw": {"tie": 40}}, []),
        (
            [0, 0],
            {"shortfall_mw": {"east": 50, "west": 20}, "curtailed_mw": {"west": 15}, "surplus_mw": {"west": 15}},
            [],
        ),
        ([0, 0], {"shortfall_mw": {"east": 19, "west": 21}, "link_mw": {"tie": 31}}, [("bus_shortfall", "west", 1)]),
        ([0, 50], {"shortfall_mw": {"west": -10}}, [("bus_shortfall", "west", 10)]),
        ([0, 50], {"surplus_mw": {"west": 16}, "shortfall_mw": {"west": 6}}, [("bus_surplus", "west", 1)]),
        ([0, 45], {"surplus_mw": {"east": -5, "west": 10}}, [("bus_surplus", "east", 5)]),
        ([8, 50], {"curtailed_mw": {"west": 18}}, [("bus_curtailment", "west", 3)]),
        ([0, 45], {"curtailed_mw": {"east": -5, "west": 10}}, [("bus_curtailment", "east", 5)]),
        ([30, 10], {"link_mw": {"tie": 38}}, [("island_balance", "west", 2), ("island_balance", "east", 2)]),
        ([35, 5], {"link_mw": {"tie": 45}}, [("line_limit", "tie", 5)]),
        ([30, 10], {"link_mw": {"tie": np.nan}}, [("not_finite", "tie", 1)]),
    ],
)
def test_each_bus_keeps_its_own_balance(mw, at_buses, found):
    assert broken(two_zones(), np.array(mw)[:, None], **at_buses) == found


@pytest.mark.parametrize("link", [{"in_service": False}, {"limit_mw": 0, "reverse_limit_mw": 40}, {"reactance": 1}])
def test_a_closed_link_carries_nothing_at_any_price(link):
    problem = two_zones(link)
    problem = replace(problem, network=replace(problem.network, overload_price=[1.0]))
    assert broken(problem, [[30], [10]], link_mw={"tie": 40}) == [("closed_link", "tie", 40)]


def test_surplus_can_be_forbidden_while_shortfall_is_priced():
    at_buses = {"surplus_mw": {"west": 10}, "shortfall_mw": {"east": 50}}
    assert broken(two_zones(hard_surplus=True), [[0], [0]], **at_buses) == [("surplus", None, 10)]


def test_a_plan_must_fit_the_network():
    problem = two_zones()
    plan = written_plan(problem, [[30], [10]], link_mw={"tie": 40})
    for each, at_buses in (
        (problem, None),
        (problem, BusPlan(*np.zeros((4, 2, 1)))),
        (replace(problem, network=None), plan.at_buses),
    ):
        assert [found.rule for found in check_plan(each, "expected", replace(plan, at_buses=at_buses))] == ["shape"]


def test_limits_hold_intact_and_after_a_loss_unless_they_have_a_price():
    mw, at_buses = [[60, 99, 0, 60], [0, 21, 40, 0]], {"shortfall_mw": {BUS: [0, 0, 60, 0]}}
    at_buses["curtailed_mw"] = {"north": [0, 0, 50, 0]}
    assert broken(ring_problem(), mw, **at_buses) == [("line_limit", LINE, 6)]
    assert broken(ring_problem(security=True), mw, **at_buses) == [("emergency_limit", LINE, 39)]
    priced = ring_problem(security=True, overload_price=5.0)
    assert broken(priced, mw, **at_buses) == []
    accounts = account(priced, written_plan(priced, mw, **at_buses))
    assert accounts.overload_cost == pytest.approx([0, 5 * 39, 0, 0])
    assert accounts.objective[1] == pytest.approx(accounts.cost[1] + 5 * 39)
