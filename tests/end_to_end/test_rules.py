"""Each rule from a site's tables to the result, against answers worked out by hand."""

import pandas as pd
import pytest

from support.field import by_step, cost, field_site, output, periods, start_costs
from support.reading import refusal
from support.sites import series_table

ON = {"initial_h": 9}


def test_a_ramp_scales_with_the_step(plan, minutes):
    result = plan(field_site({**ON, "initial_mw": 40, "ramp_up_mw_per_h": 60}, [100], minutes))
    mw, money = {60: ([100], 2000), 15: ([55, 70, 85, 100], (310 * 20 + 90 * 100) / 4)}[minutes]
    assert output(result) == pytest.approx(mw)
    assert cost(result) == pytest.approx(money)


def test_a_start_ramps_from_the_minimum(plan, minutes):
    result = plan(field_site({"ramp_up_mw_per_h": 40}, [100], minutes))
    assert output(result) == pytest.approx({60: [50], 15: [20, 30, 40, 50]}[minutes])


def test_a_slow_ramp_down_from_the_initial_output_leaves_surplus(plan, minutes):
    result = plan(field_site({**ON, "initial_mw": 200, "ramp_down_mw_per_h": 80}, [100], minutes))
    assert output(result) == pytest.approx({60: [120], 15: [180, 160, 140, 120]}[minutes])
    assert result.metrics.surplus_mwh.tolist() == pytest.approx([{60: 20, 15: 50}[minutes]] * 4)


def test_start_and_stop_limits_bind_for_one_step(plan, minutes):
    result = plan(field_site({"start_limit_mw": 30, "stop_limit_mw": 40}, [100, 100, 100, 0], minutes))
    per_hour = 60 // minutes
    assert output(result) == pytest.approx([30, *[100] * (3 * per_hour - 2), 40, *[0] * per_hour])
    assert cost(result) == pytest.approx(100 + 300 * 20 + (70 + 60) * 80 / per_hour)


def test_reserve_starts_a_unit_that_energy_does_not_need(plan, minutes):
    reserves = series_table(by_step([0, 450], minutes), minutes=minutes).drop(columns="series")
    result = plan(field_site({"cost_per_mwh": 150}, [100, 100], minutes, reserves=reserves))
    assert output(result) == pytest.approx(by_step([0, 10], minutes))
    assert cost(result) == pytest.approx(200 * 100 + 10 * 50 + 100)


def test_must_run_keeps_a_dear_unit_at_its_minimum(plan, minutes):
    result = plan(field_site({"cost_per_mwh": 150, "must_run": True}, [100, 100], minutes))
    assert cost(result) == pytest.approx(100 + 2 * (10 * 150 + 90 * 100))


@pytest.mark.parametrize(("must_take", "surplus_mwh"), [([], 0), (["hydro"], 40)])
def test_must_take_turns_curtailment_into_surplus(plan, minutes, must_take, surplus_mwh):
    hydro = series_table(by_step([80], minutes), "hydro", minutes=minutes)
    result = plan(field_site({"must_run": True}, [50], minutes, {"must_take": must_take}, renewables=hydro))
    assert result.metrics.surplus_mwh.tolist() == pytest.approx([surplus_mwh] * 4)
    assert result.balance.curtailed_mw.to_numpy() == pytest.approx(40 - surplus_mwh)


def test_a_cost_curve_is_followed_until_the_backup_is_cheaper(plan, minutes):
    curve = pd.DataFrame({"unit": "g0", "mw": [10, 50, 120, 200], "cost_per_h": [500, 900, 4400, 16_400]})
    result = plan(field_site(ON, [30, 80, 150], minutes, cost_curves=curve))
    assert cost(result) == pytest.approx(700 + 2400 + 4400 + 30 * 100)
    assert result.balance.query("selected").price.tolist() == pytest.approx(by_step([10, 50, 100], minutes))


@pytest.mark.parametrize(("off_h", "start_cost"), [(2, 50), (3, 700)])
def test_a_start_pays_for_its_time_off(plan, minutes, off_h, start_cost):
    site = field_site({"initial_h": -off_h}, [0, 100], minutes, start_costs=start_costs((1, 50), (4, 700)))
    assert cost(plan(site)) == pytest.approx(2000 + start_cost)


def test_periods_overlap_cover_part_steps_and_have_open_ends(plan, minutes):
    limits = periods((None, "01 00:20", 60), ("01 01:10", None, 80), ("01 01:50", "01 02:10", 30))
    result = plan(field_site(ON, [100] * 3, minutes, availability=limits))
    assert output(result) == pytest.approx(
        {60: [60, 30, 30], 15: [60, 60, 100, 100, 80, 80, 80, 30, 30, 80, 80, 80]}[minutes]
    )


def test_an_unreadable_end_is_not_an_open_one():
    assert "is not a time" in refusal(field_site, ON, [100], 60, availability=periods(("01", "soon", 0)))


def test_a_must_run_unit_comes_back_within_the_day(plan, minutes):
    unit = {"must_run": True, "min_mw": 72, "ramp_up_mw_per_h": 4, "ramp_down_mw_per_h": 4}
    result = plan(field_site(unit, [100] * 3, minutes, availability=periods(("01", "01 01:00", 0))))
    per_hour = 60 // minutes
    assert output(result) == pytest.approx([0] * per_hour + [72 + 4 * (n + 1) / per_hour for n in range(2 * per_hour)])
    assert any(text.startswith("unit g0, step 0") and "must_run" in text for text in result.warnings)
