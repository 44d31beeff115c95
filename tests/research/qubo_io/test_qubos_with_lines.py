"""A site with lines: its QUBOs hold none, but what is decoded keeps to them."""

import json
from io import BytesIO
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import gridanneal
from gridanneal.cli import main
from gridanneal.model import Problem
from gridanneal.outputs.qubo_files.archive import pack, unpack
from gridanneal.qubo import ChipQubo, PathMoves
from gridanneal.research.qubo_io.chip_decoding import decode_cheapest
from support.congested_days import ring_problem
from support.problems import make_problem
from support.small_site import DAY, series, write_site


@pytest.fixture
def site(tmp_path):
    units = [
        {"unit": "coal", "bus": "west", "cost_per_mwh": 20, "min_mw": 10, "max_mw": 90},
        {"unit": "gas", "bus": "east", "cost_per_mwh": 80, "min_mw": 10, "max_mw": 90},
    ]
    demand = series([60, 60]).assign(series="city")
    lines = pd.DataFrame([{"line": "tie", "from_bus": "west", "to_bus": "east", "limit_mw": 40}])
    locations = pd.DataFrame([{"series": "city", "bus": "east"}])
    return write_site(tmp_path / "site", units, demand, "horizon_h = 2", lines=lines, locations=locations)


def test_the_archive_keeps_a_network():
    problem = ring_problem(security=True)
    restored = unpack(pack(problem), Problem)
    assert pack(restored) == pack(problem)
    assert restored.network.buses == problem.network.buses
    assert np.array_equal(restored.network.limit_mw, problem.network.limit_mw)


def test_an_archive_from_before_networks_opens():
    with ZipFile(BytesIO(pack(make_problem([{"max_mw": 9}], [5])))) as archive, ZipFile(old := BytesIO(), "w") as copy:
        tree = json.loads(archive.read("tree.json"))
        del tree["fields"]["network"], tree["fields"]["hard_surplus"], tree["fields"]["outcomes"]["fields"]["series_mw"]
        for name in archive.namelist():
            copy.writestr(name, json.dumps(tree) if name == "tree.json" else archive.read(name))
    assert unpack(old.getvalue(), Problem).network is None


def test_a_whole_day_sample_is_dispatched_within_the_lines(site, tmp_path):
    gridanneal.day_qubo(site, DAY, bits=2).export(tmp_path / "qubo")
    qubo = gridanneal.read_qubo(tmp_path / "qubo")
    result = qubo.decode({label: int(label.partition(":")[2].startswith("on")) for label in qubo.labels}).result
    assert result.schedule["mw"].tolist() == pytest.approx([40, 20, 40, 20])
    assert result.flows["binds"].all()
    assert any("does not hold the site's lines" in warning for warning in result.warnings)


def test_a_chip_sized_sample_is_costed_with_the_lines():
    """On one bus, the gas unit would never be needed."""
    problem = ring_problem()
    moves = PathMoves(
        on=np.array([[True] * 4, [False] * 4]), variable=np.array([0]), unit=np.array([1]), path=np.ones((1, 4), bool)
    )
    qubo = ChipQubo(moves, np.ones(1), {}, np.ones(1))
    decoded = decode_cheapest(qubo, problem, "expected", np.array([[0], [1]], np.int8))
    assert decoded.valid
    assert decoded.plan.mw[1] == pytest.approx([0, 30, 40, 0])


def test_a_chip_sized_export_is_refused(site, tmp_path, capsys):
    assert main(["export-qubo", str(site), "--day", str(DAY), "--chip", "--out", str(tmp_path / "qubo")]) == 2
    assert "keep_qubos" in capsys.readouterr().err
