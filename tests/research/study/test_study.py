import math
import re

import dimod
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import gridanneal
from gridanneal.cli import main
from gridanneal.qubo import variable_count
from gridanneal.research.study import Design, Trial, find_reference, methods, reference, run_trial
from gridanneal.research.study.quality import quality, time_to_target_s
from gridanneal.research.study.sets import example_set
from support.shared import CHECKOUT

QUICK = {"runs": 2, "reads": 10, "time_limit_s": 0.1}


@pytest.mark.parametrize(
    ("name", "expected", "relaxed"),
    [
        ("XXS", 24, 33),
        ("XS", 72, 99),
        ("S", 120, 165),
        ("M", 1440, 1920),
        ("L", 14_400, 20_520),
        ("XL", 144_000, 192_480),
        ("XXL", 1_440_000, 1_680_240),
    ],
)
def test_sets_have_the_paper_s_sizes_and_can_meet_any_level(name, expected, relaxed):
    problem = example_set(name, 0)
    assert [variable_count(problem, model, 10) for model in ("expected", "relaxed")] == [expected, relaxed]
    if name != "XS":
        assert problem.forecast.level_mw[0].max() < problem.fleet.max_mw.sum()


def test_a_seed_fixes_a_set():
    first, other, again = (example_set("M", seed).fleet.max_mw for seed in (1, 2, 1))
    assert first.tolist() == again.tolist() != other.tolist()


def test_the_measures():
    assert quality(0, 90, 100, 0) == quality(0, 110, 100, 0.3) == pytest.approx(0.9)
    assert quality(0.1, 100, 100, 0) == quality(1, 100, 100, 0.3) == 0
    assert quality(0.2, 110, 100, 0.5) == pytest.approx(0.9 * (0.670320 - 0.2 * 0.135335), abs=1e-6)
    assert (time_to_target_s(2, 1), time_to_target_s(2, 0.9)) == (2, pytest.approx(4))
    assert math.isnan(time_to_target_s(2, 0))


def test_nu_is_of_the_lowest_raw_sample_even_when_a_valid_one_came_with_it(monkeypatch):
    class Fixed(dimod.RandomSampler):
        def sample(self, bqm, **_):
            all_off, only_a_bit = np.zeros((2, bqm.num_variables), dtype=np.int8)
            only_a_bit[24 + 19] = 1  # the dear hour's largest bit, of a unit that is off
            samples = dimod.SampleSet.from_samples_bqm(([all_off, only_a_bit], range(bqm.num_variables)), bqm)
            assert samples.record.energy[1] < samples.record.energy[0]
            return samples

    monkeypatch.setattr(methods, "RandomSampler", Fixed)
    study = gridanneal.benchmark(sets="XS", models="expected", solvers="random", methods="whole-day", recipes="paper")
    assert set(study.runs["broken_rules"]) == {"off_output"}
    assert study.summary[["nu", "quality"]].values.tolist() == [[1, 0]]


def test_the_command_writes_tables_and_pictures(tmp_path, capsys):
    arguments = "--set xs --solver milp --solver qpu-sim --method whole-day --bits 2 --bits 30 --runs 2 --reads 5"
    assert main(["benchmark", *arguments.split(), "--out", str(tmp_path)]) == 0
    assert "qpu-sim (simulated), whole-day, B=2" in capsys.readouterr().out
    summary = pd.read_parquet(tmp_path / "summary.parquet")
    exact, large = summary[summary["solver"] == "milp"], summary[summary["bits"] == 30]
    assert exact["c_min"].tolist() == pytest.approx([141_985, 106_950])
    assert exact["quality"].tolist() == pytest.approx([1, 1], abs=1e-4)
    assert large["status"].str.startswith("too large").tolist() == [True, True]
    assert large["nu"].isna().all()
    assert pd.read_parquet(tmp_path / "runs.parquet")["qpu_access_seconds"].isna().all()
    assert all(imread(tmp_path / f"{name}.png").std() > 0.05 for name in ("qubo", "schedules", "costs", "scaling"))


def test_a_study_in_which_nothing_runs_is_still_written(tmp_path):
    study = gridanneal.benchmark(tmp_path, sets="XXS", models="expected", solvers="qpu", **QUICK)
    assert study.summary["status"].str.contains("token").tolist() == [True, True]
    assert study.summary["runs"].tolist() == [0, 0]
    assert (tmp_path / "scaling.png").exists()


def test_whole_day_runs_repeat_and_the_cost_term_matters():
    def costs(cost_term):
        trial = Trial("S", "expected", "neal", "whole-day", 6, "tuned", cost_term)
        return [run.answer.cost for run in run_trial(Design(**QUICK), trial)]

    assert costs("linear") == costs("linear") != costs("squared")


def test_c_min_falls_back_to_a_bound_and_says_so(monkeypatch):
    design = Design(reference_time_limit_s=0.3)
    monkeypatch.setattr(reference, "_MOST_MILP_UNITS", 0)
    found = find_reference(design, "XS", "expected")
    assert found.source == "anneal bound"
    assert 0 < found.c_min <= 141_985 + 1e-6


def test_bad_options_are_listed_together(tmp_path, capsys):
    assert main(["benchmark", "--set", "huge", "--nu-crit", "2", "--out", str(tmp_path / "out")]) == 2
    assert "2 problems" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_flow_gives_the_same_figures(tmp_path):
    arguments = "--set XXS --model relaxed --solver neal --method whole-day --runs 2 --reads 10 --prefect"
    assert main(["benchmark", *arguments.split(), "--out", str(tmp_path)]) == 0
    plain = gridanneal.benchmark(sets="XXS", models="relaxed", solvers="neal", methods="whole-day", **QUICK)
    assert pd.read_parquet(tmp_path / "runs.parquet")["cost"].tolist() == plain.runs["cost"].tolist()


def test_the_map_of_equations_names_code_that_exists():
    root = CHECKOUT
    page = (root / "docs/paper.md").read_text(encoding="utf-8")
    places = re.findall(r"\| `(\S+\.py)` \| `(\w+)` \|", page)
    assert len(places) > 15
    for file, name in places:
        assert f"def {name}(" in (root / "src/gridanneal" / file).read_text(encoding="utf-8")
