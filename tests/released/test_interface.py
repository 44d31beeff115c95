"""All that is in interface.json is still there, and whatever is new is optional."""

from importlib import import_module

import pandas as pd
import pytest
from released import describe
from released.describe import REQUIRED, released

import gridanneal
from gridanneal.cli import main


def each(section):
    return pytest.mark.parametrize(("name", "then"), released(section).items(), ids=list(released(section)))


def kept(now, then):
    """`now` without what was added since."""
    return {key: now[key] for key in then if key in now}


def added(now, then):
    return {key: value for key, value in now.items() if key not in then}


@each("names")
def test_public_names(name, then):
    module = import_module(name)
    assert [each for each in then if each in module.__all__ and hasattr(module, each)] == then


@each("arguments")
def test_arguments(name, then):
    now = describe.arguments(name)
    positional = [each for each in then if each[1] == "positional_or_keyword"]
    assert now[: len(positional)] == positional
    by_name = {argument: (kind, default) for argument, kind, default in now}
    for argument, kind, default in then:
        assert by_name.pop(argument) in [
            (kind, default),
            *[("positional_or_keyword", default)] * (kind == "keyword_only"),
        ]
    assert not [new for new, (kind, default) in by_name.items() if default == REQUIRED and not kind.startswith("var_")]


@each("commands")
def test_commands(name, then):
    now = describe.commands()[name]
    for key, option in then.items():
        # An option may come to accept more, or to be optional.
        assert set(option.get("accepts", ())) <= set(now[key].get("accepts", ())), key
        assert option.get("required") or not now[key].get("required"), key
        for aspect in ("values", "repeats", "default"):
            assert now[key].get(aspect) == option.get(aspect), (key, aspect)
    assert not [key for key, option in added(now, then).items() if option.get("required")]


@each("defaults")
def test_keys_and_their_defaults(name, then):
    assert kept(describe.defaults(name), then) == then


@each("accepted")
def test_values_of_keys(name, then):
    model, least = describe.KEY_MODELS[name]
    for key, values in then.items():
        for value in values:
            model.model_validate(least | {key: value})


@each("input_columns")
def test_input_columns(name, then):
    now = describe.input_columns()[name]
    for column, (kind, need) in then.items():
        assert now[column] in ([kind, need], [kind, "optional"]), column
    assert all(need == "optional" for _, need in added(now, then).values())


@each("files")
def test_written_files(name, then, tmp_path, request):
    if name == "backtest":
        request.getfixturevalue("prefect_client")
    returned = getattr(describe, f"write_{name}")(tmp_path / "out")
    now = describe.files(tmp_path / "out")
    for file, columns in then.items():
        if isinstance(columns, list):
            assert [column for column in now[file] if column in columns] == columns, file
        else:
            untyped = {column: "any" for column in now[file] if columns.get(column) == "any"}
            assert kept(now[file] | untyped, columns) == columns, file
    if name == "study":
        assert isinstance(returned, gridanneal.Study)
        assert set(returned.runs) >= set(then["runs.parquet"])
        assert set(returned.summary) >= set(then["summary.parquet"])
    if name == "backtest":
        strategies = ["point", "margin-10", "expected", "relaxed", "recourse", "perfect"]
        assert returned.days["strategy"].tolist() == returned.summary["strategy"].tolist() == strategies
        assert set(returned.calibration) >= set(then["calibration.parquet"])
        assert any("outage_rate" in warning for warning in returned.warnings)


def test_a_site_of_frames_with_the_papers_column_names():
    units = {"mingen": 10, "maxgen": 100, "varcost": 20, "startcost": 300, "minup": 1, "mindown": 1}
    times = pd.date_range("2030-01-01", periods=24, freq="h", tz="UTC")
    site = gridanneal.site_from_frames(
        {"timezone": "UTC", "horizon_h": 2, "solvers": ["milp"]},
        pd.DataFrame(units, index=[0]).assign(unit="only"),
        pd.DataFrame({"time": times, "series": "load", "mw": 50.0}),
        reserves=pd.DataFrame({"time": times, "mw": 5.0}),
    )
    result = gridanneal.solve(site, "2030-01-01")
    assert result.metrics["model"].tolist() == ["expected", "relaxed", "recourse"]
    assert result.metrics["cost"].tolist() == pytest.approx([2300] * 3)
    assert set(result.balance["reserve_required_mw"]) == {5}


def test_errors(stored):
    assert issubclass(gridanneal.InputError, ValueError)
    assert issubclass(gridanneal.PlanningError, RuntimeError)
    units = stored / "site/units.csv"
    units.write_text(units.read_text().replace("gas,20", "gas,twenty"))
    with pytest.raises(gridanneal.InputError) as caught:
        gridanneal.read_site("site")
    (finding,) = caught.value.findings
    assert (finding.file, finding.row, finding.column) == ("units.csv", 3, "min_mw")
    assert "twenty" in finding.message
    assert hasattr(finding, "remedy")


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("--version", 0),
        ("--help", 0),
        ("check site --day 2030-01-02", 0),
        ("solve site --day 2030-01-01 --out site/units.csv", 1),
        ("", 2),
        ("check site --no-such-flag", 2),
        ("check no-such-site", 2),
        ("solve site --day 2031-01-01", 2),
    ],
)
def test_exit_codes(stored, command, code):
    try:
        ended = main(command.split())
    except SystemExit as error:
        ended = error.code
    assert ended == code
