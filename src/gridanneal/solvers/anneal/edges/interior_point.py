"""A linear programme whose columns are bounded and reach no further than the next step, solved inside a kernel.

A walk mostly just needs to know that a cost is too high, which a few iterations show, and HiGHS cannot be called from
a kernel. This is the primal-dual interior point method, on normal equations that are banded.
"""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Floats, Ints
from gridanneal.solvers.core import NEVER, inlined_kernel, kernel

ROWS = 3
"""For each step."""
_BAND = 5
_MOST_ITERATIONS = 40
_FIRST_GAPS = (0.3, 10.0)
"""Shares of the day's cost. A small one keeps more of the last solve's prices, but can stall."""
_LEAST_SHARE_OF_GAP = 0.05
_SHARE_OF_WAY_TO_BOUND = 0.99


class Banded(NamedTuple):
    """Columns come in kinds, and those of one kind and step differ only in cost and width."""

    terms: Floats
    """[kind, row]: from its step's first row on."""
    pieces: Ints
    """By kind: how many are in use."""
    cost: Floats
    """[kind, piece, step], as is `width`, which must be above 0."""
    width: Floats
    target: Floats
    """By row: what its terms add up to. Terms beyond the last step do not count."""
    first_price: Floats
    """By row: where a solve begins. Those of the last that came in under its limit."""
    price: Floats
    change: Floats
    normal: Floats
    """[row, band]: the matrix from the diagonal on, and then its factors."""
    point: Floats
    """[kind, piece, 7, step]: a column's value, the prices of its two bounds, changes of the three, and its weight."""
    by_step: Floats
    """[2, step]: scratch."""


def empty_banded(terms: Floats, pieces: int, steps: int, width: float) -> Banded:
    kinds, rows = len(terms), ROWS * (steps + 2)
    return Banded(
        terms,
        np.zeros(kinds, np.int64),
        np.zeros((kinds, pieces, steps)),
        np.full((kinds, pieces, steps), width),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros((rows, _BAND)),
        np.zeros((kinds, pieces, 7, steps)),
        np.zeros((2, steps)),
    )


@kernel
def least_cost(lp: Banded, limit: float, tolerance: float, scale: float) -> tuple[float, bool]:
    """The least cost and True, or a lower bound above `limit` and False. `scale` is the size of a day's cost.

    Should it not converge, its best bound stands in for the cost.
    """
    count, best = 2 * lp.pieces.sum() * lp.cost.shape[2], -NEVER
    for first_gap in _FIRST_GAPS:
        _copy(lp.first_price, lp.price)
        gap = unmet = first_gap * scale
        share, best = 0.3, max(best, _bound(lp))
        for iteration in range(_MOST_ITERATIONS):
            if best > limit:
                return best, False
            if max(gap, unmet) < tolerance:
                _copy(lp.price, lp.first_price)
                return best + gap, True
            aim = share * gap / count
            if iteration == 0:
                _centre(lp, gap / count)
            _form_equations(lp, aim)
            _solve_equations(lp)
            primal, dual = _direction(lp, aim)
            gap, unmet = _advance(lp, primal, dual), unmet * (1 - primal)
            share, best = max((1 - min(primal, dual)) ** 2, _LEAST_SHARE_OF_GAP), max(best, _bound(lp))
    return best, True


@inlined_kernel
def _copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        target[row] = source[row]


@inlined_kernel
def _by_column(lp: Banded, kind: int, by_row: Floats, total: Floats) -> None:
    """By step: the terms of a column of this kind, times `by_row`."""
    for step in range(len(total)):
        total[step] = 0.0
    for row in range(lp.terms.shape[1]):
        term = lp.terms[kind, row]
        if term != 0:
            for step in range(len(total)):
                total[step] += term * by_row[ROWS * step + row]


@kernel
def _bound(lp: Banded) -> float:
    """Any prices give one, since every column has a width."""
    bound = 0.0
    for row in range(len(lp.price)):
        bound += lp.price[row] * lp.target[row]
    for kind in range(len(lp.terms)):
        worth = lp.by_step[0]
        _by_column(lp, kind, lp.price, worth)
        for piece in range(lp.pieces[kind]):
            cost, width = lp.cost[kind, piece], lp.width[kind, piece]
            for step in range(len(worth)):
                bound += min(cost[step] - worth[step], 0.0) * width[step]
    return bound


@kernel
def _centre(lp: Banded, aim: float) -> None:
    """Each distance to a bound, times that bound's price, is then `aim`."""
    for kind in range(len(lp.terms)):
        worth = lp.by_step[0]
        _by_column(lp, kind, lp.price, worth)
        for piece in range(lp.pieces[kind]):
            cost, width, point = lp.cost[kind, piece], lp.width[kind, piece], lp.point[kind, piece]
            for step in range(len(worth)):
                loss = (cost[step] - worth[step]) * width[step] / aim
                near = width[step] * 2 / (2 + abs(loss) + np.sqrt(4 + loss * loss))
                point[0, step] = value = near if loss > 0 else width[step] - near
                point[1, step], point[2, step] = aim / value, aim / (width[step] - value)


@kernel
def _form_equations(lp: Banded, aim: float) -> None:
    for row in range(len(lp.change)):
        lp.change[row] = lp.target[row]
        for band in range(_BAND):
            lp.normal[row, band] = 0.0
    for kind in range(len(lp.terms)):
        total, weight = lp.by_step[0], lp.by_step[1]
        for step in range(len(total)):
            total[step] = weight[step] = 0.0
        for piece in range(lp.pieces[kind]):
            width, point = lp.width[kind, piece], lp.point[kind, piece]
            value, low, high, change, own = point[0], point[1], point[2], point[3], point[6]
            for step in range(len(total)):
                room = width[step] - value[step]
                inverse = 1 / (low[step] * room + high[step] * value[step])
                own[step] = value[step] * room * inverse
                change[step] = aim * (room - value[step]) * inverse - own[step] * (low[step] - high[step])
            for step in range(len(total)):
                total[step] += value[step] + change[step]
                weight[step] += own[step]
        for row in range(lp.terms.shape[1]):
            term = lp.terms[kind, row]
            if term != 0:
                for step in range(len(total)):
                    lp.change[ROWS * step + row] -= term * total[step]
                for other in range(row, lp.terms.shape[1]):
                    product = term * lp.terms[kind, other]
                    if product != 0:
                        for step in range(len(total)):
                            lp.normal[ROWS * step + row, other - row] += product * weight[step]


@kernel
def _solve_equations(lp: Banded) -> None:
    """By elimination. A row that has become dependent on those before it keeps its price."""
    normal, change, rows = lp.normal, lp.change, ROWS * lp.cost.shape[2]
    for row in range(rows):
        normal[row, 0] = inverse = 1 / normal[row, 0] if normal[row, 0] > 1 / NEVER else 0.0
        for band in range(1, _BAND):
            factor = normal[row, band] * inverse
            change[row + band] -= factor * change[row]
            for other in range(band, _BAND):
                normal[row + band, other - band] -= factor * normal[row, other]
    for row in range(rows, len(change)):
        change[row] = 0.0
    for row in range(rows - 1, -1, -1):
        rest = change[row]
        for band in range(_BAND - 1, 0, -1):
            rest -= normal[row, band] * change[row + band]
        change[row] = rest * normal[row, 0]


@kernel
def _direction(lp: Banded, aim: float) -> tuple[float, float]:
    """Returns how far the values and the prices may follow it."""
    primal = dual = 0.0
    for kind in range(len(lp.terms)):
        rise = lp.by_step[0]
        _by_column(lp, kind, lp.change, rise)
        for piece in range(lp.pieces[kind]):
            width, point = lp.width[kind, piece], lp.point[kind, piece]
            value, low, high, change, own = point[0], point[1], point[2], point[3], point[6]
            low_change, high_change = point[4], point[5]
            for step in range(len(rise)):
                change[step] += own[step] * rise[step]
            for step in range(len(rise)):
                room = width[step] - value[step]
                inverse = 1 / (value[step] * room)
                low_change[step] = (aim - low[step] * change[step]) * room * inverse - low[step]
                high_change[step] = (aim + high[step] * change[step]) * value[step] * inverse - high[step]
            for step in range(len(rise)):
                room = width[step] - value[step]
                primal = max(primal, -change[step] / value[step], change[step] / room)
                dual = max(dual, -low_change[step] / low[step], -high_change[step] / high[step])
    inside = _SHARE_OF_WAY_TO_BOUND
    return inside / max(primal, inside), inside / max(dual, inside)


@kernel
def _advance(lp: Banded, primal: float, dual: float) -> float:
    """Returns the gap that is left."""
    gap = 0.0
    for row in range(len(lp.price)):
        lp.price[row] += dual * lp.change[row]
    for kind in range(len(lp.terms)):
        for piece in range(lp.pieces[kind]):
            width, point = lp.width[kind, piece], lp.point[kind, piece]
            for part in range(3):
                moved, change, length = point[part], point[3 + part], dual if part else primal
                for step in range(len(width)):
                    moved[step] += length * change[step]
            value, low, high = point[0], point[1], point[2]
            for step in range(len(width)):
                gap += value[step] * low[step] + (width[step] - value[step]) * high[step]
    return gap
