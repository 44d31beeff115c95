"""Finds the longer step that one column of a wide table keeps, such as hours among rows of quarter-hours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import HOUR, instants
from gridanneal.inputs.site.timestamps.dst import wall_clock
from gridanneal.inputs.site.timestamps.time_column import Times

_STEPS_THAT_SHOW_A_PATTERN = 12


@dataclass(frozen=True)
class OwnStep:
    length: int
    phase: int
    """Where its rows begin, past a multiple of `length`."""

    def between(self, times: Times) -> pd.Series:
        """The rows that are empty by design, and so no gaps."""
        return times.utc.notna() & (instants(times.utc) % self.length != self.phase)

    def starts(self, times: Times, zone: str) -> pd.Series:
        """Where rows give their ends, an hour's value stands in the row that ends with that hour."""
        rows = times.is_end & times.utc.notna() & times.step_h.notna()
        ends = instants(times.utc[rows]) + (times.step_h[rows].to_numpy() * HOUR).round().astype(np.int64)
        own = pd.Series((ends - self.length).view("datetime64[us]"), rows.index[rows]).dt.tz_localize("UTC")
        own = own[wall_clock(ends, zone) % self.length == 0]
        return own.reindex(rows.index).fillna(times.utc)


def own_step(times: Times, blank: pd.Series) -> OwnStep | None:
    """None for a column that keeps to the table's rows, whatever gaps it has."""
    if not blank.any():
        return None
    given = np.unique(instants(times.utc[~blank].dropna()))
    length = int(np.gcd.reduce(np.diff(given))) if len(given) >= _STEPS_THAT_SHOW_A_PATTERN else 0
    if not 0 < length <= HOUR:
        return None
    step = OwnStep(length, int(given[0] % length))
    return step if step.between(times).any() else None
