"""Just after gate closure the last actual says more than any forecast, and leaves less in doubt."""

import numpy as np

from gridanneal.model import Floats, Ints
from gridanneal.scenarios.bias import cross_validated_fit, ridge_prediction
from gridanneal.scenarios.timeline import Timeline

_FADING_H = (1.0, 4.0, 12.0)
_PRIOR_DAYS = 0.5
_NARROWING_H = (2.0, 6.0)
_NARROWING_RANGE = (0.2, 2.0)


def nowcast_shift_mw(timeline: Timeline, actual_mw: Floats, centre_mw: Floats, past: Ints) -> Floats:
    """By slot: what draws the centre towards the last actual.

    It is a regression of its own because the last actual must displace all other predictors at first, and none later.
    """
    innovation_mw, lead = actual_mw - centre_mw, timeline.slots - timeline.gate
    last_mw, last_innovation_mw, last_rise_mw, known = (
        timeline.before_gate(by_slot, timeline.step_h)[0]
        for by_slot in (actual_mw, innovation_mw, np.diff(actual_mw, prepend=np.nan), 0 * actual_mw + 1)
    )
    foreseen_rise_mw = centre_mw - (last_mw - last_innovation_mw)
    signal_mw = (known * np.nan_to_num([foreseen_rise_mw, last_innovation_mw, last_rise_mw])).T
    # A value beyond those seen at its lead time, such as a spike or a planned jump, counts the less the further out.
    seen_mw = np.zeros((lead.max() + 1, signal_mw.shape[1]))
    np.maximum.at(seen_mw, lead[past], np.abs(signal_mw[past]))
    signal_mw *= np.minimum(seen_mw[lead] / np.where(signal_mw == 0, np.inf, np.abs(signal_mw)), 1.0) ** 2

    predictor = np.hstack([signal_mw * np.exp(-timeline.lead_h[:, None] / hours) for hours in _FADING_H])
    size = np.sqrt((predictor[past] ** 2).mean(axis=0))
    design = predictor / np.where(size > 0, size, np.inf)
    shift_mw = cross_validated_fit(timeline, design, innovation_mw, past, np.full(len(size), _PRIOR_DAYS))
    # Where errors do not last, the fit is only noise. Each lead time keeps as much of it as held out of sample.
    held, tried = (np.bincount(lead[past], (shift_mw * mw)[past], len(seen_mw)) for mw in (innovation_mw, shift_mw))
    return np.asarray(shift_mw * np.clip(held / np.where(tried > 0, tried, np.inf), 0.0, 1.0)[lead])


def narrowing(timeline: Timeline, innovation_mw: Floats, past: Ints) -> Floats:
    """By slot: the size of the innovation so soon after a known actual, over its usual size."""
    size_mw = np.abs(innovation_mw)
    if not size_mw[past].any():
        return np.ones(len(size_mw))
    (known,) = timeline.before_gate(0 * size_mw + 1, timeline.step_h)
    nearness = np.array([known * np.exp(-timeline.lead_h / hours) for hours in _NARROWING_H]).T
    return np.clip(ridge_prediction(timeline, nearness, size_mw / size_mw[past].mean(), past), *_NARROWING_RANGE)
