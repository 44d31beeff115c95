"""Investment periods are honoured as PyPSA does, and any other attribute that is set is listed."""

import re

import pandas as pd
import pypsa
import pytest

import gridanneal
from gridanneal.inputs.pypsa import import_pypsa

pypsa.options.general.allow_network_requests = False
pytestmark = pytest.mark.filterwarnings("ignore")


def network(period=None):
    made = pypsa.Network()
    made.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="h"))
    if period:
        made.investment_periods = [period]
        made.investment_period_weightings["objective"] = 2.0
    made.add("Bus", "bus")
    made.add("Load", "town", bus="bus", p_set=100)
    made.add("Generator", "gas", bus="bus", p_nom=200, marginal_cost=50)
    return made


def notes(made, folder):
    made.export_to_csv_folder(folder / "network")
    return import_pypsa(folder / "network", folder / "site").notes


@pytest.mark.parametrize(("period", "multi"), [(None, False), (2030, False), (2030, True)])
def test_periods_give_the_optimum_of_pypsa(tmp_path, period, multi):
    made = network(period)
    years = {"retired": (1990, 40), "last": (1990, 40.5), "new": (2030, 1), "future": (2031, 20)}
    for cost, (name, (built, life)) in enumerate(years.items(), start=1):
        made.add("Generator", name, bus="bus", p_nom=10, marginal_cost=cost, build_year=built, lifetime=life)
    full = {"bus": "bus", "p_nom": 8, "state_of_charge_initial": 8}
    made.add("StorageUnit", "old", **full, build_year=2000, lifetime=10)
    made.add("StorageUnit", "cycled", **full, cyclic_state_of_charge_per_period=True)
    made.optimize(multi_investment_periods=multi, solver_options={"output_flag": False})
    told = " ".join(notes(made, tmp_path))
    result = gridanneal.solve(tmp_path / "site", "2030-01-01", solvers=["milp"], gap=0)
    assert result.metrics["objective"].item() == pytest.approx(made.objective)
    assert ("lifetime" in told, "_per_period" in told) == (not period, not multi)
    assert not re.search("control|_opt|sub_network|marginal_price", told)  # These are results.


@pytest.mark.parametrize(
    ("flags", "end"),
    [
        ({"e_cyclic_per_period": True, "e_initial_per_period": True}, "initial"),
        ({"e_cyclic": True, "e_initial_per_period": True}, "free"),
        ({"e_cyclic": True}, "initial"),
    ],
)
def test_a_flag_for_each_period_outranks_the_one_for_all(tmp_path, flags, end):
    made = network(2030)
    made.add("Store", "tank", bus="bus", e_nom=10, e_initial=10, **flags)
    notes(made, tmp_path)
    assert gridanneal.read_site(tmp_path / "site").settings.storage_end == end


def test_no_default_of_pypsa_is_listed(tmp_path):
    made = network()
    made.add("Generator", "coal", bus="bus", p_nom=50, committable=True)
    made.add("StorageUnit", "battery", bus="bus", p_nom=5, cyclic_state_of_charge=True)
    made.add("Store", "tank", bus="bus", e_nom=5, e_cyclic=True)
    made.add("Carrier", "wind")
    made.export_to_csv_folder(tmp_path / "network")
    for kind in ("buses", "carriers", "generators", "loads", "storage_units", "stores"):
        getattr(made, kind).to_csv(tmp_path / "network" / f"{kind}.csv")  # With every column.
    assert [note for note in import_pypsa(tmp_path / "network", tmp_path / "site").notes if "Ignored" in note] == []


def test_whatever_is_set_and_not_read_is_listed(tmp_path):
    made = network()
    made.add("Generator", "coal", bus="bus", p_nom=9, min_up_time=3, efficiency=pd.Series([1, 0.4, 1], made.snapshots))
    made.add("Generator", "idle", bus="bus", p_nom=9, active=False, efficiency=0.3)
    made.generators.loc["gas", "invented"] = 0
    made.add("Carrier", [f"fuel {number}" for number in range(40)], co2_emissions=0.2)
    generators, carriers = (note for note in notes(made, tmp_path) if "Ignored" in note)
    assert generators == "Ignored in generators: min_up_time, efficiency (coal); invented (gas)."
    assert "co2_emissions" in carriers
    assert len(carriers) < 120
