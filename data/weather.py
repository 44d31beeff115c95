"""Invented load, wind, solar and prices for the sample site. An hour has the same values whenever they are made."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from gridanneal.model import Floats

SAMPLE_TIMEZONE = "Europe/Berlin"

_HISTORY_DAYS = 56
_FORECAST_DAYS = 30
_LATITUDE = np.radians(51.0)
_MEAN_LOAD_MW, _WIND_CAPACITY_MW, _SOLAR_CAPACITY_MW = 2900.0, 1400.0, 1300.0
_GAS_PER_MWH, _CO2_PER_T, _MARKET_MW = 27.0, 40.0, 300
# Load by local hour as a share of its mean: a night trough, a morning rise and an evening peak.
_LOAD_HOURS = (0, 3, 5, 8, 12, 15, 18, 19, 22, 24)
_LOAD_SHARES = (0.84, 0.77, 0.81, 1.08, 1.12, 1.06, 1.16, 1.15, 0.96, 0.84)


def sample_tables(day: date) -> dict[str, pd.DataFrame]:
    """Point forecasts and prices for the weeks around `day`, and the actuals known on the morning before it."""
    first, known_until, last = (
        pd.Timestamp(day + timedelta(days=offset), tz=SAMPLE_TIMEZONE)
        for offset in (-_HISTORY_DAYS, -1, _FORECAST_DAYS)
    )
    times = pd.date_range(first, last, freq="h", inclusive="left")
    forecasts, actuals = _series(times, error=0.0), _series(times, error=1.0)
    return {
        "demand": forecasts[forecasts["series"] == "load"],
        "renewables": forecasts[forecasts["series"] != "load"],
        "actuals": actuals[actuals["time"] < known_until],
        **_prices(times, forecasts),
    }


def _prices(times: pd.DatetimeIndex, forecasts: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Gas and carbon by day. The neighbours' hourly price follows gas, and the same weather."""
    hours = _hours(times.normalize())
    gas = _GAS_PER_MWH * np.exp(0.12 * _waves(hours, 40, shortest_h=120))
    co2 = _CO2_PER_T * np.exp(0.06 * _waves(hours, 50, shortest_h=240))
    daily = pd.DataFrame({"time": times, "gas": gas, "co2": co2})[times.hour == 0]
    load, wind, solar = forecasts["mw"].to_numpy().reshape(3, -1)
    tightness = (load - wind - solar) / _MEAN_LOAD_MW + 0.08 * _waves(_hours(times), 60, shortest_h=6)
    market = pd.DataFrame({"time": times, "market": "Neighbours", "price": (gas * (4 * tightness - 0.6)).round(2)})
    return {
        "prices": daily.melt("time", var_name="name", value_name="price").round({"price": 2}),
        "markets": market.assign(buy_mw=_MARKET_MW, sell_mw=_MARKET_MW),
    }


def _hours(times: pd.DatetimeIndex) -> Floats:
    return ((times - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(hours=1)).to_numpy()


def _series(times: pd.DatetimeIndex, error: float) -> pd.DataFrame:
    hours = _hours(times)
    winter = np.cos(2 * np.pi * (times.day_of_year.to_numpy() + 10) / 365.25)

    def weather(seed: int, error_share: float) -> Floats:
        return _waves(hours, seed, shortest_h=20) + error * error_share * _waves(hours, seed + 1, shortest_h=5)

    weekday = np.select([times.day_of_week == 5, times.day_of_week == 6], [0.91, 0.86], 1.0)
    load = np.interp(times.hour, _LOAD_HOURS, _LOAD_SHARES) * weekday * (1 + 0.08 * winter + 0.02 * weather(10, 0.9))
    wind = 0.95 * _logistic(-0.9 + 0.45 * winter + 1.2 * weather(20, 0.3))
    solar = _sun_height(hours, winter) * (0.2 + 0.7 * _logistic(0.5 + 1.2 * weather(30, 0.5)))
    mw = {"load": _MEAN_LOAD_MW * load, "wind": _WIND_CAPACITY_MW * wind, "solar": _SOLAR_CAPACITY_MW * solar}
    return pd.DataFrame({"time": times, **mw}).melt("time", var_name="series", value_name="mw").round({"mw": 1})


def _waves(hours: Floats, seed: int, shortest_h: float) -> Floats:
    """Smooth noise of unit variance, as a sum of waves, so that it depends on the hour alone."""
    random, count = np.random.default_rng(seed), 24
    period_h = shortest_h * 12 ** random.random(count)
    return np.sin(2 * np.pi * (hours[:, None] / period_h + random.random(count))).sum(axis=1) * np.sqrt(2 / count)


def _sun_height(hours: Floats, winter: Floats) -> Floats:
    """The sine of the sun's elevation in the middle of each hour, with noon at 11:20 UTC."""
    declination = np.radians(-23.44) * winter
    hour_angle = 2 * np.pi * (hours % 24 + 0.5 - 11.33) / 24
    height = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * np.cos(hour_angle)
    return np.maximum(height, 0.0)


def _logistic(values: Floats) -> Floats:
    return 1 / (1 + np.exp(-values))
