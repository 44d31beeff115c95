"""What a real and a simulated QPU share: the way from a QUBO to qubits and back, and its metrics."""

from abc import abstractmethod

import dimod
import numpy as np

from gridanneal.model import Floats
from gridanneal.solvers.interface import MOST_VARIABLES
from gridanneal.solvers.samplers.backend import Backend, Details
from gridanneal.solvers.samplers.qpu.chip import Chip
from gridanneal.solvers.samplers.qpu.embedding import Clique, QubitProblem, Spins


class EmbeddedBackend(Backend):
    max_variables = MOST_VARIABLES
    simulated: bool

    def __init__(self) -> None:
        self.access_seconds: float | None = None
        self._cliques: set[Clique] = set()
        self._qubits = self._longest_chain = self._chains_read = 0
        self._chains_broken = 0.0

    @abstractmethod
    def chip(self, deadline: float) -> Chip: ...

    @abstractmethod
    def sample_qubits(self, problem: QubitProblem, reads: int, seed: int, deadline: float) -> Spins:
        """[read, qubit], with at least one read."""

    def capacity(self, deadline: float) -> int:
        return self.chip(deadline).capacity(deadline)

    def sample(self, bqm: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float) -> dimod.SampleSet:
        if not bqm.num_variables:
            return dimod.SampleSet.from_samples_bqm(np.empty((reads, 0), dtype=np.int8), bqm)
        clique = self.chip(deadline).clique_for(bqm.num_variables, deadline)
        ising = _ising_arrays(bqm)
        problem = clique.embed(*ising)
        self._cliques.add(clique)
        self._qubits = max(self._qubits, len(problem.qubits))
        self._longest_chain = max(self._longest_chain, int(np.diff(problem.chain_starts).max()))
        up, broken_share = problem.read_back(self.sample_qubits(problem, reads, seed, deadline), *ising)
        self._chains_read += up.size
        self._chains_broken += broken_share * up.size
        values = np.where(up, 1, min(bqm.vartype.value)).astype(np.int8)
        return dimod.SampleSet.from_samples_bqm((values, list(bqm.variables)), bqm)

    def details(self) -> Details:
        return {
            "simulated": self.simulated,
            "qubits": self._qubits or None,
            "longest_chain": self._longest_chain or None,
            "chain_break_fraction": self._chains_broken / self._chains_read if self._chains_read else None,
            "embedding_seconds": sum(clique.search_seconds for clique in self._cliques) or None,
            "qpu_access_seconds": self.access_seconds,
        }


def _ising_arrays(bqm: dimod.BinaryQuadraticModel) -> tuple[Floats, Floats]:
    ising = bqm.change_vartype(dimod.SPIN, inplace=False)
    fields, (rows, columns, values), _ = ising.to_numpy_vectors(list(bqm.variables))
    couplings = np.zeros((len(fields), len(fields)))
    couplings[rows, columns] = values
    return fields.astype(float), couplings + couplings.T
