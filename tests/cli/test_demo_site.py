from datetime import date

import pandas as pd
import pytest

import gridanneal
from gridanneal.data import NETWORK_FOLDER, PAPER_DAY, PAPER_FOLDER, write_demo
from gridanneal.inputs.site import check_site
from support.small_site import contents, write_site

DAY = date(2031, 7, 1)


@pytest.mark.parametrize(("day", "steps"), [(date(2027, 3, 28), 23), (date(2027, 10, 31), 25), (date(2028, 2, 29), 24)])
def test_the_sample_site_plans_on_any_date(tmp_path, day, steps):
    write_demo(tmp_path, day)
    result = gridanneal.solve(tmp_path, day, models=["expected"], solvers=["anneal"], reads=2)
    assert len(result.balance) == steps
    assert result.warnings == ()
    assert result.trades["mw"].any()
    assert result.metrics["co2_t"].item() > 0


@pytest.mark.parametrize("solver", ["anneal", "milp"])
def test_the_papers_example_has_its_known_optima(tmp_path, solver):
    write_demo(tmp_path, DAY)
    metrics = gridanneal.solve(tmp_path / PAPER_FOLDER, PAPER_DAY, solvers=[solver]).metrics
    assert metrics.cost.tolist() == pytest.approx([141_985, 106_950])
    assert metrics.qubo_variables.tolist() == [72, 99]


def test_a_second_run_renews_forecasts_and_keeps_changes(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    write_demo(tmp_path, DAY)
    (tmp_path / "units.csv").write_text("changed")
    assert write_demo(tmp_path, date(2033, 1, 1)) == [tmp_path / "units.csv"]
    assert all("2033-01-01" in (tmp_path / f"{name}.csv").read_text() for name in ("demand", "prices", "markets"))
    assert [(tmp_path / name).read_text() for name in ("notes.txt", "units.csv")] == ["mine", "changed"]


def test_units_that_were_changed_in_a_demo_without_prices_get_none(tmp_path):
    write_demo(tmp_path, DAY)
    (tmp_path / "prices.csv").unlink()
    units = pd.read_csv(tmp_path / "units.csv")
    units.drop(columns=["efficiency", "co2_t_per_mwh"]).to_csv(tmp_path / "units.csv", index=False)
    write_demo(tmp_path, DAY)
    assert not (tmp_path / "prices.csv").exists()
    assert DAY in gridanneal.read_site(tmp_path).days()


def test_another_site_is_left_alone(cli, tmp_path):
    before = contents(write_site(tmp_path))
    assert cli("demo", tmp_path).code == 2
    assert contents(tmp_path) == before


def test_the_network_example_is_written_only_on_request(tmp_path):
    write_demo(tmp_path, DAY)
    before = contents(tmp_path)
    assert not (tmp_path / NETWORK_FOLDER).exists()
    assert write_demo(tmp_path, DAY, network=True) == []
    assert gridanneal.read_site(tmp_path).warnings == ()
    assert [name for name, content in before.items() if contents(tmp_path)[name] != content] == [".gridanneal-demo"]
    assert check_site(tmp_path / NETWORK_FOLDER, DAY).warnings == ()


def test_a_line_of_the_network_example_holds_back_the_wind(tmp_path):
    windy = date(2026, 12, 25)
    write_demo(tmp_path, windy, network=True)
    result = gridanneal.solve(tmp_path / NETWORK_FOLDER, windy, models=["expected"], solvers=["milp"], gap=0.01)
    assert result.warnings == ()
    assert result.flows.query("line == 'Coast-Moor'")["mw"].max() == pytest.approx(250)
    by_bus = result.buses.groupby("bus")[["price", "curtailed_mw"]].mean()
    assert by_bus["curtailed_mw"].idxmax() == by_bus["price"].idxmin() == "Coast"
