import json
import shutil
from dataclasses import fields, is_dataclass
from datetime import date
from pathlib import Path

import dimod
import numpy as np
import pandas as pd
import pytest

import gridanneal
from gridanneal.outputs.qubo_files.archive import pack, unpack
from gridanneal.planning import PreparedDay, open_site, prepare_day
from gridanneal.research.qubo_io.samples import read_samples
from support.shared import CHECKOUT
from support.small_site import DAY, series, write_site

UNITS = [{"min_mw": 20, "cost_per_mwh": 20 + 10 * unit, "start_cost": 100, "min_up_h": 2} for unit in range(4)]


@pytest.fixture
def fleet(tmp_path):
    settings = 'horizon_h = 4\nkeep_qubos = true\nsampler_start = "cold"\nsampler_problems = 2\nsampler_variables = 8\n'
    return write_site(tmp_path / "fleet", UNITS, series([90, 150, 180, 120]), settings)


def bqm_in(folder):
    with Path(folder, "qubo.bqm").open("rb") as file:
        return dimod.BinaryQuadraticModel.from_file(file)


@pytest.mark.parametrize("model", ["relaxed", "recourse"])
def test_an_export_decodes_without_its_site(fleet, cli, model):
    flags = ["--model", model, "--variables", 6] + ["--chip"] * (model != "recourse")
    assert cli("export-qubo", fleet, "--day", DAY, *flags).code == 0
    shutil.rmtree(fleet)
    bqm, qubo = bqm_in("qubo"), gridanneal.read_qubo("qubo")
    assert (qubo.to_bqm(), len(qubo.labels)) == (bqm, 6)
    dimod.ExactSolver().sample(bqm).to_pandas_dataframe().to_csv("all.csv")
    done = cli("decode", "qubo", "all.csv", "--out", "plan")
    result = gridanneal.read_result("plan")
    saving = qubo.decode([0] * 6).objective - result.metrics["objective"].item()
    assert saving > 0
    assert f"saving {saving:,.2f} over the all-zero sample" in done.text
    assert result.run["selected"] == {"model": model, "solver": "external", "simulated": False}
    assert any("as it was stored" in warning for warning in result.warnings)


def test_exact_costs_choose_among_samples_that_give_each_unit_one_path(fleet):
    qubo = gridanneal.day_qubo(fleet, DAY, chip=True)
    singles, all_set = np.eye(qubo.variable_count), np.ones(qubo.variable_count)
    decoded = qubo.decode([all_set, *singles])
    assert decoded.objective == min(qubo.decode(single).objective for single in singles)
    assert (decoded.sample_count, decoded.two_path_count) == (len(singles) + 1, 1)
    assert abs(decoded.energy_by_term["rounding"]) <= 1 / 1024
    with pytest.raises(gridanneal.PlanningError, match="two paths"):
        qubo.decode(all_set)


def test_a_run_is_replayed_from_its_own_state(fleet, tmp_path):
    # The dearest unit has just started, so it must stay on. In the units table nothing holds it.
    state = pd.DataFrame({"unit": ["u0", "u3"], "initial_h": ["5", 1], "initial_mw": [50, 20]})
    samplers = {"../My exact": dimod.ExactSolver(), "../my exact": dimod.ExactSolver()}
    planned = gridanneal.solve(fleet, DAY, state=state, samplers=samplers, out=tmp_path / "out")
    folders = sorted((tmp_path / "out/qubos").glob("expected-*/001"))
    assert {json.loads((folder / "qubo.json").read_text())["solver"] for folder in folders} == set(samplers)
    shutil.rmtree(fleet)
    decoded = gridanneal.read_qubo(folders[0]).decode(folders[0] / "samples.json")
    assert decoded.plan.on[3, 0]
    assert decoded.result.run["starting_state"] == planned.run["starting_state"]
    assert decoded.objective + decoded.saving == pytest.approx(planned.metrics["objective_before_sampler"].iloc[-1])


def test_a_kept_whole_day_qubo_decodes_too(site, tmp_path):
    with (site / "gridanneal.toml").open("a") as file:
        file.write('\nkeep_qubos = true\ndecompose = "never"\nbits = 2\n')
    planned = gridanneal.solve(site, DAY, models=["expected"], solvers=["neal"], reads=20, out=tmp_path / "out")
    folder = tmp_path / "out/qubos/expected-neal/001"
    qubo = gridanneal.read_qubo(folder)
    assert qubo.fingerprint == gridanneal.day_qubo(site, DAY).fingerprint
    assert qubo.decode(folder / "samples.json").sample_count == planned.sampling["reads"].item()


def test_files_and_samples_of_another_qubo_are_refused(fleet, tmp_path):
    qubo, other = (gridanneal.day_qubo(fleet, DAY, model, chip=True) for model in ("expected", "recourse"))
    folder = qubo.export(tmp_path / "qubo").parent
    other.export(tmp_path / "other")
    with pytest.raises(gridanneal.InputError, match="different QUBO"):
        qubo.decode(dict.fromkeys(other.labels, 0))
    with pytest.raises(gridanneal.InputError, match="holds its own day"):
        gridanneal.read_qubo(folder, fleet)
    manifest = json.loads((folder / "qubo.json").read_text())
    for name, content, reason in (
        ("day.zip", (tmp_path / "other/day.zip").read_bytes(), "belongs to another QUBO"),
        ("factored.npz", b"", "is damaged"),
        ("qubo.json", json.dumps(manifest | {"model": "relaxed"}).encode(), "is damaged"),
        ("qubo.json", json.dumps(manifest | {"format_version": 3}).encode(), "another version"),
    ):
        qubo.export(folder)
        (folder / name).write_bytes(content)
        with pytest.raises(gridanneal.InputError, match=reason):
            gridanneal.read_qubo(folder)


def test_a_stored_day_is_the_same_day():
    def assert_same(one, other):
        assert isinstance(one, type(other))
        if is_dataclass(one):
            for field in fields(one):
                assert_same(getattr(one, field.name), getattr(other, field.name))
        elif isinstance(one, pd.DataFrame | pd.Index):
            assert one.equals(other)
        else:
            np.testing.assert_equal(one, other)

    day = date.fromisoformat(DAY)
    prepared = prepare_day(open_site(CHECKOUT / "tests/released/stored/site", day, relaxed_within_storage=True), day)
    assert_same(prepared, unpack(pack(prepared), PreparedDay))


def test_a_table_of_one_or_two_variables_is_not_misread(tmp_path):
    file = tmp_path / "samples.csv"
    for text, labels, bits in (("a\n1\n0\n", "a", [[1], [0]]), ("b,a\n1,0\n", "ab", [[0, 1]])):
        file.write_text(text)
        assert read_samples(file, list(labels)).tolist() == bits
    file.write_text("0,0\n1,1\n")
    with pytest.raises(gridanneal.InputError, match="needs labels"):
        read_samples(file, ["a", "b"])
