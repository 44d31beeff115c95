"""Random networks have the same optimum in PyPSA and, once imported, here."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import gridanneal
from gridanneal.inputs.pypsa import import_pypsa

# PyPSA would otherwise ask GitHub for its latest release.
pypsa.options.general.allow_network_requests = False


def random_network(seed):
    """No price is below 0: PyPSA would then waste energy by charging and discharging at once."""
    rng = np.random.default_rng(seed)
    steps, minutes = 10, [60, 30, 15][seed % 3]
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-03-01", periods=steps, freq=f"{minutes}min"))
    weight = [minutes / 60, 1.0][seed % 2]
    network.snapshot_weightings = pd.Series(weight, network.snapshots)

    def series(low, high):
        return pd.Series(rng.uniform(low, high, steps), network.snapshots)

    def add(kind, name, **attributes):
        network.add(kind, name, bus="bus", **attributes)

    def either(one, other):
        return one if rng.random() < 0.6 else other

    def steady_or_not(low, high):
        return either(series(low, high), rng.uniform(low, high))

    network.add("Bus", "bus")
    network.add("Carrier", "peaker", co2_emissions=0.2)
    add("Load", "town", p_set=series(150, 330))
    add("Load", "works", p_set=20)
    add("Load", "roofs", p_set=series(-10, 10))
    for number in range(4):
        least = rng.uniform(0.2, 0.4)
        ramps = {"ramp_limit_up": 0.3, "ramp_limit_down": 0.35}
        ramps |= {"ramp_limit_start_up": least + 0.2, "ramp_limit_shut_down": least + 0.3}
        before = [{}, {"up_time_before": 0}, {"up_time_before": 0, "down_time_before": 1}, {"p_init": 45.0}]
        add(
            "Generator",
            f"00{number}",
            committable=True,
            p_nom=rng.uniform(60, 100),
            p_min_pu=least,
            p_max_pu=series(0.7, 1) if number == 1 else 1.0,
            marginal_cost=steady_or_not(10, 60),
            e_sum_max=either(np.inf, rng.uniform(400, 600) * weight),
            stand_by_cost=rng.uniform(0, 200),
            start_up_cost=rng.uniform(0, 600),
            min_up_time=rng.integers(5),
            min_down_time=rng.integers(5),
            **before[rng.integers(4)],
            **(ramps if rng.random() < 0.6 else {}),
        )
    add("Generator", "peaker", p_nom=400, marginal_cost=steady_or_not(100, 200), carrier="peaker", efficiency=0.4)
    river = {"p_min_pu": steady_or_not(0.1, 0.3), "p_max_pu": series(0.5, 1), "ramp_limit_up": 0.2}
    add("Generator", "river", p_nom=30, marginal_cost=3, **river)
    add("Generator", "wind", p_nom=120, p_max_pu=series(0, 1))
    add("Generator", "solar", p_nom=40, p_max_pu=series(0, 1), marginal_cost=steady_or_not(0, 30))
    add("Generator", "hydro", p_nom=50, e_sum_max=rng.uniform(0, 300) * weight)
    add("Generator", "retired", p_nom=500, active=False)
    add("Generator", "dump", p_nom=500, sign=-1)
    takes = {"p_min_pu": either(0.0, series(0, 0.3)), "ramp_limit_down": either(np.nan, 0.4)}
    add("Generator", "electrolyser", p_nom=25, sign=-1, marginal_cost=steady_or_not(-50, -20), **takes)
    add("Generator", "grid", p_nom=40, p_min_pu=steady_or_not(-1, -0.2), marginal_cost=series(5, 90))

    cyclic = seed % 4 == 3

    def store(kind, name, level, full_mwh, **attributes):
        state = {f"{level}_initial": full_mwh * either(rng.uniform(0.2, 1), 1)}
        state = {"e_cyclic" if kind == "Store" else "cyclic_state_of_charge": True} if cyclic else state
        add(kind, name, standing_loss=either(rng.uniform(0, 0.05), 0), **state, **attributes)

    hours, in_service = rng.uniform(0.8, 2), either(series(0, 1) > 0.2, True) * 1.0
    battery = {"efficiency_store": rng.uniform(0.7, 1), "efficiency_dispatch": rng.uniform(0.7, 1)}
    battery |= {"p_max_pu": in_service, "p_min_pu": -in_service * either(rng.uniform(0.3, 1.5), 1)}
    battery |= {"marginal_cost": either(rng.uniform(0, 10), 0), "inflow": either(0, 3)}
    store("StorageUnit", "battery", "state_of_charge", 40 * hours, p_nom=40, max_hours=hours, **battery)
    dam = {"p_min_pu": 0, "p_max_pu": steady_or_not(0.3, 1), "efficiency_store": 0, "efficiency_dispatch": 0.9}
    store("StorageUnit", "dam", "state_of_charge", 60, p_nom=30, max_hours=2, inflow=steady_or_not(0, 40), **dam)
    store("Store", "tank", "e", 20, e_nom=20, e_min_pu=0.1)
    return network


def imported_optimum(network, folder):
    network.export_to_csv_folder(folder / "network")
    imported = import_pypsa(folder / "network", folder / "site")
    result = gridanneal.solve(folder / "site", imported.first_day, solvers=["milp"], gap=0)
    constant = sum(float(note.split("add ")[1].split()[0]) for note in imported.notes if "PyPSA's objective" in note)
    return result.metrics["objective"].item() + constant


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [1, 3])
def test_the_optimum_is_that_of_pypsa(tmp_path, seed):
    network = random_network(seed)
    options = {"mip_rel_gap": 0, "output_flag": False}
    assert network.optimize(solver_options=options, include_objective_constant=False)[1] == "optimal"
    assert imported_optimum(network, tmp_path) == pytest.approx(network.objective, abs=0.02)
