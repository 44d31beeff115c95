from dataclasses import replace
from datetime import date

import pytest

from gridanneal.model import Feature
from gridanneal.planning import loading, open_site, prepare_day
from support.plausible import plausible_problem
from support.small_site import DAY, write_site

ANNEAL = {"_anneal", "bound_and_sweep"}


@pytest.mark.parametrize(
    ("solver", "model", "features", "expected"),
    [
        ("milp", "recourse", Feature.RAMPS, set()),
        ("milp", "expected", Feature.NETWORK, {"solve_a_tiny_cell"}),
        ("anneal", "expected", Feature(0), ANNEAL),
        ("anneal", "expected", Feature.STORAGE, ANNEAL | {"_walk"}),
        ("anneal", "recourse", Feature(0), ANNEAL | {"build_a_qubo"}),
        ("neal", "expected", Feature.STORAGE, {"bound_and_sweep", "build_a_qubo", "cost_a_sample"}),
    ],
)
def test_only_what_the_day_needs_is_compiled(tmp_path, monkeypatch, solver, model, features, expected):
    asked = []
    monkeypatch.setattr(loading, "load_kernels", asked.append)
    day = date.fromisoformat(DAY)
    prepared = prepare_day(open_site(write_site(tmp_path), day, solvers=[solver], models=[model]), day)
    loading.load_for_days(replace(prepared, problem=plausible_problem(0, features, units=4, steps=5)))
    [at_once] = asked
    assert {warm_up.__name__ for warm_up in at_once} == expected
