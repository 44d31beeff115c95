"""A graph of working qubits, and the cliques found in it."""

import math
import threading
import time
from functools import cached_property

import networkx as nx

from gridanneal.solvers.interface import MOST_VARIABLES
from gridanneal.solvers.samplers.backend import SamplerError, SamplerLimitError
from gridanneal.solvers.samplers.qpu.clique_store import CliqueStore
from gridanneal.solvers.samplers.qpu.embedding import Chains, Clique, find_chains, without_dead_crossings

CLIQUE_STEP = 12
"""Cliques come in multiples of this size. Pegasus chains grow by one qubit with each step, so little is lost."""


class Chip:
    """Threads share it, and each size of clique is searched for once. A search takes a fraction of a second."""

    def __init__(self, graph: nx.Graph, store: CliqueStore | None = None) -> None:
        self.graph = graph
        self._store = store
        self._cliques: dict[int, Clique | None] = {}
        self._lock = threading.Lock()

    def capacity(self, deadline: float = math.inf) -> int:
        return self._largest_clique(1, deadline).size

    def clique_for(self, variables: int, deadline: float = math.inf) -> Clique:
        rounded = min(-(-variables // CLIQUE_STEP) * CLIQUE_STEP, MOST_VARIABLES)
        return self._clique(max(rounded, variables)) or self._largest_clique(variables, deadline)

    def _largest_clique(self, at_least: int, deadline: float) -> Clique:
        """A bisection that always takes the same steps, so that it searches only the first time."""
        best, fits, too_large, size = None, 0, MOST_VARIABLES + 1, MOST_VARIABLES
        while size > fits:
            if size not in self._cliques and time.perf_counter() > deadline:
                raise SamplerLimitError("no embedding within the time limit")
            if clique := self._clique(size):
                best, fits = clique, size
            else:
                too_large = size
            size = (fits + too_large) // 2
        if best is None or fits < at_least:
            raise SamplerError(f"too large: found no embedding of {at_least} variables in {len(self.graph):,} qubits")
        return best

    def _clique(self, size: int) -> Clique | None:
        with self._lock:
            if size not in self._cliques:
                chains, seconds = (self._store and self._store.load(size, self.graph)) or self._search(size)
                self._cliques[size] = Clique(self.graph, chains, seconds) if chains else None
            return self._cliques[size]

    def _search(self, size: int) -> tuple[Chains, float]:
        started = time.perf_counter()
        chains = find_chains(self._searched_graph, size)
        seconds = time.perf_counter() - started
        if self._store:
            self._store.save(size, chains, seconds)
        return chains, seconds

    @cached_property
    def _searched_graph(self) -> nx.Graph:
        return without_dead_crossings(self.graph)
