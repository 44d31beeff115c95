"""Warnings name the buses, and blame the lines when, and only when, they are the cause."""

from datetime import timedelta

import numpy as np

from gridanneal.outputs.results.warned_days import warned_days
from support.congested_days import BUS, LINE, congested_result, overloaded_result, result_of, written_plan
from support.networks import with_network
from support.problems import make_problem
from support.sites import DAY


def warning(result, word):
    (text,) = (each for each in result.warnings if each.startswith(word))
    return text


def two_zones(coal, gas, demand_mw, mw, link=None, **at_buses):
    """Coal stands in the west, and gas in the east with the load."""
    units = [{"name": "coal", "max_mw": 100, "cost_per_mwh": 20} | coal, {"name": "gas", "max_mw": 50} | gas]
    lines = [{"name": "tie", "ends": ("west", "east"), "limit_mw": 40} | (link or {})]
    problem = with_network(make_problem(units, [demand_mw]), lines, ["west", "east"], {"load": "east"})
    return result_of(problem, written_plan(problem, np.array(mw)[:, None], **at_buses))


def test_idle_capacity_behind_a_line_is_put_down_to_the_line():
    text = warning(congested_result(), "SHORTFALL")
    assert f"at bus {BUS}. Likely cause: the lines cannot bring more power there (at a limit: {LINE})" in text
    assert "Also" not in text


def test_only_outages_on_the_short_side_count():
    at_buses = {"link_mw": {"tie": 40}, "shortfall_mw": {"east": 20}}
    result = two_zones({"available_mw": [70]}, {"available_mw": [30]}, 90, [40, 30], **at_buses)
    assert "(at a limit: tie)" in warning(result, "SHORTFALL")
    assert "an outage or derating of gas." in warning(result, "SHORTFALL")


def test_a_line_that_is_out_is_named():
    result = two_zones({}, {}, 90, [0, 50], {"in_service": False}, shortfall_mw={"east": 40})
    assert "the lines cannot bring more power there (out: tie)" in warning(result, "SHORTFALL")


def test_lines_are_not_blamed_when_power_is_scarce_everywhere():
    result = two_zones({"max_mw": 40}, {}, 100, [40, 50], link_mw={"tie": 40}, shortfall_mw={"east": 10})
    assert "at bus east. Likely cause: demand less renewables is above all capacity" in warning(result, "SHORTFALL")
    assert "lines" not in warning(result, "SHORTFALL")


def test_a_surplus_names_the_line_only_if_the_far_side_could_use_it():
    coal, at_buses = {"must_make_mw": [60]}, {"link_mw": {"tie": 40}, "surplus_mw": {"west": 20}}
    text = warning(two_zones(coal, {"must_make_mw": [5]}, 80, [60, 40], **at_buses), "Surplus")
    assert "at bus west. Likely cause: the lines cannot carry more power away (at a limit: tie)" in text
    assert "the must-run hours of coal." in text
    result = two_zones(coal, {}, 30, [60, 0], link_mw={"tie": 30}, surplus_mw={"west": 30})
    assert "lines" not in warning(result, "Surplus")


def test_an_overload_warns_by_line_and_once_for_a_range():
    text = warning(overloaded_result(), "Overload")
    assert f"1 line above a limit, by 60.0 MWh in all. At worst: {LINE} if " in text
    assert "is lost (30.0 MW at 01:00)" in text
    days = [DAY, DAY + timedelta(1)]
    (kind,) = warned_days(zip(days, ([text], [text.replace("60.0", "9.0")]), strict=True))
    assert kind == ("Overload: the selected plan takes lines above their limits.", days)
