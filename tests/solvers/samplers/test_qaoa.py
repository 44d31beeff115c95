import math
import sys

import dimod
import numpy as np
import pytest

import gridanneal
from gridanneal.solvers.samplers.backend import bits_of
from gridanneal.solvers.samplers.qaoa import QUBITS, SimulatedQaoa
from support.shared import CHECKOUT

EXAMPLE = CHECKOUT / "data/paper_example"


@pytest.mark.parametrize("seed", range(3))
def test_the_ground_state_is_far_likelier_than_by_chance(seed):
    bqm = dimod.generators.gnp_random_bqm(QUBITS, 1.0, "SPIN", random_state=seed).change_vartype("BINARY")
    samples = SimulatedQaoa().sample(bqm, 2000, seed, math.inf)
    energies = bqm.energies(samples)
    assert samples.record.energy == pytest.approx(energies)
    assert np.isclose(energies, dimod.ExactSolver().sample(bqm).first.energy).mean() > 50 / 2**QUBITS


def test_the_seed_decides_the_shots():
    bqm = dimod.generators.ran_r(1, 6, seed=0)
    first, again, other = (bits_of(SimulatedQaoa().sample(bqm, 50, seed, math.inf)).tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_past_the_deadline_one_circuit_answers_even_a_flat_qubo():
    qaoa = SimulatedQaoa()
    assert set(bits_of(qaoa.sample(dimod.BQM({0: 0.0}, {}, 0.0, "BINARY"), 50, 0, -math.inf))[:, 0]) == {0, 1}
    assert qaoa.details()["qaoa_circuits"] == 1


def test_its_plan_is_labelled_simulated():
    result = gridanneal.solve(EXAMPLE, "2030-01-01", models=["expected"], solvers=["qaoa-sim"], reads=50)
    assert result.run["selected"] == {"model": "expected", "solver": "qaoa-sim", "simulated": True}
    assert result.metrics["cost"].item() == pytest.approx(141_985)


def test_without_the_extra_the_status_says_what_to_install(monkeypatch, cli):
    monkeypatch.setitem(sys.modules, "qulacs", None)
    done = cli("solve", EXAMPLE, "--day", "2030-01-01", "--model", "expected", "--solver", "qaoa-sim")
    assert done.code == 1
    assert "pip install 'gridanneal[qaoa]'" in done.text
