import math

import dimod
import networkx as nx
import numpy as np
import pytest

from gridanneal.config.settings import Settings
from gridanneal.planning import solve_options
from gridanneal.solvers.qpu_access import SimulatedChip
from gridanneal.solvers.samplers.backend import SamplerError
from gridanneal.solvers.samplers.qpu import SimulatedQpu, embedding


def dense(variables, seed=0, vartype="BINARY"):
    return dimod.generators.gnp_random_bqm(variables, 1, vartype, random_state=seed, bias_generator=normal(seed))


def normal(seed):
    return np.random.default_rng(seed).standard_normal


@pytest.mark.parametrize(("topology", "qubits"), [("pegasus", 5640), ("zephyr", 4800)])
def test_a_full_size_chip_with_dead_qubits_finds_the_optimum(topology, qubits):
    qpu = SimulatedQpu(SimulatedChip(topology))
    assert len(qpu.chip(math.inf).graph) == round(0.98 * qubits)
    for seed, vartype in enumerate(["BINARY", "SPIN"] * 3):
        bqm = dense(14, seed, vartype).relabel_variables({0: "first", 5: ("a", 1)})
        best = dimod.ExactSolver().sample(bqm).first.energy
        assert qpu.sample(bqm, 20, seed, math.inf).first.energy == pytest.approx(best)
    details = qpu.details()
    assert details["simulated"] is True
    assert details["qpu_access_seconds"] is None
    assert 14 < details["qubits"] <= 14 * details["longest_chain"] <= 14 * 4
    assert 0 <= details["chain_break_fraction"] < 0.05
    assert qpu.chip(math.inf).clique_for(qpu.max_variables)


def test_unbroken_chains_have_the_energies_of_the_problem():
    random, chip = np.random.default_rng(0), SimulatedQpu().chip(math.inf)
    fields, upper = random.normal(size=30), np.triu(random.normal(size=(30, 30)), 1)
    problem = chip.clique_for(30).embed(fields, upper + upper.T)
    assert all(chip.graph.has_edge(*pair) for pair in problem.qubits[problem.couplers].tolist())
    chains = np.split(problem.qubits, problem.chain_starts[1:-1])
    assert all(nx.is_connected(chip.graph.subgraph(chain.tolist())) for chain in chains)

    values = random.choice([-1, 1], (20, 30))
    spins = np.repeat(values, np.diff(problem.chain_starts), axis=1)
    on_qubits = spins @ problem.fields + spins[:, problem.couplers].prod(axis=2) @ problem.couplings
    assert np.ptp(on_qubits - values @ fields - (values @ upper * values).sum(axis=1)) < 1e-9

    spins[:, problem.chain_starts[-2]] *= -1
    read, broken_share = problem.read_back(spins, fields, upper + upper.T)
    assert (read[:, :-1] == (values[:, :-1] > 0)).all()
    assert (read[:, -1] == (fields[-1] + values @ upper[:, -1] < 0)).all()
    assert broken_share == pytest.approx(1 / 30)


def test_an_embedding_is_searched_for_once(monkeypatch):
    first = SimulatedQpu()
    first.sample(dense(24), 1, 0, math.inf)
    monkeypatch.delattr(embedding, "find_clique_embedding")
    second = SimulatedQpu()
    for variables in range(13, 25):
        second.sample(dense(variables), 1, 0, math.inf)
    assert second.details()["embedding_seconds"] == first.details()["embedding_seconds"] > 0


def test_noise_spoils_samples_and_a_seed_repeats_them():
    def energies(noise):
        chip = solve_options(Settings(timezone="UTC", qpu_sim_noise=noise)).simulated_chip
        return [SimulatedQpu(chip).sample(dense(20, seed), 10, seed, math.inf).first.energy for seed in range(5)]

    assert energies(0.2) == energies(0.2)
    assert sum(energies(0.2)) > sum(energies(0.0)) + 1


def test_dead_qubits_shrink_what_fits():
    with pytest.raises(SamplerError, match="too large: found no embedding of 120 variables"):
        SimulatedQpu(SimulatedChip(dead_share=0.2)).sample(dense(120), 1, 0, math.inf)


@pytest.mark.parametrize("linear", [{}, {0: 0.0}, {0: -3.0, 1: 2.0}])
def test_problems_with_nothing_to_couple(linear):
    sampled = SimulatedQpu().sample(dimod.BQM(linear, {}, 0, "BINARY"), 3, 0, math.inf)
    assert sampled.record.energy.tolist() == [min([0, *linear.values()])] * 3


def test_the_deadline_cuts_the_reads_short():
    assert 0 < len(SimulatedQpu().sample(dense(10), 1000, 0, deadline=0.0)) < 100
