"""The same problem with one thing changed."""

from dataclasses import replace

import numpy as np

from support.problems import enumerate_outcomes

_POWERS = ("min_mw", "max_mw", "available_mw", "segment_mw", "initial_mw", "ramp_up_mw", "ramp_down_mw")
_POWERS += ("start_limit_mw", "stop_limit_mw")


def _times(record, names, factor):
    return replace(record, **{name: getattr(record, name) * factor for name in names})


def scaled(problem, *, money=1.0, power=1.0):
    """In another currency and at another size. Every cost is then `money * power` times what it was."""
    fleet = _times(_times(problem.fleet, _POWERS, power), ["segment_cost_per_mwh"], money)
    return replace(
        _times(problem, ["shortfall_price", "surplus_price"], money),
        fleet=_times(fleet, ["min_cost_per_h", "start_cost"], money * power),
        forecast=_times(problem.forecast, ["level_mw"], power),
        outcomes=_times(problem.outcomes, ["demand_mw", "curtailable_mw"], power),
        storage=_times(problem.storage, ["power_mw", "energy_mwh", "initial_mwh", "least_mwh"], power),
        reserve_mw=problem.reserve_mw * power,
        reserve_price=problem.reserve_price and problem.reserve_price * money,
    )


def certain(problem):
    """Every series at its mean, with no reserve and no failure."""
    mean_mw = problem.forecast.expected_mw[..., None]
    ones = np.ones(mean_mw.shape)
    forecast = replace(problem.forecast, level_mw=mean_mw, probability=ones, level_count=ones[:, 0, 0])
    outcomes, reserve_mw = enumerate_outcomes(forecast), np.zeros(problem.steps)
    return replace(problem, forecast=forecast, outcomes=outcomes, reserve_mw=reserve_mw, outage_rate=[])


def with_priced_reserve(problem, seed):
    """More reserve than the fleet can always hold."""
    rng = np.random.default_rng(seed)
    reserve_mw = problem.fleet.max_mw.sum() * rng.uniform(0, 0.4, problem.steps) * (rng.random(problem.steps) < 0.8)
    return replace(problem, reserve_mw=reserve_mw, reserve_price=problem.shortfall_price * rng.choice([0.1, 0.01]))


def with_non_convex_costs(problem, seed):
    """Three pieces a unit, at prices in any order."""
    fleet, rng = problem.fleet, np.random.default_rng(seed)
    segment_mw = (fleet.max_mw - fleet.min_mw)[:, None] * rng.dirichlet([3, 3, 3], len(fleet))
    price = fleet.segment_cost_per_mwh[:, :1] * rng.uniform(0.7, 1.3, segment_mw.shape)
    return replace(problem, fleet=replace(fleet, segment_mw=segment_mw, segment_cost_per_mwh=price))


def with_interrupted_must_run(problem, seed):
    """The first unit must run, and is out now and then. It begins at rest, so that every outage can be kept."""
    fleet, rng = problem.fleet, np.random.default_rng(seed)
    first = np.arange(len(fleet)) == 0
    out = first[:, None] & (rng.random(problem.steps) < 0.3)
    fleet = replace(
        fleet,
        must_run=fleet.must_run | first,
        available_mw=np.where(out, 0.0, fleet.available_mw),
        initial_steps=np.where(first, -rng.integers(1, 4), fleet.initial_steps),
        initial_mw=np.where(first, 0.0, fleet.initial_mw),
    )
    return replace(problem, fleet=fleet)
