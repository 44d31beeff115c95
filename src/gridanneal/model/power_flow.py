"""The lossless DC power flow, from one sparse factorisation for each set of lines in service."""

from collections.abc import Iterator
from functools import cached_property
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridanneal.model.network import Network
from gridanneal.util.arrays import Floats, Ints
from gridanneal.util.blas import one_blas_thread

INTACT = -1
"""In place of the line that is lost."""

_BLOCK_ENTRIES = 2_000_000
_MOST_KEPT_ENTRIES = 60_000_000
"""Of outage factors, over all of a network's topologies. Beyond that, each block is worked out anew."""
_LEAST_PIVOT_SHARE = 1e-13
_ROUNDING = 1e-12


class SingularNetworkError(ValueError):
    """Negative reactances cancel the others, so that the flows are not determined."""


class Topology:
    """One set of lines in service. Only lines with a reactance join buses into an island."""

    def __init__(self, network: Network, step: int, kept_entries: int) -> None:
        self._susceptance = susceptance = network.susceptance * network.in_service[:, step]
        self._from_bus, self._to_bus, self._kept_entries = network.from_bus, network.to_bus, kept_entries
        self._is_contingency, self._lock = network.contingency, Lock()
        self._kept: list[tuple[Ints, Floats]] | None = None
        self._lines, shape = np.flatnonzero(susceptance), (len(network.lines), len(network.buses))
        ends = np.concatenate([network.from_bus[self._lines], network.to_bus[self._lines]])
        self._incidence = csr_array((np.repeat([1.0, -1.0], len(self._lines)), (np.tile(self._lines, 2), ends)), shape)
        joined = abs(self._incidence)
        self.island: Ints = connected_components(joined.T @ joined, directed=False)[1].astype(np.int64)
        """By bus."""
        self._free = np.delete(np.arange(shape[1]), np.unique(self.island, return_index=True)[1])
        self._flow_by_angle = (diags_array(susceptance) @ self._incidence)[:, self._free].tocsr()
        emergency_mw = np.minimum(network.emergency_mw, network.reverse_emergency_mw).min(axis=1)
        self.rated = self._lines[np.isfinite(emergency_mw[self._lines])]
        """The lines with a limit after a loss."""
        if len(self._free):
            try:
                self._factors = splu((self._incidence[:, self._free].T @ self._flow_by_angle).tocsc(), "MMD_AT_PLUS_A")
            except RuntimeError:
                raise SingularNetworkError from None
            if np.abs(self._factors.U.diagonal()).min() < _LEAST_PIVOT_SHARE * np.abs(susceptance).max():
                raise SingularNetworkError

    def flows_mw(self, injection_mw: Floats) -> Floats:
        """[line, case] from [bus, case]. Each island's first bus takes up whatever is out of balance."""
        return np.asarray(self._flow_by_angle @ self._angles(injection_mw[self._free]))

    def shift_factors(self, line: Ints, lost: Ints) -> Floats:
        """[pair, bus]: the share of an injection that flows on each line, once its partner is lost (PTDF)."""
        lines, place = np.unique(np.concatenate([line, np.where(lost == INTACT, line, lost)]), return_inverse=True)
        intact = np.zeros((len(lines), len(self.island)))
        intact[:, self._free] = self._angles(self._flow_by_angle[lines].T.toarray()).T
        factors, pairs = intact[place[: len(line)]], np.flatnonzero(lost != INTACT)
        of_lost, ends = intact[place[len(line) :][pairs]], (self._from_bus[lost[pairs]], self._to_bus[lost[pairs]])
        across = factors[pairs, ends[0]] - factors[pairs, ends[1]]
        own = of_lost[np.arange(len(pairs)), ends[0]] - of_lost[np.arange(len(pairs)), ends[1]]
        factors[pairs] += (across / (1 - own))[:, None] * of_lost
        return np.where(np.abs(factors) < _ROUNDING, 0.0, factors)

    @cached_property
    def losses(self) -> Ints:
        """The contingencies that leave no island."""
        if not self._is_contingency[self._lines].any():
            return self._lines[:0]
        # networkx takes a while to load, and only N-1 needs it.
        import networkx

        ends = list(zip(self._from_bus[self._lines].tolist(), self._to_bus[self._lines].tolist(), strict=True))
        bridges = {frozenset(bridge) for bridge in networkx.bridges(networkx.MultiGraph(ends))}
        return self._lines[self._is_contingency[self._lines] & [frozenset(pair) not in bridges for pair in ends]]

    def outage_factors(self) -> Iterator[tuple[Ints, Floats]]:
        """In blocks: some `losses`, and [rated line, loss]: the share of the lost flow that each takes on (LODF)."""
        if len(self.rated) * len(self.losses) > self._kept_entries:
            return self._outage_blocks()
        with self._lock:
            self._kept = self._kept or list(self._outage_blocks())
        return iter(self._kept)

    def _outage_blocks(self) -> Iterator[tuple[Ints, Floats]]:
        width = max(_BLOCK_ENTRIES // len(self.island), 1)
        for first in range(0, len(self.losses) if len(self.rated) else 0, width):
            lost = self.losses[first : first + width]
            angles = self._angles(self._incidence[lost][:, self._free].T.toarray())
            around = 1 - np.asarray(self._flow_by_angle[lost].multiply(angles.T).sum(axis=1))
            if np.abs(around).min() < _ROUNDING:
                raise SingularNetworkError
            yield lost, np.where(self.rated[:, None] == lost, -1.0, self._flow_by_angle[self.rated] @ angles / around)

    @one_blas_thread()
    def _angles(self, injection_mw: Floats) -> Floats:
        return np.asarray(self._factors.solve(np.asfortranarray(injection_mw))) if injection_mw.size else injection_mw


class PowerFlow:
    """A network's topologies. Raises SingularNetworkError."""

    def __init__(self, network: Network) -> None:
        meshed = network.in_service[~network.is_link]
        _, firsts, of_step = np.unique(meshed, axis=1, return_index=True, return_inverse=True)
        self.of_step: Ints = of_step.ravel()
        self.topologies = [Topology(network, first, _MOST_KEPT_ENTRIES // len(firsts)) for first in firsts]

    def parts(self, steps: Ints) -> Iterator[tuple[int, Topology, Ints]]:
        """Each topology that these steps have, with its number and its places among them."""
        for number in sorted(set(self.of_step[steps].tolist())):
            yield number, self.topologies[number], np.flatnonzero(self.of_step[steps] == number)


_KNOWN: WeakKeyDictionary[Network, PowerFlow] = WeakKeyDictionary()
_FACTORISING = Lock()


def power_flow(network: Network) -> PowerFlow:
    """All solvers of a day share one."""
    with _FACTORISING:
        if network not in _KNOWN:
            _KNOWN[network] = PowerFlow(network)
        return _KNOWN[network]
