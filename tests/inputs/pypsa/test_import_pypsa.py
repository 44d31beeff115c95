import pandas as pd
import pytest

import gridanneal
from gridanneal.cli import main
from gridanneal.errors import InputError
from gridanneal.inputs.pypsa import import_pypsa
from support.small_site import contents

HOURS = [f"2030-01-01 0{hour}:00:00" for hour in range(3)]
COAL_AND_GAS = """name,bus,p_nom,marginal_cost,committable,p_min_pu,start_up_cost,up_time_before
007,b,100,10,True,0.5,200,0
NA,b,100,40,False,0,0,1"""


def lines(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def network(tmp_path, **files):
    """Demand of 20, 80 and 120 MW: 800 from gas, 200 + 800 from coal, then 1000 + 800."""
    files = {
        "buses": "name\nb",
        "snapshots": lines(",snapshot", range(3), HOURS),
        "generators": COAL_AND_GAS,
        "loads": "name,bus\ntown,b",
        "loads__p_set": lines(",town", range(3), [20, 80, 120]),
    } | files
    (tmp_path / "network").mkdir()
    for name, text in files.items():
        (tmp_path / "network" / f"{name.replace('__', '-')}.csv").write_text(text + "\n")
    return tmp_path / "network"


OLD_LAYOUT = {
    "snapshots": lines("name,weightings", HOURS, [1] * 3),
    "loads__p_set": lines("name,town", HOURS[::-1], [120, 80, 20]),
}
WIND = {
    "generators": COAL_AND_GAS + "\ntown,b,40,0,False,0,0,1",
    "generators__p_max_pu": lines(",town", range(3), [1, 0, 0.5]),
}
# It holds 8 MWh and gives 4: 4 * 40 saved, for 10 MWh of coal.
BATTERY = {"storage_units": "name,bus,p_nom,max_hours,efficiency_store,efficiency_dispatch\nNA,b,16,0.5,0.8,0.5"}


@pytest.mark.parametrize(
    ("files", "optimum"),
    [
        ({}, 3600),
        (OLD_LAYOUT, 3600),
        ({"snapshots": lines(",snapshot,objective", range(3), range(3), [0.5] * 3)}, 1900),
        ({"snapshots": lines(",snapshot,objective", range(3), HOURS, [2] * 3)}, 7000),
        ({"snapshots": lines(",snapshot,objective", range(3), range(3), [12] * 3)}, 41000),
        ({"loads": "Bus, Name\nb,town\n,"}, 3600),
        (WIND, 2000),
        (BATTERY, 3540),
    ],
)
def test_known_optima(tmp_path, files, optimum):
    imported = import_pypsa(network(tmp_path, **files), tmp_path / "site", "Europe/Berlin")
    result = gridanneal.solve(tmp_path / "site", imported.first_day, solvers=["milp"], gap=0)
    assert result.metrics["objective"].item() == pytest.approx(optimum)
    assert set(result.schedule["unit"]) == {"007", "NA"}


def solved(tmp_path, **files):
    imported = import_pypsa(network(tmp_path, **files), tmp_path / "site")
    result = gridanneal.solve(tmp_path / "site", imported.first_day, solvers=["milp"], gap=0)
    return result.metrics.iloc[0], " ".join(imported.notes)


@pytest.mark.parametrize("name", ["gas", "oil", "co2"])
def test_a_varying_cost_is_the_units_own_whatever_its_name_and_emissions_are_counted(tmp_path, name):
    metrics, _ = solved(
        tmp_path,
        generators=f"name,bus,p_nom,carrier,efficiency,marginal_cost\n{name},b,100,gas,0.5,0\nold,b,99,oil,0.25,50",
        generators__marginal_cost=lines(f",{name}", range(3), [10, 60, 30]),
        carriers="name,co2_emissions\ngas,0.2\noil,0.3",
    )
    assert metrics["objective"] == pytest.approx(20 * 10 + 100 * 50 + 100 * 30)
    assert metrics["co2_t"] == pytest.approx(120 * 0.4 + 100 * 1.2)


def test_a_network_may_only_trade(tmp_path):
    metrics, _ = solved(
        tmp_path,
        snapshots=lines(",snapshot,objective,stores", range(3), range(3), [0.5] * 3, [0.5] * 3),
        loads="name,bus",
        generators="name,bus,p_nom,p_min_pu\ngrid,b,50,-1",
        generators__marginal_cost=lines(",grid", range(3), [-10, -10, 40]),
        storage_units="name,bus,p_nom,p_min_pu,marginal_cost\nbattery,b,10,-0.4,5",
    )
    assert metrics["objective"] == pytest.approx(-4 * 10 - 4 * 35)


@pytest.mark.parametrize(("hours", "optimum", "is_listed"), [(1, 120 * 40, False), (12, 0, True)])
def test_an_energy_sum_is_a_budget_only_within_one_day(tmp_path, hours, optimum, is_listed):
    metrics, notes = solved(
        tmp_path,
        snapshots=lines(",snapshot,objective,generators", range(3), range(3), [hours] * 3, [2] * 3),
        generators="name,bus,p_nom,marginal_cost,e_sum_max\nhydro,b,200,0,200\ngas,b,200,40,inf",
    )
    assert (metrics["objective"], "e_sum_max (hydro)" in notes) == (pytest.approx(optimum), is_listed)


@pytest.mark.parametrize("initial_mwh", [4, 10])
def test_the_first_level_loses_nothing(tmp_path, initial_mwh):
    metrics, _ = solved(
        tmp_path,
        generators="name,bus,p_nom,marginal_cost\ngas,b,200,1",
        stores=f"name,bus,e_nom,e_initial,standing_loss\ntank,b,10,{initial_mwh},0.5",
    )
    assert metrics["objective"] == pytest.approx(220 - initial_mwh)


def test_powers_that_one_limit_cannot_hold_are_told(tmp_path):
    _, notes = solved(tmp_path, **BATTERY, storage_units__p_max_pu=lines(",NA", range(3), [1, 0.5, 1]))
    assert "the lower power limits both ways" in notes


def test_what_is_left_out_is_told_and_kept(tmp_path, capsys):
    folder = network(
        tmp_path,
        buses="name,carrier\nb,AC\nc,AC\nh,heat",
        generators="name,bus,p_nom,p_nom_extendable,marginal_cost_quadratic\ncoal,b,200,True,0.1\nboiler,h,9,False,0",
        generators__ramp_limit_up=lines(",coal", range(3), [0.1, 0.2, 0.3]),
        storage_units="name,bus,p_nom,spill_cost,inflow,cyclic_state_of_charge\ndam,c,5,1,-2,True",
        links="name,bus0,bus1\ncable,b,c",
        global_constraints="name,constant\nco2,5",
    )
    arguments = ["import-pypsa", str(folder), str(tmp_path / "site")]
    assert main([*arguments, "--merge-buses"]) == 0
    told = ["cable", "co2", "boiler", "not extended", "quadratic", "its mean", "spill_cost", "inflow", "cyclic"]
    for text in (capsys.readouterr().out, (tmp_path / "site" / "gridanneal.toml").read_text()):
        assert [word for word in told if word not in text] == []


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"loads__p_set": lines(",town", range(2), [1, 2])}, "2 rows, but there are 3"),
        ({"loads__p_set": lines(",town", range(3), [1, "", 2])}, "no finite value"),
        ({"generators": "name,bus,p_nom\ncoal,b,lots"}, "row 2, column p_nom"),
        ({"generators": "name;bus;p_nom\ncoal;b;1"}, "semicolons"),
        ({"snapshots": lines(",period,timestep", range(3), [2030, 2030, 2040], HOURS)}, "investment periods"),
        ({"snapshots": lines(",snapshot", range(3), [*HOURS[:2], "2030-01-01 05:00:00"])}, "--start"),
        ({"snapshots": lines(",snapshot", range(3), [f"2030-03-31 0{hour}:00" for hour in range(3)])}, "--utc"),
        ({"storage_units": "name,bus,p_nom,efficiency_store\ns,b,5,90"}, "round_trip_efficiency"),
    ],
)
def test_refusals_write_nothing(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        import_pypsa(network(tmp_path, **files), tmp_path / "site", "Europe/Berlin")
    assert not list(tmp_path.glob("site/*"))


def test_snapshots_in_utc_and_no_overwriting(tmp_path):
    folder = network(tmp_path, snapshots=lines(",snapshot", range(3), ["2029-12-31 23:00:00", *HOURS[:2]]))
    import_pypsa(folder, tmp_path / "site", "Europe/Berlin", utc=True)
    assert pd.read_csv(tmp_path / "site" / "demand.csv")["time"][0] == "2030-01-01T00:00:00+01:00"
    before = contents(tmp_path)
    with pytest.raises(InputError, match="already holds"):
        import_pypsa(folder, tmp_path / "site")
    assert contents(tmp_path) == before
