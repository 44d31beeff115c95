"""The tables lines and locations, and the buses of units, stores and markets."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from gridanneal.inputs.site import check_site, day_inputs, read_site, size_limits
from gridanneal.inputs.site.day import network as day_network
from gridanneal.inputs.site.tables import network as network_tables
from gridanneal.planning.prepare import prepare_day
from support.reading import refusal, small_day, small_site
from support.shared import shared_path
from support.sites import DAY, series_table, units_table, write_site, write_table

N_1 = {"security": "n-1"}
INF = float("inf")


def lines(*rows):
    """From tuples of the two buses, the reactance and perhaps other columns. Names: l0, l1, ..."""
    return pd.DataFrame(
        {"line": f"l{number}", "from_bus": start, "to_bus": end, "limit_mw": 100.0, "reactance": reactance}
        | (others[0] if others else {})
        for number, (start, end, reactance, *others) in enumerate(rows)
    )


def locations(*rows):
    return pd.DataFrame(rows, columns=["series", "bus", "share"])


def period(unit="l0", **columns):
    return pd.DataFrame([{"unit": unit, "start": "2030-01-01 01:00", "end": "2030-01-01 02:00", **columns}])


def store(**columns):
    return pd.DataFrame([{"unit": "b", "power_mw": 10, "energy_mwh": 40, "round_trip_efficiency": 0.81, **columns}])


def market(*buses):
    times = pd.date_range("2030-01-01", periods=len(buses), freq="h", tz="UTC")
    return pd.DataFrame({"time": times, "market": "m", "price": 30, "buy_mw": 10, "sell_mw": 10, "bus": buses})


TRIANGLE = ("north", "east", 0.1), ("east", "south", 0.2), ("north", "south", 0.5)


def grid(**tables):
    usual = {"units": units_table({"bus": "north"}), "lines": lines(*TRIANGLE)}
    return {**usual, "locations": locations(("load", "south", 1.0)), **tables}


def test_everything_stands_at_its_bus():
    located = locations(("wind", "east", None), *(("load", bus, 0.333) for bus in ("south", "east", "north")))
    tables = grid(locations=located, storage=store(bus="south"), markets=market(None, "east"))
    inputs = small_day(**tables, renewables=series_table(5.0, "wind"))
    network = inputs.network
    assert (network.buses, inputs.warnings) == (("north", "east", "south"), ())
    assert (network.from_bus.tolist(), network.to_bus.tolist()) == ([0, 1, 0], [1, 2, 2])
    assert (network.unit_bus.tolist(), network.store_bus.tolist(), network.market_bus.tolist()) == ([0], [2], [1])
    assert (network.located_series, network.located_bus.tolist()) == (("wind", *["load"] * 3), [1, 2, 1, 0])
    assert network.located_share == pytest.approx([1, 1 / 3, 1 / 3, 1 / 3], rel=1e-15)
    assert not network.contingency.any()
    assert (network.overload_price == INF).all()


def test_empty_cells_take_their_defaults():
    table = lines(
        ("north", "south", 0.1, {"limit_mw": None}),
        ("north", "south", 0.2, {"reverse_limit_mw": 40}),
        ("north", "south", -0.5, {"reverse_limit_mw": 40, "emergency_mw": 120}),
        ("north", "south", None),
    )
    network = small_day(N_1 | {"overload_price": 7}, **grid(lines=table)).network
    limits_mw = network.limit_mw, network.reverse_limit_mw, network.emergency_mw, network.reverse_emergency_mw
    assert np.array(limits_mw)[:, :, 0].T.tolist() == [[INF] * 4, [100, 40, 100, 40], [100, 40, 120, 120], [100] * 4]
    assert network.susceptance.tolist() == [10, 5, -2, 0]
    assert network.contingency.tolist() == [True, True, True, False]
    assert network.overload_price.tolist() == [7] * 4


def test_availability_derates_a_line_or_takes_it_out():
    table = lines(*TRIANGLE).assign(limit_mw=[None, 100, 100], emergency_mw=150, reverse_limit_mw=20)
    periods = pd.concat([period(max_mw=60), period("l1", max_mw=0)])
    inputs = small_day(**grid(lines=table, availability=periods))
    network = inputs.network
    assert network.limit_mw[:, :3].tolist() == [[INF, 60, INF], [100, 0, 100], [100] * 3]
    assert [mw[0, 1] for mw in (network.reverse_limit_mw, network.emergency_mw)] == [20, 60]
    assert network.reverse_emergency_mw[:, 1].tolist() == [60, 0, 150]
    assert np.argwhere(~network.in_service).tolist() == [[1, 1]]
    assert inputs.fleet.available_mw.min() == 200


def test_a_site_that_only_trades_needs_no_locations():
    site = small_site(
        units=None, demand=None, lines=lines(*TRIANGLE), markets=market("east"), storage=store(bus="south")
    )
    problem = prepare_day(site, DAY).problem
    assert problem.network.series_index(problem.forecast.series).tolist() == [0]
    assert problem.network.unit_bus.tolist() == [0]


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_numbered_buses_match_however_they_are_held(tmp_path, suffix):
    tables = {"units": units_table({"bus": 102.0}), "locations": locations(("load", "101", 1))}
    site = read_site(write_site(tmp_path, suffix=suffix, lines=lines((101, 102.0, 0.1)), **tables))
    network = day_inputs(site, DAY).network
    assert (network.buses, network.unit_bus.tolist(), network.located_bus.tolist()) == (("101", "102"), [1], [0])


def test_mappings_read_both_tables(tmp_path):
    write_site(tmp_path, units=units_table({"bus": 1}))
    write_table(tmp_path / "branch.csv", "Id;A;B;Rating (kW);X\nL;1;2;90000;12,5\n")
    write_table(tmp_path / "loads.json", '[{"Node": 1, "Part (%)": 25}, {"Node": 2, "Part (%)": 75}]')
    inputs = """
        [[input]]
        table = "lines"
        file = "branch.csv"
        columns = { line = "Id", from_bus = "A", to_bus = "B", limit_mw = "Rating (kW)", reactance = "X" }
        scale = { reactance = 0.01 }
        [[input]]
        table = "locations"
        file = "loads.json"
        columns = { bus = "Node", share = "Part (%)" }
        defaults = { series = "load" }
    """
    write_table(tmp_path / "gridanneal.toml", f'timezone = "UTC"\n{inputs}')
    network = day_inputs(read_site(tmp_path), DAY).network
    assert (network.limit_mw[0, 0], network.susceptance[0], network.located_share.tolist()) == (90, 8, [0.25, 0.75])


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"locations": locations(("load", "x", 7))}, "locations.csv is not read: without a lines table"),
        ({"lines": lines(*TRIANGLE).head(0), "locations": locations(("load", "x", 7))}, "lines.csv has no rows"),
        ({"lines": "product,shift\nbolts,2\n", "locations": "town,x\nUlm,1\n"}, "lines.csv is not read"),
        ({"lines": b"\0\1\2"}, "lines.csv is not read"),
        ({"line": "a,b\n1,2\n"}, "the nearest table name is lines"),
        ({"units": units_table({"bus": "x"})}, "column bus is not read"),
    ],
)
def test_without_lines_a_day_is_as_it_was(tmp_path, tables, warning):
    plain, other = (prepare_day(read_site(write_site(tmp_path / n, **t)), DAY) for n, t in (("a", {}), ("b", tables)))
    assert other.problem.network is None
    assert other.fingerprint == plain.fingerprint
    assert warning in " ".join(other.warnings)


def test_the_digest_follows_the_days_lines():
    changes = {}, {"availability": period(max_mw=0, start="2030-02-01", end=None)}, {"availability": period(max_mw=0)}
    usual, later, out = (prepare_day(small_site(**grid(**tables)), DAY).fingerprint for tables in changes)
    assert usual == later != out


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (
            {"units": units_table({"bus": "nort"})},
            "units.csv, row 2, column bus: no line ends at bus nort; the nearest is north (g0)",
        ),
        ({"units": units_table({"bus": "north"}, {})}, "units.csv, row 3, column bus: it has no bus (g1). Fill it in"),
        ({"storage": store()}, "storage.csv, row 2, column bus: it has no bus (b). With lines, add a column"),
        ({"markets": market(None, None)}, "markets.csv, row 2, column bus: it has no bus"),
        ({"markets": market("west")}, "markets.csv, row 2, column bus: no line ends at bus west"),
        ({"markets": market("east", "south")}, "row 3, column bus: the bus is south, but east in markets.csv row 2"),
        ({"locations": None}, "demand.csv, row 2: the series has no bus (load). Add a row"),
        ({"renewables": series_table(5.0, "wind")}, "renewables.csv, row 2: the series has no bus (wind)"),
        ({"locations": locations(("load", "west", 1))}, "locations.csv, row 2, column bus: no line ends at bus west"),
        ({"locations": locations(("load", None, 1))}, "locations.csv, row 2, column bus: the value is missing"),
        (
            {"locations": locations(("load", "east", 0.9))},
            "locations.csv, row 2, column share: the shares add up to 0.9",
        ),
        ({"locations": "series,bus\nload,east\nload,south\n"}, "the shares add up to 2"),
        ({"locations": locations(("load", "east", 1), ("load", "south", -0.1))}, "row 3, column share: -0.1 is not"),
        ({"locations": locations(*[("load", "east", 0.5)] * 2)}, "row 3, column bus: duplicate of locations.csv row 2"),
        ({"locations": "series,town\nload,Ulm\n"}, "locations.csv, column bus: the column is missing"),
        (
            {"lines": lines(("north", "south", 0))},
            "lines.csv, row 2, column reactance: a reactance cannot be zero (l0)",
        ),
        ({"lines": lines(("north", "south", "high"))}, "lines.csv, row 2, column reactance: 'high' is not a number"),
        ({"lines": lines(("north", "south", INF))}, "lines.csv, row 2, column reactance: inf is not a finite"),
        ({"lines": lines(*TRIANGLE, ("east", "east", 1))}, "row 5, column to_bus: the line runs from bus east to"),
        ({"lines": lines(("north", None, 1))}, "lines.csv, row 2, column to_bus: the value is missing"),
        ({"lines": lines(("north", "south", 1, {"limit_mw": -5}))}, "row 2, column limit_mw: -5 is negative"),
        ({"lines": lines(*TRIANGLE[1:]).assign(line="a")}, "row 3, column line: duplicate of lines.csv row 2"),
        ({"lines": lines(*TRIANGLE).drop(columns="to_bus")}, "lines.csv, column to_bus: the column is missing"),
        ({"lines": lines(*TRIANGLE).rename(columns={"reactance": "reactanse"})}, "Did you mean reactance?"),
        ({"lines": lines(*TRIANGLE).assign(emergency=120)}, "Did you mean emergency_mw?"),
        ({"availability": period("l00", max_mw=0)}, "row 2, column unit: no such unit or line; the nearest is l0"),
        ({"availability": period(min_mw=5)}, "availability.csv, row 2, column min_mw: a line has no min_mw"),
        (
            {"lines": lines(("north", "south", 1, {"line": "g0"})), "availability": period("g0", max_mw=0)},
            "availability.csv, row 2, column unit: both a line and a unit or store have this name",
        ),
        (
            {"lines": lines(*TRIANGLE[:2], ("north", "south", -0.3))},
            "lines.csv, row 4, column reactance: the flows are not determined: -0.3 may cancel",
        ),
    ],
)
def test_bad_input_is_named_once_by_file_and_row(tmp_path, tables, expected):
    message = refusal(check_site, write_site(tmp_path, **grid(**tables)))
    assert expected in message
    assert len(message.splitlines()) == 1


def test_lines_under_other_headers_are_not_passed_over(tmp_path):
    write_site(tmp_path, **grid(lines="name,a,b,mw\nl,north,south,5\n"))
    assert "lines.csv, column from_bus: the column is missing" in refusal(read_site, tmp_path)


def test_reactances_may_cancel_only_after_a_loss_or_an_outage():
    tables = grid(lines=lines(*(("north", "south", reactance) for reactance in (0.3, 0.1, -0.1))))
    assert small_day(**tables).network is not None
    assert "not determined after the loss of a line" in refusal(small_day, N_1, **tables)
    assert "not determined during the outages" in refusal(small_day, **tables, availability=period(max_mw=0))


def test_size_limits(monkeypatch):
    links = lines(*TRIANGLE, *(("north", f"zone {number}", None) for number in range(size_limits.MAX_ZONES - 1)))
    assert small_day(**grid(lines=links)).network is not None
    split = pd.concat([period(max_mw=0), period("l1", max_mw=0)])
    assert "has 501 zones" in refusal(small_day, **grid(lines=links, availability=split))
    monkeypatch.setattr(day_network, "MAX_LINE_STEPS", 71)
    assert "has 72 lines times steps" in refusal(small_day, **grid())
    monkeypatch.setattr(network_tables, "MAX_BUSES", 2)
    assert "has 3 buses; the limit is 2" in refusal(small_site, **grid())
    monkeypatch.setattr(network_tables, "MAX_LINES", 2)
    assert "has 3 lines; the limit is 2" in refusal(small_site, **grid())


@pytest.mark.parametrize(
    ("settings", "tables", "expected"),
    [
        (N_1, {}, "security has no effect without a lines table"),
        ({"overload_price": 5}, {}, "overload_price has no effect without a lines table"),
        (N_1, grid(lines=lines(*TRIANGLE[:2])), "no line with a reactance can be lost"),
        (N_1, grid(lines=lines(("north", "south", None))), "no line with a reactance can be lost"),
        ({}, grid(lines=lines(("north", "south", 1, {"emergency_mw": 80}))), "80 is below the normal limit of 100"),
        ({}, grid(lines=lines(("north", "south", 1, {"limit_mw": 0}))), "a limit of 0 holds the line's flow at 0"),
        ({}, grid(lines=lines(*TRIANGLE, ("South", "east", 1))), "south and South differ only by case"),
        ({}, grid(lines=lines(("north", "east", 1), ("west", "south", 1))), "reach the demand at bus south, so"),
        ({}, grid(lines=lines(("south", "north", None, {"reverse_limit_mw": 0}))), "reach the demand at bus south, so"),
        ({}, grid(lines=lines(*TRIANGLE[:2]), availability=period(max_mw=0)), "at bus south during an outage"),
        ({}, grid(locations=locations(("load", "east", 1), ("laod", "x", 0.5))), "laod is not used"),
    ],
)
def test_warnings(tmp_path, settings, tables, expected):
    (warning,) = check_site(
        write_site(tmp_path, settings, **{"demand": series_table([90.0, 99.0] * 12), **tables})
    ).warnings
    assert expected in warning


def test_check_summarises_the_network(tmp_path):
    table = lines(*TRIANGLE, ("east", "spur", 0.1, {"limit_mw": None}), ("north", "isle", None))
    text = "\n".join(check_site(write_site(tmp_path, N_1, **grid(lines=table))).facts())
    assert "5 buses, 4 lines with a reactance and 1 controllable link; 1" in text
    assert "2 islands" in text
    assert "3 outages counted, 1 skipped" in text


def test_the_rts_grid():
    site = read_site(shared_path("sites/rts-gmlc-grid"))
    network = day_inputs(site, date(2020, 7, 6)).network
    assert (len(network.buses), network.limit_mw.shape, network.is_link.sum()) == (73, (121, 24), 1)
