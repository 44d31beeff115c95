"""Outcomes that keep each series' value, merged to a given number. Every series keeps its mean."""

from collections.abc import Iterable

import numpy as np

from gridanneal.model.forecast import Forecast, Outcomes
from gridanneal.util.arrays import Floats
from gridanneal.util.blas import one_blas_thread
from gridanneal.util.clustering import group_means, groups_of

_TOTAL_WEIGHT = 1.5
"""An error in the total must be met by the fleet, and counts for more than one that only moves the flows."""


@one_blas_thread()
def grouped_outcomes(forecast: Forecast, draws: Iterable[tuple[Floats, Floats]], most: int) -> Outcomes:
    """`draws` has, for each step, values [series, draw] and their probabilities."""
    masses, means = [], []
    for series_mw, probability in draws:
        residual_mw = forecast.residual_sign @ series_mw
        points = np.vstack([_TOTAL_WEIGHT * residual_mw, series_mw[np.ptp(series_mw, axis=1) > 0]]).T
        mass, mean_mw = group_means(series_mw, probability, groups_of(points, probability, most), most)
        order = np.lexsort((forecast.residual_sign @ mean_mw, mass == 0))
        masses.append(mass[order])
        means.append(mean_mw[:, order[np.minimum(np.arange(most), np.count_nonzero(mass) - 1)]])
    count = np.count_nonzero(masses, axis=1).max()
    series_mw = np.stack(means, axis=2)[:, :count]
    loads = [forecast.net_load(series_mw[:, outcome]) for outcome in range(count)]
    demand_mw, curtailable_mw = np.swapaxes([(load.demand_mw, load.curtailable_mw) for load in loads], 0, 1)
    return Outcomes(demand_mw, curtailable_mw, np.transpose(masses)[:count], series_mw=series_mw)


def fewer_outcomes(forecast: Forecast, outcomes: Outcomes, most: int) -> Outcomes:
    """Merging leaves out the failures. Where there were none, no plan's settled cost rises by it (Jensen)."""
    if len(outcomes.weight) <= most:
        return outcomes
    draws = zip(np.moveaxis(outcomes.series_mw, 2, 0), outcomes.weight.T, strict=True)
    return grouped_outcomes(forecast, draws, max(most, 1))
