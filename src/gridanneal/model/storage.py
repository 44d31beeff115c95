"""Stores of energy over one horizon."""

from dataclasses import dataclass, fields

import numpy as np

from gridanneal.util.arrays import Bools, Floats, FrozenArrays, is_unset, optional


@dataclass(frozen=True, eq=False)
class Storage(FrozenArrays):
    """Arrays are by store, and an optional one may be a lone value. Power is measured at the grid. In every step:

        gain = charge[t] * efficiency - discharge[t] / efficiency + inflow_mw[t] - spill[t]
        level[t] = level[t - 1] * (1 - loss_share) + gain * step_h
        floor_mwh[t] <= level[t] <= energy_mwh, and 0 <= spill[t] <= inflow_mw[t]
        charge[t] <= most_charge_mw[t], discharge[t] <= most_discharge_mw[t], and one of them is 0

    One that `holds_reserve` holds the lesser of `most_discharge_mw[t] - discharge[t] + charge[t]` and
    `(level[t] - floor_mwh[t]) * efficiency / step_h`.
    """

    names: tuple[str, ...]
    power_mw: Floats
    energy_mwh: Floats
    efficiency: Floats
    """One way: the root of the round trip's."""
    initial_mwh: Floats
    least_mwh: Floats
    """[store, step]: the level wanted after each step, at `Problem.missed_level_price`. It holds the end rule."""
    floor_mwh: Floats = optional(np.zeros((1, 1)))
    """[store, step]: a hard rule, and so never above `highest_level_mwh`."""
    charge_mw: Floats = optional(np.full(1, np.nan))
    """NaN where it is `power_mw`."""
    available_mw: Floats = optional(np.full((1, 1), np.inf))
    """[store, step]: outages and deratings, which limit both ways."""
    cost_per_mwh: Floats = optional(np.zeros(1))
    """Of discharge."""
    loss_share: Floats = optional(np.zeros(1))
    """Of the level, in one step."""
    inflow_mw: Floats = optional(np.zeros((1, 1)))
    """[store, step]: straight into the level."""
    holds_reserve: Bools = optional(np.zeros(1, np.bool_))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def is_plain(self) -> bool:
        """No store has any of the optional rules."""
        return all(is_unset(self, each) for each in fields(self) if each.metadata)

    @property
    def most_charge_mw(self) -> Floats:
        """[store, step], as is `most_discharge_mw`."""
        return self._while_available(np.where(np.isnan(self.charge_mw), self.power_mw, self.charge_mw))

    @property
    def most_discharge_mw(self) -> Floats:
        return self._while_available(self.power_mw)

    def level_mwh(self, charge_mw: Floats, discharge_mw: Floats, spill_mw: Floats, step_h: float) -> Floats:
        """[store, step]: after each step."""
        efficiency = self.efficiency[:, None]
        level_mwh = (charge_mw * efficiency - discharge_mw / efficiency + self.inflow_mw - spill_mw) * step_h
        if not self.loss_share.any():
            return self.initial_mwh[:, None] + level_mwh.cumsum(axis=1)
        for after_mwh, before_mwh in zip(level_mwh.T, [self.initial_mwh, *level_mwh.T[:-1]], strict=True):
            after_mwh += before_mwh * (1 - self.loss_share)
        return level_mwh

    def highest_level_mwh(self, step_h: float) -> Floats:
        """[store, step]: after each step, if it takes all that it can from the start."""
        gain_mwh = (self.most_charge_mw * self.efficiency[:, None] + self.inflow_mw) * step_h
        level_mwh, before_mwh = np.zeros(gain_mwh.shape), self.initial_mwh
        for step in range(gain_mwh.shape[1]):
            before_mwh = np.minimum(before_mwh * (1 - self.loss_share) + gain_mwh[:, step], self.energy_mwh)
            level_mwh[:, step] = before_mwh
        return level_mwh

    def _while_available(self, mw: Floats) -> Floats:
        return np.broadcast_to(np.minimum(mw[:, None], self.available_mw), self.least_mwh.shape)


NO_STORAGE = Storage((), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros((0, 1)))


@dataclass(frozen=True)
class DeviationLimit:
    """A lossless store that must take up `d`, the chosen less the expected residual of a relaxed plan:

    abs(d[t]) <= power_mw, and -stored_mwh <= sum(d[: t + 1]) * step_h <= room_mwh
    """

    power_mw: float
    stored_mwh: float
    room_mwh: float
