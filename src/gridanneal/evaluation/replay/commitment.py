"""The commitment as the replay changes it. It keeps every unit rule at all times, to the end of the horizon."""

import numpy as np

from gridanneal.model import Bools, Fleet, Floats, Ints, unit_rules


class Commitment:
    """The plan's, plus the runs added so far. Outputs count from `min_mw` up."""

    def __init__(self, fleet: Fleet, planned_on: Bools) -> None:
        self._fleet, self.planned_on = fleet, planned_on
        every = np.arange(len(fleet))
        self.on = planned_on.copy()
        self.ceiling_mw = self._ceiling_mw(every, self.on)
        """[unit, step]: the most from which a unit still comes down in time for its stops and deratings."""
        self.available = ~unit_rules.unavailable(fleet)
        self.open_ceiling_mw = self._ceiling_mw(every, self.available)
        """The same if it ran whenever it is available."""
        self._floor_mw = unit_rules.floor_mw(fleet) if fleet.must_make_mw.any() else None
        self.start_mw = unit_rules.start_capability_mw(fleet)
        self.was_on = fleet.initially_on
        self.off_steps = np.maximum(-fleet.initial_steps, 0)
        self.least_mw, self.most_mw = self._ramp_range_mw(unit_rules.initial_above_mw(fleet))
        """By unit: what can follow the last step's output."""

    def range_mw(self, step: int) -> tuple[Floats, Floats]:
        """By unit: the outputs from which it can keep its rules in every later step."""
        high_mw = np.minimum(self.most_mw, self.ceiling_mw[:, step])
        low_mw = self.least_mw if self._floor_mw is None else np.maximum(self.least_mw, self._floor_mw[:, step])
        return np.minimum(low_mw, high_mw), high_mw

    def set_rows(self, units: Ints, on: Bools) -> None:
        self.on[units] = on
        self.ceiling_mw[units] = self._ceiling_mw(units, on)

    def advance(self, step: int, above_mw: Floats) -> None:
        self.was_on = self.on[:, step].copy()
        self.off_steps = np.where(self.was_on, 0, self.off_steps + 1)
        self.least_mw, self.most_mw = self._ramp_range_mw(above_mw)

    def _ramp_range_mw(self, before_mw: Floats) -> tuple[Floats, Floats]:
        fleet = self._fleet
        high_mw = np.where(self.was_on, np.fmin(before_mw + fleet.ramp_up_mw, fleet.max_mw), self.start_mw)
        return np.fmax(before_mw - fleet.ramp_down_mw, 0.0), np.maximum(high_mw, 0.0)

    def _ceiling_mw(self, units: Ints, on: Bools) -> Floats:
        fleet = self._fleet
        limit_mw = fleet.available_mw[units]
        last_on = on[:, :-1] & ~on[:, 1:]
        np.minimum(limit_mw[:, :-1], fleet.stop_limit_mw[units, None], out=limit_mw[:, :-1], where=last_on)
        limit_mw = np.maximum(limit_mw - fleet.min_mw[units, None], 0.0) * on
        fall_mw = np.minimum(fleet.ramp_down_mw, fleet.max_mw)[units, None] * np.arange(on.shape[1])
        in_time_mw = np.minimum.accumulate((limit_mw + fall_mw)[:, ::-1], axis=1)[:, ::-1] - fall_mw
        return np.clip(in_time_mw, 0.0, limit_mw)
