"""Subgradient methods that maximise a concave, piecewise linear function within a box."""

from collections.abc import Callable, Iterator

import numpy as np

from gridanneal.model import Floats

Oracle = Callable[[Floats], tuple[float, Floats]]

_DILATION = 3.0
_GROWTH = 1.5
_SHRINKAGE = 0.95
_MOMENTUM_STEPS = 400


def shor_ascent(
    oracle: Oracle, start: Floats, low: Floats, high: Floats, stride: float
) -> Iterator[tuple[float, Floats]]:
    """Yield the value at each point tried between `low` and `high`, and the point, until the steps vanish.

    This is Shor's r-algorithm: space is dilated along the difference of successive subgradients.
    """
    smallest_step = stride * 1e-6

    def evaluate(point: Floats) -> tuple[float, Floats, Floats]:
        inside = np.clip(point, low, high)
        value, slope = oracle(inside)
        outside = np.sign(point - inside)
        return value, inside, np.where(outside != 0, -outside * np.maximum(np.abs(slope), np.abs(slope).mean()), slope)

    point = start.copy()
    metric = np.eye(len(point))
    value, inside, slope = evaluate(point)
    yield value, inside
    while True:
        stretched = _times(metric.T, slope)
        if (norm := np.sqrt(stretched @ stretched)) < 1e-12:
            return
        direction = _times(metric, stretched / norm)
        if stride * np.abs(direction).max() < smallest_step:
            return
        for taken in range(100):
            point += stride * direction
            value, inside, new_slope = evaluate(point)
            yield value, inside
            if direction @ new_slope <= 0:
                break
            if taken:
                stride *= _GROWTH
        if not taken:
            stride *= _SHRINKAGE
        kink = _times(metric.T, new_slope - slope)
        if (length := kink @ kink) > 0:
            metric += np.outer(_times(metric, kink), kink * ((1 / _DILATION - 1) / length))
        slope = new_slope


def adam_ascent(
    oracle: Oracle, start: Floats, low: Floats, high: Floats, kinks: Floats
) -> Iterator[tuple[float, Floats]]:
    """Adam's update, for thousands of multipliers: too many for Shor's matrix. Steps shrink geometrically.

    A step ends at any of `kinks[kink, multiplier]` in its way, and the multiplier rests there while its slope is 0.
    """
    point, typical = start, float(np.abs(start).mean()) or 1.0
    momentum, energy = np.zeros((2, *start.shape))
    for count, share in enumerate(np.geomspace(0.2, 0.001, _MOMENTUM_STEPS), start=1):
        value, slope = oracle(point)
        yield value, point
        momentum += max(0.2, 1 / count) * (slope - momentum)
        energy += max(0.1, 1 / count) * (slope**2 - energy)
        moved = np.clip(point + share * (np.abs(point) + typical / 4) * momentum / (np.sqrt(energy) + 1e-9), low, high)
        for kink in kinks:
            stays = (point == kink) & (slope == 0)
            moved = np.where(stays | ((point - kink) * (moved - kink) < 0), kink, moved)
        point = moved


def _times(matrix: Floats, vector: Floats) -> Floats:
    """Not by BLAS, whose threads would spin on the cores that the searches need."""
    return np.einsum("ij,j->i", matrix, vector)
