import json
import re
from pathlib import Path

import dimod
import numpy as np
import pandas as pd
import pytest

import gridanneal
from gridanneal.cli import main
from support.shared import CHECKOUT

DAY = "2030-01-01"
# Unit 2 throughout, and unit 1 from the second hour, whose output needs a dispatch.
ON = {"on:unit2:0", "on:unit2:1", "on:unit2:2", "start:unit2:0", "on:unit1:1", "on:unit1:2", "start:unit1:1"}


def sample_of(qubo, ones=ON):
    return {label: int(label.partition(":")[2] in ones) for label in qubo.labels}


def test_the_exported_file_has_the_same_energies(site, tmp_path):
    qubo = gridanneal.day_qubo(site, DAY, "relaxed", bits=3, squared_cost=True)
    with qubo.export(tmp_path / "qubo").open("rb") as file:
        bqm = dimod.BinaryQuadraticModel.from_file(file)
    assert list(bqm.variables) == qubo.labels == json.loads((tmp_path / "qubo/qubo.json").read_text())["labels"]
    samples = dimod.RandomSampler().sample(bqm, num_reads=5, seed=0)
    assert gridanneal.read_qubo(tmp_path / "qubo").decode(samples).energy == pytest.approx(samples.first.energy)


def test_every_form_of_a_sample_gives_the_same_plan(site, tmp_path):
    qubo = gridanneal.day_qubo(site, DAY)
    sample = sample_of(qubo)
    bits, backwards = np.array(list(sample.values())), dict(reversed(sample.items()))
    both = dimod.SampleSet.from_samples_bqm([dict.fromkeys(sample, 1) | {qubo.labels[20]: 0}, sample], qubo.to_bqm())
    as_json = {
        "labels": backwards,
        "positions": dict(reversed(list(enumerate(bits.tolist())))),
        "spins": (2 * bits - 1).tolist(),
        "set": both.to_serializable(),
        "spin_set": both.change_vartype("SPIN", inplace=False).to_serializable(),
    }
    for name, content in as_json.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
    np.save(tmp_path / "array.npy", bits.astype(bool))
    np.savetxt(tmp_path / "column.csv", bits)
    np.savetxt(tmp_path / "row.csv", bits[None], delimiter=",", fmt="%d")
    pd.Series(backwards).to_csv(tmp_path / "pairs.csv")
    pd.DataFrame([bits]).to_csv(tmp_path / "numbered.csv", index=False)
    both.to_pandas_dataframe().to_csv(tmp_path / "table.csv")
    both.to_pandas_dataframe().to_csv(tmp_path / "spreadsheet.csv", sep=";", decimal=",", encoding="utf-16")
    (tmp_path / "padded.csv").write_text("".join(f"{label}\t{bit}\t\n \n" for label, bit in sample.items()))
    for given in (sample, bits, both, *tmp_path.glob("*.*")):
        decoded = qubo.decode(given, dispatch=True)
        assert (decoded.valid, decoded.cost) == (True, pytest.approx(141_985)), given


def test_a_sample_for_another_qubo_is_refused(site, tmp_path):
    qubo = gridanneal.day_qubo(site, DAY)
    qubo.export(tmp_path / "qubo")
    for other in (sample_of(gridanneal.day_qubo(site, DAY, recipe="paper")), [0] * 99):
        with pytest.raises(gridanneal.InputError, match="different QUBO"):
            qubo.decode(other)
    (site / "demand.csv").write_text((site / "demand.csv").read_text().replace("618", "619"))
    with pytest.raises(gridanneal.InputError, match="now gives a different QUBO"):
        gridanneal.read_qubo(tmp_path / "qubo")


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("s.json", "{", "not JSON"),
        ("s.json", "[]", "no sample"),
        ("s.json", "{}", "no sample"),
        ("s.json", "[0, -1, 1]", "neither all bits nor all spins"),
        ("s.json", '{"0": 1}', "lacks 71 of 72"),
        ("s.json", '{"type": "SampleSet"}', "not a whole dimod SampleSet"),
        ("s.csv", "", "empty"),
        ("s.csv", "0,1\n0,1\n", "given twice"),
        ("s.npy", "text", "magic string"),
        ("s.txt", "0", ".json, .csv or .npy"),
    ],
)
def test_a_bad_sample_is_bad_input(site, tmp_path, name, content, reason):
    (tmp_path / name).write_text(content)
    with pytest.raises(gridanneal.InputError, match=reason):
        gridanneal.day_qubo(site, DAY).decode(tmp_path / name)


def test_start_bits_are_judged_as_the_recipe_does(site):
    for recipe, faults in (("tuned", 2), ("paper", 1)):
        qubo = gridanneal.day_qubo(site, DAY, recipe=recipe)
        decoded = qubo.decode(sample_of(qubo, {name for name in ON if name.startswith("on")}))
        assert decoded.encoding_faults == {"start_bit": faults}


def test_the_commands_write_only_a_valid_schedule(site, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["export-qubo", "site", "--day", DAY, "--max-couplers", "10"]) == 2
    assert "too large" in capsys.readouterr().err
    assert not Path("qubo").exists()
    assert main(["export-qubo", "site", "--day", DAY]) == 0
    qubo = gridanneal.read_qubo("qubo")
    Path("bad.json").write_text(json.dumps(sample_of(qubo, ON - {"on:unit1:2"})))
    Path("good.json").write_text(json.dumps(sample_of(qubo)))
    assert main(["decode", "qubo", "bad.json", "--dispatch", "--out", "plan"]) == 1
    assert "min_up 1" in capsys.readouterr().out
    assert not Path("plan").exists()
    assert main(["decode", "qubo", "good.json", "--dispatch", "--out", "plan"]) == 0
    assert gridanneal.read_result("plan").metrics["cost"].tolist() == [pytest.approx(141_985)]


def test_the_page_s_examples_run(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (CHECKOUT / "docs/outside-solvers.md").read_text(encoding="utf-8")
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example.replace("gridanneal-demo/paper-example", "site"), names)
    assert names["decoded"].valid


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"model": "recourse", "bits": 4}, "bits shapes only a whole-day QUBO"),
        ({"variables": 20}, "variables shapes only a chip-sized QUBO"),
        ({"chip": True, "start": "warm"}, "sampler_start must be"),
    ],
)
def test_an_option_is_never_ignored(site, arguments, reason):
    with pytest.raises(gridanneal.InputError, match=reason):
        gridanneal.day_qubo(site, DAY, **arguments)


def test_storage_is_never_left_out_silently(site, tmp_path, caplog):
    (site / "storage.csv").write_text("unit,power_mw,energy_mwh,round_trip_efficiency,initial_mwh\nb,50,100,0.9,20\n")
    qubo = gridanneal.day_qubo(site, DAY)
    qubo.export(tmp_path / "qubo")
    assert "does not hold the site's storage" in caplog.text
    idle, dispatched = (qubo.decode(sample_of(qubo), dispatch=dispatch) for dispatch in (False, True))
    assert idle.plan.charge_mw.tolist() == [[0, 0, 0]]
    assert dispatched.valid
    assert qubo.warnings[0] in dispatched.result.warnings
