"""Problems built straight from numbers, with none of the product's reading or scenario code."""

import itertools
import math
from dataclasses import replace

import numpy as np

from gridanneal.model import (
    LONG_STEPS,
    NO_BUDGETS,
    NO_MARKETS,
    NO_STORAGE,
    Budgets,
    DeviationLimit,
    Fleet,
    Forecast,
    Markets,
    Outcomes,
    Problem,
    Storage,
)
from support.economics import with_economics
from support.random_units import lowest_path_reserve_mw, random_unit

UNIT_DEFAULTS = {
    "min_mw": 0.0,
    "cost_per_mwh": 0.0,
    "no_load_cost": 0.0,
    "start_cost": 0.0,
    "min_up_steps": 1,
    "min_down_steps": 1,
    "initial_steps": -LONG_STEPS,
    "must_run": False,
    "fast_start": False,
    "ramp_up_mw": np.inf,
    "ramp_down_mw": np.inf,
    "start_limit_mw": np.inf,
    "stop_limit_mw": np.inf,
}

# Each with its default, and whether it is by step.
_STORE_DETAILS = {
    "floor_mwh": (0.0, True),
    "charge_mw": (np.nan, False),
    "available_mw": (np.inf, True),
    "cost_per_mwh": (0.0, False),
    "loss_share": (0.0, False),
    "inflow_mw": (0.0, True),
    "holds_reserve": (False, False),
}


def make_problem(
    units,
    demand,
    renewables=None,
    *,
    step_h=1.0,
    published_steps=None,
    reserve_mw=0.0,
    must_take=None,
    shortfall_price=10_000.0,
    surplus_price=1_000.0,
    hard_balance=False,
    storage=(),
    outage_rate=None,
    deviation_limit=None,
    markets=(),
    curtailment_price=0.0,
):
    """A problem from plain numbers.

    A unit is a dict with `max_mw`, any key of `UNIT_DEFAULTS`, and optionally `name`, `initial_mw`, `budget_mwh`
    (for the horizon), `available_mw`, `extra_cost` and `must_make_mw` (by step), `segments` [(width_mw, cost_per_mwh)]
    above `min_mw`, and `start_tiers` [(off_steps, cost)].
    `demand` and `renewables` are one series or a dict of them by name; alone they are called `load` and `wind`.
    A series has for each step a number or a list of (mw, probability). `must_take` maps names to shares.
    A store is a dict with `power_mw`, `energy_mwh`, and optionally `name`, `efficiency` (one way; 1), `initial_mwh`
    (0), and `end_mwh` (the initial level) or `least_mwh` (by step). `outage_rate` is one number or one for each unit,
    and every combination of failures becomes an outcome.
    A store also takes any optional field of `Storage`. A market is a dict with `price`, and optionally `name`, `buy_mw`
    (0), `sell_mw` (0) and `firm`, each one value or by step.
    `deviation_limit` may be (power_mw, stored_mwh, room_mwh).
    """
    forecast = make_forecast(demand, renewables, must_take)
    steps = forecast.level_mw.shape[1]
    outage_rate = np.zeros(0) if outage_rate is None else np.broadcast_to(outage_rate, len(units))
    if isinstance(deviation_limit, tuple):
        deviation_limit = DeviationLimit(*deviation_limit)
    return Problem(
        fleet=make_fleet(units, steps),
        forecast=forecast,
        outcomes=with_failures(enumerate_outcomes(forecast), outage_rate),
        step_h=step_h,
        published_steps=published_steps or steps,
        reserve_mw=np.broadcast_to(reserve_mw, steps),
        shortfall_price=shortfall_price,
        surplus_price=surplus_price,
        hard_balance=hard_balance,
        storage=make_storage(storage, steps),
        outage_rate=outage_rate,
        deviation_limit=deviation_limit,
        markets=make_markets(markets, steps),
        budgets=make_budgets(units, steps),
        curtailment_price=curtailment_price,
    )


def make_markets(markets, steps):
    if not markets:
        return NO_MARKETS
    markets = [{"name": f"market{n + 1}", "buy_mw": 0, "sell_mw": 0, "firm": False} | m for n, m in enumerate(markets)]
    by_step = {key: [np.broadcast_to(m[key], steps) for m in markets] for key in ("price", "buy_mw", "sell_mw", "firm")}
    return Markets(tuple(market["name"] for market in markets), **by_step)


def make_budgets(units, steps):
    mwh = {index: unit["budget_mwh"] for index, unit in enumerate(units) if "budget_mwh" in unit}
    return Budgets(list(mwh), np.ones((len(mwh), steps)), list(mwh.values())) if mwh else NO_BUDGETS


def make_storage(stores, steps):
    if not stores:
        return NO_STORAGE
    stores = [{"name": f"store{n + 1}", "efficiency": 1.0, "initial_mwh": 0.0} | one for n, one in enumerate(stores)]
    plain = ("power_mw", "energy_mwh", "efficiency", "initial_mwh")
    unknown = {key for one in stores for key in one} - {*plain, *_STORE_DETAILS, "name", "end_mwh", "least_mwh"}
    assert not unknown, f"unknown store keys {unknown}"
    return Storage(
        names=tuple(one["name"] for one in stores),
        least_mwh=[
            one.get("least_mwh", [0] * (steps - 1) + [one.get("end_mwh", one["initial_mwh"])]) for one in stores
        ],
        **{key: [one[key] for one in stores] for key in plain},
        **{
            key: [np.broadcast_to(one.get(key, default), (steps,) * by_step) for one in stores]
            for key, (default, by_step) in _STORE_DETAILS.items()
        },
    )


def with_failures(outcomes, outage_rate):
    """Each outcome once for every combination of failed units."""
    if not outage_rate.any():
        return outcomes
    patterns = np.array(list(itertools.product(*[[False, True] if rate else [False] for rate in outage_rate])))
    chance = np.where(patterns, outage_rate, 1 - outage_rate).prod(axis=1)
    count, steps = outcomes.probability.shape
    demand_mw, curtailable_mw, probability = (
        np.repeat(column, len(patterns), axis=0)
        for column in (outcomes.demand_mw, outcomes.curtailable_mw, outcomes.probability)
    )
    failed = np.tile(patterns[:, None], (count, steps, 1))
    return Outcomes(demand_mw, curtailable_mw, probability * np.tile(chance, count)[:, None], failed)


def make_fleet(units, steps):
    units = [_completed(unit, index) for index, unit in enumerate(units)]
    unused = ("cost_per_mwh", "no_load_cost", "start_cost")
    plain = [key for key in (*UNIT_DEFAULTS, "max_mw", "initial_mw") if key not in unused]
    segments = _padded([unit["segments"] for unit in units], lambda last: (0.0, last[1]))
    tiers = _padded([unit["start_tiers"] for unit in units], lambda last: last)
    fleet = Fleet(
        names=tuple(unit["name"] for unit in units),
        available_mw=[np.broadcast_to(unit["available_mw"], steps) for unit in units],
        min_cost_per_h=[unit["no_load_cost"] + unit["cost_per_mwh"] * unit["min_mw"] for unit in units],
        segment_mw=segments[..., 0],
        segment_cost_per_mwh=segments[..., 1],
        start_off_steps=tiers[..., 0],
        start_cost=tiers[..., 1],
        **{key: [unit[key] for unit in units] for key in plain},
        must_make_mw=[np.broadcast_to(unit.get("must_make_mw", 0.0), steps) for unit in units],
    )
    return fleet.with_extra_cost(np.array([np.broadcast_to(unit.get("extra_cost", 0.0), steps) for unit in units]))


def _completed(given, index):
    unit = UNIT_DEFAULTS | given
    derived = {
        "name": f"unit{index + 1}",
        "initial_mw": np.nan if unit["initial_steps"] > 0 else 0.0,
        "available_mw": unit["max_mw"],
        "segments": [(unit["max_mw"] - unit["min_mw"], unit["cost_per_mwh"])],
        "start_tiers": [(0, unit["start_cost"])],
    }
    unknown = given.keys() - {*UNIT_DEFAULTS, *derived, "max_mw", "extra_cost", "must_make_mw", "budget_mwh"}
    assert not unknown, f"unknown unit keys {unknown}"
    return derived | unit


def _padded(rows, padding):
    width = max(map(len, rows))
    return np.array([[*row, *[padding(row[-1])] * (width - len(row))] for row in rows], dtype=float)


def make_forecast(demand, renewables=None, must_take=None):
    demand, renewables = _by_name(demand, "load"), _by_name(renewables, "wind")
    series = demand | renewables
    levels = [[[(step, 1.0)] if np.isscalar(step) else sorted(step) for step in one] for one in series.values()]
    steps = len(levels[0])
    table = _padded([step for one in levels for step in one], lambda last: (last[0], 0.0))
    table = table.reshape(len(series), steps, -1, 2)
    return Forecast(
        series=tuple(series),
        is_demand=[name in demand for name in series],
        level_mw=table[..., 0],
        probability=table[..., 1],
        level_count=[max(map(len, one)) for one in levels],
        must_take_share=[np.broadcast_to((must_take or {}).get(name, 0.0), steps) for name in series],
    )


def _by_name(series, name):
    if series is None:
        return {}
    return series if isinstance(series, dict) else {name: series}


def enumerate_outcomes(forecast):
    """Every combination of levels, with the series independent."""
    every = np.arange(len(forecast.series))
    choices = list(itertools.product(*map(range, forecast.level_count)))
    loads = [forecast.net_load(forecast.level_mw[every, :, choice]) for choice in choices]
    columns = (
        [load.demand_mw for load in loads],
        [load.curtailable_mw for load in loads],
        [forecast.probability[every, :, choice].prod(axis=0) for choice in choices],
    )
    order = np.argsort([load.residual_mw for load in loads], axis=0, kind="stable")
    return Outcomes(*(np.take_along_axis(np.array(column), order, axis=0) for column in columns))


def paper_problem():
    """The XS example of Braun et al., misprints corrected. Optima: 141,985 expected and 106,950 relaxed."""

    def series(*centre_and_spread):
        tails = (0.1, 0.15, 0.2)
        return [
            [(mw - spread, tail), (mw, 1 - 2 * tail), (mw + spread, tail)]
            for (mw, spread), tail in zip(centre_and_spread, tails, strict=True)
        ]

    keys = ("min_mw", "max_mw", "cost_per_mwh", "start_cost", "min_up_steps", "min_down_steps")
    units = [dict(zip(keys, row, strict=True)) for row in [(34, 505, 65, 20_000, 2, 1), (250, 900, 25, 50_000, 2, 2)]]
    renewables = {"re1": series((50, 10), (50, 20), (25, 20)), "re2": series((100, 20), (150, 30), (125, 45))}
    return make_problem(units, series((618, 100), (1445, 300), (710, 400)), renewables)


def random_problem(seed, *, units=3, steps=4, rules=False, storage=False, outages=False, economics=False):
    """An awkward problem that always has a valid plan, though often only with shortfall or surplus.

    `rules` adds ramps, start and stop limits, cost curves, start tiers, outages, reserve, must-run and must-take.
    `storage` adds one or two stores, and `outages` lets up to two units fail; neither changes the rest.
    `economics` adds some of: costs by step, must-run hours, budgets, markets, a curtailment price and stores' details.
    """
    rng = np.random.default_rng(seed)
    fleet = [random_unit(rng, steps, rules) for _ in range(units)]
    capacity_mw = sum(unit["max_mw"] for unit in fleet)
    demand = _random_series(rng, steps, capacity_mw * rng.choice([0.6, 0.9, 1.3]))
    renewables = {f"wind{n}": _random_series(rng, steps, 0.35 * capacity_mw) for n in range(rng.integers(3))}
    reserve_mw, must_take = 0.0, {}
    if rules:
        holdable_mw = sum(lowest_path_reserve_mw(_completed(unit, 0), steps) for unit in fleet)
        reserve_mw = np.floor(holdable_mw * rng.uniform(0, rng.choice([0, 0.3, 0.3, 1]), steps))
        must_take = {name: rng.choice([0, 1, 0.5], rng.choice([1, steps])) for name in renewables}
    problem = make_problem(
        fleet,
        demand,
        renewables,
        step_h=float(rng.choice([1, 1, 0.5, 0.25])),
        reserve_mw=reserve_mw,
        must_take=must_take,
        shortfall_price=float(rng.choice([10_000, 10_000, 300, 45])),
        surplus_price=float(rng.choice([1_000, 1_000, 20, 0])),
    )
    if storage:
        stores = [_random_store(rng, capacity_mw) for _ in range(rng.integers(1, 3))]
        problem = replace(problem, storage=make_storage(stores, steps))
    if outages:
        outage_rate = np.zeros(units)
        outage_rate[rng.choice(units, 2)] = rng.choice([0.02, 0.1, 0.3], 2)
        problem = replace(problem, outage_rate=outage_rate, outcomes=with_failures(problem.outcomes, outage_rate))
    return with_economics(problem, np.random.default_rng([seed, 1])) if economics else problem


def _random_store(rng, capacity_mw):
    power_mw = math.ceil(capacity_mw * rng.choice([0.05, 0.2, 0.5]))
    energy_mwh = power_mw * rng.choice([0.5, 1, 4])
    initial_mwh = energy_mwh * rng.choice([0, 0.5, 1])
    return {
        "power_mw": power_mw,
        "energy_mwh": energy_mwh,
        "efficiency": rng.choice([1, 0.9, 0.7]),
        "initial_mwh": initial_mwh,
        "end_mwh": initial_mwh * rng.choice([0, 1, 1]),
    }


def _random_series(rng, steps, peak_mw):
    most_levels = rng.integers(1, 4)
    series = []
    for _ in range(steps):
        count = rng.integers(1, most_levels + 1) if rng.random() < 0.2 else most_levels
        centre_mw = 0.0 if rng.random() < 0.08 else rng.uniform(0.1, 1) * peak_mw
        weights = rng.integers(1, 6, count)
        series.append([(math.floor(centre_mw * rng.uniform(0.7, 1.3)), weight / weights.sum()) for weight in weights])
    return series


def fleet_problem(count=30, seed=1):
    """Many unlike units with high minimum outputs, against a load that swings."""
    rng = np.random.default_rng(seed)
    sizes = rng.uniform(50, 400, count)
    units = [
        {"min_mw": 0.6 * mw, "max_mw": mw, "cost_per_mwh": rng.uniform(20, 60), "start_cost": mw * rng.uniform(20, 90)}
        for mw in sizes
    ]
    return make_problem(units, list(sizes.sum() * (0.5 + 0.25 * np.sin(np.arange(12) / 2))))
