"""Describes the installed gridanneal in the terms of interface.json."""

import argparse
import csv
import inspect
import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import get_args
from unittest import mock

import openpyxl
import pyarrow.parquet as pq

import gridanneal
import gridanneal.flows
from gridanneal.cli import main

# The only internal imports. They may follow their classes to other modules.
from gridanneal.config.settings import Settings
from gridanneal.research.study import Design
from gridanneal.schemas.inputs import SITE_TABLES

STORED = Path(__file__).with_name("stored")
RECORD = Path(__file__).with_name("interface.json")
KEY_MODELS = {
    "gridanneal.toml": (Settings, {"timezone": "UTC"}),
    "[[input]]": (get_args(Settings.model_fields["input"].annotation)[0], {"table": "demand"}),
    "benchmark": (Design, {}),
}
"""Each model, and the least that it must be given."""
REQUIRED = "<required>"


def released(section):
    return json.loads(RECORD.read_text(encoding="utf-8"))[section]


def plain(value):
    return json.loads(json.dumps(value, default=str))


def arguments(name):
    """Of `gridanneal.NAME`: `[name, kind, default]` for each, in order."""
    function = gridanneal
    for part in name.split("."):
        function = getattr(function, part)
    return [
        [each.name, each.kind.name.lower(), REQUIRED if each.default is each.empty else plain(each.default)]
        for each in inspect.signature(getattr(function, "fn", function)).parameters.values()
        if each.name != "self"
    ]


def commands():
    """By command and then by flag. Positionals go by their number, as no user types their names."""
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit) as parse,
        suppress(SystemExit),
    ):
        main([])
    (group,) = (each for each in parse.call_args.args[0]._actions if isinstance(each, argparse._SubParsersAction))
    described = {}
    for name, parser in group.choices.items():
        positionals = [action for action in parser._actions if not action.option_strings]
        flags = {flag: action for action in parser._actions for flag in action.option_strings}
        actions = {str(number): action for number, action in enumerate(positionals, 1)} | flags
        described[name] = {key: _option(action) for key, action in actions.items()}
    return described


def _option(action):
    """Without the entries that are empty."""
    option = {
        "required": action.required and action.nargs not in ("?", "*"),
        "values": 1 if action.nargs is None else action.nargs,
        "repeats": isinstance(action, argparse._AppendAction),
        "default": None if action.default == argparse.SUPPRESS else plain(action.default),
        "accepts": [] if action.nargs == 0 else list(action.choices or filter(_converts(action), _SAMPLES)),
    }
    return {key: value for key, value in option.items() if value not in (None, []) and value is not False}


_SAMPLES = ("3", "0.5", "3,6", "2030-01-01", "text")


def _converts(action):
    def converts(text):
        with suppress(ValueError, argparse.ArgumentTypeError):
            (action.type or str)(text)
            return True
        return False

    return converts


def defaults(name):
    model, least = KEY_MODELS[name]
    return model.model_validate(least).model_dump(mode="json") | dict.fromkeys(least, REQUIRED)


def input_columns():
    return {
        table: {
            name: [str(column.dtype), "optional" if (column.metadata or {}).get("optional") else "required"]
            for name, column in model.to_schema().columns.items()
        }
        for table, model in SITE_TABLES.items()
    }


def write_day(out):
    """With every solver that needs no account, since each adds columns to the metrics."""
    site = shutil.copytree(STORED / "site", out.with_name("short-site"))
    settings = site / "gridanneal.toml"
    settings.write_text(settings.read_text().replace("lookahead_h = 2", "horizon_h = 2\nbits = 1"))
    solvers = ["anneal", "milp", "neal", "qpu-sim"]
    gridanneal.solve(site, "2030-01-01", out=out, models=["expected", "recourse"], solvers=solvers, reads=1)


def write_backtest(out):
    settings = {"solvers": ["milp"], "horizon_h": None, "lookahead_h": 0, "scenarios": 2, "gap": 0.05}
    site = shutil.copytree(STORED / "site", out.with_name("backtest-site"))
    return gridanneal.flows.backtest(site, "2030-01-01", "2030-01-01", out, margins_mw=[10], settings=settings)


def write_study(out):
    solvers = ["anneal", "milp", "neal", "random"]
    return gridanneal.benchmark(
        out, sets=["XXS"], models=["expected"], solvers=solvers, bits=[2], runs=1, reads=2, time_limit_s=0.1
    )


def write_qubo(out):
    assert main(["export-qubo", str(STORED / "site"), "--day=2030-01-01", "--bits=1", f"--out={out}"]) == 0


def write_export(out):
    days = str(shutil.copytree(STORED / "out", out.with_name("days")))
    for file, *options in (["long.csv"], ["wide.csv", "--wide"], ["long.xlsx"], ["wide.xlsx", "--wide"]):
        assert main(["export", days, f"--file={out / file}", *options]) == 0


def files(folder):
    """By file: the types of its columns or keys, or a spreadsheet's header."""
    described = {}
    for file in sorted(folder.iterdir()):
        if file.suffix == ".parquet":
            # Both kinds of Arrow string are one type in Parquet.
            described[file.name] = {each.name: str(each.type).removeprefix("large_") for each in pq.read_schema(file)}
        elif file.suffix == ".json":
            described[file.name] = dict(_key_types(json.loads(file.read_text(encoding="utf-8"))))
        elif file.suffix == ".csv":
            described[file.name] = next(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))
        elif file.suffix == ".xlsx":
            for sheet in openpyxl.load_workbook(file):
                described[f"{file.name} {sheet.title}"] = [cell.value for cell in sheet[1]]
        else:
            described[file.name] = {}
    return described


def _key_types(document, prefix=""):
    for key, value in document.items():
        yield prefix + key, type(value).__name__
        if isinstance(value, dict) and key not in ("package_versions", "packages", "machine", "settings", "options"):
            yield from _key_types(value, f"{prefix}{key}.")
