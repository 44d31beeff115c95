"""Each rule marks one kind of faulty reading.

A true change moves the actuals by a modest factor, lasts, and keeps them varying. A fault breaks one of the three.
"""

import numpy as np

from gridanneal.inputs.site.day.screening.readings import FAR, Readings, Runs
from gridanneal.model import Bools, Floats

_SUSPECT = 2.5
"""Below FAR, so that noise does not break up a stretch that is FAR off as a whole."""
_MOST_DROPOUTS = 0.1
_SETTLED_DAYS = 14.0
"""Of forecasts above 0, until their peak stands for a farm's size."""
_NOTHING = 0.003
"""Of the peak: no output, or output in a unit 1000 times too large."""
_LOW_STRETCHES = ((_NOTHING, 24.0), (0.3, 240.0))
"""Shares of the peak, and for how many hours no calm, storm or cloud holds a farm below them unforeseen."""
_UNUSUAL = 4.0
"""Times what is usual for a run of that series."""
_SPIKE_REACH_H = 4.0
_SPIKE_SHARE = 1 / 3
_SPIKE_CHANGES = 6.0
"""Times the P90 of the error's change within an hour."""
_STUCK_H = 4.0
_STUCK_AT_AN_END_H = 72.0
_PLATEAU_SHARE = 0.01
_PLATEAU_H = 3.0
_PLATEAU_DAYS = 3


def of_another_scale(readings: Readings) -> Bools:
    """Days on which a demand's forecast was in another unit than of late. Its actuals may well have matched it."""
    days = Runs.of(readings.step // readings.span(24))
    top_mw = days.highest(readings.forecast_mw)
    ratio = top_mw / (np.median(top_mw[-3:]) or np.nan)
    other = ((ratio > 1 / _NOTHING) | ((ratio > 0) & (ratio < _NOTHING))) & readings.is_demand
    return days.by_reading(other)


def too_high(readings: Readings) -> Bools:
    """Sentinels, and a unit that is too small."""
    actual_mw = readings.actual_mw
    if _follows_its_forecast(readings):
        return _far_above(actual_mw, np.maximum(readings.forecast_mw, readings.mean_mw / 2))
    limit_mw = FAR * max(1.0, _SETTLED_DAYS / readings.forecast_days) * readings.peak_mw
    high = actual_mw > (1.5 * readings.capacity_mw if np.isfinite(readings.capacity_mw) else limit_mw)
    # In the wrong unit, a dawn or a lull passes for a true value: it goes with the high stretches around it.
    runs = Runs.of(high)
    is_high = high[runs.first]
    lasting = np.pad(is_high & (runs.count * readings.step_h >= 2), 1)
    between = lasting[:-2] & lasting[2:] & (runs.count * readings.step_h <= 48)
    between &= runs.total(actual_mw) > 0
    return np.asarray(high | (runs.by_reading(between) & (actual_mw > 0)))


def too_low(readings: Readings) -> Bools:
    """A dead meter, a unit that is too large, and a past forecast that was itself a spike."""
    forecast_mw, actual_mw = readings.forecast_mw, readings.actual_mw
    if _follows_its_forecast(readings):
        return _far_above(forecast_mw, actual_mw) & (forecast_mw > readings.mean_mw / 10)
    low = (forecast_mw > FAR * np.maximum(readings.peak_mw, actual_mw)) & (readings.forecast_days >= _SETTLED_DAYS)
    for share, hours in _LOW_STRETCHES:
        below = actual_mw <= share * readings.peak_mw
        runs, least = Runs.of(below), readings.span(hours)
        expected = runs.total(forecast_mw)
        missed = (expected >= 0.75 * least * readings.mean_mw) & (expected > FAR * runs.total(actual_mw))
        unusual = (runs.count >= least) & (expected >= _UNUSUAL * _usual(expected[below[runs.first]]))
        low |= below & runs.by_reading(missed & unusual) & (forecast_mw > 0)
    return low


def _follows_its_forecast(readings: Readings) -> bool:
    """Most demand does, reading by reading. Weather does not, nor does a pump or a furnace that switches at will."""
    if not readings.is_demand or not readings.forecast_mw.any():
        return False
    forecast_mw, actual_mw = readings.forecast_mw, readings.actual_mw
    apart = (forecast_mw > _SUSPECT * actual_mw) | (actual_mw > _SUSPECT * forecast_mw)
    runs = Runs.of(apart)
    brief = runs.count[apart[runs.first] & (runs.count < readings.span(24))]
    return bool(len(brief) < 4 or brief.sum() <= _MOST_DROPOUTS * len(apart))


def _far_above(one_mw: Floats, other_mw: Floats) -> Bools:
    above = one_mw > _SUSPECT * other_mw
    runs = Runs.of(above)
    # By most of its readings, so that one sentinel does not condemn a true stretch.
    far = one_mw > FAR * other_mw
    return np.asarray((above & runs.by_reading(runs.mean(far) >= 0.5)) | (one_mw > FAR**2 * other_mw))


def _usual(by_run: Floats) -> float:
    """The P90, or 0 if the runs are too few to say."""
    return float(np.quantile(by_run, 0.9, method="lower")) if len(by_run) >= 10 else 0.0


def spikes(readings: Readings) -> Bools:
    """Errors far from those of the hours around them, unless the day before or after has the like."""
    error_mw, hour = readings.error_mw, readings.span(1)
    found = np.zeros(len(error_mw), dtype=bool)
    if len(error_mw) < 12 * hour:
        return found
    if readings.is_demand:
        usual_mw = np.quantile(np.abs(error_mw[hour:] - error_mw[:-hour]), 0.9)
        level_mw = np.maximum(readings.forecast_mw, readings.mean_mw or readings.peak_mw)
        least_mw = np.maximum(_SPIKE_SHARE * level_mw, _SPIKE_CHANGES * usual_mw)
        at = np.flatnonzero(np.abs(error_mw) > least_mw)
    else:
        least_mw = np.full(len(error_mw), _SPIKE_SHARE * readings.peak_mw)
        at = np.flatnonzero(_beyond_the_weather(readings))
    if not len(at):
        return found
    reach = readings.span(_SPIKE_REACH_H)
    around = np.pad(error_mw, reach, mode="reflect")[at[:, None] + np.arange(2 * reach + 1)]
    found[at] = np.abs(error_mw[at] - np.median(around, axis=1)) > least_mw[at]
    for shift in (-readings.span(24), readings.span(24)):
        other = np.searchsorted(readings.step, readings.step[at] + shift).clip(max=len(found) - 1)
        alike = np.abs(error_mw[other] - error_mw[at]) < np.abs(error_mw[at]) / 2
        found[at] &= ~(alike & (readings.step[other] == readings.step[at] + shift))
    return found


def _beyond_the_weather(readings: Readings) -> Bools:
    """Gusts and clouds make true spikes, but none far above a farm's usual top, and none in a solar park's night."""
    actual_mw, zero = readings.actual_mw, readings.forecast_mw == 0
    if readings.forecast_days < _SETTLED_DAYS:
        return np.zeros(len(zero), dtype=bool)
    beyond = actual_mw > 1.3 * max(readings.peak_mw, np.quantile(actual_mw, 0.99))
    if readings.has_nights:
        beyond |= zero & (actual_mw > _SPIKE_SHARE * readings.peak_mw)
    return np.asarray(beyond)


def stuck(readings: Readings) -> Bools:
    """One value for unusually long, while the forecast moves, or stays elsewhere though the meter usually moves."""
    runs = Runs.of(readings.actual_mw)
    hours, value_mw = runs.count.astype(float) * readings.step_h, readings.actual_mw[runs.first]
    if hours.max() < _STUCK_H:
        return np.zeros(len(readings.step), dtype=bool)
    # A farm rests at 0 and at its rating. So does a load that switches at will.
    rating_mw = (1 - _PLATEAU_SHARE) * min(value_mw.max(), readings.peak_mw)
    at_an_end = (value_mw <= 0.02 * readings.peak_mw) | (value_mw >= rating_mw)
    at_an_end &= not _follows_its_forecast(readings)
    usual_h = _usual(hours[~at_an_end])
    level_mw = np.maximum(runs.mean(readings.forecast_mw), readings.mean_mw)
    off_mw, coarse_mw = runs.mean(np.abs(readings.error_mw)), 3 * readings.resolution_mw
    unforeseen = runs.swing(readings.forecast_mw) > np.maximum(0.1 * level_mw, coarse_mw)
    if 0 < usual_h <= 2:
        unforeseen |= off_mw > np.maximum(0.05 * level_mw, coarse_mw)
    is_coarse = readings.resolution_mw > _PLATEAU_SHARE * readings.peak_mw
    within = ~at_an_end & unforeseen & (hours >= max(_STUCK_H * (1 + is_coarse), _UNUSUAL * usual_h))
    return runs.by_reading(within | ((hours >= _STUCK_AT_AN_END_H) & (off_mw > level_mw / 2)))


def clipped(readings: Readings) -> Bools:
    """Days whose actuals are flat at one ceiling while the forecast goes on above it.

    It marks every reading whose forecast is near the ceiling too: those that stayed below it are the low errors only.
    """
    forecast_mw, actual_mw = readings.forecast_mw, readings.actual_mw
    days = Runs.of(readings.step // readings.span(24))
    top_mw = days.highest(actual_mw)
    flat = actual_mw >= (1 - _PLATEAU_SHARE) * days.by_reading(top_mw)
    flat_count, highest_mw = days.total(flat), days.highest(forecast_mw * flat)
    swing_mw = highest_mw + days.highest(np.where(flat, -forecast_mw, -np.inf))
    cut = (flat_count * readings.step_h >= _PLATEAU_H) & (flat_count < days.count)
    # A fine meter that repeats its top value needs less from the forecast to give it away.
    exact = days.total(actual_mw == days.by_reading(top_mw)) * readings.step_h >= _PLATEAU_H
    exact &= (readings.resolution_mw > 0) & (readings.resolution_mw < _PLATEAU_SHARE * top_mw)
    cut &= highest_mw > np.where(exact, 1.02, 1.1) * top_mw
    cut &= (top_mw > 0.1 * readings.peak_mw) & (top_mw < (1 - 2 * _PLATEAU_SHARE) * readings.capacity_mw)
    cut &= swing_mw > np.maximum(np.where(exact, 0.02, 0.05) * top_mw, 3 * readings.resolution_mw)
    found = np.zeros(len(actual_mw), dtype=bool)
    while cut.any():
        ceiling_mw = top_mw[cut].max()
        same = cut & (top_mw >= (1 - _PLATEAU_SHARE) * ceiling_mw)
        cut &= ~same
        # A ceiling holds until a day rises above it.
        capped = top_mw <= (1 + _PLATEAU_SHARE) * ceiling_mw
        spells = Runs.of(capped)
        spell = days.by_reading(spells.by_reading(spells.total(same) >= _PLATEAU_DAYS))
        at_it = spell & (actual_mw >= (1 - _PLATEAU_SHARE) * ceiling_mw)
        # At a wind farm's rating, forecasts fall on both sides, or below.
        if at_it.any() and (forecast_mw[at_it] > ceiling_mw).mean() > (0.25 if readings.has_nights else 0.7):
            near_mw = min(0.9 * ceiling_mw, np.quantile(forecast_mw[at_it], 0.05))
            found |= at_it | (spell & (forecast_mw > near_mw))
    return found
