"""Trades and emissions, from the tables to the summary, the export and the report."""

import shutil
from datetime import date

import pandas as pd
import pyarrow.parquet as pq
import pytest

import gridanneal
from gridanneal.cli import main
from gridanneal.cli.summary import print_summary
from gridanneal.outputs.report import write_report
from gridanneal.outputs.results import publish_day, write_result
from gridanneal.outputs.results.rows import noticeable_mw
from support.reports import page_data
from support.shared import CHECKOUT
from support.small_site import small_result
from support.traded_days import MARKET, traded_result

DAYS = [date(2030, 1, day) for day in (3, 4)]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """Two days that were stored before there were trades, two with trades, and one of a site without markets."""
    out = shutil.copytree(CHECKOUT / "tests/released/stored/out", tmp_path_factory.mktemp("trades") / "out")
    for result in (traded_result(DAYS[0]), traded_result(DAYS[1], load_mw=0.0), small_result(day="2030-01-05")):
        publish_day(result, out)
    return out


def figures(view):
    return {figure["name"]: (figure["value"], figure["note"]) for figure in view["figures"]}


def test_the_tables_hold_the_published_steps(out):
    result = gridanneal.read_result(out / str(DAYS[0]))
    assert result.trades[["step", "market", "mw", "price", "firm"]].to_numpy().tolist() == [
        [0, MARKET, 30, 20, True],
        [0, "g0", -10, 45, False],
        [1, MARKET, -40, 300, True],
        [1, "g0", 0, 45, False],
    ]
    assert result.balance["traded_mw"].tolist() == [20, -40]
    assert result.storage[["spill_mw", "reserve_mw"]].to_numpy().tolist() == [[4, 20], [4, 20]]
    assert result.balance["reserve_held_mw"].tolist() == [50 + 20, 10 + 20]
    assert result.metrics[["cost", "co2_t"]].iloc[0].tolist() == pytest.approx([2800 + 300 - 225 - 6000, 28])


def test_a_site_without_markets_writes_the_same_schema(out):
    with_rows, without = (pq.read_schema(out / day / "trades.parquet") for day in ("2030-01-04", "2030-01-05"))
    assert without.equals(with_rows)
    result = gridanneal.read_result(out / "2030-01-05")
    assert (len(result.trades), result.balance["traded_mw"].any()) == (0, False)
    assert result.metrics["co2_t"].isna().all()


def test_older_days_open_alone_and_among_new_ones(out):
    columns = list(gridanneal.read_result(out / str(DAYS[0])).trades)
    assert list(gridanneal.read_result(out / "2030-01-01").trades) == columns
    assert list(gridanneal.read_results(out, last_day="2030-01-02", selected_only=True)["trades"]) == columns
    tables = gridanneal.read_results(out, selected_only=True)
    assert (set(tables["trades"]["day"]), tables["trades"]["firm"].dtype) == (set(DAYS), bool)
    assert tables["metrics"]["co2_t"].notna().tolist() == [False, False, True, True, False]


def test_an_older_day_can_be_written_again(out, tmp_path):
    write_result(gridanneal.read_result(out / "2030-01-01"), tmp_path)
    assert gridanneal.read_result(tmp_path).trades.empty


def test_the_summary_of_a_site_that_only_sells(out, capsys):
    result = gridanneal.read_result(out / str(DAYS[1]))
    print_summary(result, out)
    printed = " ".join(capsys.readouterr().out.split())
    assert "1 unit, 1 store, 2 markets" in printed
    assert "It buys 15.0 MWh for 300, and sells 25.0 MWh for 6,225. A cost below 0 is a net income." in printed
    assert "Its units emit 8 t of CO2." in printed
    assert noticeable_mw(result) == pytest.approx(40e-6)


def test_the_export_has_trades_as_a_sheet_a_table_or_columns(out, tmp_path):
    def export(name, *options):
        assert main(["export", str(out), "--file", str(tmp_path / name), *options]) == 0
        return tmp_path / name

    sheets = pd.read_excel(export("a.xlsx", "--from", "2030-01-02"), None)
    assert list(sheets) == ["schedule", "balance", "storage", "trades", "metrics"]
    assert sheets["metrics"]["co2_t"].sum() == pytest.approx(36)
    pd.testing.assert_series_equal(pd.read_csv(export("a.csv", "--table", "trades"))["mw"], sheets["trades"]["mw"])
    wide = pd.read_csv(export("b.csv", "--wide", "--day", str(DAYS[0])))
    assert wide[["g0", "cell", MARKET, "g0 (market)"]].to_numpy().tolist() == [[50, -20, 30, -10], [90, 0, -40, 0]]


@pytest.mark.parametrize(("option", "told"), [("--day=2030-01-05", "holds no trades"), ("--wide", "only the schedule")])
def test_a_table_that_cannot_be_exported_is_bad_input(out, capsys, option, told):
    assert main(["export", str(out), "--table", "trades", option]) == 2
    assert told in capsys.readouterr().err
    assert not (out / "trades.csv").exists()


def test_the_report_shows_what_is_bought_and_sold_apart(out, tmp_path):
    data = page_data(write_report(out, file=tmp_path / "r.html").file)
    day, selling = (data["days"][str(each)] for each in DAYS)
    layers = {layer["name"]: layer["values"] for layer in day["layers"]}
    assert (layers["Bought"], layers["Sold"]) == ([30, 0], [-10, -40])
    assert [sum(step) for step in zip(*layers.values(), strict=True)] == day["demand"]
    assert day["markets"][0] == {"name": MARKET, "values": [20, 300]}
    assert figures(day)["Sold"] == ("25.0 MWh", "for 6,225, or 249 per MWh")
    assert figures(day)["Plan cost"][1].startswith("a net income")
    assert "Peak demand" not in figures(selling)
    assert not {"Bought", "Emissions"} & {*figures(data["days"]["2030-01-01"]), *figures(data["days"]["2030-01-05"])}

    overview = data["overview"]
    assert figures(overview)["Bought"][0] == "30.0 MWh"
    assert figures(overview)["Emissions"] == ("36 t", "of CO2, on 2 days")
    assert overview["markets"][0]["values"] == [None, None, 160, 160, None]
