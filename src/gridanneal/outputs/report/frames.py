"""What every chart needs from a result: the selected plan's rows, the steps' names, and short numbers."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridanneal.model.tolerance import NOTICEABLE_MW
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import selected

_DIGITS = 5


def time_axis(result: Result) -> dict[str, Any]:
    """A label for each step's start. Where the clocks change, labels carry the zone's abbreviation."""
    if result.day is None:
        return {"title": f"Step ({result.run['step_h']:g} h each)", "labels": [*map(str, range(result.run["steps"]))]}
    times = pd.DatetimeIndex(selected(result.balance)["time"])
    style = "%H:%M" if times[0].utcoffset() == times[-1].utcoffset() else "%H:%M %Z"
    return {"title": f"Local time ({times.tz})", "labels": times.strftime(style).tolist()}


def rounded(values: ArrayLike) -> list[float | None]:
    """For JSON: no more decimals than give the largest value five digits. A missing value becomes null."""
    array = np.asarray(values, dtype=float)
    largest = np.nanmax(np.abs(array), initial=NOTICEABLE_MW)
    array = array.round(max(0, _DIGITS - 1 - math.floor(math.log10(largest))))
    return [None if math.isnan(value) else int(value) if value.is_integer() else value for value in array.tolist()]
