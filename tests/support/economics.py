"""Awkward prices, markets, budgets, must-run hours and stores, added at random to a problem that has a valid plan."""

from dataclasses import replace

import numpy as np

from gridanneal.model import Budgets, Markets, unit_rules
from gridanneal.model.conflicts import find_conflicts


def with_economics(problem, rng):
    for add in (_costs, _must_run_hours, _markets, _budgets, _curtailment_price, _store_details):
        if rng.random() < 0.65:
            problem = add(problem, rng)
    # These rules can put a reserve out of reach.
    return replace(problem, reserve_price=problem.shortfall_price / 10)


def _costs(problem, rng):
    shape = problem.fleet.available_mw.shape
    extra = rng.integers(-30, 40, shape) * (rng.random((shape[0], 1)) < 0.7)
    return replace(problem, fleet=problem.fleet.with_extra_cost(extra))


def _must_run_hours(problem, rng):
    fleet = problem.fleet
    for _ in range(3):
        unit, step = rng.integers(fleet.available_mw.shape)
        mw = np.array(np.broadcast_to(fleet.must_make_mw, fleet.available_mw.shape))
        mw[unit, step] = np.ceil(fleet.available_mw[unit, step] * rng.choice([0.1, 0.6, 1]))
        if not find_conflicts(tried := replace(fleet, must_make_mw=mw), np.zeros(problem.steps)):
            fleet = tried
    return replace(problem, fleet=fleet)


def _markets(problem, rng):
    count = rng.integers(1, 4)
    shape, size_mw = (count, problem.steps), problem.fleet.max_mw.sum()
    price = np.minimum(rng.choice([-30, 0, 10, 20, 40, 90], shape), problem.shortfall_price - 1)
    buy_mw, sell_mw = np.ceil(size_mw * rng.choice([0, 0.1, 0.5], (2, count, 1))) * (rng.random((2, *shape)) < 0.9)
    firm = np.broadcast_to(rng.random((count, 1)) < 0.4, shape)
    return replace(problem, markets=Markets(tuple(f"market{n}" for n in range(count)), price, buy_mw, sell_mw, firm))


def _budgets(problem, rng):
    """For two days, or for one."""
    fleet = problem.fleet
    units, day = np.unique(rng.integers(len(fleet), size=2)), np.arange(problem.steps) >= rng.choice([2, 99])
    days = np.array([day == each for each in np.unique(day)])
    budgets = Budgets(units.repeat(len(days)), np.tile(days, (len(units), 1)), np.zeros(len(units) * len(days)))
    least_mw = unit_rules.least_output_mw(fleet, unit_rules.fewest_steps_on(fleet))
    least_mwh, most_mwh = (budgets.used_mwh(mw, problem.step_h) for mw in (least_mw, fleet.available_mw))
    mwh = least_mwh + np.maximum(most_mwh - least_mwh, 0) * rng.choice([0, 0.2, 0.4, 0.7], len(least_mwh))
    fast_start = fleet.fast_start & ~np.isin(np.arange(len(fleet)), units)
    return replace(problem, fleet=replace(fleet, fast_start=fast_start), budgets=replace(budgets, mwh=mwh))


def _curtailment_price(problem, rng):
    return replace(problem, curtailment_price=float(min(rng.choice([5, 20, 80]), problem.surplus_price)))


def _store_details(problem, rng):
    storage = problem.storage
    if not len(storage):
        return problem
    count, shape = len(storage), storage.least_mwh.shape
    storage = replace(
        storage,
        charge_mw=storage.power_mw * rng.choice([np.nan, 0, 0.5, 2], count),
        available_mw=storage.power_mw[:, None] * rng.choice([np.inf, np.inf, 0.5, 0], shape),
        cost_per_mwh=rng.choice([0, 3, 30], count),
        loss_share=rng.choice([0, 0.01, 0.2], count),
        inflow_mw=storage.power_mw[:, None] * rng.choice([0, 0.3, 2], (count, 1)) * (rng.random(shape) < 0.8),
        holds_reserve=rng.random(count) < 0.6,
    )
    floor_mwh = storage.initial_mwh[:, None] * rng.choice([0, 0.5, 1], (count, 1))
    floor_mwh = np.minimum(floor_mwh, storage.highest_level_mwh(problem.step_h))
    return replace(problem, storage=replace(storage, floor_mwh=floor_mwh))
