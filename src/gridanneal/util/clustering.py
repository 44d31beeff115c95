"""Groups weighted points, so that the groups' means can stand for them."""

import heapq

import numpy as np

from gridanneal.util.arrays import Floats, Ints

_POWER_ITERATIONS = 2
_SAME_SHARE = 1e-18
"""Of the points' squared size: a variance below it is rounding."""


def groups_of(points: Floats, weight: Floats, most: int) -> Ints:
    """By row of `points[point, axis]`. The widest group is cut across its longest axis, until there are `most`.

    A group's width counts its weight only by the root, so that rare extremes keep groups of their own.
    """
    group, least_variance = np.zeros(len(points), np.int64), _SAME_SHARE * np.square(points).sum(axis=1).max()
    waiting: list[tuple[float, int, Ints, Floats]] = []

    def consider(number: int, members: Ints) -> None:
        group[members], own, mass = number, weight[members], weight[members].sum()
        offset = points[members] - own @ points[members] / mass
        if (variance := own @ np.einsum("pa,pa->p", offset, offset) / mass) > least_variance:
            heapq.heappush(waiting, (-variance * np.sqrt(mass), number, members, offset))

    consider(0, np.flatnonzero(weight > 0))
    for count in range(1, most):
        if not waiting:
            break
        _, number, members, offset = heapq.heappop(waiting)
        along = offset @ offset[np.einsum("pa,pa->p", offset, offset).argmax()]
        for _ in range(_POWER_ITERATIONS):
            axis = (weight[members] * along) @ offset
            along = offset @ (axis / np.abs(axis).max())
        is_beyond = along > np.clip(0.0, along.min(), np.nextafter(along.max(), -np.inf))
        consider(number, members[~is_beyond])
        consider(count, members[is_beyond])
    return group


def group_means(values: Floats, weight: Floats, group: Ints, count: int) -> tuple[Floats, Floats]:
    """Of `values[..., point]`: each group's weight, and its means [..., group]. An empty group repeats the first."""
    member = (group[:, None] == np.arange(count)) * weight[:, None]
    mass = member.sum(axis=0)
    means = values @ (member / np.where(mass > 0, mass, 1.0))
    return mass, np.where(mass > 0, means, means[..., :1])
