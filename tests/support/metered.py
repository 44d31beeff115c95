"""Seeded forecasts and actuals of 60 past days and the planned one, and sites that hold them."""

from datetime import timedelta

import numpy as np
import pandas as pd

from support.reading import small_site
from support.sites import DAY, series_table

PAST_DAYS = 60
PAST = PAST_DAYS * 24
HOURS = np.arange(PAST + 24)
_WAVE = np.sin((HOURS % 24 - 6) * np.pi / 12).round(12)


def _lasting_noise(rng, hours):
    kernel = np.exp(-np.arange(5 * hours) / hours)
    return np.convolve(rng.normal(size=len(HOURS) + len(kernel) - 1), kernel / np.linalg.norm(kernel), "valid")


def metered(series, seed=0):
    """The forecast and the actuals by hour: `load` of 100 MW on average, `wind` of 50 at most, or `solar` of 20."""
    rng = np.random.default_rng(seed)
    weather, error = _lasting_noise(rng, 24), _lasting_noise(rng, 4)
    if series == "load":
        return 100 + 25 * _WAVE, (100 + 25 * _WAVE) * (1 + 0.02 * error)
    if series == "wind":
        return tuple(50 * np.clip(0.4 + 0.35 * speed, 0, 1) for speed in (weather, weather + 0.35 * error))
    return tuple(20 * np.maximum(_WAVE, 0) * np.clip(0.8 + 0.15 * sky, 0.1, 1) for sky in (weather, weather + error))


def metered_site(series, forecast_mw, actual_mw, settings=None, minutes=60, **tables):
    """Both begin PAST_DAYS before DAY. A renewable series goes with a flat load."""
    when = {"day": DAY - timedelta(PAST_DAYS), "minutes": minutes}
    forecast, actuals = (series_table(np.repeat(mw, 60 // minutes), series, **when) for mw in (forecast_mw, actual_mw))
    load = series_table(np.full(len(forecast), 100.0), **when)
    forecasts = {"demand": forecast} if series == "load" else {"demand": load, "renewables": forecast}
    return small_site(settings, actuals=actuals, **forecasts, **tables)


def ensemble(series, mw_by_member):
    return pd.concat([series_table(mw, series, member=f"m{n}") for n, mw in enumerate(mw_by_member)], ignore_index=True)
