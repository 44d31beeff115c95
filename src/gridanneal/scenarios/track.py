"""One point series' past forecasts and errors, and the day's forecast, on a timeline."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridanneal.inputs.site.day.inputs import DayInputs
from gridanneal.model import Bools, Floats
from gridanneal.scenarios.timeline import Timeline

LEAST_DAYS = 5
"""Errors last for hours, so the many steps of a day or two say little about bias."""
LEAST_ERRORS = 24


@dataclass(frozen=True)
class Track:
    """Arrays are by slot of the timeline."""

    forecast_mw: Floats
    error_mw: Floats
    is_demand: bool
    capacity_mw: float
    """As set, or infinite."""
    telling: Bools
    """The errors that say something about this day. Those of a forecast of 0 say nothing about one above 0."""
    days: float
    """On how many days there are such errors, but no more than their steps allow."""

    @property
    def is_short(self) -> bool:
        return self.days < LEAST_DAYS

    @property
    def seen_mw(self) -> float:
        return float(np.nanmax(self.forecast_mw + np.fmax(self.error_mw, 0)))

    @property
    def ceiling_mw(self) -> float:
        """Of what is learned."""
        return self.capacity_mw if self.is_demand or np.isfinite(self.capacity_mw) else self.seen_mw


def tracks_of(inputs: DayInputs, timeline: Timeline, forecast_mw: Mapping[str, Floats]) -> dict[str, Track]:
    """Of the series that had any actual before the gate, sound or not."""
    history = inputs.history
    slot, day = timeline.slot_of(history["time"]), timeline.times.tz_localize(None).to_numpy("datetime64[D]")
    past_mw, actual_mw = (history[column].to_numpy(float) for column in ("forecast_mw", "actual_mw"))
    demands = set(inputs.forecasts["series"][inputs.forecasts["kind"] == "demand"].unique())
    tracks = {}
    for key, rows in history.groupby("series", observed=True).indices.items():
        if (name := str(key)) not in forecast_mw:
            continue
        sound = np.asarray(rows)[np.isfinite(actual_mw[rows])]
        # The forecast of a faulty actual still describes the hours around it, but may itself be the fault.
        highest_mw = past_mw[sound].max(initial=forecast_mw[name].max())
        mw = timeline.laid_out(slot[rows], np.minimum(past_mw[rows], highest_mw))
        error_mw = timeline.laid_out(slot[sound], actual_mw[sound]) - mw
        mw[-timeline.steps :] = forecast_mw[name]
        telling = np.isfinite(error_mw) & ((mw > 0) | ~forecast_mw[name].any())
        days = min(len(np.unique(day[telling])), telling.sum() * LEAST_DAYS / LEAST_ERRORS)
        tracks[name] = Track(
            mw, error_mw, name in demands, inputs.settings.capacity_mw.get(name, np.inf), telling, days
        )
    return tracks
