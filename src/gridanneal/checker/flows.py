"""The flows on all lines, intact and after each loss.

Solvers find them from the buses' angles. Here they come from Kirchhoff's laws by loops: a spanning tree carries the
injections, and each line outside it closes a loop whose voltage drops must cancel.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from gridanneal.model import Bools, Floats, Ints, Network
from gridanneal.util.blas import one_blas_thread

_BLOCK_ENTRIES = 2_000_000
_MOST_KEPT_ENTRIES = 60_000_000


@dataclass(frozen=True)
class LineFlows:
    """Arrays are [line, step]."""

    mw: Floats
    """With the network intact."""
    overload_mw: Floats
    """In the line's worst state."""
    at_limit: Bools
    """Or beyond it, in some state. A line that carries nothing is not."""
    lost_line: Ints
    """The line whose loss takes this one to its limit or beyond, and further than when intact; else -1."""
    unbalanced_mw: Floats
    """[bus, step]: what an island has too much or too little, at its first bus."""


@one_blas_thread()
def line_flows(network: Network, injection_mw: Floats, link_mw: Floats, reach_mw: float) -> LineFlows:
    """`injection_mw[bus, step]` leaves out the links. A flow within `reach_mw` of a limit counts as at it."""
    injection_mw = injection_mw + network.by_bus(network.to_bus, link_mw) - network.by_bus(network.from_bus, link_mw)
    mw, unbalanced_mw = np.array(link_mw), np.zeros(injection_mw.shape)
    meshes = _meshes(network)
    for steps, mesh in meshes:
        carried_mw, unbalanced_mw[:, steps] = mesh.carry(injection_mw[:, steps])
        mw[:, steps] += carried_mw
    excess_mw = np.maximum(np.maximum(mw - network.limit_mw, -mw - network.reverse_limit_mw), -reach_mw)
    lost_line = np.full(mw.shape, -1)
    for steps, mesh in meshes:
        size_mw = np.abs(mw[:, steps]).max(axis=1)
        least_mw = np.minimum(network.emergency_mw, network.reverse_emergency_mw)[:, steps].min(axis=1) - reach_mw
        for first in range(0, len(mesh.losses), mesh.block_width):
            lost, taken_share = mesh.losses[first : first + mesh.block_width], mesh.taken_share(first)
            at_risk = np.abs(taken_share) * size_mw[lost] >= (least_mw - size_mw)[mesh.rated, None]
            for row in np.flatnonzero(at_risk.any(axis=1)):
                line, others = mesh.rated[row], lost[at_risk[row]]
                after_mw = mw[line, steps] + taken_share[row, at_risk[row], None] * mw[others][:, steps]
                over_mw = np.maximum(
                    after_mw - network.emergency_mw[line, steps], -after_mw - network.reverse_emergency_mw[line, steps]
                )
                is_worse = over_mw.max(axis=0) > excess_mw[line, steps]
                excess_mw[line, steps[is_worse]] = over_mw.max(axis=0)[is_worse]
                lost_line[line, steps[is_worse]] = others[over_mw.argmax(axis=0)[is_worse]]
    # A link that is closed one way rests at that limit without being held back by it.
    at_limit = (excess_mw > -reach_mw) & ((np.abs(mw) > reach_mw) | (lost_line >= 0))
    return LineFlows(mw, np.maximum(excess_mw, 0.0), at_limit, lost_line, unbalanced_mw)


class _Mesh:
    """The lines with a reactance that are in service in one step."""

    def __init__(self, network: Network, step: int, kept_entries: int) -> None:
        lines = np.flatnonzero(network.in_service[:, step] & (network.susceptance != 0))
        self._from_bus, self._line_count = network.from_bus, len(network.lines)
        self._tree, self._depth = _spanning_forest(network, lines)
        chords = np.setdiff1d(lines, [line for _, line in self._tree.values()])
        self._loops = self._loops_of(chords, network.to_bus)
        """[loop, line]: +1 or -1, by the line's direction in it."""
        reactance = np.divide(1.0, network.susceptance, out=np.zeros(self._line_count), where=network.susceptance != 0)
        self._drops = self._loops @ diags_array(reactance)
        if len(chords):
            self._impedance = splu(csc_array(self._drops @ self._loops.T), "MMD_AT_PLUS_A")
        # The loss of a line that is in no loop would leave an island.
        self.losses = np.flatnonzero(network.contingency & (abs(self._loops).sum(axis=0) > 0))
        has_rating = np.isfinite(network.emergency_mw) | np.isfinite(network.reverse_emergency_mw)
        self.rated = lines[has_rating[lines].any(axis=1)]
        self.block_width = max(_BLOCK_ENTRIES // max(self._line_count, 1), 1)
        self._kept: dict[int, Floats] | None = {} if len(self.rated) * len(self.losses) <= kept_entries else None

    def carry(self, injection_mw: Floats) -> tuple[Floats, Floats]:
        """The flows, and by bus what no line carries away."""
        left_mw, mw = injection_mw.copy(), np.zeros((self._line_count, injection_mw.shape[1]))
        for bus, (parent, line) in reversed(self._tree.items()):
            mw[line] = left_mw[bus] * self._direction(line, bus)
            left_mw[parent] += left_mw[bus]
            left_mw[bus] = 0.0
        if self._loops.shape[0]:
            mw -= self._loops.T @ self._impedance.solve(self._drops @ mw)
        return mw, left_mw

    def taken_share(self, first: int) -> Floats:
        """[rated line, loss] for a block of losses. A loss is a voltage in the line that brings its own flow to 0."""
        if self._kept is not None and first in self._kept:
            return self._kept[first]
        lost = self.losses[first : first + self.block_width]
        driven = self._loops.T @ self._impedance.solve(self._loops[:, lost].toarray())
        share = np.asarray(-driven[self.rated] / driven[lost, np.arange(len(lost))])
        if self._kept is not None:
            self._kept[first] = share
        return share

    def _direction(self, line: int, leaving_bus: int) -> float:
        return 1.0 if self._from_bus[line] == leaving_bus else -1.0

    def _loops_of(self, chords: Ints, to_bus: Ints) -> csr_array:
        """Each goes along its chord, and back through the tree."""
        entries = []
        for loop, chord in enumerate(chords):
            entries.append((loop, chord, 1.0))
            ahead, behind = to_bus[chord], self._from_bus[chord]
            while ahead != behind:
                if self._depth[ahead] >= self._depth[behind]:
                    parent, line = self._tree[ahead]
                    entries.append((loop, line, self._direction(line, ahead)))
                    ahead = parent
                else:
                    parent, line = self._tree[behind]
                    entries.append((loop, line, -self._direction(line, behind)))
                    behind = parent
        loops, lines, signs = np.array(entries).reshape(-1, 3).T
        return csr_array((signs, (loops.astype(int), lines.astype(int))), (len(chords), self._line_count))


def _spanning_forest(network: Network, lines: Ints) -> tuple[dict[int, tuple[int, int]], dict[int, int]]:
    """Breadth first, for short loops: each bus's parent with the line to it, in the order found; and its depth."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in network.buses]
    for line, one, other in np.column_stack([lines, network.from_bus[lines], network.to_bus[lines]]).tolist():
        neighbours[one].append((other, line))
        neighbours[other].append((one, line))
    tree, depth = {}, {}
    for root in range(len(neighbours)):
        if root in depth:
            continue
        depth[root], queue = 0, [root]
        for bus in queue:
            for other, line in neighbours[bus]:
                if other not in depth:
                    tree[other], depth[other] = (bus, line), depth[bus] + 1
                    queue.append(other)
    return tree, depth


_KNOWN: WeakKeyDictionary[Network, list[tuple[Ints, _Mesh]]] = WeakKeyDictionary()


def _meshes(network: Network) -> list[tuple[Ints, _Mesh]]:
    """With the steps that have each."""
    if network not in _KNOWN:
        alike: dict[bytes, list[int]] = {}
        for step, in_service in enumerate(network.in_service[network.susceptance != 0].T):
            alike.setdefault(in_service.tobytes(), []).append(step)
        kept_entries = _MOST_KEPT_ENTRIES // len(alike)
        _KNOWN[network] = [(np.array(steps), _Mesh(network, steps[0], kept_entries)) for steps in alike.values()]
    return _KNOWN[network]
