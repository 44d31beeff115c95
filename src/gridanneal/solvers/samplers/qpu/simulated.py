"""`qpu-sim`: classical annealing of the qubits of a full-size chip. It models no quantum effect."""

import threading
import time
from functools import lru_cache

import numba
import numpy as np
from dwave.graphs import pegasus_graph, zephyr_graph
from scipy.sparse import csr_array

from gridanneal.model import Floats
from gridanneal.solvers.qpu_access import SimulatedChip
from gridanneal.solvers.samplers.qpu.chip import Chip
from gridanneal.solvers.samplers.qpu.embedded import EmbeddedBackend
from gridanneal.solvers.samplers.qpu.embedding import Indices, QubitProblem, Spins
from gridanneal.util.kernel_cache import cached_njit

FULL_SIZE_GRAPHS = {"pegasus": (pegasus_graph, 16), "zephyr": (zephyr_graph, 12)}
H_RANGE, J_RANGE = (-4.0, 4.0), (-2.0, 1.0)
BETAS = np.geomspace(0.3, 100.0, 64)
"""The inverse temperature of each sweep. Terms far below the last temperature drown, as they do on hardware."""
READS_BETWEEN_CLOCK_CHECKS = 25
NEGLIGIBLE_EXPONENT = 16.0

_INDICES, _FLOATS = numba.int64[::1], numba.float64[::1]
_ANNEAL_TYPES = (numba.int8[:, ::1], numba.float64[:, ::1], _INDICES, _INDICES, _FLOATS, _INDICES, _FLOATS, numba.int64)
_building = threading.Lock()


class SimulatedQpu(EmbeddedBackend):
    simulated = True
    default_reads = 400

    def __init__(self, design: SimulatedChip | None = None) -> None:
        super().__init__()
        self._design = design or SimulatedChip()
        with _building:  # now, so that no time limit pays for it
            self._chip = _chip(self._design.topology, self._design.dead_share)
            _anneal.compile(_ANNEAL_TYPES)

    def chip(self, deadline: float) -> Chip:
        return self._chip

    def sample_qubits(self, problem: QubitProblem, reads: int, seed: int, deadline: float) -> Spins:
        random = np.random.default_rng(seed)
        problem = problem.scaled_into(H_RANGE, J_RANGE)
        # One draw for all reads: the error comes with programming the chip.
        fields = random.normal(problem.fields, self._design.noise)
        couplings = random.normal(problem.couplings, self._design.noise)
        one_way = csr_array((couplings, tuple(problem.couplers.T)), shape=(len(fields), len(fields)))
        matrix = one_way + one_way.T
        graph = (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)
        spins = random.choice(np.array([-1, 1], dtype=np.int8), (reads, len(fields)))
        for first in range(0, reads, READS_BETWEEN_CLOCK_CHECKS):
            if first and time.perf_counter() > deadline:
                return spins[:first]
            batch = spins[first : first + READS_BETWEEN_CLOCK_CHECKS]
            pulls = np.ascontiguousarray(fields + batch @ matrix)
            _anneal(batch, pulls, *graph, problem.chain_starts, BETAS, int(random.integers(2**31)))
        return spins


@lru_cache(maxsize=4)
def _chip(topology: str, dead_share: float) -> Chip:
    make, size = FULL_SIZE_GRAPHS[topology]
    graph = make(size)
    # The same qubits are dead in every run, as on one real chip.
    dead = np.random.default_rng(0).choice(sorted(graph), round(dead_share * len(graph)), replace=False)
    graph.remove_nodes_from(dead.tolist())
    return Chip(graph)


@cached_njit(nogil=True, fastmath=True)
def _anneal(
    spins: Spins,
    pulls: Floats,
    row_starts: Indices,
    neighbours: Indices,
    couplings: Floats,
    chain_starts: Indices,
    betas: Floats,
    seed: int,
) -> None:
    """Heat-bath sweeps, in place. `pulls` is the field on each qubit of each read, its neighbours' part included.

    A sweep offers a flip to each qubit, and to each whole chain: flips of single qubits alone would freeze a chain
    long before the couplings between chains are felt.
    """
    np.random.seed(seed)  # numba's own generator, one for each thread

    def accepts(exponent: float) -> bool:
        return exponent < NEGLIGIBLE_EXPONENT and np.random.random() * (1.0 + np.exp(exponent)) < 1.0

    def flip(read: int, qubit: int) -> None:
        spins[read, qubit] = -spins[read, qubit]
        change = 2.0 * spins[read, qubit]
        for at in range(row_starts[qubit], row_starts[qubit + 1]):
            pulls[read, neighbours[at]] += change * couplings[at]

    # The couplers within a chain, which flipping the whole chain leaves as they are.
    inner_starts, inner_qubit = np.zeros_like(chain_starts), np.empty_like(neighbours)
    inner_at, count = np.empty_like(neighbours), 0
    for chain in range(len(chain_starts) - 1):
        for qubit in range(chain_starts[chain], chain_starts[chain + 1]):
            for at in range(row_starts[qubit], row_starts[qubit + 1]):
                if qubit < neighbours[at] < chain_starts[chain + 1]:
                    inner_qubit[count], inner_at[count] = qubit, at
                    count += 1
        inner_starts[chain + 1] = count

    for read in range(len(spins)):
        for beta in betas:
            for chain in range(len(chain_starts) - 1):
                first, end, rise = chain_starts[chain], chain_starts[chain + 1], 0.0
                for qubit in range(first, end):
                    if accepts(-2.0 * beta * spins[read, qubit] * pulls[read, qubit]):
                        flip(read, qubit)
                for qubit in range(first, end):
                    rise -= 2.0 * spins[read, qubit] * pulls[read, qubit]
                for inner in range(inner_starts[chain], inner_starts[chain + 1]):
                    at = inner_at[inner]
                    rise += 4.0 * couplings[at] * spins[read, inner_qubit[inner]] * spins[read, neighbours[at]]
                if accepts(beta * rise):
                    for qubit in range(first, end):
                        flip(read, qubit)
