"""`qaoa-sim`: the quantum approximate optimisation algorithm, on the noiseless state-vector simulator Qulacs."""

import time
from importlib.util import find_spec
from itertools import product

import dimod
import numpy as np

from gridanneal.model import Floats, Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.samplers.backend import Backend, Details
from gridanneal.solvers.samplers.solver import plan_with_sampler

NOT_INSTALLED = "not installed: qaoa-sim needs Qulacs. Run: pip install 'gridanneal[qaoa]'"
QUBITS = 10
LAYERS = 8
COST_ANGLES = (1.0, 2.0, 4.0, 8.0, 16.0)
"""Of the last layer, for energies with a standard deviation of 1."""
MIXER_ANGLES = (0.3, 0.6)
"""Of the first layer."""
TAIL_SHARE = 0.1


def solve_qaoa_sim(problem: Problem, model: str, options: SolveOptions) -> Solution:
    if find_spec("qulacs") is None:
        return Solution(None, 0.0, NOT_INSTALLED)
    return plan_with_sampler(problem, model, options, SimulatedQaoa())


class SimulatedQaoa(Backend):
    """Over the layers the cost angle rises and the mixer's falls, both linearly, so two numbers set them all."""

    max_variables = QUBITS

    def __init__(self) -> None:
        self._circuits = 0

    def sample(self, bqm: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float) -> dimod.SampleSet:
        """One circuit always runs. Further angles are tried until the deadline."""
        variables = list(bqm.variables)
        # Qubit q is bit q of a basis state's number.
        bits = (np.arange(2 ** len(variables))[:, None] >> np.arange(len(variables)) & 1).astype(np.int8)
        values = bits if bqm.vartype is dimod.BINARY else 2 * bits - 1
        energies = bqm.energies((values, variables))
        scaled = (energies - energies.mean()) / (energies.std() or 1.0)
        tried = []
        for cost_angle, mixer_angle in product(COST_ANGLES, MIXER_ANGLES):
            tried.append(final_probabilities(scaled, cost_angle, mixer_angle))
            if time.perf_counter() > deadline:
                break
        self._circuits += len(tried)
        best = min(tried, key=lambda probabilities: _tail_energy(probabilities, scaled))
        shots = np.random.default_rng(seed).choice(len(best), reads, p=best)
        return dimod.SampleSet.from_samples((values[shots], variables), bqm.vartype, energies[shots])

    def details(self) -> Details:
        return {"simulated": True, "qaoa_layers": LAYERS, "qaoa_circuits": self._circuits}


def final_probabilities(energies: Floats, cost_angle: float, mixer_angle: float) -> Floats:
    """Of each basis state, given their energies."""
    from qulacs import QuantumCircuit, QuantumState, gate

    qubits = list(range(len(energies).bit_length() - 1))
    circuit, state = QuantumCircuit(len(qubits)), QuantumState(len(qubits))
    for qubit in qubits:
        circuit.add_H_gate(qubit)
    for progress in (np.arange(LAYERS) + 0.5) / LAYERS:
        # A layer's Z and ZZ rotations commute, so one diagonal gate does them all.
        circuit.add_gate(gate.DiagonalMatrix(qubits, np.exp(-1j * cost_angle * progress * energies)))
        for qubit in qubits:
            circuit.add_RotX_gate(qubit, -2 * mixer_angle * (1 - progress))
    circuit.update_quantum_state(state)
    probabilities = np.abs(state.get_vector()) ** 2
    return probabilities / probabilities.sum()


def _tail_energy(probabilities: Floats, energies: Floats) -> float:
    """The mean of the lowest shots (CVaR). Only those are used, and the mean of all would just avoid the penalties."""
    rising = np.argsort(energies)
    within_tail = np.diff(np.minimum(probabilities[rising].cumsum(), TAIL_SHARE), prepend=0.0)
    return float(within_tail @ energies[rising]) / TAIL_SHARE
