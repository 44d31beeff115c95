"""The example sets of the paper's tables 4 and 6. It gives data for XS only; the others are made from a seed."""

from functools import lru_cache
from importlib.resources import as_file, files
from typing import NamedTuple

import numpy as np

from gridanneal.data import PAPER_DAY
from gridanneal.model import LONG_STEPS, Fleet, Floats, Forecast, Problem
from gridanneal.planning import open_site, prepare_day
from gridanneal.scenarios.outcomes import net_load_outcomes


class Shape(NamedTuple):
    units: int
    renewables: int
    levels: int
    """Of the demand and of each renewable alike."""
    steps: int


SETS = {
    "XXS": Shape(2, 2, 3, 1),
    "XS": Shape(2, 2, 3, 3),
    "S": Shape(2, 2, 3, 5),
    "M": Shape(5, 3, 5, 24),
    "L": Shape(50, 50, 5, 24),
    "XL": Shape(500, 100, 20, 24),
    "XXL": Shape(5000, 1000, 10, 24),
}


class _Kind(NamedTuple):
    max_mw: float
    min_share: float
    cost_per_mwh: float
    start_cost_per_mw: float
    min_up_h: int
    min_down_h: int


# A fleet takes these in turn, so that even two units are a slow cheap one and a quick dear one.
_KINDS = {
    "coal": _Kind(600, 0.40, 34, 80, 6, 4),
    "gas": _Kind(400, 0.25, 58, 45, 3, 2),
    "peaker": _Kind(120, 0.15, 105, 20, 1, 1),
    "lignite": _Kind(750, 0.50, 22, 110, 8, 6),
    "steam": _Kind(220, 0.25, 76, 35, 2, 2),
}
_MORNING_H = 6
"""Where a horizon of less than a day begins: demand rises from here, so there is a start to decide."""
_PEAK_DEMAND_SHARE = 0.85
_RENEWABLE_SHARE = 0.3
"""Both of the thermal capacity."""
_DEMAND_SPREAD, _RENEWABLE_SPREAD = 0.08, 0.35
"""From the expected value to the outermost level, as a share."""


@lru_cache(maxsize=1)
def example_set(name: str, seed: int) -> Problem:
    """One problem serves both models: `expected` sees only the means of its levels."""
    with as_file(files("gridanneal.data") / "paper_example") as folder:
        site = open_site(folder, PAPER_DAY)
    if name == "XS":
        return prepare_day(site, PAPER_DAY).problem
    shape = SETS[name]
    rng = np.random.default_rng([seed, *shape])
    fleet = _fleet(shape, rng)
    forecast = _forecast(shape, float(fleet.max_mw.sum()), rng)
    return Problem(
        fleet=fleet,
        forecast=forecast,
        outcomes=net_load_outcomes(forecast),
        step_h=1.0,
        published_steps=shape.steps,
        reserve_mw=np.zeros(shape.steps),
        shortfall_price=site.settings.shortfall_price,
        surplus_price=site.settings.surplus_price,
    )


def _fleet(shape: Shape, rng: np.random.Generator) -> Fleet:
    """Only the paper's rules: no ramps, no reserve, and every unit off for long."""
    count = shape.units
    kinds = [list(_KINDS)[unit % len(_KINDS)] for unit in range(count)]
    size_mw, min_share, price, start_cost_per_mw, min_up_h, min_down_h = np.array([_KINDS[kind] for kind in kinds]).T
    max_mw = np.round(size_mw * rng.uniform(0.75, 1.25, count))
    min_mw = np.round(max_mw * min_share * rng.uniform(0.85, 1.15, count))
    cost_per_mwh = np.round(price * rng.uniform(0.85, 1.15, count), 2)
    unlimited, never = np.full(count, np.inf), np.zeros(count, dtype=bool)
    return Fleet(
        names=tuple(f"{kind}{unit // len(_KINDS) + 1}" for unit, kind in enumerate(kinds)),
        min_mw=min_mw,
        max_mw=max_mw,
        available_mw=np.outer(max_mw, np.ones(shape.steps)),
        min_cost_per_h=cost_per_mwh * min_mw,
        segment_mw=(max_mw - min_mw)[:, None],
        segment_cost_per_mwh=cost_per_mwh[:, None],
        start_off_steps=np.zeros((count, 1), dtype=np.int64),
        start_cost=np.round(max_mw * start_cost_per_mw * rng.uniform(0.7, 1.3, count))[:, None],
        min_up_steps=min_up_h,
        min_down_steps=min_down_h,
        initial_steps=np.full(count, -LONG_STEPS),
        initial_mw=np.zeros(count),
        must_run=never,
        fast_start=never,
        ramp_up_mw=unlimited,
        ramp_down_mw=unlimited,
        start_limit_mw=unlimited,
        stop_limit_mw=unlimited,
    )


def _forecast(shape: Shape, thermal_mw: float, rng: np.random.Generator) -> Forecast:
    hour = np.arange(shape.steps, dtype=np.float64) + (0 if shape.steps == 24 else _MORNING_H)
    demand_mw = _PEAK_DEMAND_SHARE * thermal_mw * _load_shape(hour) * rng.uniform(0.98, 1.02, shape.steps)
    is_solar = np.arange(shape.renewables) % 2 == 1
    capacity_mw = _RENEWABLE_SHARE * thermal_mw * rng.dirichlet(np.full(shape.renewables, 5.0))
    sun = np.maximum(np.sin(np.pi * (hour - 5.5) / 13), 0) * rng.uniform(0.5, 0.7, (shape.renewables, 1))
    # One weather front crosses all the wind farms, a few hours apart.
    front_h = rng.uniform(0, 30) + rng.normal(0, 2, (shape.renewables, 1))
    wind = 0.4 + 0.22 * np.sin(2 * np.pi * (hour - front_h) / 30) + rng.uniform(-0.05, 0.05, sun.shape)
    mean_mw = np.vstack([demand_mw, capacity_mw[:, None] * np.where(is_solar[:, None], sun, wind)])

    is_demand = np.arange(len(mean_mw)) == 0
    offset = np.linspace(-1, 1, shape.levels)
    spread = np.where(is_demand, _DEMAND_SPREAD, _RENEWABLE_SPREAD)[:, None, None]
    level_mw = np.round(mean_mw[..., None] * (1 + spread * offset), 1)
    weight = np.exp(-2 * offset**2)  # a normal distribution, out to two standard deviations
    return Forecast(
        series=("load", *(f"{'solar' if solar else 'wind'}{n // 2 + 1}" for n, solar in enumerate(is_solar))),
        is_demand=is_demand,
        level_mw=level_mw,
        probability=np.broadcast_to(weight / weight.sum(), level_mw.shape),
        level_count=np.full(len(mean_mw), shape.levels),
        must_take_share=np.zeros(mean_mw.shape),
    )


def _load_shape(hour: Floats) -> Floats:
    """A working day, as a share of its evening peak."""
    return np.interp(hour, [0, 4, 6, 9, 12, 15, 19, 21, 24], [0.62, 0.55, 0.64, 0.93, 0.95, 0.89, 1.0, 0.88, 0.64])
