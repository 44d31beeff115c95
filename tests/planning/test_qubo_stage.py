"""Each model's QUBO, the plans' energies on it, and what is published of the samplers' QUBOs."""

import os
import pickle
from datetime import date
from functools import cache

import pandas as pd
import pytest

import gridanneal
from gridanneal.outputs.results import publish_day, write_result
from gridanneal.planning import local, model_qubos
from gridanneal.runs.backfill import define_backfill, run_backfill
from support.sampled import OBJECTIVES, recorded_sampler
from support.small_site import DAY, contents, replace_solver, series, write_site

# Two bits give this unit steps of exactly 30 MW.
UNIT, TWO_BITS = {"max_mw": 90}, "bits = 2\n"
KEEP = "keep_qubos = true\n"


@pytest.fixture(autouse=True)
def nothing_compiles(monkeypatch):
    monkeypatch.setattr(local, "load_solvers", lambda _: None)


@pytest.fixture
def sampler_site(tmp_path, monkeypatch):
    replace_solver(monkeypatch, "neal", recorded_sampler())
    return lambda settings="": write_site(tmp_path / "site", settings=settings)


def test_each_plan_is_scored_on_its_models_whole_day_qubo(tmp_path):
    site = write_site(tmp_path, [UNIT], series([60] * 23 + [70]), TWO_BITS)
    result = gridanneal.solve(site, DAY, models=["expected", "relaxed", "recourse"])
    # The bits round the last step down by 10 MW, which the square punishes.
    energy = 24 * 60 * 20 + 10_000 / 90 * 10**2
    assert result.metrics.qubo_energy.tolist() == pytest.approx([energy, energy, float("nan")], nan_ok=True)
    assert result.qubos[["model", "variables"]].values.tolist() == [["expected", 96], ["relaxed", 120]]
    assert result.sampling.empty
    assert "QUBO" not in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("recipe", "wind_mw", "energy"), [("tuned", 0, 2400), ("tuned", 70, 1800), ("paper", 0, 2400**2)]
)
def test_what_stores_move_is_no_mismatch(tmp_path, recipe, wind_mw, energy):
    store = {"unit": "s", "power_mw": 30, "energy_mwh": 30, "round_trip_efficiency": 1, "initial_mwh": 0}
    settings = f'{TWO_BITS}horizon_h = 2\nrecipe = "{recipe}"'
    tables = {"storage": pd.DataFrame([store]), "renewables": series([wind_mw, 0], "wind")}
    result = gridanneal.solve(write_site(tmp_path, [UNIT], series([0, 120]), settings, **tables), DAY)
    assert result.balance.storage_mw.tolist() == pytest.approx([-30, 30])
    assert result.metrics.qubo_energy.item() == pytest.approx(energy)


@pytest.mark.parametrize("step", ["build_qubo", "outline", "plan_energy"])
def test_a_fault_in_the_stage_only_warns(sampler_site, tmp_path, monkeypatch, step):
    def fail(*_):
        raise MemoryError("no room")

    monkeypatch.setattr(model_qubos, step, fail)
    result = gridanneal.solve(sampler_site(), DAY, solvers=["neal"], out=tmp_path / "out")
    assert result.metrics.status.item() == "ok"
    assert pd.isna(result.metrics.qubo_energy.item())
    assert "MemoryError: no room" in result.warnings[-1]


def test_a_samplers_qubos_are_recorded(sampler_site, tmp_path):
    gridanneal.solve(sampler_site(), DAY, solvers=["neal"], out=tmp_path / "out")
    result = gridanneal.read_result(tmp_path / "out")
    assert result.sampling[["qubo", "objective"]].values.tolist() == [[*each] for each in enumerate(OBJECTIVES, 1)]
    first = result.qubos.iloc[1]
    assert (first.solver, first.whole_day, list(first.terms)) == ("neal", False, ["cost", "balance", "one_path"])
    assert not (tmp_path / "out" / "qubos").exists()


@pytest.mark.parametrize(
    ("before", "added"),
    [(36_000.0, "from 36,000 to 24,000"), (24_000.0, "added nothing"), (None, "began without a valid plan")],
)
def test_a_sampler_that_stopped_early_warns(tmp_path, monkeypatch, before, added):
    solver = recorded_sampler(sampler_stopped="QPU budget spent", objective_before_sampler=before)
    replace_solver(monkeypatch, "neal", solver)
    warning = gridanneal.solve(write_site(tmp_path), DAY, solvers=["neal"]).warnings[-1]
    assert "expected by neal: the sampler stopped after 3 QUBOs (QPU budget spent)" in warning
    assert added in warning


@pytest.mark.parametrize(("write", "inside"), [(publish_day, DAY), (write_result, ".")])
def test_kept_qubos_come_and_go_with_their_run(sampler_site, tmp_path, write, inside):
    @cache
    def planned(settings):
        # Pickled, as from a Dask worker.
        return pickle.loads(pickle.dumps(gridanneal.solve(sampler_site(settings), DAY, solvers=["neal"])))

    def plan(settings):
        write(planned(settings), tmp_path / "out")

    kept = tmp_path / "out" / inside / "qubos"
    plan(KEEP)
    assert sorted(os.listdir(kept / "expected-neal")) == ["001", "002", "003"]
    plan(f"{KEEP}sampler_problems = 1")
    assert os.listdir(kept / "expected-neal") == ["001"]
    write(gridanneal.read_result(kept.parent), tmp_path / "out")
    assert os.listdir(kept / "expected-neal") == ["001"]
    plan("")
    assert not kept.exists()

    gridanneal.day_qubo(sampler_site(), DAY, bits=1).export(kept)
    exported = contents(kept)
    plan("")
    with pytest.raises(gridanneal.PlanningError, match="keep_qubos needs the name qubos"):
        plan(KEEP)
    assert contents(kept) == exported
    assert not list(tmp_path.rglob(".*"))


def test_a_backfill_minds_the_samplers_settings_only_with_a_sampler(sampler_site, tmp_path):
    def reasons(solver, settings):
        day = date.fromisoformat(DAY)
        job = define_backfill(sampler_site(settings), day, day, tmp_path / "out", {"solvers": [solver]})
        return [each.reason for each in run_backfill(job).planned.values()]

    assert reasons("milp", "") == ["new"]
    assert reasons("milp", f"{KEEP}sampler_problems = 2") == []
    assert reasons("neal", "") == ["settings changed"]
    assert reasons("neal", KEEP) == ["QUBOs not kept"]
    assert reasons("neal", KEEP) == reasons("neal", "") == []
    assert (tmp_path / "out" / DAY / "qubos" / "expected-neal").is_dir()
    assert reasons("neal", "sampler_problems = 2") == ["settings changed"]
