"""Judges from their numbers whether series are parts of one sum, or may be alternatives for one quantity."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridanneal.inputs.site.findings import listed
from gridanneal.model import Bools, Floats

_FEWEST_STEPS = 12
_MOST_STEPS = 2000
_MOST_SERIES = 200
_NEARLY_ALWAYS = 0.95
_CORRELATED = 0.4
_CORRELATED_BY_THE_CLOCK = 0.85
"""Any two demands rise and fall with the day."""
_HELD_CORRELATION = 0.9
_COPY_CORRELATION = 0.9995
_ERROR = 0.15
"""How far two forecasts of a steady quantity may differ: in the logarithm of their means, or in shape."""
_ERROR_PER_VARIATION = 0.4
_BAND_PER_VARIATION = 2.0
"""What changes more is known less. These add to `_ERROR`, for forecasts that cross and for the edges of a band."""
_SCOPE = 0.4
"""A series that lies above another by up to half may be the same one in a wider scope."""
_VARIATION_OF_WEATHER = 0.5
"""The least standard deviation over the mean that wind and sun are taken to have, however calm the file's days."""
_NAMED_APART = 0.3
"""The share of these allowances that is left to series whose names are different places."""
_TWINS_BY_CHANCE = 0.4
"""The share of pairs that may be alike in size in a file of parts."""
_ALIKE = 0.95
"""Of the usual difference in shape between a file's series, for two of one size. It halves as their sizes part."""
_OTHER_MEASURE = 10
"""A gap in size this wide suggests another unit, or no power at all."""


def doubt_by_numbers(values: pd.DataFrame, places: Sequence[str], *, is_steady: bool) -> str | None:
    """Why the columns are not clearly parts, or None if they are. `places` has each one's zone or plant, or ""."""
    order = np.argsort(-values.mean().fillna(0).to_numpy(), kind="stable")[:_MOST_SERIES]
    order = order[(values.abs().max() > 0).to_numpy()[order]]  # Zeros add nothing.
    if len(order) < 2:
        return None
    place = np.array(places, dtype=object)[order]
    apart = (place[:, None] != place) & (place != "") & (place != "")[:, None]
    all_apart = apart.sum() == len(order) * (len(order) - 1)
    common = values.iloc[:, order].dropna().iloc[-_MOST_STEPS:]
    names, mw = list(common.columns), common.to_numpy(float)
    if len(mw) < _FEWEST_STEPS or (mw.mean(axis=0) <= 0).any():
        return None if all_apart else f"{listed(names)} have too few positive values in common to be compared"
    alike = {names[at] for at in np.flatnonzero(_twins(mw, apart, is_steady=is_steady).any(axis=0))}
    if alike:
        return f"{listed(name for name in values if name in alike)} track each other"
    return None if all_apart else _odd_one(mw, names)


def may_be_one(first: pd.Series, second: pd.Series) -> bool:
    """Whether they are of one size where both have values, as a forecast and its actuals are."""
    both = first.notna() & second.notna()
    return bool(0.5 * first[both].sum() < second[both].sum() < 2 * first[both].sum())


def follows_closely(first: pd.Series, second: pd.Series, *, loosely: bool = False) -> bool:
    both = pd.concat([first, second], axis=1).dropna().to_numpy()
    least = _CORRELATED if loosely else _HELD_CORRELATION
    return len(both) > 1 and may_be_one(first, second) and bool(_correlations(both)[0, 1] > least)


def lies_between(low: pd.Series, central: pd.Series, high: pd.Series) -> bool:
    outside = (central < low) | (central > high)
    return bool(outside.mean() < 1 - _NEARLY_ALWAYS)


def _odd_one(mw: Floats, names: list[str]) -> str | None:
    """Columns come largest first."""
    means, rest = mw.mean(axis=0), mw[:, 1:].sum(axis=1)
    if len(flat := np.flatnonzero(np.ptp(mw, axis=0) == 0)):
        return f"{names[flat[0]]} never changes"
    if len(gaps := np.flatnonzero(means[:-1] > _OTHER_MEASURE * means[1:])):
        return f"{names[gaps[0] + 1]} is far smaller than {names[gaps[0]]}"
    is_above = (mw[:, 0] >= _NEARLY_ALWAYS * rest).mean() >= _NEARLY_ALWAYS
    if is_above and _correlations(np.column_stack([mw[:, 0], rest]))[0, 1] > _HELD_CORRELATION:
        return f"{names[0]} follows {listed(names[1:])}, and may include {'them' if len(names) > 2 else 'it'}"
    return None


def _twins(mw: Floats, apart: Bools, *, is_steady: bool) -> Bools:
    """The pairs that could be one quantity: of one size, or as the edges of a band are, or in another unit."""
    means, correlation = mw.mean(axis=0), _correlations(mw)
    shapes, other = mw / means, ~np.eye(len(means), dtype=bool)
    variation = np.maximum.outer(*[shapes.std(axis=0)] * 2).clip(0 if is_steady else _VARIATION_OF_WEATHER)
    allowed = np.where(apart, _NAMED_APART, 1)
    size_gap = np.abs(np.log(means[:, None] / means)) / allowed
    shape_gap = np.array([(shapes - own[:, None]).std(axis=0) for own in shapes.T])
    above = np.array([(own[:, None] >= mw).mean(axis=0) for own in mw.T]) >= _NEARLY_ALWAYS
    # A day of smooth curves is worth a few samples, and hardly shows that two of them are unrelated.
    chance = np.where(apart, 0, 2 / np.sqrt(_samples(mw)) / (len(means) - 1))
    least = _CORRELATED_BY_THE_CLOCK if is_steady else _CORRELATED
    may_correlate = np.arctanh(correlation.clip(-0.99, 0.99)) + chance > np.arctanh(least)
    error = _ERROR + _ERROR_PER_VARIATION * variation
    bias = error + variation * chance
    related = may_correlate | (shape_gap < allowed * (_ERROR if is_steady else error))
    same_size = (size_gap < bias) & related & other
    is_ordered = (above | above.T) & other & ~apart
    band = (size_gap < np.maximum(_SCOPE, _ERROR + _BAND_PER_VARIATION * variation)) & is_ordered & related
    copy = (correlation > _COPY_CORRELATION) & other & ~apart
    twins = same_size | band | copy
    if same_size.any(axis=0).all() or twins[other].mean() > _TWINS_BY_CHANCE:
        return np.asarray(twins)
    # Among many zones some are alike in size by chance. They are then no more alike in shape than the others are.
    alike = np.median(shape_gap[other & ~twins]) * _ALIKE * (1 - (size_gap / bias).clip(max=1) / 2)
    if (twins & (shape_gap <= alike)).any(axis=0).mean() < 0.5:
        alike *= min(1, 4 / len(means))  # The more zones, the nearer the nearest two.
    return np.asarray(copy | (twins & (shape_gap <= alike)))


def _correlations(mw: Floats) -> Floats:
    """0 where a column never changes."""
    scores = _scores(mw)
    return np.asarray(scores.T @ scores / len(mw))


def _samples(mw: Floats) -> Floats:
    """By pair: how many independent steps the columns are worth, going by their persistence (Bartlett, 1935)."""
    scores = _scores(mw)
    persistence = (1 - np.mean(np.diff(scores, axis=0) ** 2, axis=0) / 2).clip(0, 0.999)
    both = np.outer(persistence, persistence)
    return np.asarray(np.maximum(len(mw) * (1 - both) / (1 + both), 1))


def _scores(mw: Floats) -> Floats:
    spread = mw.std(axis=0)
    return np.asarray((mw - mw.mean(axis=0)) / np.where(spread > 0, spread, 1))
