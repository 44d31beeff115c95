"""Learns how point forecasts err, from their history alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridanneal.model import Floats, Ints
from gridanneal.scenarios.levels import tail_heavy_edges

LEAST_DAYS = 5
"""Errors last for hours, so the many steps of a day or two say little about bias."""
LEAST_ERRORS = 24


@dataclass(frozen=True)
class Learned:
    series: tuple[str, ...]
    """Those with enough history."""
    mw: Floats
    """[series, step, level]"""
    probability: Floats
    """By level."""
    past_level: Ints
    """[series, past time]: the level that the error fell in. A column is one way for the series to err together."""


def learn(history: pd.DataFrame, forecast_mw: Mapping[str, Floats], levels: int) -> Learned | None:
    """Levels around `forecast_mw[series][step]`, bias included. None if no series has enough history."""
    history = _usable(history, list(forecast_mw))
    if history.empty:
        return None
    time, past_times = pd.factorize(history["time"], sort=True)
    past_mw = history["forecast_mw"].to_numpy(float)
    error_mw = history["actual_mw"].to_numpy(float) - past_mw
    # Whole numbers of past times in each level make the joint outcomes agree exactly with each series' own levels.
    edges = np.unique(np.round(tail_heavy_edges(levels) * len(past_times)).astype(np.int64))
    level_of_rank = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    shares = edges / len(past_times)

    rng = np.random.default_rng(0)  # Only breaks ties and fills holes; fixed, so that scenarios never vary by seed.
    rows_of = {str(name): rows for name, rows in history.groupby("series", observed=True).indices.items()}
    mw, past_level = [], []
    for name, rows in rows_of.items():
        mw.append(_series_levels(forecast_mw[name], past_mw[rows], error_mw[rows], shares))
        standing = rng.random(len(past_times))
        standing[time[rows]] = _standing(past_mw[rows], error_mw[rows], rng)
        past_level.append(level_of_rank[standing.argsort().argsort()])
    return Learned(tuple(rows_of), np.array(mw), np.diff(shares), np.array(past_level))


def _usable(history: pd.DataFrame, series: list[str]) -> pd.DataFrame:
    history = history[history["series"].isin(series)].dropna(subset=["forecast_mw", "actual_mw"])
    if history.empty:
        return history
    days = history["time"].dt.tz_localize(None).dt.normalize().groupby(history["series"], observed=True)
    return history[(days.transform("nunique") >= LEAST_DAYS) & (days.transform("size") >= LEAST_ERRORS)]


def _series_levels(forecast_mw: Floats, past_mw: Floats, error_mw: Floats, shares: Floats) -> Floats:
    """Forecasts of zero learn apart from the others: solar stays 0 at night, and nights do not narrow its days."""
    mw = np.empty((len(forecast_mw), len(shares) - 1))
    for is_zero in (True, False):
        alike_mw = error_mw[(past_mw == 0) == is_zero]
        always_right = is_zero and len(alike_mw) > 0 and not alike_mw.any()
        errors = alike_mw if len(alike_mw) >= LEAST_ERRORS or always_right else error_mw
        steps = (forecast_mw == 0) == is_zero
        mw[steps] = _slice_means(forecast_mw[steps], np.sort(errors), shares)
    return mw


def _slice_means(forecast_mw: Floats, rising_error_mw: Floats, shares: Floats) -> Floats:
    """[step, level]: the mean of forecast plus error, clipped at zero, between each two `shares` of the errors."""
    count = len(rising_error_mw)
    clipped_share = np.searchsorted(rising_error_mw, -forecast_mw) / count
    edges = np.maximum(shares, clipped_share[:, None])
    error_integral = np.interp(edges * count, np.arange(count + 1), np.append(0.0, np.cumsum(rising_error_mw))) / count
    widths = np.diff(shares)
    return np.maximum(forecast_mw[:, None] * (np.diff(edges) / widths) + np.diff(error_integral) / widths, 0.0)


def _standing(past_mw: Floats, error_mw: Floats, rng: np.random.Generator) -> Floats:
    """Each error's rank, from 0 to 1, among the errors that it is learned with."""
    standing = np.empty(len(error_mw))
    for alike in (np.flatnonzero(past_mw == 0), np.flatnonzero(past_mw != 0)):
        shuffled = rng.permutation(alike)
        rising = shuffled[error_mw[shuffled].argsort(kind="stable")]
        standing[rising] = (np.arange(len(rising)) + 0.5) / max(len(rising), 1)
    return standing
