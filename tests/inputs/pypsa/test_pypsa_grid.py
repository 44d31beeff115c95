"""Lines, transformers and links give PyPSA's optimum and bus prices, or are refused by name."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import gridanneal
from gridanneal.inputs.pypsa import branch_types, import_pypsa
from support.reading import refusal
from support.shared import shared_path

pypsa.options.general.allow_network_requests = False
pytestmark = pytest.mark.filterwarnings("ignore")
OVERHEAD = "Al/St 240/40 4-bundle 380.0"


def random_grid(seed):
    """Two voltage levels in one mesh, a DC ring on links, and a bus by itself. Each load has a dear local plant."""
    rng = np.random.default_rng(seed)
    made = pypsa.Network()
    made.set_snapshots(pd.date_range("2030-03-01", periods=4, freq=["h", "30min"][seed % 2]))
    made.snapshot_weightings = pd.Series([1.0, 0.5][seed % 2], made.snapshots)

    def series(low, high):
        return pd.Series(rng.uniform(low, high, 4), made.snapshots)

    def branch(kind, name, ends, **attributes):
        bus0, bus1 = rng.permutation(list(ends))
        rating = {"s_nom": rng.uniform(30, 90), "s_max_pu": [0.7, series(0.4, 1)][rng.integers(2)]}
        made.add(kind, name, bus0=bus0, bus1=bus1, **(rating | attributes))

    made.add("Bus", list("abc"), v_nom=380)
    made.add("Bus", list("defz"), v_nom=110)
    made.add("Bus", list("pqr"), v_nom=500, carrier="DC")
    made.add("LineType", "own", x_per_length=0.4, r_per_length=0.1, c_per_length=9, f_nom=50)
    branch("Line", "1", "ab", type=OVERHEAD, length=rng.uniform(20, 90), num_parallel=rng.uniform(0.5, 2))
    branch("Line", "2", "bc", type="own", length=rng.uniform(20, 90))
    branch("Line", "3", "ca", x=rng.uniform(5, 20), r=1, num_parallel=3)
    branch("Line", "twin", "ca", x=rng.uniform(5, 20) * [1, -9][seed % 3 == 0])
    branch("Line", "off", "ab", x=1, active=False)
    branch("Line", "4", "de", type="149-AL1/24-ST1A 110.0", length=rng.uniform(5, 20))
    branch("Line", "spur", "ef")
    branch("Transformer", "1", "ad", x=0.1, r=0.01, b=0.02, tap_ratio=rng.uniform(0.9, 1.1))
    branch("Transformer", "2", "be", type="160 MVA 380/110 kV", tap_position=rng.integers(-5, 5), num_parallel=2)
    for ends in ("pq", "qr", "rp"):
        branch("Line", ends, ends, r=rng.uniform(1, 5), x=1)
    made.add("Link", "one way", bus0="c", bus1="p", p_nom=60, p_max_pu=series(0.3, 1))
    made.add("Link", "both", bus0="q", bus1="d", p_nom=50, p_min_pu=-rng.uniform(0.3, 1.2))
    made.add("Link", "uneven", bus0="r", bus1="f", p_nom=30, p_min_pu=series(-1, 0), p_max_pu=series(0, 1))
    for bus in "abdefqrz":
        made.add("Load", bus, bus=bus, p_set=series(10, 90))
        made.add("Generator", f"local {bus}", bus=bus, p_nom=150, marginal_cost=rng.uniform(80, 200))
    for number, bus in enumerate(rng.choice(list("abcdefpq"), 3)):
        made.add("Generator", f"{number + 1}", bus=bus, p_nom=250, marginal_cost=rng.uniform(10, 50))
    made.add("Generator", "wind", bus=rng.choice(list("cp")), p_nom=200, p_max_pu=series(0, 1))
    made.add("Generator", "abroad", bus="e", p_nom=40, p_min_pu=-1, marginal_cost=series(20, 150))
    made.add("StorageUnit", "battery", bus="f", p_nom=15, max_hours=2, marginal_cost=1)
    return made


def imported(made, folder):
    made.export_to_csv_folder(folder / "network")
    return import_pypsa(folder / "network", folder / "site")


def prices(result):
    return result.buses.pivot(index="step", columns="bus", values="price")


@pytest.mark.parametrize("seed", [0, 1])
def test_the_optimum_and_the_bus_prices_are_those_of_pypsa(tmp_path, seed):
    made = random_grid(seed)
    site = imported(made, tmp_path)
    assert not [note for note in site.notes if "Ignored" in note or "types" in note]
    assert made.optimize(solver_options={"output_flag": False}, include_objective_constant=False)[1] == "optimal"
    result = gridanneal.solve(tmp_path / "site", site.first_day, solvers=["milp"], gap=0)
    assert result.metrics["objective"].item() == pytest.approx(made.objective, abs=0.02)
    loaded = list(made.loads["bus"])
    assert prices(result)[loaded].to_numpy() == pytest.approx(made.buses_t.marginal_price[loaded].to_numpy(), abs=1e-3)


def triangle(*extras):
    made = pypsa.Network()
    made.set_snapshots(pd.date_range("2030-01-01", periods=2, freq="h"))
    made.add("Bus", list("abcd"))
    made.add("Bus", "heat", carrier="heat")
    made.add("Generator", "gas", bus="a", p_nom=200, marginal_cost=50)
    made.add("Load", "town", bus="b", p_set=100)
    made.add("Line", ["ab", "bc", "ca"], bus0=list("abc"), bus1=list("bca"), x=1, s_nom=100)
    for kind, ends, attributes in extras:
        made.add(kind, "extra", bus0=ends[0], bus1=ends[1], **attributes)
    return made


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (("Transformer", "ab", {"x": 1, "s_nom": 9, "phase_shift": 5}), "extra: a phase_shift in a loop"),
        (("Transformer", "cd", {"x": 1, "s_nom": 9, "phase_shift_max": 5}), "extra has a phase shift to be chosen"),
        (("Line", "ab", {"s_nom": 9}), "extra: a reactance of 0 in a loop"),
        (("Line", "ab", {"s_nom": 9, "type": "unheard of"}), "export_standard_types=True"),
        (("Line", ["a", "nowhere"], {"x": 1}), "extra has bus1 nowhere, which is not in buses.csv"),
        (("Link", "ab", {"p_nom": 9, "efficiency": 0.4}), "extra has an efficiency of 0.4"),
        (("Link", "ab", {"p_nom": 9, "bus2": "c"}), "extra has a bus2"),
    ],
)
def test_what_a_line_cannot_be_is_refused(tmp_path, extra, message):
    assert message in refusal(imported, triangle(extra), tmp_path)
    assert import_pypsa(tmp_path / "network", tmp_path / "site", merge_buses=True).counts.get("lines") is None


@pytest.mark.parametrize(
    ("extra", "told"),
    [
        (("Link", "ab", {"p_nom": 9, "efficiency": 0.97}), "its losses are left out"),
        (("Link", "ab", {"p_nom": 9, "marginal_cost": 2}), "marginal_cost is left out"),
        (("Link", "ab", {"p_nom": 9, "p_min_pu": 0.5}), "is not required"),
        (("Link", "ab", {"p_nom": np.inf, "ramp_limit_up": 0.5}), "ramp_limit_up (extra)"),
        (("Link", ["a", "heat"], {"p_nom": 9, "efficiency": 3}), "does not carry electricity"),
        (("Line", "ab", {"x": 1, "s_nom": 9, "v_ang_max": 30}), "v_ang_max (extra)"),
        (("Line", "ab", {"x": 1, "s_nom": 9, "s_max_pu": 0}), "a limit of 0 is no outage"),
    ],
)
def test_what_differs_is_told(tmp_path, extra, told):
    assert told in " ".join(imported(triangle(extra), tmp_path).notes)


def test_a_phase_shift_outside_every_loop_does_no_harm(tmp_path):
    assert imported(triangle(("Transformer", "cd", {"type": "0.4 MVA 20/0.4 kV"})), tmp_path).counts["lines"] == 4


def test_no_default_or_result_of_a_branch_is_listed(tmp_path):
    made = triangle(("Link", "ab", {"p_nom": 9}), ("Transformer", "cd", {"x": 1, "s_nom": 9}))
    made.optimize(solver_options={"output_flag": False})
    made.export_to_csv_folder(tmp_path / "network")
    for kind in ("lines", "links", "transformers"):
        getattr(made, kind).to_csv(tmp_path / "network" / f"{kind}.csv")  # With every column.
    assert [note for note in import_pypsa(tmp_path / "network", tmp_path / "site").notes if "Ignored" in note] == []


def test_the_usual_line_types_need_no_pypsa(tmp_path, monkeypatch):
    monkeypatch.setattr(branch_types, "find_spec", lambda _: None)
    made = triangle()
    kinds = [kind for kind in made.line_types.index if kind.startswith("Al/St 240/40")]
    made.lines["type"], made.lines["length"] = kinds, 10.0
    imported(made, tmp_path)
    made.calculate_dependent_values()
    assert list(pd.read_csv(tmp_path / "site" / "lines.csv")["reactance"]) == pytest.approx(list(made.lines["x_pu"]))


def test_scigrid_needs_no_pypsa_and_has_its_reactances(tmp_path, monkeypatch):
    monkeypatch.setattr(branch_types, "find_spec", lambda _: None)
    import_pypsa(folder := shared_path("pypsa/scigrid-de"), tmp_path / "site")
    made, lines = pypsa.Network(folder), pd.read_csv(tmp_path / "site" / "lines.csv")
    made.calculate_dependent_values()
    for ours, theirs in (("reactance", "x_pu_eff"), ("limit_mw", "s_nom")):
        assert list(lines[ours]) == pytest.approx([*made.lines[theirs], *made.transformers[theirs]], rel=1e-9)
