"""Cases of UnitCommitment.jl are read under their own rules, or refused by name."""

import gzip
import json

import numpy as np
import pytest

import gridanneal
from gridanneal.cli import main
from gridanneal.inputs.case import load_case
from gridanneal.inputs.site import size_limits
from support.reading import refusal
from support.shared import shared_path

CURVE_MW, CURVE_COST = "Production cost curve (MW)", "Production cost curve ($)"
SMALL_MINIMUM = {CURVE_MW: [10, 100], CURVE_COST: [100, 1000]}
SPINNING = {"Type": "Spinning", "Amount (MW)": 5}
STORE = {"Bus": "south", "Maximum level (MWh)": 20, "Charge cost ($/MW)": 0, "Discharge cost ($/MW)": 1}
STORE |= {"Maximum charge rate (MW)": 10, "Maximum discharge rate (MW)": 10}


def unit(bus, cost_per_mw):
    return {
        "Bus": bus,
        CURVE_MW: [0, 100],
        CURVE_COST: [0, 100 * cost_per_mw],
        "Initial status (h)": 2,
        "Initial power (MW)": 0,
    }


def line(**fields):
    return {"Source bus": "north", "Target bus": "south", "Susceptance (S)": 1} | fields


def merged(base, changes):
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: merged(base.get(key), value) for key, value in changes.items()}


def write(tmp_path, changes=None):
    """Two lines carry 60 MW together: 400, then 600 + 30 * 50."""
    case = {
        "Parameters": {"Time (h)": 2},
        "Buses": {"north": {"Load (MW)": 0}, "south": {"Load (MW)": [40, 90]}},
        "Generators": {"coal": unit("north", 10), "gas": unit("south", 50)},
        "Transmission lines": {"one": line(**{"Normal flow limit (MW)": 30}), "two": line()},
    }
    (path := tmp_path / "small.json.gz").write_bytes(gzip.compress(json.dumps(merged(case, changes or {})).encode()))
    return path


def coal(fields):
    return {"Generators": {"coal": fields}}


def one(fields):
    return {"Transmission lines": {"one": fields}}


def profiled(cost, least_mw=0):
    fields = {"Maximum power (MW)": 20, "Minimum power (MW)": least_mw, "Cost ($/MW)": cost}
    return {"Generators": {"south": {"Type": "Profiled", "Bus": "south"} | fields}}


@pytest.mark.parametrize(
    ("changes", "optimum"),
    [
        ({}, 2500),
        ({"Transmission lines": None}, 1300),
        ({"Parameters": {"Time (h)": None, "Time horizon (min)": 30, "Time step (min)": 15}}, 2500),
        ({"Parameters": {"Power balance penalty ($/MW)": 20}}, 1000 + 30 * 20),
        (one({"Flow limit penalty ($/MW)": 4}), 1300 + 15 * 4),
        ({"Buses": {"north": {"Load (MW)": -10}}}, 2300),
        (one({"Emergency flow limit (MW)": 45}) | {"Contingencies": {"c": {"Affected lines": ["two"]}}}, 850 + 2250),
        ({"Reserves": {"Spinning (MW)": 120}, "Parameters": {"Reserve shortfall penalty ($/MW)": 7}}, 2500 + 70),
        (coal(SMALL_MINIMUM | {"Commitment status": [False, None]}), 2000 + 2100),
        ({"Generators": {"gas": SMALL_MINIMUM | {CURVE_COST: [500, 5000], "Commitment status": [True, None]}}}, 2900),
        (profiled(0), 200 + 600 + 500),
        (profiled(30), 400 + 600 + 600 + 500),
        (profiled(60, least_mw=5), 600 + 350 + 600 + 1250),
        ({"Price-sensitive loads": {"p": {"Bus": "south", "Demand (MW)": 50, "Revenue ($/MW)": 30}}}, 2500 - 400),
        ({"Storage units": {"s": STORE}}, 2500 - 10 * 39),
        ({"Storage units": {"s": STORE | {"Last period minimum level (MWh)": 15}}}, 2500 + 100 + 250),
    ],
)
def test_known_optima(tmp_path, changes, optimum):
    result = gridanneal.solve(write(tmp_path, changes), solvers=["milp"], gap=0)
    assert result.metrics["objective"].item() == pytest.approx(optimum)


def test_times_and_prices_follow_the_step(tmp_path):
    changes = coal({"Startup delays (h)": [1, 3], "Startup costs ($)": [5, 9], "Ramp up limit (MW)": 7})
    changes["Parameters"] = {"Time (h)": 1, "Time step (min)": 30}
    case = load_case(write(tmp_path, changes))
    problem, fleet = case.problem, case.problem.fleet
    assert (case.name, case.warnings, problem.forecast.series) == ("small", (), ("south",))
    assert (problem.step_h, problem.shortfall_price, problem.hard_surplus) == (0.5, 2000, True)
    assert (fleet.start_off_steps[0].tolist(), fleet.start_cost[0].tolist()) == ([0, 6], [5, 9])
    assert (fleet.min_up_steps[0], fleet.initial_steps[0], fleet.ramp_up_mw.tolist()) == (2, 4, [7, np.inf])
    assert problem.network.overload_price.tolist() == [10_000, 10_000]
    assert np.isinf(problem.network.emergency_mw).all()


def test_units_are_repaired_as_their_reader_does(tmp_path):
    fields = {CURVE_MW: [10, 20, 30], CURVE_COST: [0, 50, 60], "Startup limit (MW)": 5, "Shutdown limit (MW)": 5}
    fields |= {"Startup delays (h)": [1, 2], "Startup costs ($)": [9, 3], "Initial power (MW)": 10}
    case = load_case(write(tmp_path, coal(fields)))
    fleet = case.problem.fleet
    assert (fleet.full_load_cost_per_h[0], fleet.start_limit_mw[0], fleet.start_cost[0].tolist()) == (100, 10, [9, 9])
    assert len(case.warnings) == 4
    assert case.warnings[-1].startswith("coal can never stop: Shutdown limit (MW)")


def test_only_eligible_units_hold_reserve(tmp_path):
    units = {"coal": {CURVE_MW: [9], CURVE_COST: [9]}, "gas": {"Reserve eligibility": ["r"]}}
    problem = load_case(write(tmp_path, {"Generators": units, "Reserves": {"r": SPINNING}})).problem
    assert (problem.reserve_mw.tolist(), problem.reserve_price) == ([5, 5], None)
    assert problem.fleet.holds_reserve.tolist() == [False, True]


def test_a_loss_that_leaves_an_island_is_told(tmp_path):
    changes = {"Transmission lines": {"two": {"Target bus": "east"}}, "Buses": {"east": {"Load (MW)": 0}}}
    [warning] = load_case(write(tmp_path, changes | {"Contingencies": {"c": {"Affected lines": ["two"]}}})).warnings
    assert warning.startswith("Transmission lines two: its loss would leave an island")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Interfaces": {"i": {}}}, "Interfaces is not supported"),
        ({"Parameters": {"Version": "0.5"}}, "Version '0.5' is not supported"),
        ({"Parameters": {"Time (h)": None}}, "Time horizon (h) is missing"),
        ({"Parameters": {"Time step (min)": 7}}, "must divide 60"),
        ({"Parameters": {"Time (h)": 1e6}}, "1,000,000 steps; the limit is"),
        ({"Parameters": {"Power balance penalty ($/MW)": [1, 2]}}, "Power balance penalty ($/MW) varies by step"),
        ({"Buses": {"south": {"Load (MW)": [1]}}}, "Buses south: Load (MW) has 1 values, but the case has 2 steps"),
        ({"Buses": {"south": {"Load (MW)": [1, "2"]}}}, "Load (MW)[1] must be a valid number"),
        ({"Buses": {"south": 5}}, "Buses south: must be a JSON object"),
        (coal({"Bus": "west"}), "Generators coal: Bus 'west' is not among the Buses"),
        (coal({CURVE_MW: [0, [90, 100]]}), "Production cost curve (MW)[1] varies by step"),
        (coal({CURVE_MW: [100, 0]}), "must rise"),
        (coal({CURVE_COST: [0]}), "differ in length"),
        (coal({"Must run?": [True, False]}), "Must run? varies by step"),
        (coal({"Must run?": True, "Initial status (h)": -1, "Minimum downtime (h)": 2}), "keeps it off"),
        (coal({"Commitment status": [None, False]}), "Commitment status is not supported"),
        (coal(SMALL_MINIMUM | {"Commitment status": False, "Minimum uptime (h)": 3}), "Commitment status limits it"),
        (coal({"Maximum daily starts": 1}), "Maximum daily starts is not supported"),
        (coal({"Initial status (h)": None}), "Initial status (h) is missing"),
        (coal({"Initial power (MW)": 150, "Ramp down limit (MW)": 60}), "Initial power (MW) outside"),
        (coal({"Minimum uptime (h)": 1.5}), "whole numbers of steps"),
        (coal({"Startup delays (h)": [2, 4], "Startup costs ($)": [1, 2]}), "begin above Minimum downtime"),
        ({"Reserves": {"Spinning (MW)": 500}}, "the reserve is 500 MW"),
        ({"Reserves": {"Up-flexiramp (MW)": 5}}, "Up-flexiramp (MW) is not supported"),
        ({"Reserves": {"r": SPINNING, "s": SPINNING}}, "Reserves r, s: more than one reserve"),
        ({"Reserves": {"r": SPINNING | {"Type": "flexiramp"}}}, "Type 'flexiramp' is not supported"),
        (profiled(9, least_mw=[1, 2]), "Minimum power (MW) together with Cost"),
        ({"Storage units": {"s": STORE | {"Charge cost ($/MW)": 1}}}, "Charge cost ($/MW) is not supported"),
        ({"Storage units": {"s": STORE | {"Minimum level (MWh)": 15}}}, "cannot charge up to"),
        (one({"Target bus": "west"}), "Target bus 'west' is not among the Buses"),
        (one({"Susceptance (S)": 0}), "Susceptance (S) must not be 0"),
        (one({"Susceptance (S)": -1}), "the flows are not determined"),
        ({"Contingencies": {"c": {"Affected lines": ["one", "two"]}}}, "more than one line"),
        ({"Contingencies": {"c": {"Affected lines": ["three"]}}}, "'three' is not among"),
        ({"Contingencies": {"c": {"Affected generators": ["coal"]}}}, "Affected generators is not supported"),
    ],
)
def test_refusals(tmp_path, changes, message):
    assert message in refusal(load_case, write(tmp_path, changes))


def test_damaged_and_oversized_files_are_refused(tmp_path, monkeypatch):
    path = write(tmp_path)
    monkeypatch.setattr(size_limits, "MAX_BUSES", 1)
    assert "2 buses; the limit is 1" in refusal(load_case, path)
    path.write_bytes(path.read_bytes()[:-20])
    assert "damaged gz file" in refusal(load_case, path)
    monkeypatch.setattr(size_limits, "FREELY_UNPACKED_BYTES", 1000)
    path.write_bytes(gzip.compress(b" " * 10**6))
    assert "unpacks to more than" in refusal(load_case, path)


def test_check_takes_a_case_packed_or_not(tmp_path, capsys):
    packed, plain = write(tmp_path), tmp_path / "small.json"
    plain.write_bytes(gzip.decompress(packed.read_bytes()))
    for path in (packed, plain):
        assert main(["check", str(path)]) == 0
        assert "2 buses, 2 lines, 0 contingencies" in capsys.readouterr().out
    assert main(["check", str(write(tmp_path, coal({"Type": "Hydro"})))]) == 2


def test_solve_writes_flows_and_buses_under_the_names_of_the_case(tmp_path):
    assert main(["solve", str(write(tmp_path)), "--solver", "milp", "--out", str(tmp_path / "out")]) == 0
    result = gridanneal.read_result(tmp_path / "out")
    assert result.flows.query("line == 'one'")["mw"].tolist() == pytest.approx([20, 30])
    assert result.buses.query("bus == 'south'")["price"].tolist() == pytest.approx([10, 50])


@pytest.mark.parametrize(("number", "prices"), [(1, [50, 50]), (2, [50, 60]), (3, [50, 70, 100]), (4, [50, 70, 90])])
def test_the_published_bus_prices(number, prices):
    result = gridanneal.solve(shared_path(f"ucjl/lmp_simple_test_{number}.json.gz"), solvers=["milp"])
    assert result.buses.sort_values("bus")["price"].tolist() == pytest.approx(prices)
