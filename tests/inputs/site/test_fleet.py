import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridanneal.model.conflicts import find_conflicts
from gridanneal.model.unit_rules import forced_off, forced_on
from support.reading import refusal, small_day
from support.sites import series_table, units_table


def fleet_of(*units, **options):
    return small_day(units=units_table(*units), **options).fleet


def outage(start, end, max_mw=0, unit="g0"):
    return pd.DataFrame({"unit": [unit], "start": f"2030-01-{start}", "end": f"2030-01-{end}", "max_mw": max_mw})


def curve(*points, unit="g0"):
    return pd.DataFrame(points, columns=["mw", "cost_per_h"]).assign(unit=unit)


def tiers(*rows, unit="g0"):
    return pd.DataFrame(rows, columns=["off_h", "cost"]).assign(unit=unit)


def test_hours_become_steps():
    unit = {"ramp_up_mw_per_h": 60, "min_up_h": 1.1, "min_down_h": 0, "start_limit_mw": 30, "no_load_cost": -50}
    fleet = fleet_of(unit, demand=series_table(minutes=15))
    assert (fleet.ramp_up_mw[0], fleet.ramp_down_mw[0], fleet.start_limit_mw[0]) == (15, np.inf, 30)
    assert (fleet.min_up_steps[0], fleet.min_down_steps[0], fleet.min_cost_per_h[0]) == (5, 1, 150)


def test_a_minimum_time_may_outlast_a_single_step():
    inputs = small_day({"horizon_h": 1}, units=units_table({"min_up_h": 8}), demand=series_table([50]))
    assert (len(inputs.times), inputs.fleet.min_up_steps[0]) == (1, 8)


@pytest.mark.parametrize(
    ("minimum_h", "so_far_h", "steps_left"), [(4, 1, 3), (4, 1.5, 3), (2.5, 2.5, 0), (2.5, 1.5, 1), (2, 0.25, 2)]
)
def test_what_is_left_of_a_minimum_time_is_rounded_up(minimum_h, so_far_h, steps_left):
    state = pd.DataFrame({"unit": ["g1", "g0"], "initial_h": [-so_far_h, so_far_h], "initial_mw": [0, 50]})
    fleet = fleet_of({"min_up_h": minimum_h, "initial_h": -9}, {"min_down_h": minimum_h}, state=state)
    assert fleet.min_up_steps[0] - fleet.initial_steps[0] == steps_left
    assert fleet.min_down_steps[1] + fleet.initial_steps[1] == steps_left
    assert (fleet.initially_on.tolist(), fleet.initial_mw.tolist()) == ([True, False], [50, 0])


def test_a_state_of_a_changed_fleet_is_used_as_far_as_it_goes():
    state = pd.DataFrame({"unit": ["g0", "gone"], "initial_h": 5, "initial_mw": 300})
    inputs = small_day(units=units_table({}, {"initial_h": 2}), state=state)
    assert inputs.fleet.initial_steps.tolist() == [5, 2]
    np.testing.assert_equal(inputs.fleet.initial_mw, [200, np.nan])
    assert len(inputs.warnings) == 3


def test_a_period_limits_every_step_that_it_touches():
    periods = pd.concat([outage("01 01:30", "01 03:00", 80), outage("01 02:00", "01 04:01", 120)])
    available_mw = fleet_of({}, {}, availability=periods).available_mw
    assert available_mw[:, :6].tolist() == [[200, 80, 80, 120, 120, 200], [200] * 6]


def test_curves_are_cut_to_the_units_range():
    curves = pd.concat([curve((250, 4000), (0, 0), (5, 25), (100, 1000)), curve((50, 700), unit="g2")])
    fleet = fleet_of({"cost_per_mwh": None}, {}, {"min_mw": 50, "max_mw": 50}, cost_curves=curves)
    slope = 975 / 95
    np.testing.assert_allclose(fleet.min_cost_per_h, [25 + 5 * slope, 200, 700])
    np.testing.assert_allclose(fleet.segment_mw, [[90, 100], [190, 0], [0, 0]])
    np.testing.assert_allclose(fleet.segment_cost_per_mwh, [[slope, 20], [20, 20], [20, 20]])


def test_start_tiers():
    start_costs = pd.concat([tiers((7.5, 900), (1, 300), (8, 950)), tiers((6, 500), unit="g2")])
    fleet = fleet_of({}, {}, {}, start_costs=start_costs)
    assert fleet.start_off_steps.tolist() == [[0, 8], [0, 0], [0, 6]]
    assert fleet.start_cost.tolist() == [[300, 950], [100, 100], [100, 500]]


@pytest.mark.parametrize(
    ("unit", "tables", "expected"),
    [
        ({"max_mw": np.inf}, {}, "column max_mw: inf"),
        ({"cost_per_mwh": np.nan}, {}, "column cost_per_mwh: the value is missing"),
        ({"initial_h": 0}, {}, "neither on nor off"),
        ({"initial_mw": 50}, {}, "does not say that the unit is on"),
        ({"initial_h": 3, "initial_mw": 500}, {}, "outside min_mw"),
        ({}, {"cost_curves": curve((10, 0), (100, 900))}, "ends at 100 MW"),
        ({}, {"start_costs": tiers((1, 9), (5, 3))}, "falls from 9 to 3"),
        ({}, {"availability": outage("02", "01")}, "is not after"),
        ({}, {"availability": outage("01", "02", unit="G0")}, "the nearest is g0"),
        ({}, {"reserve": series_table()}, "Did you mean reserves?"),
    ],
)
def test_bad_units(unit, tables, expected):
    assert expected in refusal(fleet_of, unit, **tables)


@pytest.mark.parametrize(
    ("unit", "period", "expected"),
    [
        ({"initial_h": 9, "stop_limit_mw": 5}, ("01 03:00", "02"), ("step 3", "can never stop")),
        ({"initial_h": 1, "min_up_h": 4}, ("01 02:00", "02"), ("step 2", "min_up_h")),
        ({"initial_h": 9, "initial_mw": 200, "stop_limit_mw": 50}, ("01", "02"), ("step 0", "stop_limit_mw")),
        ({"initial_h": 9, "initial_mw": 200, "ramp_down_mw_per_h": 20}, ("01 01:00", "02", 99), ("step 1", "160 MW")),
    ],
)
def test_conflicts_name_unit_step_and_rule(unit, period, expected):
    message = refusal(fleet_of, unit, availability=outage(*period))
    assert message.startswith(f"unit g0, {expected[0]} (2030-01-01")
    assert expected[1] in message


def test_only_a_hard_reserve_is_bounded_by_what_a_starting_unit_can_hold():
    reserves, hard = series_table(25).drop(columns="series"), {"hard_reserve": True}
    assert "step 0" in refusal(fleet_of, {"start_limit_mw": 30}, reserves=reserves, settings=hard)
    assert len(fleet_of({"start_limit_mw": 35}, reserves=reserves, settings=hard)) == 1
    assert small_day(units=units_table({"start_limit_mw": 30}), reserves=reserves).reserve_mw.min() == 25


def test_a_conflict_tomorrow_only_costs_the_look_ahead():
    tables = {"units": units_table({"initial_h": 1, "min_up_h": 30}), "demand": series_table(days=2)}
    inputs = small_day({"lookahead_h": 6}, availability=outage("02 03:00", "02 04:00"), **tables)
    assert len(inputs.times) == inputs.fleet.available_mw.shape[1] == 24
    assert "min_up_h" in inputs.warnings[0]


@pytest.mark.parametrize(
    ("unit", "period", "reason", "last"),
    [
        ({"initial_h": 9}, ("01 08:00", "01 12:00"), "the outage in availability,", "11:00"),
        ({"initial_h": 9, "min_down_h": 6}, ("01 08:00", "01 12:00"), "the outage in availability and its", "13:00"),
        ({"initial_h": -1, "min_down_h": 3}, ("05", "06"), "its minimum times", "01:00"),
        ({"start_limit_mw": 5}, ("05", "06"), "its start or stop limit", "23:00"),
    ],
)
def test_must_run_gives_way_with_a_warning(unit, period, reason, last):
    warning = small_day(units=units_table({"must_run": True} | unit), availability=outage(*period)).warnings[-1]
    assert f"must_run gives way to {reason}" in warning
    assert f"the last at 2030-01-01 {last}" in warning


def test_a_limit_below_the_minimum_forbids_the_switch_and_keeps_the_state():
    no_start, no_stop = {"start_limit_mw": 5, "fast_start": True}, {"stop_limit_mw": 5, "fast_start": True}
    rounded = {"start_limit_mw": 9.9999999, "fast_start": True}
    inputs = small_day(units=units_table(no_start, no_start | {"initial_h": 3}, no_stop | {"initial_h": 3}, rounded))
    fleet = inputs.fleet
    assert forced_off(fleet).all(axis=1).tolist() == [True, False, False, False]
    assert forced_on(fleet).all(axis=1).tolist() == [False, False, True, False]
    assert fleet.min_down_steps[1] > 24
    assert (fleet.initial_steps[1:3].tolist(), fleet.fast_start.tolist()) == ([3, 3], [False, False, False, True])
    assert [warning.split(":")[0] for warning in inputs.warnings] == ["g0, g1 can never start", "g2 can never stop"]


def test_a_curve_that_is_not_convex_keeps_its_slopes_and_its_cost_at_the_minimum():
    bent = [(0, 0), (20, 1000), (60, 2600), (200, 5400)]
    curves = pd.concat([curve(*bent), curve(*bent, unit="g1"), curve((10, 0), (99, 890), (200, 1899.9999), unit="g2")])
    fleet = fleet_of({}, {"min_mw": 40}, {}, cost_curves=curves)
    np.testing.assert_allclose(fleet.min_cost_per_h[:2], [500, 1800])
    assert fleet.segment_mw[:2].tolist() == [[10, 40, 140], [20, 140, 0]]
    assert fleet.segment_cost_per_mwh.tolist() == [[50, 40, 20], [40, 20, 20], [10, 10, 10]]


@pytest.mark.parametrize(
    ("hours", "minutes", "steps"),
    [(0.1667, 5, 2), (0.17, 10, 1), (0.67, 20, 2), (0.42, 5, 5), (0.168, 5, 3), (0.7, 20, 3), (1.004, 60, 2)],
)
def test_few_decimals_give_the_step_that_was_meant(hours, minutes, steps):
    unit, demand = {"min_up_h": hours, "min_down_h": hours}, series_table(minutes=minutes, days=2)
    inputs = small_day({"horizon_h": hours, "lookahead_h": hours}, units=units_table(unit), demand=demand)
    assert (inputs.fleet.min_up_steps[0], inputs.fleet.min_down_steps[0]) == (steps, steps)
    assert (inputs.published_steps, len(inputs.times)) == (steps, 2 * steps)


def test_hours_so_far_with_few_decimals_count_in_full():
    fleet = fleet_of({"min_up_h": 1, "initial_h": 0.33}, demand=series_table(minutes=20))
    assert (fleet.min_up_steps[0], fleet.initial_steps[0]) == (3, 1)


def keeps_rules(fleet, path):
    """`path` has the one unit's output in each step, 0 when off. `must_run` gives way, so it forbids nothing."""
    before, run = fleet.initial_mw[0], fleet.initial_steps[0]
    for mw, available_mw in zip(path, fleet.available_mw[0], strict=True):
        fall = max(before - fleet.min_mw[0], 0) - max(mw - fleet.min_mw[0], 0)
        if mw > available_mw or fall > fleet.ramp_down_mw[0]:
            return False
        if before and not mw and (run < fleet.min_up_steps[0] or before > fleet.stop_limit_mw[0]):
            return False
        if mw and not before and -run < fleet.min_down_steps[0]:
            return False
        before, run = mw, max(run, 0) + 1 if mw else min(run, 0) - 1
    return True


def test_conflicts_are_found_exactly_when_no_path_exists():
    plain = fleet_of({"min_mw": 2, "max_mw": 5}, settings={"horizon_h": 3})
    generator, verdicts = np.random.default_rng(0), []
    for _ in range(500):
        initial_steps = generator.choice([-3, -1, 1, 2, 5], 1)
        fleet = replace(
            plain,
            available_mw=generator.choice([0, 2, 3, 5, 5], (1, 3)),
            initial_steps=initial_steps,
            initial_mw=generator.integers(2, 6, 1) * (initial_steps > 0),
            min_up_steps=generator.integers(1, 5, 1),
            min_down_steps=generator.integers(1, 4, 1),
            must_run=generator.random(1) < 0.2,
            ramp_down_mw=generator.choice([0, 1, 2, np.inf], 1),
            stop_limit_mw=generator.choice([2, 3, np.inf], 1),
        )
        verdicts.append(any(keeps_rules(fleet, path) for path in itertools.product([0, 2, 3, 4, 5], repeat=3)))
        assert verdicts[-1] == (not find_conflicts(fleet, np.zeros(3)))
    assert 100 < sum(verdicts) < 450
