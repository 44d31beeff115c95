"""Each model's QUBO, the plans' energies on it, and what is published of the samplers' QUBOs."""

import os
import pickle
from datetime import date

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
    monkeypatch.setattr(local, "load_for_days", lambda _: None)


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


def test_a_sampler_that_stopped_early_warns(tmp_path, monkeypatch):
    before = {"expected": 36_000.0, "relaxed": 24_000.0, "recourse": None}

    def stopped(problem, model, options):
        solve = recorded_sampler(sampler_stopped="QPU budget spent", objective_before_sampler=before[model])
        return solve(problem, model, options)

    replace_solver(monkeypatch, "neal", stopped)
    monkeypatch.setattr(local, "needed_solvers", lambda _: ())
    lowered, same, found = gridanneal.solve(write_site(tmp_path), DAY, models=[*before], solvers=["neal"]).warnings[-3:]
    assert lowered.startswith("expected by neal: the sampler stopped after 3 QUBOs (QPU budget spent)")
    assert "from 36,000 to 24,000" in lowered
    assert "added nothing" in same
    assert "began without a valid plan" in found


def test_kept_qubos_come_and_go_with_their_run(sampler_site, tmp_path):
    # Pickled, as from a Dask worker.
    three, one, none = (
        pickle.loads(pickle.dumps(gridanneal.solve(sampler_site(settings), DAY, solvers=["neal"])))
        for settings in (KEEP, f"{KEEP}sampler_problems = 1", "")
    )
    own = gridanneal.day_qubo(sampler_site(), DAY, bits=1)
    for write, out, inside in ((publish_day, tmp_path / "days", DAY), (write_result, tmp_path / "one", ".")):
        kept = out / inside / "qubos"
        write(three, out)
        assert sorted(os.listdir(kept / "expected-neal")) == ["001", "002", "003"]
        write(one, out)
        write(gridanneal.read_result(kept.parent), out)
        assert os.listdir(kept / "expected-neal") == ["001"]
        write(none, out)
        assert not kept.exists()

        exported = contents(own.export(kept).parent)
        write(none, out)
        with pytest.raises(gridanneal.PlanningError, match="keep_qubos needs the name qubos"):
            write(one, out)
        assert contents(kept) == exported
        assert not list(out.rglob(".*"))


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
