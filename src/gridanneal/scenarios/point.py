"""A spread for point forecasts: learned from history, else from the `forecast_error` setting, else a prior or none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridanneal.inputs.site.day.inputs import DayInputs
from gridanneal.model import Floats
from gridanneal.scenarios.learning import Learned, learn, set_error
from gridanneal.scenarios.levels import Joint, Levels, tail_heavy_edges
from gridanneal.scenarios.prior import normal_factors
from gridanneal.scenarios.track import LEAST_DAYS, LEAST_ERRORS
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
    error_of = {name: set_error(settings, name) for name in forecast_mw if name not in with_history}
    for name, error in error_of.items():
        shares = tail_heavy_edges(settings.levels if error else 1)
        mw = np.outer(forecast_mw[name], normal_factors(error or 0.0, shares))
        mw = np.minimum(mw, settings.capacity_mw.get(name, np.inf))
        levels.append(Levels.of_series(index_of[name], mw, np.diff(shares)))
    warnings = list(_fallback_warnings(error_of, learned.short if learned else ()))
    if over := [name for name, mw in forecast_mw.items() if mw.max() > settings.capacity_mw.get(name, np.inf)]:
        warnings.append(f"The forecast of {name_some(over)} exceeds capacity_mw, and is cut off there.")
    return PointSpread(levels, joints, tuple(warnings))


def _joint_errors(learned: Learned, index_of: Mapping[str, int]) -> Joint:
    past_times = learned.past_level.shape[1]
    probability = np.full((learned.mw.shape[1], past_times), 1 / past_times)
    return Joint(np.array([index_of[name] for name in learned.series]), learned.mw, learned.past_level, probability)


def _fallback_warnings(error_of: Mapping[str, float | None], from_prior: Sequence[str]) -> Iterator[str]:
    lack = f"Too few past actuals (under {LEAST_DAYS} days or {LEAST_ERRORS} steps) for"
    if from_setting := [name for name, error in error_of.items() if error is not None]:
        yield f"{lack} {name_some(from_setting)}: the spread comes from forecast_error."
    if from_prior:
        yield f"{lack} {name_some(from_prior)}: the spread is that usual for its kind, scaled by any errors so far."
    if certain := [name for name, error in error_of.items() if error is None]:
        yield f"{lack} {name_some(certain)}: the forecast is taken as certain. Add actuals or set forecast_error."
