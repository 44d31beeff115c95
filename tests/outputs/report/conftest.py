import shutil
from datetime import date

import pandas as pd
import pytest

import gridanneal
from gridanneal.outputs.results import publish_day
from support.reports import FUEL, SERIES, SITE, UNIT
from support.sites import series_table, units_table, write_site

_QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@pytest.fixture(scope="session")
def out(tmp_path_factory):
    """Four days around Berlin's 25-hour one, with markup for names. The 28th is missing; the 29th falls short."""
    folder = tmp_path_factory.mktemp("report")
    span = {"day": date(2030, 10, 26), "days": 4, "timezone": "Europe/Berlin"}
    load = series_table(250.0, SERIES, **span)
    load.loc[len(load) - 6, "mw"] = 600.0
    site = write_site(
        folder / SITE,
        {"timezone": "Europe/Berlin"},
        units=units_table({"unit": UNIT, "fuel": FUEL}, {"fuel": "gas", "cost_per_mwh": 50.0}),
        demand=load,
        renewables=pd.concat(
            series_table(mw, "wind", probability=chance, **span) for mw, chance in ((0, 0.05), (20, 0.9), (40, 0.05))
        ),
        actuals=series_table(30.0, "wind", **span),
    )
    for day in ("2030-10-26", "2030-10-27", "2030-10-29"):
        publish_day(gridanneal.solve(site, day, models=["expected"], solvers=["milp"]), folder / "out")
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=[*_QUIET.split(), "--disable-sync"])
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails if the page logs an error or asks for anything else."""
    context, faults, opened = browser.new_context(offline=True), [], []
    context.set_default_timeout(20_000)
    context.route("**/*", lambda route: route.continue_() if route.request.url in opened else route.abort())

    def open_file(file, width=1200):
        opened.append(file.as_uri())
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url in opened or faults.append(request.url))
        page.goto(file.as_uri())
        page.wait_for_selector(".plot svg")
        return page

    yield open_file
    context.close()
    assert faults == []
