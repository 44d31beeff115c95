"""Awkward units whose rules can always be kept. Numbers come from short lists, so that ties are common."""

import numpy as np

from gridanneal.model import LONG_STEPS


def random_unit(rng, steps, rules):
    max_mw = float(rng.choice([20, 50, 50, 80, 120, 200]))
    unit = {
        "max_mw": max_mw,
        "min_mw": max_mw * rng.choice([0, 0.2, 0.3, 0.5, 0.7, 1]),
        "cost_per_mwh": rng.choice([-5, 0, 12, 20, 20, 27.5, 35, 60]),
        "no_load_cost": rng.choice([0, 0, 40, 300, -60]),
        "start_cost": rng.choice([0, 50, 200, 200, 1500]),
        "min_up_steps": rng.choice([1, 1, 2, 3, steps + 2]),
        "min_down_steps": rng.choice([1, 1, 2, 3, steps + 2]),
        "initial_steps": rng.choice([-LONG_STEPS, -3, -2, -1, 1, 2, 3, LONG_STEPS]),
        "fast_start": rng.random() < 0.2,
    }
    if rules:
        unit |= _random_costs(rng, unit) | _random_limits(rng, unit)
        unit |= _random_availability(rng, unit, steps)
    return unit


def _random_costs(rng, unit):
    shares = [[1], [0.5, 0.5], [0.2, 0.5, 0.3]][rng.integers(3)]
    slopes = unit["cost_per_mwh"] + np.cumsum(rng.choice([0, 4, 15], len(shares)))
    off_steps = [0, *sorted(rng.choice([2, 3, 4, 6], rng.integers(3), replace=False))]
    costs = unit["start_cost"] + np.cumsum(rng.choice([0, 100, 600], len(off_steps)))
    widths_mw = np.multiply(shares, unit["max_mw"] - unit["min_mw"])
    return {
        "segments": list(zip(widths_mw, slopes, strict=True)),
        "start_tiers": list(zip(off_steps, costs, strict=True)),
    }


def _random_limits(rng, unit):
    range_mw = unit["max_mw"] - unit["min_mw"]

    def part_of_range(*shares):
        return np.inf if rng.random() < 0.4 else range_mw * rng.choice(shares)

    limits = {
        "ramp_up_mw": part_of_range(0.1, 0.25, 0.6, 1),
        "ramp_down_mw": part_of_range(0.1, 0.25, 0.6, 1),
        "start_limit_mw": unit["min_mw"] + part_of_range(0, 0.3, 0.8),
        "stop_limit_mw": unit["min_mw"] + part_of_range(0, 0.3, 0.8),
    }
    if unit["initial_steps"] > 0 and rng.random() < 0.8:
        limits["initial_mw"] = unit["min_mw"] + range_mw * rng.choice([0, 0.2, 0.5, 1])
    return limits


def _random_availability(rng, unit, steps):
    """A derating, an outage or a must-run rule, placed where the unit's lowest path allows it."""
    available_mw = np.full(steps, unit["max_mw"])
    first = rng.integers(steps)
    window = slice(first, first + rng.integers(1, 4))
    kind = rng.choice(["none", "none", "derating", "outage", "must-run"])
    if kind == "must-run":
        return {"must_run": _first_step_on(unit) == 0}
    lowest_mw = unit["min_mw"] + _lowest_above_mw(unit, steps)
    if kind == "derating":
        available_mw[window] = lowest_mw[first + 1] + rng.choice([0, 0.5]) * (unit["max_mw"] - lowest_mw[first + 1])
    if kind == "outage" and unit["min_mw"] > 0:
        can_stop = unit["initial_steps"] + first >= unit["min_up_steps"] and lowest_mw[first] <= min(
            unit["stop_limit_mw"], unit["min_mw"] + unit["ramp_down_mw"]
        )
        if unit["initial_steps"] < 0 or can_stop:
            available_mw[window] = rng.choice([0, 0.5]) * unit["min_mw"]
    return {"available_mw": available_mw}


def _first_step_on(unit):
    return 0 if unit["initial_steps"] > 0 else max(0, unit["min_down_steps"] + unit["initial_steps"])


def _lowest_above_mw(unit, steps):
    """Output above minimum when ramping down all the way; entry 0 is the step before the horizon."""
    above_mw = [np.fmax(unit.get("initial_mw", 0.0) - unit["min_mw"], 0.0)]
    for _ in range(steps):
        above_mw.append(max(0.0, above_mw[-1] - unit["ramp_down_mw"]))
    return np.array(above_mw)


def lowest_path_reserve_mw(unit, steps):
    """Reserve that the unit can surely hold, by running as early and as low as it may. None if it has an outage."""
    room_mw = np.broadcast_to(unit["available_mw"], steps) - unit["min_mw"]
    if room_mw.min() < 0:
        return np.zeros(steps)
    above_mw = _lowest_above_mw(unit, steps)
    reserve_mw = np.minimum(room_mw, above_mw[:-1] + unit["ramp_up_mw"]) - above_mw[1:]
    if unit["initial_steps"] < 0:
        since_start = np.arange(steps) - _first_step_on(unit)
        start_room_mw = np.minimum(reserve_mw, unit["start_limit_mw"] - unit["min_mw"])
        reserve_mw = np.select([since_start < 0, since_start == 0], [0.0, start_room_mw], reserve_mw)
    return np.maximum(reserve_mw, 0.0)
