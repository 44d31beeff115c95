"""Cliques on chips with dead qubits and couplers, and their cache."""

import json
import math

import dimod
import pytest
from dwave.system.samplers.dwave_sampler import qpu_graph

from gridanneal.solvers.qpu_access import QpuAccess
from gridanneal.solvers.samplers.backend import SamplerError, SamplerLimitError
from gridanneal.solvers.samplers.qpu import chip, connection
from gridanneal.solvers.samplers.qpu.embedding import find_chains, is_clique, without_dead_crossings
from gridanneal.solvers.samplers.qpu.hardware import DWaveQpu
from support.fake_dwave import full_size_qpu, qpu
from support.qpu_runs import LOWEST_ENERGY, sample


@pytest.fixture
def searches(monkeypatch, tmp_path):
    """The sizes searched for, in a process and a cache folder that know no chip."""
    sizes = []
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(connection, "_chips", {})
    monkeypatch.setattr(chip, "find_chains", lambda graph, size: sizes.append(size) or find_chains(graph, size))
    return sizes


def graph_of(solver):
    properties = solver["properties"]
    return qpu_graph(*properties["topology"].values(), properties["qubits"], list(map(tuple, properties["couplers"])))


def as_in_a_new_run(searches):
    connection._chips.clear()
    searches.clear()


@pytest.mark.parametrize("topology", ["pegasus", "zephyr"])
def test_a_clique_avoids_dead_couplers_at_the_cost_of_a_qubit_each(topology):
    graph = graph_of(qpu(topology=topology, size=5, dead_couplers=20))
    usable = without_dead_crossings(graph)
    assert 0 < len(graph) - len(usable) <= 20
    assert len(without_dead_crossings(usable)) == len(usable)
    chains = find_chains(usable, chip.Chip(graph).capacity())
    assert len(chains) > 24
    assert is_clique(graph, chains)


def test_a_full_size_chip_holds_140_variables_after_one_search(fake, searches):
    fake.solvers, backend = [full_size_qpu()], DWaveQpu(QpuAccess())
    assert backend.capacity(math.inf) == 140
    assert len(backend.sample(dimod.generators.ran_r(1, 135, seed=0), 2, 0, math.inf).variables) == 135
    assert searches == [140]


def test_a_small_chip_takes_its_capacity_and_no_more(fake):
    backend = DWaveQpu(QpuAccess())
    capacity = backend.capacity(math.inf)
    for variables in (capacity - 1, capacity):
        assert len(backend.sample(dimod.generators.ran_r(1, variables, seed=0), 2, 0, math.inf)) == 2
    with pytest.raises(SamplerError, match="too large"):
        backend.sample(dimod.generators.ran_r(1, capacity + 1, seed=0), 2, 0, math.inf)


def test_no_search_begins_after_the_deadline_but_known_cliques_serve(searches):
    small = chip.Chip(graph_of(qpu()))
    with pytest.raises(SamplerLimitError):
        small.capacity(deadline=0.0)
    assert not searches
    assert small.capacity() == small.capacity(deadline=0.0)


def test_cliques_are_kept_for_other_models_and_runs_until_the_graph_changes(fake, searches):
    first = sample()[1]
    sample()
    assert len(searches) == len(set(searches)) > 0
    as_in_a_new_run(searches)
    assert sample()[1]["embedding_seconds"] == first["embedding_seconds"]
    assert not searches
    fake.solvers = [qpu(graph_id="../02")]
    assert sample()[0].first.energy == LOWEST_ENERGY
    assert searches


DAMAGE = {
    "cut short": lambda chains: "{",
    "no object": lambda chains: "[1]",
    "no chains": lambda chains: [],
    "a chain missing": lambda chains: chains[1:],
    "no qubits": lambda chains: [[], *chains[1:]],
    "unknown qubit": lambda chains: [[*chains[0], 10**6], *chains[1:]],
    "shared qubit": lambda chains: [chains[0] + chains[1], *chains[1:]],
    "out of touch": lambda chains: [chain[:1] for chain in chains],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(fake, searches, tmp_path, damage):
    sample()
    (file,) = tmp_path.glob("cache/gridanneal/embeddings/01-*/12.json")
    stored = json.loads(file.read_text())
    damaged = DAMAGE[damage](stored["chains"])
    file.write_text(damaged if isinstance(damaged, str) else json.dumps(stored | {"chains": damaged}))
    as_in_a_new_run(searches)
    assert sample()[0].first.energy == LOWEST_ENERGY
    assert searches == [12]
    assert json.loads(file.read_text())["chains"] == stored["chains"]


def test_a_cache_folder_that_cannot_be_written_is_harmless(fake, searches, tmp_path):
    (tmp_path / "cache").touch()
    assert sample()[0].first.energy == LOWEST_ENERGY
