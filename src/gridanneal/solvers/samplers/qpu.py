"""`qpu`, a D-Wave quantum annealer, and `qpu-sim`, a simulation that takes the same embedded problem."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import dimod
import networkx as nx
import numpy as np
from dwave.graphs import pegasus_graph
from neal import SimulatedAnnealingSampler

from gridanneal.model import Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.samplers.backend import DimodBackend, SamplerError
from gridanneal.solvers.samplers.embedded import EmbeddedBackend
from gridanneal.solvers.samplers.whole_day import solve_with_sampler

PEGASUS_SIZE = 16
DEAD_QUBIT_SHARE = 0.02
SWEEPS = 100
BETA_RANGE = (0.3, 30.0)
"""Inverse temperatures, for couplings scaled to at most 1. Far smaller terms drown, as they do on hardware."""
POLLING_TIMEOUT_S = 60


def solve_qpu_sim(problem: Problem, model: str, options: SolveOptions) -> Solution:
    return solve_with_sampler(problem, model, options, SimulatedQpu())


def solve_qpu(problem: Problem, model: str, options: SolveOptions) -> Solution:
    with closing(DWaveQpu()) as qpu:
        return solve_with_sampler(problem, model, options, qpu)


class SimulatedQpu(EmbeddedBackend):
    """Classical annealing of the qubits of a Pegasus graph. It models no quantum effect, and has no QPU time."""

    simulated = True
    default_reads = 400

    def working_graph(self) -> nx.Graph:
        graph = pegasus_graph(PEGASUS_SIZE)
        # The same qubits are dead in every run, as on one real chip.
        dead = np.random.default_rng(0).choice(sorted(graph), round(DEAD_QUBIT_SHARE * len(graph)), replace=False)
        graph.remove_nodes_from(dead.tolist())
        return graph

    def sample_qubits(
        self, physical: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float
    ) -> dimod.SampleSet:
        physical.normalize(bias_range=4.0, quadratic_range=1.0)
        annealer = DimodBackend(SimulatedAnnealingSampler(), num_sweeps=SWEEPS, beta_range=BETA_RANGE)
        return annealer.sample(physical, reads, seed, deadline)


class DWaveQpu(EmbeddedBackend):
    """The QPU of the user's Ocean configuration. Nothing connects until there is a problem that may fit."""

    simulated = False
    batch_reads = 1000  # each job pays for programming the chip, and this many stay within the time of one job

    def __init__(self) -> None:
        super().__init__()
        self._connection: dimod.Sampler | None = None

    def working_graph(self) -> nx.Graph:
        with _faults_as_status():
            return self._connected().to_networkx_graph()

    def sample_qubits(
        self, physical: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float
    ) -> dimod.SampleSet:
        with _faults_as_status():
            samples = self._connected().sample(physical, num_reads=reads, label="gridanneal")
            samples.resolve()
        self.access_seconds = (self.access_seconds or 0.0) + samples.info["timing"]["qpu_access_time"] / 1e6
        return samples

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()

    def _connected(self) -> dimod.Sampler:
        if self._connection is None:
            # Slow to import, and no other solver needs them.
            from dwave.cloud.config import load_config
            from dwave.system import DWaveSampler

            if not load_config().get("token"):
                raise SamplerError("no D-Wave token: set DWAVE_API_TOKEN or run `dwave config create`")
            self._connection = DWaveSampler(polling_timeout=POLLING_TIMEOUT_S)
        return self._connection


@contextmanager
def _faults_as_status() -> Iterator[None]:
    try:
        yield
    except SamplerError:
        raise
    except Exception as error:
        # Only the kind of fault: the text comes from a client that holds the token, and a status is published.
        raise SamplerError(f"the D-Wave client failed with {type(error).__name__}") from None
