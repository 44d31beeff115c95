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
    rng = np.random.default_rng(seed)
    steps, minutes = 10, [60, 30, 15][seed % 3]
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-03-01", periods=steps, freq=f"{minutes}min"))
    network.snapshot_weightings = pd.Series([minutes / 60, 1.0][seed % 2], network.snapshots)

    def series(low, high):
        return pd.Series(rng.uniform(low, high, steps), network.snapshots)

    def add(kind, name, **attributes):
        network.add(kind, name, bus="bus", **attributes)

    network.add("Bus", "bus")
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
            marginal_cost=rng.uniform(10, 60),
            stand_by_cost=rng.uniform(0, 200),
            start_up_cost=rng.uniform(0, 600),
            min_up_time=rng.integers(5),
            min_down_time=rng.integers(5),
            **before[rng.integers(4)],
            **(ramps if rng.random() < 0.6 else {}),
        )
    add("Generator", "peaker", p_nom=400, marginal_cost=150)
    add("Generator", "river", p_nom=30, p_min_pu=0.2, p_max_pu=series(0.5, 1), marginal_cost=3, ramp_limit_up=0.2)
    add("Generator", "wind", p_nom=120, p_max_pu=series(0, 1))
    add("Generator", "retired", p_nom=500, active=False)
    add("Generator", "export", p_nom=25, sign=-1, marginal_cost=-30)
    efficiencies = {"efficiency_store": rng.uniform(0.7, 1), "efficiency_dispatch": rng.uniform(0.7, 1)}
    cyclic = seed % 4 == 3
    state = {"cyclic_state_of_charge": True} if cyclic else {"state_of_charge_initial": rng.uniform(0, 30)}
    add("StorageUnit", "battery", p_nom=40, max_hours=rng.uniform(0.8, 2), **efficiencies, **state)
    add("Store", "tank", e_nom=20, e_min_pu=0.1, e_initial=0 if cyclic else 8, e_cyclic=cyclic)
    return network


def optima(seed, folder):
    network = random_network(seed)
    options = {"mip_rel_gap": 0, "output_flag": False}
    assert network.optimize(solver_options=options, include_objective_constant=False)[1] == "optimal"
    network.export_to_csv_folder(folder / "network")
    imported = import_pypsa(folder / "network", folder / "site")
    result = gridanneal.solve(folder / "site", imported.first_day, solvers=["milp"], gap=0)
    (constant,) = [float(note.split("add ")[1].split()[0]) for note in imported.notes if "PyPSA's objective" in note]
    return result.metrics["objective"].item() + constant, network.objective


@pytest.mark.filterwarnings("ignore")
def test_the_optimum_is_that_of_pypsa(tmp_path):
    ours, theirs = optima(1, tmp_path)
    assert ours == pytest.approx(theirs, abs=0.02)
