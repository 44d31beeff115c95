"""Learns the error distribution of point forecasts from the forecasts and actuals known at gate closure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import HOUR, day_start, gate
from gridanneal.inputs.site.day.inputs import DayInputs
from gridanneal.model import Floats, Ints
from gridanneal.scenarios.analogues import Analogues
from gridanneal.scenarios.bias import predictors, ridge_prediction, shared_predictors, volatility
from gridanneal.scenarios.levels import tail_heavy_edges
from gridanneal.scenarios.timeline import Timeline

LEAST_DAYS = 5
"""Errors last for hours, so the many steps of a day or two say little about bias."""
LEAST_ERRORS = 24
_MOST_WEIGHTS = 20_000_000
"""Series times steps times past steps. Beyond this a sample of the past stands for it."""
_SAMPLE_RANGE = (500, 10_000)


@dataclass(frozen=True)
class Learned:
    series: tuple[str, ...]
    """Those with enough history."""
    mw: Floats
    """[series, step, level]"""
    probability: Floats
    """By level."""
    past_level: Ints
    """[series, past time]: the level that the error fell in. The columns are an empirical copula."""


@dataclass(frozen=True)
class _Track:
    """One series' forecasts and errors, by slot of the timeline."""

    forecast_mw: Floats
    error_mw: Floats
    is_demand: bool
    capacity_mw: float


def learn(inputs: DayInputs, forecast_mw: Mapping[str, Floats]) -> Learned | None:
    """Levels around `forecast_mw[series][step]`, bias included. None if no series has enough history."""
    history, settings = inputs.history.dropna(subset=["forecast_mw", "actual_mw"]), inputs.settings
    if history.empty:
        return None
    notice_h = (day_start(inputs.day, settings.timezone) - gate(inputs.day, settings)) / HOUR
    timeline = Timeline.reaching_back(history["time"].min(), inputs.times, inputs.step_h, notice_h)
    if not (tracks := _tracks(inputs, history, timeline, forecast_mw)):
        return None
    shared = {
        is_demand: shared_predictors(timeline, _total_mw([t for t in tracks.values() if t.is_demand == is_demand]))
        for is_demand in {track.is_demand for track in tracks.values()}
    }
    sample = int(np.clip(_MOST_WEIGHTS // (len(tracks) * timeline.steps), *_SAMPLE_RANGE))
    rng = np.random.default_rng(0)  # Only samples, breaks ties and fills holes; fixed, so that no seed matters.
    members = rng.permutation(np.flatnonzero(np.any([np.isfinite(t.error_mw) for t in tracks.values()], axis=0)))
    members = members[:sample]
    # Whole numbers of members in each level make the joint outcomes agree exactly with each series' own levels.
    edges = np.unique(np.round(tail_heavy_edges(settings.levels) * len(members)).astype(np.int64))
    level_of_rank, shares = np.repeat(np.arange(len(edges) - 1), np.diff(edges)), edges / len(members)

    mw, past_level = [], []
    for track in tracks.values():
        level_mw, ranks = _learn_series(timeline, track, shared[track.is_demand], shares, sample, rng)
        mw.append(level_mw)
        past_level.append(level_of_rank[ranks[members].argsort().argsort()])
    return Learned(tuple(tracks), np.array(mw), np.diff(shares), np.array(past_level))


def _tracks(
    inputs: DayInputs, history: pd.DataFrame, timeline: Timeline, forecast_mw: Mapping[str, Floats]
) -> dict[str, _Track]:
    """The series with enough history."""
    slot, day = timeline.slot_of(history["time"]), timeline.times.tz_localize(None).to_numpy("datetime64[D]")
    past_mw, actual_mw = (history[column].to_numpy(float) for column in ("forecast_mw", "actual_mw"))
    demands = set(inputs.forecasts["series"][inputs.forecasts["kind"] == "demand"].unique())
    tracks = {}
    for key, rows in history.groupby("series", observed=True).indices.items():
        name, own = str(key), slot[rows]
        if name not in forecast_mw or len(own) < LEAST_ERRORS or len(np.unique(day[own])) < LEAST_DAYS:
            continue
        mw = timeline.laid_out(own, past_mw[rows])
        error_mw = timeline.laid_out(own, actual_mw[rows]) - mw
        mw[-timeline.steps :] = forecast_mw[name]
        seen_mw = np.inf if name in demands else max(np.nanmax(mw), actual_mw[rows].max())
        tracks[name] = _Track(mw, error_mw, name in demands, inputs.settings.capacity_mw.get(name, seen_mw))
    return tracks


def _total_mw(tracks: list[_Track]) -> Floats:
    """By slot. In a hole, a series counts with its mean."""
    total_mw = sum(np.nan_to_num(track.forecast_mw, nan=float(np.nanmean(track.forecast_mw))) for track in tracks)
    return np.where(np.any([np.isfinite(track.forecast_mw) for track in tracks], axis=0), total_mw, np.nan)


def _learn_series(
    timeline: Timeline, track: _Track, shared: list[Floats], shares: Floats, sample: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Levels as [step, level], and by slot the innovation's rank, which is random where no actual is known."""
    known, is_zero = np.isfinite(track.error_mw), track.forecast_mw == 0
    horizon = timeline.slots[-timeline.steps :]
    level_mw, ranks = np.zeros((timeline.steps, len(shares) - 1)), rng.random(len(known))
    predictor = predictors(timeline, track.forecast_mw, track.error_mw, shared)
    zero_error_mw = np.abs(track.error_mw[known & is_zero])
    # Where a forecast of zero means night, it is learned apart. Where it means a calm, it is a forecast as any other.
    is_night = len(zero_error_mw) > 0 and zero_error_mw.mean() <= 0.1 * np.abs(track.error_mw[known]).mean()
    for part in (is_zero, ~is_zero) if is_night else (np.ones_like(known),):
        past, steps = np.flatnonzero(known & part), part[horizon]
        if not track.error_mw[past].any():
            level_mw[steps] = np.minimum(track.forecast_mw[horizon[steps], None], track.capacity_mw)
            continue
        centre_mw = track.forecast_mw + ridge_prediction(timeline, predictor, track.error_mw, past)
        innovation_mw = track.forecast_mw + track.error_mw - centre_mw
        scale = volatility(timeline, track.forecast_mw, centre_mw, innovation_mw, shared, past)
        analogues = Analogues(timeline, centre_mw, scale, innovation_mw / scale, past)
        ranks[past] = analogues.ranks(rng)
        if steps.any():
            level_mw[steps] = analogues.levels(horizon[steps], shares, track.capacity_mw, sample)
    return level_mw, ranks
