"""Learns the error distribution of point forecasts from the forecasts and actuals known at gate closure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridanneal.config.settings import Settings
from gridanneal.inputs.site.calendar import HOUR, day_start, gate
from gridanneal.inputs.site.day.inputs import DayInputs
from gridanneal.model import Floats, Ints
from gridanneal.scenarios.analogues import Analogues
from gridanneal.scenarios.bias import predictors, ridge_prediction, shared_predictors, volatility, weekday_predictors
from gridanneal.scenarios.levels import tail_heavy_edges
from gridanneal.scenarios.nowcast import narrowing, nowcast_shift_mw
from gridanneal.scenarios.prior import prior_levels, prior_ranks, prior_weight
from gridanneal.scenarios.timeline import Timeline
from gridanneal.scenarios.track import Track, tracks_of

_MOST_WEIGHTS = 20_000_000
"""Series times steps times past steps. Beyond this a sample of the past stands for it."""
_SAMPLE_RANGE = (500, 10_000)


@dataclass(frozen=True)
class Learned:
    series: tuple[str, ...]
    short: tuple[str, ...]
    """Those with too little history for more than the prior."""
    mw: Floats
    """[series, step, level]"""
    probability: Floats
    """By level."""
    past_level: Ints
    """[series, past time]: the level that the error fell in. The columns are an empirical copula."""


def learn(inputs: DayInputs, forecast_mw: Mapping[str, Floats]) -> Learned | None:
    """Levels around `forecast_mw[series][step]`, bias included. None if no series has any history to use."""
    settings = inputs.settings
    if inputs.history.empty:
        return None
    notice_h = (day_start(inputs.day, settings.timezone) - gate(inputs.day, settings)) / HOUR
    timeline = Timeline.reaching_back(inputs.history["time"].min(), inputs.times, inputs.step_h, notice_h)
    tracks = tracks_of(inputs, timeline, forecast_mw)
    tracks = {name: t for name, t in tracks.items() if not t.is_short or set_error(settings, name) is None}
    if not tracks:
        return None
    shared = {
        is_demand: shared_predictors(timeline, *_totals_mw([t for t in tracks.values() if t.is_demand == is_demand]))
        for is_demand in {track.is_demand for track in tracks.values()}
    }
    sample = int(np.clip(_MOST_WEIGHTS // (len(tracks) * timeline.steps), *_SAMPLE_RANGE))
    rng = np.random.default_rng(0)  # Only samples, breaks ties and fills holes; fixed, so that no seed matters.
    members, drawn_ranks = _members(list(tracks.values()), sample, rng)
    count = len(members) + drawn_ranks.shape[1]
    # Whole numbers of members in each level make the joint outcomes agree exactly with each series' own levels.
    edges = np.unique(np.round(tail_heavy_edges(settings.levels) * count).astype(np.int64))
    level_of_rank, shares = np.repeat(np.arange(len(edges) - 1), np.diff(edges)), edges / count

    mw, past_level = [], []
    for track, drawn in zip(tracks.values(), drawn_ranks, strict=True):
        if track.is_short:
            level_mw, ranks = prior_levels(track, timeline.steps, shares), rng.random(len(timeline.times))
        else:
            level_mw, ranks = _learn_series(timeline, track, shared[track.is_demand], shares, sample, rng)
            if weight := prior_weight(track.days):
                prior_mw = np.minimum(prior_levels(track, timeline.steps, shares), track.ceiling_mw)
                level_mw += weight * (prior_mw - level_mw)
        mw.append(level_mw)
        past_level.append(level_of_rank[np.append(ranks[members], drawn).argsort().argsort()])
    short = tuple(name for name, track in tracks.items() if track.is_short)
    return Learned(tuple(tracks), short, np.array(mw), np.diff(shares), np.array(past_level))


def set_error(settings: Settings, series: str) -> float | None:
    error = settings.forecast_error
    return error.get(series) if isinstance(error, dict) else error


def _members(tracks: list[Track], most: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """What ties the series together: past slots, and for the prior's share, ranks drawn from it as [series, draw]."""
    past = rng.permutation(np.flatnonzero(np.any([np.isfinite(track.error_mw) for track in tracks], axis=0)))
    weight = prior_weight(max(track.days for track in tracks))
    if not weight:
        return past[:most], np.empty((len(tracks), 0))
    count = min(most, max(len(past), _SAMPLE_RANGE[0]))
    drawn = round(weight * count)
    return np.resize(past, count - drawn), prior_ranks(tracks, drawn, rng)


def _totals_mw(tracks: list[Track]) -> tuple[Floats, Floats]:
    """The forecast and the error, by slot. In a hole, a series counts with its mean forecast and no error."""
    total_mw = sum(np.nan_to_num(track.forecast_mw, nan=float(np.nanmean(track.forecast_mw))) for track in tracks)
    known = np.any([np.isfinite(track.forecast_mw) for track in tracks], axis=0)
    return np.where(known, total_mw, np.nan), np.nansum([track.error_mw for track in tracks], axis=0)


def _learn_series(
    timeline: Timeline, track: Track, shared: list[Floats], shares: Floats, sample: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Levels as [step, level], and by slot the innovation's rank, which is random where no actual is known."""
    known, is_zero = np.isfinite(track.error_mw), track.forecast_mw == 0
    horizon, actual_mw = timeline.slots[-timeline.steps :], track.forecast_mw + track.error_mw
    level_mw, ranks = np.zeros((timeline.steps, len(shares) - 1)), rng.random(len(known))
    weekdays = weekday_predictors(timeline) if track.is_demand else []
    predictor = predictors(timeline, track.forecast_mw, track.error_mw, shared + weekdays)
    zero_error_mw = np.abs(track.error_mw[known & is_zero])
    # Where a forecast of zero means night, it is learned apart. Where it means a calm, it is a forecast as any other.
    is_night = len(zero_error_mw) > 0 and zero_error_mw.mean() <= 0.1 * np.abs(track.error_mw[known]).mean()
    for part in (is_zero, ~is_zero) if is_night else (np.ones_like(known),):
        past, steps = np.flatnonzero(known & part), part[horizon]
        if not track.error_mw[past].any():
            level_mw[steps] = np.minimum(track.forecast_mw[horizon[steps], None], track.ceiling_mw)
            continue
        centre_mw = track.forecast_mw + ridge_prediction(timeline, predictor, track.error_mw, past)
        centre_mw += nowcast_shift_mw(timeline, actual_mw, centre_mw, past)
        innovation_mw = actual_mw - centre_mw
        scale = narrowing(timeline, innovation_mw, past)
        scale *= volatility(timeline, track.forecast_mw, centre_mw, innovation_mw / scale, shared, past)
        analogues = Analogues(timeline, centre_mw, scale, innovation_mw / scale, past)
        ranks[past] = analogues.ranks(rng)
        if steps.any():
            level_mw[steps] = analogues.levels(horizon[steps], shares, track.ceiling_mw, sample)
    return level_mw, ranks
