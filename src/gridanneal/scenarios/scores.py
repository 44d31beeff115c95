"""Forecast verification against actuals: coverage of the 80% interval, CRPS and mean absolute error."""

import numpy as np
import pandas as pd

from gridanneal.model import Floats, Problem
from gridanneal.model.tolerance import ROUNDING_MW

NET_LOAD = "net load"
_COLUMNS = ["series", "steps", "coverage_80", "crps_mw", "mean_abs_error_mw"]


def score_day(problem: Problem, actual_mw: Floats | None, point_mw: Floats | None = None) -> pd.DataFrame:
    """A row for each series with actuals, and one for the net load, where the others stand at their expected values.

    `actual_mw` is [series, published step], NaN where unknown. Scores are means over `steps`. The absolute error is
    that of `point_mw[series, step]`, by default the expected values.
    """
    if actual_mw is None or np.isnan(actual_mw).all():
        return pd.DataFrame(columns=_COLUMNS).astype(
            dict(zip(_COLUMNS, ["str", int, float, float, float], strict=True))
        )
    forecast, outcomes, day = problem.forecast, problem.outcomes, slice(actual_mw.shape[1])
    known, expected_mw = ~np.isnan(actual_mw), forecast.expected_mw[:, day]
    error_mw = np.where(known, actual_mw - (expected_mw if point_mw is None else point_mw[:, day]), 0.0)
    rows = [
        _row(name, forecast.level_mw[n, day], forecast.probability[n, day], actual_mw[n], error_mw[n])
        for n, name in enumerate(forecast.series)
        if known[n].any()
    ]
    sign = forecast.residual_sign
    net_mw = np.where(known.any(axis=0), sign @ np.where(known, actual_mw, expected_mw), np.nan)
    rows.append(_row(NET_LOAD, outcomes.residual_mw.T[day], outcomes.probability.T[day], net_mw, sign @ error_mw))
    return pd.DataFrame(rows, columns=_COLUMNS)


def quantile_mw(mw: Floats, probability: Floats, share: float) -> Floats:
    """By step: the lowest of `mw[step, level]` at or below which lies `share` of the probability."""
    mw, probability = _rising(mw, probability)
    return mw[np.arange(len(mw)), (probability.cumsum(axis=1) >= share - 1e-12).argmax(axis=1)]


def _rising(mw: Floats, probability: Floats) -> tuple[Floats, Floats]:
    order = mw.argsort(axis=1)
    return np.take_along_axis(mw, order, axis=1), np.take_along_axis(probability, order, axis=1)


def _row(
    name: str, mw: Floats, probability: Floats, actual_mw: Floats, error_mw: Floats
) -> tuple[str, int, float, float, float]:
    known = ~np.isnan(actual_mw)
    (mw, probability), actual_mw = _rising(mw[known], probability[known]), actual_mw[known]
    low_mw, high_mw = (quantile_mw(mw, probability, share) for share in (0.1, 0.9))
    covered = (low_mw - ROUNDING_MW <= actual_mw) & (actual_mw <= high_mw + ROUNDING_MW)
    # CRPS is twice the pinball loss, integrated over the quantiles.
    above_mw, middle = mw - actual_mw[:, None], probability.cumsum(axis=1) - probability / 2
    crps_mw = 2 * (probability * above_mw * ((above_mw > 0) - middle)).sum(axis=1)
    return name, len(actual_mw), float(covered.mean()), float(crps_mw.mean()), float(np.abs(error_mw[known]).mean())
