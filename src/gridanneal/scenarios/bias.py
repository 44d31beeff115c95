"""Ridge regressions that predict a forecast's bias and the size of its remaining error, as known at gate closure."""

from calendar import MONDAY, SATURDAY, SUNDAY

import numpy as np

from gridanneal.model import Floats, Ints
from gridanneal.scenarios.timeline import Timeline

_PRIOR_DAYS = 4.0
"""The ridge: each coefficient is held to 0 as if by so many days in which it had no effect."""
_HALF_LIFE_DAYS = 120.0
_VOLATILITY_PRIOR_DAYS = 10.0
_FADING_H = (3.0, 12.0)
_AROUND_H = (2, 8, 24)
"""A forecast often has the weather right and its hour wrong, so its smoothed forms tell more than it does."""
_VOLATILITY_WINDOWS_H = (2 * 24, 10 * 24, 30 * 24)
_VOLATILITY_RANGE = (0.5, 2.0)
_LEVEL_BANDS = 8
_MOST_SD = 4.0
"""A predictor's rare extremes would otherwise be fitted to the few errors that came with them."""
_FOLDS = 5
_FOLD_H = 48


def shared_predictors(timeline: Timeline, total_mw: Floats, total_error_mw: Floats) -> list[Floats]:
    """The time of day, and the sums over all series of a kind: weather comes early, late or next door."""
    angle = 2 * np.pi * timeline.clock_h / 24
    waves = [wave(turns * angle) for turns in (1, 2) for wave in (np.sin, np.cos)]
    (last_mw,) = timeline.before_gate(total_error_mw, 1)
    fading_mw = [last_mw * np.exp(-timeline.lead_h / hours) for hours in _FADING_H]
    return [*waves, *timeline.around(total_mw, *_AROUND_H), *fading_mw]


def weekday_predictors(timeline: Timeline) -> list[Floats]:
    """Demand errs differently at the weekend and just after it. To the weather these would be only noise."""
    return [(timeline.weekday == day).astype(float) for day in (MONDAY, SATURDAY, SUNDAY)]


def predictors(timeline: Timeline, forecast_mw: Floats, error_mw: Floats, shared: list[Floats]) -> Floats:
    """[slot, predictor]"""
    recent_mw = timeline.before_gate(error_mw, 24, 7 * 24)
    earlier_mw = [timeline.days_earlier(error_mw, days) for days in range(1, 8)]
    same_time = [earlier_mw[0], earlier_mw[-1], np.mean(earlier_mw, axis=0)]
    level = [forecast_mw, np.sqrt(forecast_mw), *timeline.around(forecast_mw, *_AROUND_H)]
    return np.array([*level, *shared, *recent_mw, *same_time]).T


def volatility(
    timeline: Timeline, forecast_mw: Floats, centre_mw: Floats, innovation_mw: Floats, shared: list[Floats], past: Ints
) -> Floats:
    """By slot: the expected size of the innovation, over the usual size at that level. Volatility clusters in time."""
    bands = np.array_split(past[centre_mw[past].argsort()], min(_LEVEL_BANDS, len(past)))
    excess = np.full(len(centre_mw), np.nan)
    for band in bands:
        size_mw = np.abs(innovation_mw[band]) + 1e-6
        excess[band] = size_mw / size_mw.mean() - 1
    swing_mw = timeline.around(np.abs(np.diff(forecast_mw, prepend=np.nan)), 4)
    predictor = np.array([*timeline.before_gate(excess, *_VOLATILITY_WINDOWS_H), *swing_mw, *shared, centre_mw]).T
    return np.clip(1 + ridge_prediction(timeline, predictor, excess, past, _VOLATILITY_PRIOR_DAYS), *_VOLATILITY_RANGE)


def ridge_prediction(
    timeline: Timeline, predictor: Floats, target: Floats, past: Ints, prior_days: float = _PRIOR_DAYS
) -> Floats:
    """By slot, from `predictor[slot, predictor]` in any units, and a constant."""
    seen = predictor[past]
    spread = seen.std(axis=0)
    varies = spread > 1e-6
    # Nothing is known of the effect of a value beyond those seen.
    scaled = (np.clip(predictor, seen.min(axis=0), seen.max(axis=0)) - seen.mean(axis=0))[:, varies] / spread[varies]
    design = np.column_stack([np.ones(len(scaled)), np.clip(scaled, -_MOST_SD, _MOST_SD)])
    return cross_validated_fit(timeline, design, target, past, np.array([1e-9, *[prior_days] * scaled.shape[1]]))


def cross_validated_fit(timeline: Timeline, design: Floats, target: Floats, past: Ints, prior_days: Floats) -> Floats:
    """By slot. The `past` slots are predicted by blocked cross-validation, so their residuals are out of sample."""
    age_days = (past[-1] - past) * timeline.step_h / 24
    weight_days = 0.5 ** (age_days / _HALF_LIFE_DAYS) * timeline.step_h / 24
    ridge = np.diag(prior_days)

    fold = np.unique(past // timeline.span(_FOLD_H), return_inverse=True)[1] % _FOLDS
    folds = [(past[fold == n], weight_days[fold == n]) for n in range(fold.max() + 1)]
    grams = np.array([(design[own].T * weight) @ design[own] for own, weight in folds])
    moments = np.array([(target[own] * weight) @ design[own] for own, weight in folds])
    gram, moment = grams.sum(axis=0) + ridge, moments.sum(axis=0)
    fitted = design @ np.linalg.solve(gram, moment)
    for (own, _), own_gram, own_moment in zip(folds, grams, moments, strict=True):
        fitted[own] = design[own] @ np.linalg.solve(gram - own_gram, moment - own_moment)
    return np.asarray(fitted)
