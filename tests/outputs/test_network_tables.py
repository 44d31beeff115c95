"""Flows and buses in the stored tables, the summary and the export."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import gridanneal
from gridanneal.cli import main
from gridanneal.cli.summary import print_summary
from gridanneal.outputs.results import publish_day
from gridanneal.schemas.results import Buses, Flows
from support.congested_days import BUS, LINE, congested_result, overloaded_result
from support.sites import DAY
from support.traded_days import traded_result


def test_flows_have_their_direction_limit_and_price(tmp_path):
    result = gridanneal.read_result(publish_day(congested_result(), tmp_path))
    direct, upper = (result.flows[result.flows["line"] == name] for name in (LINE, "upper"))
    assert direct["mw"].tolist() == pytest.approx([-40, -60, -60])
    assert direct[["from_bus", "to_bus", "limit_mw"]].drop_duplicates().to_numpy().tolist() == [[BUS, "north", 60]]
    assert (direct["binds"].tolist(), direct["shadow_price"].tolist()) == ([False, True, True], [0, 90, 15_000])
    assert upper["limit_mw"].isna().all()
    assert result.flows["lost_line"].isna().all()
    assert result.metrics["overload_mwh"].item() == 0


def test_each_bus_sends_on_what_it_has_left():
    result = congested_result()
    buses, flows = result.buses.set_index(["step", "bus"]), result.flows
    left_mw = buses.eval("supply_mw - curtailed_mw + shortfall_mw - surplus_mw - load_mw")
    sent_mw, received_mw = (flows.groupby(["step", end])["mw"].sum() for end in ("from_bus", "to_bus"))
    assert left_mw.sort_index().to_numpy() == pytest.approx(sent_mw.to_numpy() - received_mw.to_numpy())
    columns = ["shortfall_mw", "surplus_mw", "curtailed_mw"]
    assert np.allclose(buses.groupby("step")[columns].sum(), result.balance[columns])


def test_an_overload_names_the_loss_that_causes_it():
    result = overloaded_result()
    direct = result.flows[result.flows["line"] == LINE]
    assert direct["overload_mw"].tolist() == pytest.approx([0, 30, 30])
    assert set(direct["lost_line"]) <= {"upper", "lower"}
    assert result.metrics["overload_mwh"].item() == pytest.approx(60)


def test_days_with_and_without_lines_have_the_same_columns(tmp_path):
    days = [publish_day(result, tmp_path) for result in (congested_result(), traded_result(DAY + timedelta(1)))]
    for name, schema in (("flows", Flows), ("buses", Buses)):
        full, empty = (pd.read_parquet(day / f"{name}.parquet") for day in days)
        assert empty.empty
        assert list(full) == list(empty) == list(schema.to_schema().columns)
        assert full.dtypes.drop("day").equals(empty.dtypes.drop("day"))
        (days[1] / f"{name}.parquet").unlink()
        assert list(getattr(gridanneal.read_result(days[1]), name)) == list(full)
        assert len(gridanneal.read_results(tmp_path)[name]) == len(full)


def test_the_summary_says_what_binds(tmp_path, capsys):
    print_summary(congested_result(), tmp_path)
    text = " ".join(capsys.readouterr().out.split())
    assert "2 units at 3 buses" in text
    assert f"Lines at a limit, 1 of 3: {LINE} (2 h)." in text
    assert "These figures ignore the lines." in text


def test_flows_and_buses_are_exported_on_request(tmp_path):
    publish_day(congested_result(), tmp_path)
    assert [main(["export", str(tmp_path), "--table", name]) for name in ("flows", "buses")] == [0, 0]
    flows, buses = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("flows", "buses"))
    assert flows.loc[flows["binds"] == 1, "shadow_price"].tolist() == [90, 15_000]
    assert buses["shortfall_mw"].sum() == 20


def test_no_qubo_scores_a_plan_with_lines():
    result = congested_result()
    assert result.qubos.empty
    assert result.metrics["qubo_energy"].isna().all()
