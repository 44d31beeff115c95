"""One day's slice of a site: all that scenarios, solvers and settlement need."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from gridanneal.model import Fleet, Floats
from gridanneal.settings import Settings


@dataclass(frozen=True, eq=False)
class DayInputs:
    day: date
    settings: Settings
    times: pd.DatetimeIndex
    """The start of each step in the site's zone, look-ahead included."""
    step_h: float
    published_steps: int
    fleet: Fleet
    fuels: tuple[str, ...]
    """By unit; empty text where none is given."""
    reserve_mw: Floats
    forecasts: pd.DataFrame
    """`step, series, kind, form, mw, probability, quantile, member`, with every series in every step.

    `kind` is demand or renewable; `form` is probability, quantile, member or point, and is the same throughout a
    series. `member` is text. Sorted by kind, series, step, and then by quantile, member or mw.
    """
    history: pd.DataFrame
    """`time, series, forecast_mw, actual_mw` of the point series, strictly before the day; sorted by series, time."""
    actuals: pd.DataFrame
    """`step, series, mw` for the published steps, whatever exists. For settlement only."""
    warnings: tuple[str, ...] = ()
