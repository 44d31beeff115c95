"""A chain of qubits for each variable, and a majority vote to read it back."""

import threading
import time
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from minorminer.busclique import find_clique_embedding
from numpy.typing import NDArray

from gridanneal.model import Floats
from gridanneal.solvers.samplers.backend import SamplerError

Indices = NDArray[np.int64]
Spins = NDArray[np.int8]

CLIQUE_STEP = 12
"""Cliques come in multiples of this size. Pegasus chains grow by one qubit with each step, so little is lost."""
CHAIN_STRENGTH = 2.0
"""Over the strongest pull on any chain, the root of its squared couplings. Stronger chains leave less range."""


@dataclass(frozen=True, eq=False)
class QubitProblem:
    """An Ising problem on qubits, which are numbered chain by chain."""

    qubits: Indices
    """The chip's name for each."""
    chain_starts: Indices
    """The first qubit of each chain, and last the number of qubits."""
    couplers: Indices
    """[coupler, 2]"""
    fields: Floats
    couplings: Floats

    def scaled_into(self, h_range: tuple[float, float], j_range: tuple[float, float]) -> "QubitProblem":
        excess = max(
            float((values / limit).max(initial=0.0))
            for values, limits in ((self.fields, h_range), (self.couplings, j_range))
            for limit in limits
        )
        scale = excess or 1.0
        # Clipped, since a rounding error is enough for a job to be refused.
        fields, couplings = np.clip(self.fields / scale, *h_range), np.clip(self.couplings / scale, *j_range)
        return replace(self, fields=fields, couplings=couplings)

    def vote(self, spins: Spins) -> tuple[NDArray[np.bool_], float]:
        """Each read's variables, and the share of chains whose qubits disagree. A tie goes to the first qubit."""
        firsts = self.chain_starts[:-1]
        totals = np.add.reduceat(spins, firsts, axis=1, dtype=np.int64)
        broken = np.abs(totals) < np.diff(self.chain_starts)
        return np.where(totals == 0, spins[:, firsts], totals) > 0, float(broken.mean())


class Clique:
    """Chains that all touch each other, so that any problem of up to that many variables fits."""

    def __init__(self, graph: nx.Graph, chains: list[tuple[int, ...]], search_seconds: float) -> None:
        chains = sorted(chains, key=len)
        self.search_seconds = search_seconds
        self._qubits = np.concatenate(chains).astype(np.int64)
        self._lengths = np.array([len(chain) for chain in chains])
        self._variable = np.repeat(np.arange(len(chains)), self._lengths)
        number = {int(qubit): index for index, qubit in enumerate(self._qubits)}
        edges = sorted(sorted((number[a], number[b])) for a, b in graph.subgraph(number).edges)
        self._couplers = np.array(edges, dtype=np.int64).reshape(-1, 2)

    def embed(self, fields: Floats, couplings: Floats) -> QubitProblem:
        """Spreads an Ising problem over the shortest chains. `couplings` is a symmetric matrix."""
        size = len(fields)
        starts = np.concatenate([[0], np.cumsum(self._lengths[:size])])
        variable = self._variable[: starts[-1]]
        couplers = self._couplers[self._couplers[:, 1] < starts[-1]]
        first, second = variable[couplers].T
        pair = first * size + second
        shared = couplings[first, second] / np.bincount(pair)[pair]
        qubit_fields = (fields / self._lengths[:size])[variable]
        pull = max(np.sqrt(np.square(couplings).sum(axis=1)).max(), np.abs(qubit_fields).max() / 4) or 1.0
        strengths = np.where(first == second, -CHAIN_STRENGTH * pull, shared)
        used = strengths != 0
        return QubitProblem(self._qubits[: starts[-1]], starts, couplers[used], qubit_fields, strengths[used])


class Chip:
    """A graph of working qubits, and the cliques found in it so far. Each is searched for once."""

    def __init__(self, graph: nx.Graph) -> None:
        self.graph = graph
        self._cliques: dict[int, Clique | None] = {}
        self._lock = threading.Lock()

    def clique_for(self, variables: int) -> Clique:
        clique = self._clique(-(-variables // CLIQUE_STEP) * CLIQUE_STEP) or self._clique(variables)
        if clique is None:
            raise SamplerError(f"too large: found no embedding of {variables} variables in {len(self.graph):,} qubits")
        return clique

    def _clique(self, size: int) -> Clique | None:
        with self._lock:
            if size not in self._cliques:
                started = time.perf_counter()
                # The library's cache would write into the installation.
                chains = list(find_clique_embedding(size, self.graph, seed=0, use_cache=False).values())
                self._cliques[size] = Clique(self.graph, chains, time.perf_counter() - started) if chains else None
            return self._cliques[size]
