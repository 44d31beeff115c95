"""The steps of a day, and the rules by which rows are laid on them."""

from dataclasses import dataclass

import numpy as np

from gridanneal.inputs.site import calendar
from gridanneal.inputs.site.calendar import HOUR
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.model import Ints


@dataclass(frozen=True)
class Horizon:
    """Times are instants, as in `calendar`."""

    zone: str
    start: int
    step: int
    steps: int
    gate: int
    day_end: int
    """Where the published steps end."""
    fill_gaps: str | None
    fill_limit: int

    @property
    def step_h(self) -> float:
        return self.step / HOUR

    @property
    def end(self) -> int:
        return self.start + self.steps * self.step

    @property
    def starts(self) -> Ints:
        return self.start + self.step * np.arange(self.steps)

    def rows(self, table: SeriesTable) -> Ints:
        """As the table has them: neither resampled nor filled."""
        return table.newest(table.between(self.start, self.end), self.gate)

    def step_of(self, at: Ints) -> Ints:
        return (at - self.start) // self.step

    def show(self, step: int) -> str:
        return calendar.show_instant(self.start + step * self.step, self.zone)

    def show_runs(self, steps: Ints) -> str:
        return listed(" to ".join(self.show(step) for step in sorted(set(run))) for run in calendar.runs(steps))
