"""A spread for point forecasts: learned from history, else from the `forecast_error` setting, else none."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from gridanneal.config.settings import Settings
from gridanneal.inputs.site.day.inputs import DayInputs
from gridanneal.model import Floats
from gridanneal.scenarios.learning import LEAST_DAYS, LEAST_ERRORS, Learned, learn
from gridanneal.scenarios.levels import Joint, Levels, tail_heavy_edges
from gridanneal.util.text import name_some


@dataclass(frozen=True)
class PointSpread:
    levels: list[Levels]
    joints: list[Joint]
    warnings: tuple[str, ...]


def point_spread(inputs: DayInputs, forecast_mw: Mapping[str, Floats], index_of: Mapping[str, int]) -> PointSpread:
    """`forecast_mw[series][step]` holds the point series; `index_of` gives each one's place among all series."""
    levels, joints = [], []
    settings, learned = inputs.settings, learn(inputs, forecast_mw)
    if learned:
        for name, mw in zip(learned.series, learned.mw, strict=True):
            levels.append(Levels.of_series(index_of[name], mw, learned.probability))
        if len(learned.series) > 1:
            joints.append(_joint_errors(learned, index_of))

    with_history = set(learned.series if learned else ())
    error_of = {name: _set_error(settings, name) for name in forecast_mw if name not in with_history}
    for name, error in error_of.items():
        factor, probability = _normal_factors(error or 0.0, settings.levels)
        mw = np.minimum(np.outer(forecast_mw[name], factor), settings.capacity_mw.get(name, np.inf))
        levels.append(Levels.of_series(index_of[name], mw, probability))
    warnings = list(_fallback_warnings(error_of))
    if over := [name for name, mw in forecast_mw.items() if mw.max() > settings.capacity_mw.get(name, np.inf)]:
        warnings.append(f"The forecast of {name_some(over)} exceeds capacity_mw, and is cut off there.")
    return PointSpread(levels, joints, tuple(warnings))


def _joint_errors(learned: Learned, index_of: Mapping[str, int]) -> Joint:
    past_times = learned.past_level.shape[1]
    probability = np.full((learned.mw.shape[1], past_times), 1 / past_times)
    return Joint(np.array([index_of[name] for name in learned.series]), learned.mw, learned.past_level, probability)


def _set_error(settings: Settings, series: str) -> float | None:
    error = settings.forecast_error
    return error.get(series) if isinstance(error, dict) else error


@cache
def _normal_factors(relative_sd: float, levels: int) -> tuple[Floats, Floats]:
    """Factors on the forecast, and their probabilities: normal, cut off at zero, and with a mean of 1."""
    if relative_sd == 0 or levels == 1:
        return np.ones(1), np.ones(1)
    normal, edges = NormalDist(), tail_heavy_edges(levels)
    probability = np.diff(edges)
    density = [0.0, *(normal.pdf(normal.inv_cdf(edge)) for edge in edges[1:-1]), 0.0]
    slice_mean = -np.diff(density) / probability
    factor = np.maximum(1 + relative_sd * slice_mean / np.sqrt(probability @ slice_mean**2), 0.0)
    return factor / (probability @ factor), probability


def _fallback_warnings(error_of: Mapping[str, float | None]) -> Iterator[str]:
    lack = f"Too few past actuals (under {LEAST_DAYS} days or {LEAST_ERRORS} steps) for"
    if from_setting := [name for name, error in error_of.items() if error is not None]:
        yield f"{lack} {name_some(from_setting)}: the spread comes from forecast_error."
    if certain := [name for name, error in error_of.items() if error is None]:
        yield f"{lack} {name_some(certain)}: the forecast is taken as certain. Add actuals or set forecast_error."
