"""The spread around a bias-corrected forecast, by the analogue method.

An innovation is the part of a forecast error that `bias.py` and `nowcast.py` did not predict. Past innovations are
weighted by a kernel in forecast level, time of day and age.
"""

from dataclasses import dataclass

import numpy as np

from gridanneal.model import Floats, Ints
from gridanneal.scenarios.timeline import Timeline

_LEVEL_WIDTH = 0.08
"""Of the kernel, in ranks from 0 to 1, with 100 days of history. It narrows as history grows."""
_CLOCK_PULL = 0.7
"""The opposite time of day counts exp(-2 * this) as much as the same time."""
_HALF_LIFE_DAYS = 60.0
_OLDEST_WEIGHT = 0.1
_TAIL_DAYS = 3.0
"""With n days of history the outermost levels reach further by this over n: a short sample lacks extremes."""
_WIDEN = 1.04
"""Innovations are autocorrelated, so a history has fewer independent ones than steps, and understates their spread."""
_RANK_BANDS = 6


@dataclass(frozen=True)
class Analogues:
    """Of one series. By slot, the actual is the corrected forecast `centre_mw` plus `scale` times `innovation_mw`."""

    timeline: Timeline
    centre_mw: Floats
    scale: Floats
    innovation_mw: Floats
    past: Ints

    def levels(self, slots: Ints, shares: Floats, capacity_mw: float, most: int) -> Floats:
        """[slot, level]: the means between each two `shares` of the distribution, from at most `most` analogues."""
        past = self.past
        if len(past) > most:  # A regular stride could fall in step with the time of day.
            past = np.random.default_rng(0).choice(past, most, replace=False)
        past = past[self.innovation_mw[past].argsort()]
        weight = self._weights(slots, past)
        innovation_mw = self.scale[slots, None] * self.innovation_mw[past]
        centre_mw = self.centre_mw[slots, None]
        mw = _slice_means(np.clip(centre_mw + _WIDEN * innovation_mw, 0, capacity_mw), weight, shares)
        mean_mw = (mw @ np.diff(shares))[:, None]
        outerness = (shares[:-1] + shares[1:] - 1) ** 8
        reach = outerness * _TAIL_DAYS / max(self._days, _TAIL_DAYS)
        return np.maximum.accumulate(np.clip(mw + reach * (mw - mean_mw), 0, capacity_mw), axis=1)

    def ranks(self, rng: np.random.Generator) -> Floats:
        """Each past innovation's rank, from 0 to 1, among those at a similar forecast level."""
        ranks = np.empty(len(self.past))
        by_level = self.centre_mw[self.past].round(6).argsort(kind="stable")
        for band in np.array_split(by_level, int(np.clip(self._days // 5, 1, _RANK_BANDS))):
            shuffled = rng.permutation(band)
            rising = shuffled[self.innovation_mw[self.past[shuffled]].argsort()]
            ranks[rising] = (np.arange(len(band)) + 0.5) / len(band)
        return ranks

    @property
    def _days(self) -> float:
        return len(self.past) * self.timeline.step_h / 24

    def _weights(self, slots: Ints, past: Ints) -> Floats:
        """[slot, analogue], adding up to 1 for each slot."""
        timeline, rising_mw = self.timeline, np.sort(self.centre_mw[past])
        width = _LEVEL_WIDTH * (100 / self._days) ** 0.2
        # Levels that differ by far less than an innovation are alike, whatever their ranks.
        width *= max(1.0, (self.innovation_mw[past].std() / max(rising_mw.std(), 1e-9)) / 2)
        own, theirs = (np.searchsorted(rising_mw, self.centre_mw[at]) / len(past) / width for at in (slots, past))
        angle = 2 * np.pi * timeline.clock_h / 24
        age_days = (self.past[-1] - past) * timeline.step_h / 24
        recency = np.log(_OLDEST_WEIGHT + 0.5 ** (age_days / _HALF_LIFE_DAYS))
        # One product gives the logarithm of all three kernels.
        left = [own, -(own**2) / 2, np.ones(len(own)), *(_CLOCK_PULL * wave(angle[slots]) for wave in (np.cos, np.sin))]
        right = [theirs, np.ones(len(past)), recency - theirs**2 / 2, np.cos(angle[past]), np.sin(angle[past])]
        weight = np.exp(np.array(left).T @ np.array(right))
        return np.asarray(weight / weight.sum(axis=1, keepdims=True))


def _slice_means(rising_mw: Floats, weight: Floats, shares: Floats) -> Floats:
    """[row, slice]: the weighted mean of each row between each two `shares` of its weight."""
    mass, integral = (np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0))) for terms in (weight, weight * rising_mw))
    at_shares = np.array([np.interp(shares, *row) for row in zip(mass, integral, strict=True)])
    # Rounded, so that levels which all lie at the capacity coincide.
    return np.clip((np.diff(at_shares) / np.diff(shares)).round(7), rising_mw[:, :1], rising_mw[:, -1:])
