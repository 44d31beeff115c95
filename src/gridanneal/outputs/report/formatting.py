"""The building blocks of the page's JSON: time axes, rounded series, headline figures, alerts and tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import selected
from gridanneal.util.quantities import amount


def energy(mwh: float) -> str:
    """Shorter than in a warning, for a headline."""
    return f"{amount(mwh, 1 if 1 <= mwh < 1000 else 0)} MWh"


def figure(name: str, value: str, note: str, *, loud: bool = False) -> dict[str, Any]:
    return {"name": name, "value": value, "note": note, "loud": bool(loud)}


def alert(text: str, *, loud: bool = False, days: Sequence[str] = ()) -> dict[str, Any]:
    return {"text": text, "loud": loud, "days": list(days)}


def table(columns: Mapping[str, Sequence[str]], marked: Sequence[bool] = ()) -> dict[str, Any]:
    """Columns with nothing in them are left out."""
    filled = {heading: cells for heading, cells in columns.items() if any(cell != "-" for cell in cells)}
    return {"headings": list(filled), "rows": list(zip(*filled.values(), strict=True)), "marked": list(marked)}


def time_axis(result: Result) -> dict[str, Any]:
    """A label for each step's start. Where the clocks change, labels carry the zone's abbreviation."""
    if result.day is None:
        return {"title": f"Step ({result.run['step_h']:g} h each)", "labels": [*map(str, range(result.run["steps"]))]}
    times = pd.DatetimeIndex(selected(result.balance)["time"])
    style = "%H:%M" if times[0].utcoffset() == times[-1].utcoffset() else "%H:%M %Z"
    return {"title": f"Local time ({times.tz})", "labels": times.strftime(style).tolist()}


def rounded(values: ArrayLike, digits: int = 5) -> list[float | None]:
    """For JSON: no more decimals than give the largest value `digits`. A missing value becomes null."""
    array = np.asarray(values, dtype=float)
    largest = np.nanmax(np.abs(array), initial=0.0) or 1.0
    array = array.round(np.clip(digits - 1 - math.floor(math.log10(largest)), 0, 9))
    return [None if math.isnan(value) else int(value) if value.is_integer() else value for value in array.tolist()]
