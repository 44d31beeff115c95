"""Runs the example in each public function's docstring, in a folder that holds `paper-example/`."""

import doctest
import inspect
import shutil
from importlib.resources import as_file, files

import pytest

import gridanneal
import gridanneal.flows


def functions(owner, names):
    return {name: member for name in names if inspect.isfunction(member := getattr(owner, name))}


METHODS = functions(gridanneal.SiteQubo, [name for name in vars(gridanneal.SiteQubo) if not name.startswith("_")])
FUNCTIONS = functions(gridanneal, gridanneal.__all__) | {f"SiteQubo.{name}": each for name, each in METHODS.items()}


@pytest.fixture(autouse=True)
def paper_example(tmp_path, monkeypatch):
    with as_file(files("gridanneal.data") / "paper_example") as folder:
        shutil.copytree(folder, tmp_path / "paper-example")
    monkeypatch.chdir(tmp_path)


def run_example(name, function):
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(function) or "", {}, name, None, None)
    assert test.examples, f"{name} has no example in its docstring"
    report = []
    failed, _ = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert not failed, "".join(report)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_functions_example(name):
    run_example(name, FUNCTIONS[name])


@pytest.mark.parametrize("name", gridanneal.flows.__all__)
def test_a_flows_example(name, prefect_client):
    flow = getattr(gridanneal.flows, name)
    run_example(name, flow.fn)
    assert ">>>" not in flow.description
