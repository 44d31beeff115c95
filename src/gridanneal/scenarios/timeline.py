"""History and horizon on one regular time grid, with features that use only what was known at gate closure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridanneal.model import Floats, Ints


@dataclass(frozen=True)
class Timeline:
    """A slot is a step of the grid. The last `steps` slots are the horizon. A value that is unknown is NaN."""

    times: pd.DatetimeIndex
    step_h: float
    steps: int
    clock_h: Floats
    gate: Ints
    """By slot: the first slot whose actual was unknown when this one was planned."""
    end: Ints
    """By slot: where the horizon ended when this one was planned."""

    @classmethod
    def reaching_back(
        cls, first: pd.Timestamp, horizon: pd.DatetimeIndex, step_h: float, notice_h: float
    ) -> "Timeline":
        """`notice_h` is the time from a gate to the start of its day."""
        step = pd.Timedelta(seconds=round(step_h * 3600))
        past = -((first - horizon[0]) // step)
        times = pd.date_range(end=horizon[-1], periods=past + len(horizon), freq=step)
        clock_h = times.tz_localize(None).to_numpy("datetime64[m]").astype(np.int64) % 1440 / 60
        day_start = np.minimum(np.arange(len(times)) - np.round(clock_h / step_h).astype(np.int64), past)
        gate = day_start - int(np.ceil(notice_h / step_h - 1e-6))
        end = np.maximum(day_start + len(horizon), np.arange(len(times)) + 1)
        return cls(times, step_h, len(horizon), clock_h, gate, end)

    @property
    def slots(self) -> Ints:
        return np.arange(len(self.times))

    @cached_property
    def weekday(self) -> Ints:
        return np.asarray(self.times.day_of_week, dtype=np.int64)

    @property
    def lead_h(self) -> Floats:
        return (self.slots - self.gate) * self.step_h

    def span(self, hours: float) -> int:
        return max(round(hours / self.step_h), 1)

    def slot_of(self, time: pd.Series) -> Ints:
        return np.asarray((time - self.times[0]) // pd.Timedelta(seconds=round(self.step_h * 3600)), dtype=np.int64)

    def laid_out(self, slot: Ints, values: Floats) -> Floats:
        """By slot, the mean of the values in it."""
        count = np.bincount(slot, minlength=len(self.times))
        return np.bincount(slot, values, len(count)) / np.where(count > 0, count, np.nan)

    def around(self, values: Floats, *reaches_h: float) -> list[Floats]:
        """For each reach, the mean of the values within so many hours of each slot, up to its horizon's end."""
        sums, slots = _RunningSums(values), self.slots
        return [sums.mean(slots - n, np.minimum(slots + n + 1, self.end)) for n in map(self.span, reaches_h)]

    def before_gate(self, values: Floats, *windows_h: float) -> list[Floats]:
        """For each window, the mean of the values in so many hours up to each slot's gate."""
        sums = _RunningSums(values)
        return [sums.mean(self.gate - self.span(hours), self.gate) for hours in windows_h]

    def days_earlier(self, values: Floats, days: int) -> Floats:
        """The value at the same time so many days before, where the gate knew it; else 0."""
        earlier = self.slots - self.span(24 * days)
        return np.where((earlier >= 0) & (earlier < self.gate), np.nan_to_num(values)[np.maximum(earlier, 0)], 0.0)


class _RunningSums:
    def __init__(self, values: Floats) -> None:
        self._total = np.append(0.0, np.nan_to_num(values).cumsum())
        self._count = np.append(0, np.isfinite(values).cumsum())

    def mean(self, start: Ints, end: Ints) -> Floats:
        """0 where nothing is known."""
        count = self._count.take(end, mode="clip") - self._count.take(start, mode="clip")
        return (self._total.take(end, mode="clip") - self._total.take(start, mode="clip")) / np.maximum(count, 1)
