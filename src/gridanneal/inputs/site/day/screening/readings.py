"""One series' actuals beside their forecasts, with the yardsticks that make every rule free of scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridanneal.model import Bools, Floats, Ints

FAR = 3.5
"""No weather or new customer moves a series by this factor. MWh per quarter-hour taken for MW is 4."""


@dataclass(frozen=True, eq=False)
class Readings:
    """Arrays are by reading, in order of time. There may be holes between readings."""

    step: Ints
    step_h: float
    forecast_mw: Floats
    actual_mw: Floats
    is_demand: bool
    capacity_mw: float

    def where(self, kept: Bools) -> "Readings":
        arrays = self.step[kept], self.step_h, self.forecast_mw[kept], self.actual_mw[kept]
        return self if kept.all() else Readings(*arrays, self.is_demand, self.capacity_mw)

    def span(self, hours: float) -> int:
        return max(round(hours / self.step_h), 1)

    @cached_property
    def error_mw(self) -> Floats:
        return self.actual_mw - self.forecast_mw

    @cached_property
    def peak_mw(self) -> float:
        """Of the forecast, less its own spikes. The actuals stand in for one that is always 0."""
        positive_mw = self.forecast_mw[self.forecast_mw > 0]
        if not len(positive_mw):
            return float(np.quantile(self.actual_mw, 0.9))
        return float(positive_mw[positive_mw <= FAR * np.quantile(positive_mw, 0.99, method="lower")].max())

    @cached_property
    def mean_mw(self) -> float:
        return float(np.minimum(self.forecast_mw, self.peak_mw).mean())

    @cached_property
    def forecast_days(self) -> float:
        """How long there has been a forecast above 0. After a few days, `peak_mw` may be only that of a calm."""
        return max(int(np.count_nonzero(self.forecast_mw)), 1) * self.step_h / 24

    @cached_property
    def has_nights(self) -> bool:
        """A forecast of 0 is common, and comes true."""
        zero = self.forecast_mw == 0
        return bool(zero.mean() > 0.25 and (self.actual_mw[zero] > 0.05 * self.peak_mw).mean() < 0.02)

    @cached_property
    def resolution_mw(self) -> float:
        """The last digit of a coarse meter, which repeats its values without being stuck. 0 if nothing shows it."""
        change_mw = np.abs(np.diff(self.actual_mw))
        change_mw = change_mw[change_mw > 0]
        return float(change_mw.min()) if len(change_mw) >= 10 else 0.0


@dataclass(frozen=True, eq=False)
class Runs:
    """Cuts readings into unbroken runs. Figures are by run."""

    first: Ints
    count: Ints

    @classmethod
    def of(cls, values: np.ndarray) -> "Runs":
        """Of equal values."""
        first = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
        return cls(first, np.diff(first, append=len(values)))

    def total(self, values: np.ndarray) -> Floats:
        return np.add.reduceat(values, self.first, dtype=float)

    def mean(self, values: np.ndarray) -> Floats:
        return self.total(values) / self.count

    def highest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.first)

    def swing(self, values: Floats) -> Floats:
        return self.highest(values) + self.highest(-values)

    def by_reading(self, by_run: np.ndarray) -> np.ndarray:
        return np.repeat(by_run, self.count)
