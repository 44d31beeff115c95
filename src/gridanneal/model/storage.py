"""Stores of energy over one horizon."""

from dataclasses import dataclass

import numpy as np

from gridanneal.util.arrays import Floats, FrozenArrays


@dataclass(frozen=True, eq=False)
class Storage(FrozenArrays):
    """Arrays are by store. Power is measured at the grid, and in every step:

        level[t] = level[t - 1] + (charge[t] * efficiency - discharge[t] / efficiency) * step_h
        0 <= level[t] <= energy_mwh
        charge[t], discharge[t] <= power_mw, and one of them is 0

    A store holds no reserve.
    """

    names: tuple[str, ...]
    power_mw: Floats
    energy_mwh: Floats
    efficiency: Floats
    """One way: the root of the round trip's."""
    initial_mwh: Floats
    least_mwh: Floats
    """[store, step]: the level wanted after each step, at `Problem.missed_level_price`. It holds the end rule."""

    def __len__(self) -> int:
        return len(self.names)


NO_STORAGE = Storage((), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros((0, 1)))


@dataclass(frozen=True)
class DeviationLimit:
    """A lossless store that must take up `d`, the chosen less the expected residual of a relaxed plan:

    abs(d[t]) <= power_mw, and -stored_mwh <= sum(d[: t + 1]) * step_h <= room_mwh
    """

    power_mw: float
    stored_mwh: float
    room_mwh: float
