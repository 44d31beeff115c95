"""Invented columns of forecasts: parts of one sum, or alternatives for one quantity."""

import numpy as np

ALTERNATIVES = ("vendors", "horizons", "band", "scope", "per cent", "zones by vendor", "a zone twice")


def drift(rng, steps, persistence):
    """Noise of variance 1 that changes slowly."""
    values = rng.normal(size=steps)
    for step in range(1, steps):
        values[step] = persistence * values[step - 1] + np.sqrt(1 - persistence**2) * values[step]
    return values


def parts(rng, subject, steps, count):
    """Zones or parks of 1 to 20 times a size, which share the clock and some of the weather."""
    hour, weather = np.arange(steps) % 24, drift(rng, steps, 0.95)
    columns = []
    for size_mw in 10 ** rng.uniform(0, 3) * 20 ** rng.random(count):
        own = 0.6 * weather + 0.8 * drift(rng, steps, 0.93)
        if subject == "load":
            day = rng.uniform(0.08, 0.3) * np.cos((hour - rng.uniform(12, 19)) * np.pi / 12)
            shape = 1 + day + rng.uniform(0, 0.1) * np.cos((hour - 8) * np.pi / 6) + 0.04 * own
        else:
            shape = 1 / (1 + np.exp(0.5 - 1.3 * own))
        columns.append(size_mw * shape)
    return columns


def alternatives(rng, subject, steps, kind):
    zones = parts(rng, subject, steps, rng.integers(2, 6))
    truth, count = zones[0], rng.integers(2, 6)
    error = rng.uniform(0.005, 0.04) if subject == "load" else rng.uniform(0.05, 0.25)

    def forecast(mw, scale=1.0):
        return mw * np.exp(error * scale * (0.7 * rng.normal() + drift(rng, steps, rng.uniform(0, 0.95))))

    if kind == "vendors":
        return [forecast(truth) for _ in range(count)]
    if kind == "horizons":
        return [forecast(truth, scale) for scale in np.linspace(0.3, 1.5, count)]
    if kind == "band":
        width = 2 * error * np.exp(0.2 * drift(rng, steps, 0.9))
        return [truth * np.exp(width * side) for side in np.linspace(-1, 1, count)]
    if kind == "scope":
        return [truth, truth + zones[1] / zones[1].mean() * truth.mean() * rng.uniform(0.02, 0.4)]
    if kind == "per cent":
        return [truth, 100 * truth / (truth.max() * rng.uniform(1, 2))]
    if kind == "zones by vendor":
        return [forecast(zone) for zone in zones for _ in range(2)]
    return [*zones, forecast(truth)]
