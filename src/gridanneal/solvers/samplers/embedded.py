"""Runs a QUBO on a graph of qubits: a chain of qubits for each variable, and a majority vote to read it back."""

import time
from abc import abstractmethod

import dimod
import networkx as nx
from dwave.embedding import EmbeddedStructure, unembed_sampleset
from minorminer.busclique import find_clique_embedding

from gridanneal.solvers.samplers.backend import Backend, Details, SamplerError

CHAIN_STRENGTH = 0.5
"""As a share of the strongest coupling. Stronger chains break less, but leave less range for the problem."""


class EmbeddedBackend(Backend):
    """Embeds a clique, so one embedding serves every QUBO on the same number of variables."""

    max_variables = 184
    """The largest clique of any full-size Pegasus or Zephyr QPU: beyond it there is no need to look at the graph."""
    simulated: bool

    def __init__(self) -> None:
        self.access_seconds: float | None = None
        self._embedding: EmbeddedStructure | None = None
        self._embedding_seconds: float | None = None
        self._reads = 0
        self._broken_share_sum = 0.0

    @abstractmethod
    def working_graph(self) -> nx.Graph:
        """The qubits and couplers that work."""

    @abstractmethod
    def sample_qubits(
        self, physical: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float
    ) -> dimod.SampleSet:
        """Samples an Ising problem whose variables are qubits."""

    def sample(self, bqm: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float) -> dimod.SampleSet:
        ising = bqm.change_vartype(dimod.SPIN, inplace=False)
        embedding = self._embedding_for(bqm.num_variables)
        strongest = max(map(abs, ising.quadratic.values()), default=1.0)
        physical = embedding.embed_bqm(ising, chain_strength=CHAIN_STRENGTH * strongest)
        qubit_samples = self.sample_qubits(physical, reads, seed, deadline)
        samples = unembed_sampleset(qubit_samples, embedding, ising, chain_break_fraction=True)
        self._reads += int(samples.record.num_occurrences.sum())
        self._broken_share_sum += float(samples.record.chain_break_fraction @ samples.record.num_occurrences)
        return samples.change_vartype(dimod.BINARY)

    def details(self) -> Details:
        chain_lengths = [len(chain) for chain in (self._embedding or {}).values()]
        return {
            "simulated": self.simulated,
            "qubits": sum(chain_lengths) or None,
            "longest_chain": max(chain_lengths, default=None),
            "chain_break_fraction": self._broken_share_sum / self._reads if self._reads else None,
            "embedding_seconds": self._embedding_seconds,
            "qpu_access_seconds": self.access_seconds,
        }

    def _embedding_for(self, variables: int) -> EmbeddedStructure:
        if self._embedding is None or len(self._embedding) != variables:
            graph = self.working_graph()
            started = time.perf_counter()
            # The library's cache would write into the installation.
            chains = find_clique_embedding(variables, graph, seed=0, use_cache=False)
            if not chains:
                raise SamplerError(f"too large: found no embedding of {variables} variables in {len(graph):,} qubits")
            self._embedding = EmbeddedStructure(graph.edges, chains)
            self._embedding_seconds = time.perf_counter() - started
        return self._embedding
