import math

import pytest

from gridanneal import InputError
from gridanneal.inputs.pglib import case_warnings, read_case
from support.pglib_cases import small_case, thermal, write_case


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_case(path)
    return str(caught.value)


def test_a_case_becomes_a_problem(tmp_path):
    problem = read_case(write_case(tmp_path))
    assert problem.hard_balance
    assert problem.shortfall_price == problem.surplus_price == 500
    assert problem.fleet.segment_mw.tolist() == [[30, 30], [40, 0]]
    assert problem.fleet.segment_cost_per_mwh.tolist() == [[10, 20], [50, 50]]
    assert problem.fleet.start_off_steps.tolist() == [[0, 3], [0, 3]]
    assert problem.fleet.initial_steps.tolist() == [5, -2]
    assert problem.forecast.series == ("demand", "wind")
    assert problem.outcomes.curtailable_mw.tolist() == [[5, 10, 10]]


def test_single_points_and_rounding_noise_are_accepted(tmp_path):
    case = small_case()
    noisy = thermal([(10, 100), (20, 200.00001), (30.0000001, 300)], power_output_maximum=30)
    case["thermal_generators"] |= {"fixed": thermal([(10, 70)]), "noisy": noisy}
    fleet = read_case(write_case(tmp_path, case)).fleet
    assert fleet.segment_mw[2:].tolist() == [[0, 0], [20, 0]]
    assert (fleet.min_cost_per_h[2], fleet.segment_cost_per_mwh[3, 0]) == (70, 10)


def test_bent_curves_and_limits_below_the_minimum_are_accepted(tmp_path):
    case = small_case()
    case["thermal_generators"]["bent"] = thermal([(10, 0), (20, 900), (30, 1000)], ramp_startup_limit=5)
    problem = read_case(write_case(tmp_path, case))
    assert problem.fleet.segment_cost_per_mwh[2].tolist() == [90, 10]
    assert problem.fleet.min_down_steps[2] > 2 + problem.steps
    assert (problem.reserve_price, len(case_warnings(problem))) == (None, 1)
    assert case_warnings(problem)[0].startswith("bent can never start: ramp_startup_limit is below power_output_min")
    case["thermal_generators"]["bent"]["must_run"] = 1
    assert "must_run needs it on, but it is off, and its ramp_startup_limit" in refusal(write_case(tmp_path, case))


def test_every_fault_is_listed_at_once(tmp_path):
    case = small_case()
    case["demand"] = [90, math.nan]
    del case["thermal_generators"]["base"]["ramp_up_limit"]
    case["thermal_generators"] |= {"bent": thermal([(10, 0), (40, 900), (30, 1000)]), "odd": 3}
    case["renewable_generators"]["wind"]["power_output_minimum"][2] = 11
    text = refusal(write_case(tmp_path, case))
    for expected in (
        "demand[1] must be a finite number",
        "demand has 2 values, but time_periods is 3",
        "unit base: ramp_up_limit is missing",
        "unit bent: piecewise_production must be in order of rising mw",
        "unit odd: must be a JSON object",
        "renewable wind: power_output_minimum[2] 11 is above",
    ):
        assert expected in text


def test_impossible_steps_and_conflicts_are_named(tmp_path):
    case = small_case() | {"demand": [42, 165, 80]}
    case["thermal_generators"]["peak"]["must_run"] = 1
    text = refusal(write_case(tmp_path, case))
    assert "unit peak, step 0: must_run" in text
    assert "time_down_minimum" in text
    assert "step 0: the renewables and the units that must be on" in text
    assert "step 1: demand less all renewables, plus reserves, is 165 MW" in text


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "not valid JSON"),
        (b"\xff\x00\x01", "not valid JSON"),
        (b"[]", "no JSON object"),
        (b'{"a":1,"a":2}', "repeated"),
    ],
)
def test_other_files_are_refused(tmp_path, content, expected):
    (tmp_path / "case.json").write_bytes(content)
    assert expected in refusal(tmp_path / "case.json")
