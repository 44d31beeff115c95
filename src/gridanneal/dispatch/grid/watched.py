"""The limits of lines that have mattered so far, and the screening that finds more."""

import copy

import numpy as np

from gridanneal.model import Bools, Floats, Ints, Network
from gridanneal.model.power_flow import INTACT, Topology, power_flow
from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.util.arrays import sum_by

AT_LIMIT_MW = 1e-3
_NEARLY_BINDING_SHARE = 0.03
_MOST_NEW_IN_A_CELL = 12
"""Lines that overload together are mostly cured together."""
_BLOCK_ENTRIES = 2_000_000

_Key = tuple[int, int, int, int]
"""The topology, the line, the line that is lost, and the direction."""


class Watched:
    """A limit is one direction of one line in one topology, intact or after one loss. Arrays are by limit.

    Limits are only ever appended, and arrays replaced, so a programme that was built from them stays valid.
    """

    def __init__(self, network: Network) -> None:
        self.network, self.flow = network, power_flow(network)
        self._known: dict[_Key, None] = {}
        self.line: Ints = np.zeros(0, np.int64)
        self.factors: Floats = np.zeros((0, len(network.buses)))
        """[limit, bus]: the flow in the limit's direction for each MW that is fed in."""
        self.limit_mw: Floats = np.zeros((0, network.limit_mw.shape[1]))
        """[limit, step]: `inf` in a step with another topology."""

    def __len__(self) -> int:
        return len(self.line)

    def room_mw(self, injection_mw: Floats, step: Ints) -> Floats:
        """[limit, cell]: negative where it is broken."""
        return self.limit_mw[:, step] - self.factors @ injection_mw

    def nearly_binding(self, injection_mw: Floats, step: Ints) -> Bools:
        """[limit, cell]: the tightest of each line, where these injections break it or come near."""
        room_mw, limit_mw = self.room_mw(injection_mw, step), self.limit_mw[:, step]
        return self.is_tightest(room_mw) & (room_mw <= _NEARLY_BINDING_SHARE * np.nan_to_num(limit_mw, posinf=0))

    def is_tightest(self, room_mw: Floats) -> Bools:
        """[limit, cell]: no limit of the same line has less room."""
        lines, line = np.unique(self.line, return_inverse=True)
        least_mw = np.full((len(lines), room_mw.shape[1]), np.inf)
        np.minimum.at(least_mw, line, room_mw)
        return np.asarray(room_mw <= least_mw[line])

    def screen(self, injection_mw: Floats, step: Ints, by_mw: float = ROUNDING_MW) -> Bools:
        """Adds the worst limits that `injection_mw[bus, cell]` breaks. Returns by cell whether any was not watched."""
        has_new = np.zeros(len(step), np.bool_)
        new: dict[_Key, None] = {}
        for number, topology, cells in self.flow.parts(step):
            excess_mw, lost, sign = self._worst_states(topology, injection_mw[:, cells], step[cells], by_mw)
            lines, places = np.nonzero(excess_mw > by_mw)
            if not len(lines):
                continue
            order = np.argsort(-excess_mw[lines, places])
            lines, places, count = lines[order], places[order], np.zeros(len(cells), np.int64)
            for line, other, way, place in np.array(
                [lines, lost[lines, places], sign[lines, places], places]
            ).T.tolist():
                if (number, line, other, way) not in self._known and count[place] < _MOST_NEW_IN_A_CELL:
                    new[number, line, other, way] = None
                    count[place] += 1
            has_new[cells] = count > 0
        self._add(list(new))
        return has_new

    def copy(self) -> "Watched":
        """For another thread."""
        other = copy.copy(self)
        other._known = dict(self._known)
        return other

    def take_from(self, other: "Watched") -> None:
        self._add([key for key in list(other._known) if key not in self._known])

    def by_line(self, values: Floats) -> Floats:
        """[line, cell]: the sum of `values[limit, cell]`, which may be for the first limits only."""
        return sum_by(self.line, values, len(self.network.lines))

    def _add(self, keys: list[_Key]) -> None:
        network = self.network
        for number in sorted({key[0] for key in keys}):
            own = [key for key in keys if key[0] == number]
            _, line, lost, sign = np.array(own).T
            forward, intact = (sign > 0)[:, None], (lost == INTACT)[:, None]
            normal_mw = np.where(forward, network.limit_mw[line], network.reverse_limit_mw[line])
            emergency_mw = np.where(forward, network.emergency_mw[line], network.reverse_emergency_mw[line])
            limit_mw = np.where(self.flow.of_step == number, np.where(intact, normal_mw, emergency_mw), np.inf)
            factors = self.flow.topologies[number].shift_factors(line, lost) * sign[:, None]
            self.factors, self.limit_mw = np.vstack([self.factors, factors]), np.vstack([self.limit_mw, limit_mw])
            self.line = np.append(self.line, line)
            self._known |= dict.fromkeys(own)

    def _worst_states(
        self, topology: Topology, injection_mw: Floats, step: Ints, by_mw: float
    ) -> tuple[Floats, Ints, Ints]:
        """[line, cell]: the most by which a limit is exceeded, after which loss, and in which direction."""
        network, mw = self.network, topology.flows_mw(injection_mw)
        excess_mw, sign = _excess(mw, network.limit_mw[:, step], network.reverse_limit_mw[:, step])
        lost, size_mw = np.full(mw.shape, INTACT), np.abs(mw).max(axis=1)
        rated = topology.rated
        for losses, factors in topology.outage_factors():
            room_mw = np.minimum(network.emergency_mw, network.reverse_emergency_mw)[rated].min(axis=1) - size_mw[rated]
            # One pass with each line's largest flow rules out nearly all pairs, for all cells at once.
            pairs = np.argwhere(np.abs(factors) * size_mw[losses] > room_mw[:, None] + by_mw)
            for block in np.array_split(pairs, 1 + len(pairs) * len(step) // _BLOCK_ENTRIES):
                line, other = rated[block[:, 0]], losses[block[:, 1]]
                after_mw = mw[line] + factors[block[:, 0], block[:, 1], None] * mw[other]
                limits_mw = network.emergency_mw[line][:, step], network.reverse_emergency_mw[line][:, step]
                over_mw, way = _excess(after_mw, *limits_mw)
                pair, cell = np.nonzero(over_mw > np.maximum(excess_mw[line], by_mw))
                np.maximum.at(excess_mw, (line[pair], cell), over_mw[pair, cell])
                is_worst = over_mw[pair, cell] == excess_mw[line[pair], cell]
                pair, cell = pair[is_worst], cell[is_worst]
                lost[line[pair], cell], sign[line[pair], cell] = other[pair], way[pair, cell]
        return excess_mw, lost, sign


def _excess(mw: Floats, forward_mw: Floats, reverse_mw: Floats) -> tuple[Floats, Ints]:
    return np.where(mw > 0, mw - forward_mw, -mw - reverse_mw), np.where(mw > 0, 1, -1)
