"""A chain of qubits for each variable, and the way to read it back."""

from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from dwave.graphs import pegasus_graph, zephyr_graph
from minorminer.busclique import find_clique_embedding
from numpy.typing import NDArray

from gridanneal.model import Floats

Indices = NDArray[np.int64]
Spins = NDArray[np.int8]
Chains = list[list[int]]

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

    def read_back(self, spins: Spins, fields: Floats, couplings: Floats) -> tuple[NDArray[np.bool_], float]:
        """Each read's variables, and the share of broken chains. Those take, in turn, the value of lower energy."""
        mean = np.add.reduceat(spins, self.chain_starts[:-1], axis=1, dtype=np.int64) / np.diff(self.chain_starts)
        broken = np.abs(mean) < 1
        for chain in np.flatnonzero(broken.any(axis=0)):
            reads = broken[:, chain]
            mean[reads, chain] = np.where(fields[chain] + mean[reads] @ couplings[chain] < 0, 1.0, -1.0)
        return mean > 0, float(broken.mean())


class Clique:
    """Chains that all touch each other, so that any problem of up to that many variables fits."""

    def __init__(self, graph: nx.Graph, chains: Chains, search_seconds: float) -> None:
        chains = sorted(chains, key=len)
        self.size = len(chains)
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


def find_chains(graph: nx.Graph, size: int) -> Chains:
    """Those of a clique of `size` variables, or none. `graph` should come from `without_dead_crossings`."""
    # The library's cache would write into the installation.
    return [list(chain) for chain in find_clique_embedding(size, graph, seed=0, use_cache=False).values()]


def without_dead_crossings(graph: nx.Graph) -> nx.Graph:
    """Gives up a qubit at each dead coupler between a vertical and a horizontal qubit.

    minorminer would search up to 64 times, for as many choices of those qubits, and hold the interpreter throughout.
    The qubit further from the middle of the chip is the one that cliques miss less.
    """
    family, rows = graph.graph["family"], graph.graph["rows"]
    if family not in ("pegasus", "zephyr"):
        return graph
    flawless = pegasus_graph(rows) if family == "pegasus" else zephyr_graph(rows, graph.graph["tile"])
    place = dict(flawless.nodes(data=f"{family}_index"))  # (orientation, row or column, ...)
    middle = max(index[1] for index in place.values()) / 2
    usable = graph.copy()
    for a, b in flawless.edges:
        if place[a][0] != place[b][0] and a in usable and b in usable and not usable.has_edge(a, b):
            usable.remove_node(max(a, b, key=lambda qubit: abs(place[qubit][1] - middle)))
    return usable


def is_clique(graph: nx.Graph, chains: Chains) -> bool:
    """Whether the chains are of working qubits, share none, are each connected, and all touch each other."""
    variable = {qubit: index for index, chain in enumerate(chains) for qubit in chain}
    if len(variable) < sum(map(len, chains)) or not all(qubit in graph for qubit in variable):
        return False
    touching = {(variable[a], variable[b]) for a in variable for b in graph[a] if variable[a] < variable.get(b, -1)}
    connected = all(chain and nx.is_connected(graph.subgraph(chain)) for chain in chains)
    return connected and len(touching) == len(chains) * (len(chains) - 1) // 2
