"""Seeded small sites, from a microgrid to a utility, made as a user would make them."""

from datetime import date

import numpy as np
import pandas as pd

import gridanneal

DAY = date(2030, 1, 1)
_KINDS = {
    # Ranges of: size, least load, cost per MWh, start cost per MW, minimum time in hours, and ramp per hour.
    "base": ((1.5, 3.0), (0.35, 0.55), (25, 45), (60, 140), (5, 10), (0.2, 0.5)),
    "middle": ((0.8, 1.8), (0.25, 0.45), (50, 85), (25, 70), (2, 5), (0.5, 1.2)),
    "peak": ((0.4, 1.0), (0.15, 0.35), (95, 180), (5, 25), (0.25, 1.5), (2.0, 6.0)),
}


def small_site(seed: int) -> gridanneal.Site:
    """Even seeds have 24 steps, and odd ones 96."""
    rng = np.random.default_rng(seed)
    minutes, peak_mw = 15 if seed % 2 else 60, 10 ** rng.uniform(0, 3.3)
    times = pd.date_range(DAY, periods=24 * 60 // minutes, freq=f"{minutes}min", tz="UTC")
    hour = np.arange(len(times)) * minutes / 60
    shape = 0.55 + rng.uniform(0.15, 0.35) * _bump(hour, 9.5, 3) + rng.uniform(0.3, 0.45) * _bump(hour, 18.5, 2.8)
    load_mw = peak_mw * shape / shape.max() * (1 + 0.015 * _wander(rng, hour, 1))
    wind = np.clip(rng.uniform(0.25, 0.6) + 0.2 * _wander(rng, hour, 6), 0.02, 1)
    solar = np.sin(np.pi * (hour - 6) / 12).clip(0) * np.clip(0.8 + 0.12 * _wander(rng, hour, 2), 0.2, 1)
    shapes = [{"wind": wind}, {"solar": solar}, {"wind": wind, "solar": solar}][rng.integers(3)]
    renewables = [
        _quantiles(times, name, peak_mw * rng.uniform(0.2, 0.5) * share, rng.uniform(0.15, 0.35))
        for name, share in shapes.items()
    ]
    power_mw = peak_mw * rng.uniform(0.05, 0.25)
    battery = {"unit": "battery", "power_mw": power_mw, "energy_mwh": power_mw * rng.choice([1, 2, 4])}
    return gridanneal.site_from_frames(
        {"timezone": "UTC"},
        _units(rng, peak_mw, load_mw[0]),
        _quantiles(times, "load", load_mw, rng.uniform(0.03, 0.07)),
        pd.concat(renewables),
        reserves=pd.DataFrame({"time": times, "mw": load_mw * rng.uniform(0.04, 0.12)}),
        storage=pd.DataFrame([battery | {"round_trip_efficiency": rng.uniform(0.82, 0.92)}]),
    )


def _units(rng: np.random.Generator, peak_mw: float, first_load_mw: float) -> pd.DataFrame:
    """The cheapest are on at midnight, as far as the load needs them."""
    kinds = [*_KINDS, *rng.choice(list(_KINDS), rng.integers(0, 13), p=[0.25, 0.4, 0.35])]
    drawn = np.array([[rng.uniform(*limits) for limits in _KINDS[kind]] for kind in kinds])
    size, least, cost, start_cost, hours, ramp = drawn.T
    max_mw = size / size.sum() * peak_mw * rng.uniform(1.2, 1.5)
    cheaper_mw = (cost[:, None] > cost) @ max_mw
    on = cheaper_mw < 0.9 * first_load_mw
    return pd.DataFrame(
        {
            "unit": [f"{kind}-{index}" for index, kind in enumerate(kinds)],
            "min_mw": least * max_mw,
            "max_mw": max_mw,
            "cost_per_mwh": cost,
            "no_load_cost": cost * max_mw * rng.uniform(0.03, 0.15, len(kinds)),
            "start_cost": start_cost * max_mw,
            "min_up_h": hours,
            "min_down_h": hours * rng.uniform(0.5, 1, len(kinds)),
            "ramp_up_mw_per_h": ramp * max_mw,
            "ramp_down_mw_per_h": ramp * max_mw,
            "fast_start": (np.array(kinds) == "peak") & (rng.random(len(kinds)) < 0.7),
            "initial_h": np.where(on, 1, -1) * rng.integers(4, 24, len(kinds)),
            "initial_mw": on * np.clip(0.9 * first_load_mw - cheaper_mw, least * max_mw, max_mw),
        }
    )


def _bump(hour: np.ndarray, at_h: float, width_h: float) -> np.ndarray:
    return np.exp(-(((hour - at_h) / width_h) ** 2))


def _wander(rng: np.random.Generator, hour: np.ndarray, memory_h: float) -> np.ndarray:
    """Noise of variance 1, which forgets over `memory_h`."""
    covariance = np.exp(-np.abs(hour[:, None] - hour) / memory_h)
    return np.linalg.cholesky(covariance) @ rng.standard_normal(len(hour))


def _quantiles(times: pd.DatetimeIndex, series: str, mw: np.ndarray, spread: float) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame({"time": times, "series": series, "quantile": quantile, "mw": mw * (1 + side * spread)})
        for quantile, side in ((0.1, -1), (0.5, 0), (0.9, 1))
    )
