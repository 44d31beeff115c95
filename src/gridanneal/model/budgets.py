"""Daily limits on the energy that units make: their water or fuel."""

from dataclasses import dataclass

import numpy as np

from gridanneal.util.arrays import Bools, Floats, FrozenArrays, Ints


@dataclass(frozen=True, eq=False)
class Budgets(FrozenArrays):
    """Each is for one unit and one day. They limit output, not reserve, and a unit with one is no fast start."""

    unit: Ints
    steps: Bools
    """[budget, step]: its day, in one stretch."""
    mwh: Floats

    def __len__(self) -> int:
        return len(self.unit)

    def used_mwh(self, mw: Floats, step_h: float) -> Floats:
        """By budget, from outputs [unit, step]."""
        return (mw[self.unit] * self.steps).sum(axis=1) * step_h

    def left_mwh(self, mw: Floats, step_h: float) -> Floats:
        """By budget: what those outputs leave of it, or 0."""
        return np.maximum(self.mwh - self.used_mwh(mw, step_h), 0.0)

    def limits_unit(self, units: int) -> Bools:
        """By unit of a fleet of this size: it has a budget on some day."""
        return np.isin(np.arange(units), self.unit)

    def covers(self, shape: tuple[int, ...]) -> Bools:
        """[unit, step]"""
        return self.by_unit_and_step(np.ones(len(self)), shape) > 0

    def by_unit_and_step(self, values: Floats, shape: tuple[int, ...]) -> Floats:
        """Each budget's value in the steps that it covers, and 0 elsewhere."""
        spread = np.zeros(shape)
        np.add.at(spread, self.unit, values[:, None] * self.steps)
        return spread


NO_BUDGETS = Budgets(np.zeros(0, np.int64), np.zeros((0, 1), np.bool_), np.zeros(0))
