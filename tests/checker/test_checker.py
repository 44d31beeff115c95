import numpy as np
import pytest

from gridanneal.checker import check_plan
from gridanneal.model import Plan
from support.problems import make_problem

UNIT = {"min_mw": 10, "max_mw": 100}
RUNNING = {"initial_steps": 9, "initial_mw": 50}


def broken(unit, mw, *, on=None, demand=None, **options):
    problem = make_problem([UNIT | unit], demand or [50] * len(mw), **options)
    plan = Plan([on or np.array(mw) > 0], [mw], problem.forecast.expected_mw)
    return [(found.rule, found.step, round(found.amount, 6)) for found in check_plan(problem, "expected", plan)]


@pytest.mark.parametrize(
    ("unit", "valid_mw", "invalid_mw", "violation"),
    [
        ({}, [10], [9], ("min_output", 0, 1)),
        ({}, [100.000001], [100.001], ("max_output", 0, 0.001)),
        ({"available_mw": [100, 60]}, [70, 60], [70, 70], ("availability", 1, 10)),
        ({"available_mw": [5]}, [0], [10], ("availability", 0, 5)),
        ({"must_run": True}, [10, 10], [10, 0], ("must_run", 1, 1)),
        ({"min_up_steps": 3}, [50, 50, 50, 0, 50], [0, 50, 0], ("min_up", 2, 2)),
        ({"min_up_steps": 4, "initial_steps": 1}, [50, 50, 50, 0], [50, 50, 0, 0], ("min_up", 2, 1)),
        ({"min_up_steps": 8}, [50], [50, 0], ("min_up", 1, 7)),
        ({"min_down_steps": 2}, [50, 0, 0, 50, 0], [50, 0, 50], ("min_down", 2, 1)),
        ({"min_down_steps": 3, "initial_steps": -2}, [0, 50], [50, 50], ("min_down", 0, 1)),
        ({"ramp_up_mw": 15}, [25, 40], [25, 41], ("ramp_up", 1, 1)),
        ({"ramp_up_mw": 15}, [0, 25], [0, 26], ("ramp_up", 1, 1)),
        ({"ramp_up_mw": 15} | RUNNING, [65], [66], ("ramp_up", 0, 1)),
        ({"ramp_up_mw": 15, "initial_steps": 9}, [100], [80, 100], ("ramp_up", 1, 5)),
        ({"ramp_down_mw": 15} | RUNNING, [35], [34], ("ramp_down", 0, 1)),
        ({"ramp_down_mw": 15}, [25, 0], [26, 0], ("ramp_down", 1, 1)),
        ({"start_limit_mw": 30}, [30, 100], [100, 100], ("start_limit", 0, 70)),
        ({"stop_limit_mw": 30}, [30, 0, 100], [31, 0], ("stop_limit", 1, 1)),
        ({"stop_limit_mw": 30} | RUNNING, [30, 0], [0, 0], ("stop_limit", 0, 20)),
        ({"stop_limit_mw": 30, "initial_steps": 9}, [0], [40, 0], ("stop_limit", 1, 10)),
    ],
)
def test_each_unit_rule(unit, valid_mw, invalid_mw, violation):
    assert broken(unit, valid_mw) == []
    assert broken(unit, invalid_mw) == [violation]


def test_a_unit_that_is_off_makes_nothing():
    assert broken({}, [20], on=[False]) == [("off_output", 0, 20)]


@pytest.mark.parametrize(
    ("unit", "mw", "most_mw"),
    [
        ({}, [60, 0], [40, 0]),
        ({"available_mw": [70, 100]}, [60, 60], [10, 40]),
        ({"ramp_up_mw": 15} | RUNNING, [60, 55], [5, 20]),
        ({"ramp_up_mw": 15, "initial_steps": 9}, [60, 60], [40, 15]),
        ({"start_limit_mw": 30}, [25, 25], [5, 75]),
        ({"stop_limit_mw": 30}, [25, 0, 25], [5, 0, 75]),
    ],
)
def test_reserve_is_the_most_that_units_can_hold(unit, mw, most_mw):
    assert broken(unit, mw, reserve_mw=most_mw) == []
    assert broken(unit, mw, reserve_mw=np.add(most_mw, 1)) == [("reserve", step, 1) for step in range(len(mw))]


def test_imbalance_breaks_a_rule_only_when_balance_is_hard():
    assert broken({}, [40, 50, 55]) == []
    assert broken({}, [40, 50, 55], hard_balance=True) == [("shortfall", 0, 10), ("surplus", 2, 5)]


@pytest.mark.parametrize(
    ("model", "assumed_mw", "rules"),
    [
        ("expected", [[50, 50], [10, 10]], []),
        ("expected", [[40, 60], [10, 10]], ["expected_value"] * 2),
        ("relaxed", [[40, 60], [0, 20]], []),
        ("relaxed", [[40, 40], [0, 0]], []),
        ("relaxed", [[50, 60], [0, 20]], ["level"]),
        ("relaxed", [[40, 60], [20, 20]], ["residual_energy"]),
        ("relaxed", [[40, np.nan], [0, 0]], ["not_finite"]),
        ("relaxed", [[40, 60]], ["shape"]),
    ],
)
def test_assumed_values(model, assumed_mw, rules):
    problem = make_problem([UNIT], [[(40, 0.5), (60, 0.5)]] * 2, [[(0, 0.5), (20, 0.5)]] * 2)
    violations = check_plan(problem, model, Plan([[True, True]], [[50, 50]], assumed_mw))
    assert [found.rule for found in violations] == rules
    assert all(str(found).startswith(found.rule) for found in violations)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_an_output_that_is_no_number_never_passes(value):
    assert broken({}, [value], on=[False]) == [("not_finite", 0, 1)]


def test_a_violation_reads_as_a_sentence():
    problem = make_problem([UNIT | {"name": "coal"}], [50])
    (violation,) = check_plan(problem, "expected", Plan([[True]], [[7.5]], [[50]]))
    assert str(violation) == "min_output, coal, step 0: 2.5 MW below its minimum output"
