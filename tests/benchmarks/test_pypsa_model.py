"""The race against PyPSA is fair only if it solves our problem."""

import logging
import runpy
from types import SimpleNamespace

import pypsa
import pytest

from gridanneal.solvers import SolveOptions, milp
from support.networks import with_network
from support.problems import make_problem
from support.shared import CHECKOUT

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def pypsa_model():
    """Importing it quietens logging and sets an option of PyPSA, which other tests must not inherit."""
    with pypsa.option_context("api.legacy_string_dtype", False):
        yield SimpleNamespace(**runpy.run_path(str(CHECKOUT / "benchmarks" / "pypsa_model.py")))
    logging.disable(logging.NOTSET)


@pytest.mark.parametrize("has_lines", [False, True])
def test_pypsa_finds_our_optimum(pypsa_model, has_lines):
    units = [{"max_mw": 150, "min_mw": 30, "cost_per_mwh": 10}, {"max_mw": 40, "min_mw": 10, "cost_per_mwh": 50}]
    series = {"wind": [90, 20, 0], "roofs": [60, 5, 0]}
    problem = make_problem(units, [40, 120, 230], series, must_take={"roofs": 1.0})
    if has_lines:
        lines = [{"ends": "ab", "reactance": 1, "limit_mw": [50, 40, 50]}, {"ends": "bc", "reactance": 2}]
        lines += [{"ends": "ca", "reactance": 1}, {"ends": "cd", "limit_mw": 5, "reverse_limit_mw": 15}]
        problem = with_network(problem, lines, "ab", {"load": {"b": 0.8, "d": 0.2}, "wind": "d", "roofs": "c"})
    assert pypsa_model.rules_left_out(problem) == []
    highs = pypsa_model.to_highs(problem)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.run()
    exact = milp.solve(problem, "expected", SolveOptions(gap=0))
    assert highs.getObjectiveValue() == pytest.approx(exact.lower_bound)
