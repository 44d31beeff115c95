"""Outcomes for a network, where it matters which series errs: joint draws of all series, merged into groups."""

from collections.abc import Iterator, Sequence
from math import prod

import numpy as np

from gridanneal.model import Floats, Forecast, Ints, Outcomes
from gridanneal.model.outcome_groups import grouped_outcomes
from gridanneal.scenarios.levels import Joint

_DRAWS = 2000
_FEWEST_DRAWS = 200
_MOST_VALUES = 1_000_000
"""Uncertain series times draws, in one step."""


def outcomes_by_series(forecast: Forecast, joints: Sequence[Joint], most: int) -> Outcomes:
    """At most `most` in a step. Series are independent, but for those within one of `joints`."""
    alone = np.setdiff1d(np.flatnonzero(forecast.level_count > 1), [one for joint in joints for one in joint.series])
    level = np.arange(forecast.level_mw.shape[2])[None]
    parts = [
        *joints,
        *(Joint(one, forecast.level_mw[one], level, forecast.probability[one[0]]) for one in alone[:, None]),
    ]
    count = int(np.clip(_MOST_VALUES // len(forecast.series), _FEWEST_DRAWS, _DRAWS))
    return grouped_outcomes(forecast, _draws(forecast, parts, max(count, 2 * most)), most)


def _draws(forecast: Forecast, parts: list[Joint], count: int) -> Iterator[tuple[Floats, Floats]]:
    """Every combination if there are few; else a Latin hypercube, which takes each part's range evenly."""
    # A fixed stream: the outcomes are part of the problem, so they must not depend on a solver's seed.
    random = np.random.default_rng(0)
    for step, expected_mw in enumerate(forecast.expected_mw.T):
        values = [np.take_along_axis(part.mw[:, step], part.pick, axis=1) for part in parts]
        possible = [np.flatnonzero(part.probability[step]) for part in parts]
        combinations = prod(map(len, possible))
        is_listed = combinations <= count
        probability = np.ones(combinations) if is_listed else np.full(count, 1 / count)
        series_mw, stride = np.repeat(expected_mw[:, None], len(probability), axis=1), 1
        for part, mw, members in zip(parts, values, possible, strict=True):
            if is_listed:
                member = members[np.arange(combinations) // stride % len(members)]
                series_mw[part.series], stride = mw[:, member], stride * len(members)
                probability *= part.probability[step, member]
            else:
                member = _evenly(forecast.residual_sign[part.series] @ mw, part.probability[step], count)
                series_mw[part.series] = _with_mean(mw[:, random.permutation(member)], mw, part.probability[step])
        yield series_mw, probability


def _evenly(residual_mw: Floats, probability: Floats, count: int) -> Ints:
    order = np.argsort(residual_mw, kind="stable")
    return order[np.searchsorted(probability[order].cumsum(), (np.arange(count) + 0.5) / count)]


def _with_mean(drawn_mw: Floats, mw: Floats, probability: Floats) -> Floats:
    """[series, draw], moved a little towards one end of each series' range, so that its mean is exact."""
    lacking_mw = (mw @ probability - drawn_mw.mean(axis=1))[:, None]
    room_mw = np.where(lacking_mw > 0, mw.max(axis=1, keepdims=True), mw.min(axis=1, keepdims=True)) - drawn_mw
    mean_room_mw = room_mw.mean(axis=1, keepdims=True)
    return drawn_mw + room_mw * np.clip(lacking_mw / np.where(mean_room_mw != 0, mean_room_mw, np.inf), 0.0, 1.0)
