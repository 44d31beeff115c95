"""Lines and buses on the page."""

from datetime import timedelta

import numpy as np

from gridanneal.outputs.report import write_report
from gridanneal.outputs.results import publish_day
from support.congested_days import BUS, LINE, congested_result, overloaded_result, result_of, written_plan
from support.networks import with_network
from support.problems import make_problem
from support.reports import page_data
from support.sites import DAY
from support.traded_days import traded_result


def star_result(towns):
    """Each town's line is at its limit, and the town 1 MW short. The later the town, the higher its price."""
    names = [f"town {n}" for n in range(towns)]
    problem = make_problem([{"max_mw": 1e5}], {"load": [10 * towns] * 2})
    lines = [{"name": f"to {name}", "ends": ("hub", name), "reactance": 1, "limit_mw": 9} for name in names]
    problem = with_network(problem, lines, ["hub"], {"load": dict.fromkeys(names, 1 / towns)})
    plan = written_plan(problem, [[9 * towns] * 2], shortfall_mw=dict.fromkeys(names, 1.0))
    price = np.arange(towns + 1.0)[:, None] * [1, 1]
    return result_of(problem, plan, bus_price=price, shadow_price=price[1:])


def test_a_day_holds_when_lines_bind_and_where_power_is_missed(tmp_path):
    for result in (congested_result(), overloaded_result(DAY + timedelta(1)), traded_result(DAY + timedelta(2))):
        publish_day(result, tmp_path)
    data = page_data(write_report(tmp_path).file)
    congested, overloaded, without = (day["network"] for day in data["days"].values())
    assert without is None
    assert congested["lines"]["table"]["rows"] == [[LINE, f"north → {BUS}", "60", "60", "2", "15,000"]]
    assert [view["lines"]["rows"][0]["digits"] for view in (congested, overloaded)] == ["059", "1xx"]
    assert congested["prices"]["highest"] == [20, 80, 10_000]
    misses = [(each["kind"], row["name"]) for each in congested["misses"] for row in each["rows"]]
    assert misses == [("Shortfall", f"{BUS} (20 MWh)"), ("Curtailed", "north (10 MWh)")]
    assert data["overview"]["lines"]["hours"] == [2, 3, None]
    assert "Overloads" in [figure["name"] for figure in data["overview"]["figures"]]


def test_a_large_network_shows_its_worst_and_counts_the_rest(tmp_path, visit):
    publish_day(star_result(700), tmp_path)
    page = visit(write_report(tmp_path).file, width=360)
    text = page.text_content("main")
    assert "Lines at a limit: 700 of 700. These are the worst 12; the other 688" in text
    assert ("to town 699" in text, "to town 687" in text) == (True, False)
    assert "Of 701 buses, the 600 with" in text
    assert "693 lie between" in text
    assert "Left out: 688 buses with 1,376 MWh" in text
    page.get_by_label("Find a bus").fill("town 69")
    page.wait_for_selector(".legend :text-is('town 69')")
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360


def test_pointing_at_a_line_shows_its_flow_and_the_loss(tmp_path, visit):
    for day in (DAY, DAY + timedelta(1)):
        publish_day(overloaded_result(day), tmp_path)
    page = visit(write_report(tmp_path).file)
    assert LINE in page.inner_text("section:has(h2:text-is('Lines'))")
    page.click("button:text-is('Next')")
    page.locator("svg[aria-label='Lines at a limit']").hover(position={"x": 600, "y": 16})
    assert "Shadow price\n90\nOverload (MW)\n30\nAfter the loss of" in page.inner_text(".readout")
    assert page.locator("main i, main b").count() == 0
