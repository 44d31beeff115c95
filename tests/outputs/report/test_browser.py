"""The page in a real browser. `visit` also fails a test on any console message or request."""

from datetime import date

import pandas as pd

import gridanneal
from gridanneal.outputs.report import write_report
from gridanneal.outputs.results import publish_day
from support.pglib_cases import write_case
from support.reports import FUEL, SERIES, SITE, UNIT
from support.sampled import recorded_sampler
from support.sites import DAY, series_table, units_table, write_site
from support.small_site import replace_solver
from support.traded_days import MARKET, traded_result


def point_at(page, section, share):
    plot = page.locator(f"section:has(h2:text-is('{section}')) .plot svg").first
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    spot = box["x"] + box["width"] * share, box["y"] + 16
    page.mouse.move(*spot)
    return spot


def test_names_that_look_like_markup_are_shown_as_they_are(out, tmp_path, visit):
    day = date(2030, 10, 29)
    page = visit(write_report(out, day, day, tmp_path / "r.html").file)
    assert page.inner_text("h1") == SITE
    assert page.title().startswith(SITE)
    for name in (UNIT, FUEL, SERIES):
        assert name in page.text_content("main")
    assert page.locator("img, i, main b").count() == 0
    assert page.locator("script").count() == 2
    assert page.locator(".alert").first.inner_text().startswith("SHORTFALL")
    assert "Spikes of up to 10,000" in page.inner_text("main")
    point_at(page, "Dispatch", 0.3)
    assert f"{FUEL}\n200" in page.inner_text(".readout")
    point_at(page, "Commitment", 0.5)
    assert page.inner_text(".readout strong") == UNIT


def test_a_range_shows_its_gap_and_opens_any_day(out, tmp_path, visit):
    page = visit(write_report(out, file=tmp_path / "r.html").file)
    assert "No results for 1 day: 2030-10-28" in page.inner_text("main")
    point_at(page, "Costs over time", 0.65)
    assert page.inner_text(".readout") == "2030-10-28: no results"
    page.mouse.click(*point_at(page, "Costs over time", 0.4))
    page.wait_for_selector("h2:text-is('Sunday, 2030-10-27')")
    assert "25 steps" in page.inner_text("main")
    page.click("button:text-is('Next')")
    page.wait_for_selector("h2:text-is('Tuesday, 2030-10-29')")
    page.click("button:text-is('Overview')")
    page.wait_for_selector("h2:text-is('Costs over time')")


def test_a_large_fleet_can_be_searched_in_a_narrow_window(tmp_path, visit):
    site = write_site(
        tmp_path / "site",
        units=units_table(*[{"must_run": True}] * 70),
        demand=pd.concat(series_table(200.0 + n, f"town {n}") for n in range(6)),
    )
    gridanneal.solve(site, DAY, out=tmp_path, models=["expected"], solvers=["milp"])
    page = visit(write_report(tmp_path).file, width=360)
    assert "(70)" in page.text_content("main")
    assert page.locator("h3").all_inner_texts()[1:] == [f"Demand: town {n}" for n in (5, 4, 3, 2)]
    page.get_by_label("Find a unit").fill("G69")
    page.wait_for_selector("text:text-is('g69')")
    page.get_by_label("Find a series").fill("town 0")
    page.wait_for_selector("h3:text-is('Demand: town 0')")
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360


def test_a_case_is_drawn_by_step_and_with_its_qubos(tmp_path, visit, monkeypatch):
    replace_solver(monkeypatch, "qpu-sim", recorded_sampler())
    gridanneal.solve(write_case(tmp_path), solvers=["milp", "qpu-sim"], out=tmp_path)
    page = visit(write_report(tmp_path).file)
    assert page.inner_text("h2 >> nth=0") == "A benchmark case"
    assert "Step (1 h each)" in page.text_content("main")
    assert page.locator(".maps strong").all_inner_texts() == [
        "expected, whole day",
        "expected, first for qpu-sim (simulated)",
    ]
    point_at(page, "Samplers", 0.3)
    assert "qpu-sim (simulated)\n30,000" in page.inner_text(".readout")


def test_trades_are_drawn_with_their_prices_and_a_range_with_its_emissions(tmp_path, visit):
    for day in (DAY, date(2030, 1, 2)):
        publish_day(traded_result(day, load_mw=0.0), tmp_path)
    page = visit(write_report(tmp_path).file)
    point_at(page, "Emissions", 0.3)
    assert "CO2\n8" in page.inner_text(".readout")
    page.click("button:text-is('Next')")
    page.wait_for_selector("h2:text-is('Commitment')")
    point_at(page, "Dispatch", 0.3)
    assert "Sold\n-10" in page.inner_text(".readout")
    point_at(page, "Price", 0.8)
    assert f"Market: {MARKET}\n300" in page.inner_text(".readout")
