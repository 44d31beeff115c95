"""The spread of a series whose history is short: that which is usual for its kind, scaled by the errors seen so far.

All is relative to the forecast, and errors that were all 0 leave no spread.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from gridanneal.model import Floats
from gridanneal.scenarios.track import LEAST_DAYS, Track

_DEMAND_SD = 0.05
"""Over the forecast."""
_UNFORESEEN = {"wind": 0.3, "solar": 0.15}
"""The error's variance, over the most that output between 0 and the top can have with the forecast as its mean."""
_MOST_UNFORESEEN = 0.6
_HEADROOM = 1.3
"""The top of a farm with no `capacity_mw`, over the most that it has shown."""
_WORTH_DAYS = 2.0
"""The usual size counts as much as so many days of errors."""
_CORRELATION = 0.4
_FADED_DAYS = 30.0


def prior_weight(days: float) -> float:
    """The prior's share in a spread, against that which is learned from so many days."""
    if days < LEAST_DAYS:
        return 1.0
    return max(0.0, 1 - days / _FADED_DAYS)


def normal_slices(shares: Floats) -> Floats:
    """The means of a normal distribution between each two `shares`, with a standard deviation of 1."""
    if len(shares) == 2:
        return np.zeros(1)
    probability = np.diff(shares)
    slice_mean = -np.diff(np.exp(-(ndtri(shares) ** 2) / 2)) / probability
    return np.asarray(slice_mean / np.sqrt(probability @ slice_mean**2))


def normal_factors(relative_sd: float, shares: Floats) -> Floats:
    """Factors on a forecast: normal, cut off at zero, and with a mean of 1."""
    if relative_sd == 0:
        return np.ones(len(shares) - 1)
    factor = np.maximum(1 + relative_sd * normal_slices(shares), 0.0)
    return np.asarray(factor / (np.diff(shares) @ factor))


def prior_levels(track: Track, steps: int, shares: Floats) -> Floats:
    """[step, level] for the last `steps` slots."""
    forecast_mw = np.minimum(track.forecast_mw[-steps:, None], track.capacity_mw)
    past_mw, error_mw = track.forecast_mw[track.telling], track.error_mw[track.telling]
    if not forecast_mw.any() or (len(error_mw) and not error_mw.any()):
        return np.tile(forecast_mw, len(shares) - 1)
    evidence = track.days / (track.days + _WORTH_DAYS)
    if track.is_demand:
        bias, sd = 0.0, _DEMAND_SD
        if evidence:
            bias = evidence * error_mw.sum() / past_mw.sum()
            sd *= (np.linalg.norm(error_mw - bias * past_mw) / np.linalg.norm(past_mw) / sd) ** evidence
        return np.minimum(forecast_mw * (1 + bias) * normal_factors(sd, shares), track.capacity_mw)

    top_mw = track.capacity_mw if np.isfinite(track.capacity_mw) else _HEADROOM * track.seen_mw
    unforeseen = _UNFORESEEN[_kind(track)]
    if (most := float(past_mw @ np.maximum(top_mw - past_mw, 0))) > 0:
        unforeseen = min(unforeseen * (float(error_mw @ error_mw) / most / unforeseen) ** evidence, _MOST_UNFORESEEN)
    if _kind(track) == "wind":
        # The worse its forecasts have been, the more of a peak or a lull is likely to come at another hour.
        around_mw = min(np.nanmean(track.forecast_mw[-2 * steps :]), top_mw)
        forecast_mw = forecast_mw + evidence * unforeseen * np.minimum(around_mw - forecast_mw, 2 * forecast_mw)
    # A normal error in the weather, seen through an S-shaped power curve: skewed away from 0 and from the top.
    weather = np.sin(np.pi / 2 * unforeseen)
    mw = top_mw * ndtr((ndtri(forecast_mw / top_mw) + np.sqrt(weather) * normal_slices(shares)) / np.sqrt(1 - weather))
    mean_mw = mw @ np.diff(shares)[:, None]
    return np.asarray(np.minimum(mw * forecast_mw / np.where(mean_mw > 0, mean_mw, 1.0), top_mw))


def prior_ranks(tracks: Sequence[Track], count: int, rng: np.random.Generator) -> Floats:
    """[series, draw]: ranks of errors, from 0 to 1. Series of a kind share a part of their weather."""
    common = {kind: rng.normal(size=count) for kind in ("demand", *_UNFORESEEN)}
    shared = np.array([common[_kind(track)] for track in tracks])
    return np.asarray(ndtr(np.sqrt(_CORRELATION) * shared + np.sqrt(1 - _CORRELATION) * rng.normal(size=shared.shape)))


def _kind(track: Track) -> str:
    if track.is_demand:
        return "demand"
    forecast_mw = track.forecast_mw[np.isfinite(track.forecast_mw)]
    return "solar" if (np.trim_zeros(forecast_mw, "f") == 0).sum() > np.count_nonzero(forecast_mw) / 3 else "wind"
