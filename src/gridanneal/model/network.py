"""The buses and lines of one horizon, and where everything stands."""

from dataclasses import dataclass

import numpy as np

from gridanneal.util.arrays import Bools, Floats, FrozenArrays, Ints, sum_by


@dataclass(frozen=True, eq=False)
class Network(FrozenArrays):
    """Arrays are by line unless they say otherwise. A flow counts from `from_bus` to `to_bus`. No limit is `inf`.

    A line's overload in a step is its worst over all states: intact, and after the loss of each `contingency` that
    leaves no island. Nothing is dispatched anew after a loss.
    """

    buses: tuple[str, ...]
    lines: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    susceptance: Floats
    """One over the reactance, in any one unit. 0 makes the line a link, whose flow is chosen."""
    limit_mw: Floats
    """[line, step], as are the next four. A link is closed in a direction whose limit is 0, whatever the price."""
    reverse_limit_mw: Floats
    emergency_mw: Floats
    """In place of `limit_mw` after the loss of another line. A link keeps its flow then, and needs none."""
    reverse_emergency_mw: Floats
    in_service: Bools
    contingency: Bools
    overload_price: Floats
    """Per MW and hour. `inf` makes the limits hard."""
    unit_bus: Ints
    """By unit; the next two are by store and by market."""
    store_bus: Ints
    market_bus: Ints
    located_series: tuple[str, ...]
    """By location, as are the next two. The shares of each series add up to 1."""
    located_bus: Ints
    located_share: Floats

    @property
    def is_link(self) -> Bools:
        return np.asarray(self.susceptance == 0)

    def by_bus(self, bus: Ints, mw: Floats) -> Floats:
        """[bus, ...] from `mw[thing, ...]`, where each thing stands at its `bus`. Without any `mw`, all is 0."""
        return sum_by(bus, mw, len(self.buses))

    def series_index(self, series: tuple[str, ...]) -> Ints:
        """By location: the place of its series among these."""
        index = {name: place for place, name in enumerate(series)}
        return np.array([index[name] for name in self.located_series], np.int64)


@dataclass(frozen=True, eq=False)
class BusPlan(FrozenArrays):
    """What a plan decides beyond its units once there is a network. All other flows follow from it.

    A bus sheds no more than is drawn there, and leaves over no more than is fed in there.
    """

    shortfall_mw: Floats
    """[bus, step], as are the next two."""
    surplus_mw: Floats
    curtailed_mw: Floats
    link_mw: Floats
    """[line, step]: 0 for a line with a reactance."""
