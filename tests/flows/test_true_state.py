from datetime import date

import pandas as pd
import pytest

import gridanneal
from gridanneal import InputError, read_result, read_site
from gridanneal.cli import main
from gridanneal.inputs.site.tables.initial_conditions import with_state_file
from gridanneal.planning import prepare_day, previous_state, publish_in_chain, solve_day
from support.small_site import DAY, NEXT_DAY, write_site

UNITS = [{"min_mw": 10, "start_cost": 500, "min_down_h": 4}, {"cost_per_mwh": 50}]
TRIPPED = {"day": NEXT_DAY, "unit": "u0", "initial_h": -1, "initial_mw": 0}


def plan(folder, day, out):
    site, day = read_site(folder), date.fromisoformat(day)
    return publish_in_chain(solve_day(prepare_day(site, day, previous_state(site, day, out))), out)


def hours_on(result):
    return result.schedule.query("unit == 'u0'").on.sum()


def test_the_state_table_overrides_the_plan_unit_by_unit_and_only_on_its_day(tmp_path):
    folder, out = write_site(tmp_path / "site", UNITS, state=pd.DataFrame([TRIPPED])), tmp_path / "out"
    first = plan(folder, DAY, out)
    assert (hours_on(first), first.run["starting_state"]["source"]) == (24, "units")
    start = previous_state(read_site(folder), date.fromisoformat(NEXT_DAY), out)
    assert dict(zip(start.table.unit, start.table.initial_h, strict=True)) == {"u0": -1, "u1": first.state.initial_h[1]}
    second = plan(folder, NEXT_DAY, out)
    assert (hours_on(second), second.run["starting_state"]["source"]) == (21, "operator")
    assert "state.csv for u0, and otherwise the selected plan" in second.run["starting_state"]["description"]
    assert hours_on(gridanneal.solve(folder, NEXT_DAY)) == 21


@pytest.mark.parametrize(("units", "missing"), [(["u0"], True), (["u0", "u1"], False)])
def test_only_a_whole_state_makes_up_for_a_missing_day(tmp_path, units, missing):
    site = read_site(write_site(tmp_path / "site", UNITS, state=pd.DataFrame(TRIPPED | {"unit": units})))
    assert previous_state(site, date.fromisoformat(NEXT_DAY), tmp_path / "out").previous_day_missing == missing


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"day": "02.01.2030"}, "row 3, column day: '02.01.2030' is not a day"),
        ({"unit": "u9"}, "row 3, column unit: no unit or store"),
        ({"unit": "u0"}, "duplicate of state.csv row 2"),
        ({"initial_h": None}, "row 3, column initial_h: the value is missing"),
        ({"initial_h": 0}, "neither on nor off"),
        ({"initial_mw": 30}, "does not say that the unit is on"),
        ({"initial_mwh": 5}, "only a store holds energy"),
        ({"model": "expected", "solver": "milp", "selected": True}, "at the end of its day"),
    ],
)
def test_a_bad_state_is_refused(tmp_path, change, told):
    state = pd.DataFrame([TRIPPED, TRIPPED | {"unit": "u1"} | change])
    with pytest.raises(InputError, match=told):
        read_site(write_site(tmp_path, UNITS, state=state))


def test_a_state_file_beats_the_table_and_is_recorded(tmp_path, capsys):
    folder, file = write_site(tmp_path / "site", UNITS, state=pd.DataFrame([TRIPPED])), tmp_path / "now.parquet"
    pd.DataFrame([TRIPPED | {"day": pd.Timestamp(NEXT_DAY), "initial_h": -3}]).to_parquet(file)
    command = ["solve", str(folder), "--state", str(file), "--out", str(tmp_path / "out"), "--day"]
    assert main([*command, NEXT_DAY]) == 0
    result = read_result(tmp_path / "out")
    assert hours_on(result) == 23
    assert str(file) in result.run["input_hashes"]
    assert main([*command, DAY]) == 2
    assert f"has no row for {DAY}" in capsys.readouterr().err


def test_a_state_file_may_be_compressed(tmp_path):
    pd.DataFrame([TRIPPED]).to_csv(file := tmp_path / "state.csv.gz", index=False)
    site = with_state_file(read_site(write_site(tmp_path / "site", UNITS)), file, date.fromisoformat(NEXT_DAY))
    assert site.state["initial_h"].tolist() == [-1]


def test_a_state_file_without_a_day_says_which_it_is_taken_for(tmp_path):
    (tmp_path / "now.csv").write_text("unit,initial_h\nu0,5\n")
    site = with_state_file(read_site(write_site(tmp_path / "site")), tmp_path / "now.csv", date.fromisoformat(DAY))
    assert site.warnings[-1].endswith(f"the state just before {DAY}")
