"""One model of one problem, as the arrays that the kernels read and write."""

from typing import Any, NamedTuple

import numpy as np

from gridanneal.dispatch import fast_start_offers
from gridanneal.model import Bools, Floats, Ints, Outcomes, Problem, unit_rules

RENEWABLES, FAST_START, TRADE = -1, -2, -3
"""In place of an offer's cost segment."""
_SLOTS = 128
_MOST_OUTCOMES = 10
_WATER_VALUES = 48


class Units(NamedTuple):
    """Power is above `min_mw`. Arrays are by unit, or [unit, step]."""

    must_be_on: Bools
    may_be_on: Bools
    initially_on: Bools
    initial_steps: Ints
    min_steps: Ints
    """[unit, 2]: off, and on."""
    start_off_steps: Ints
    start_cost: Floats
    min_mw: Floats
    min_cost_per_h: Floats
    room_mw: Floats
    low_mw: Floats
    initial_mw: Floats
    up_mw: Floats
    down_mw: Floats
    start_mw: Floats
    stop_mw: Floats


class Market(NamedTuple):
    """The offers in merit order, [step, offer], and what they serve. Row 0 of the loads is the plan as written.

    The loads include all that the markets could take. Even firm trades follow the outcome here.
    """

    unit: Ints
    segment: Ints
    begin_mw: Floats
    end_mw: Floats
    price: Floats
    fast_mw: Floats
    demand_mw: Floats
    curtailable_mw: Floats
    weight: Floats
    failed: Bools
    reserve_mw: Floats
    reserve_price: float
    shortfall_price: float
    written_shortfall_price: float
    surplus_price: float
    written_surplus_price: float
    step_h: float


class Store(NamedTuple):
    """All stores as one, without losses. Levels count from the floor."""

    most_mw: Floats
    """[step, 2]: of discharge, and of charge."""
    inflow_mw: Floats
    cost_per_mwh: float
    energy_mwh: float
    initial_mwh: float
    efficiency: float
    missed_level_price: float
    least_mwh: Floats
    water_value: Floats
    """Rising prices of a stored MWh."""
    value_rise: Floats


class Paths(NamedTuple):
    """A commitment, with what follows from it. Arrays are [unit, step], but for `start_cost`."""

    on: Bools
    high_mw: Floats
    reach_mw: Floats
    """For output plus reserve."""
    code: Ints
    """A hash of the three."""
    start_cost: Floats


class Curves(NamedTuple):
    """Steps' cost curves by the sum of their codes, since a search keeps coming back to the same few."""

    key: Ints
    """[step, slot], as is `cost`, with the store giving all it can."""
    cost: Floats
    gain_mwh: Floats
    """[step, slot, water value]: what the store gains if its energy is worth just less than that."""
    wanted: Ints
    level_mwh: Floats
    kinks: Floats
    """[kink, 2]: an intake, and the rise of the price there. Row 0 has the cost and the price at the least intake."""


def units_of(problem: Problem) -> Units:
    fleet, span_mw = problem.fleet, problem.fleet.max_mw - problem.fleet.min_mw
    arrays = (
        unit_rules.forced_on(fleet),
        ~unit_rules.forced_off(fleet),
        fleet.initially_on,
        fleet.initial_steps,
        np.column_stack([fleet.min_down_steps, fleet.min_up_steps]),
        fleet.start_off_steps,
        fleet.start_cost,
        fleet.min_mw,
        np.broadcast_to(fleet.min_cost_by_step, fleet.available_mw.shape),
        fleet.available_mw - fleet.min_mw[:, None],
        unit_rules.floor_mw(fleet),
        np.fmin(unit_rules.initial_above_mw(fleet), span_mw),
        *(np.minimum(mw, span_mw) for mw in (fleet.ramp_up_mw, fleet.ramp_down_mw)),
        *(np.minimum(mw, fleet.max_mw) - fleet.min_mw for mw in (fleet.start_limit_mw, fleet.stop_limit_mw)),
    )
    return Units(*map(_plain, arrays))


def market_of(problem: Problem, model: str, assumed_mw: Floats) -> Market:
    fleet, load = problem.fleet, problem.forecast.net_load(assumed_mw)
    outcomes = _merged(problem.outcomes) if model == "recourse" else problem.outcomes
    count = len(outcomes.weight) * (model == "recourse")
    fast_mw, fast_price = fast_start_offers(fleet, np.zeros(fleet.available_mw.shape, bool))
    end_mw, cost, markets = fleet.segment_mw.cumsum(axis=1), fleet.by_step(fleet.hull_cost_per_mwh), problem.markets
    offers: list[tuple[Any, ...]] = [(0.0 - problem.curtailment_price, 0, RENEWABLES, 0.0, 0.0)]
    offers += [(fast_price[unit], unit, FAST_START, 0.0, 0.0) for unit in np.flatnonzero(fleet.fast_start) if count]
    offers += [
        (price, 0, TRADE, 0.0, mw) for price, mw in zip(markets.price, markets.buy_mw + markets.sell_mw, strict=True)
    ]
    offers += [
        (cost[at], *at, end_mw[at] - fleet.segment_mw[at], end_mw[at])
        for at in zip(*np.nonzero(fleet.segment_mw), strict=True)
    ]
    fields = [
        np.column_stack(np.broadcast_arrays(*field, problem.reserve_mw)[:-1]) for field in zip(*offers, strict=True)
    ]
    order = np.lexsort(fields[2::-1], axis=1)
    price, unit, segment, begin_mw, end_mw = (np.take_along_axis(field, order, axis=1) for field in fields)
    load, outcomes = load.plus(markets.sell_mw.sum(axis=0)), outcomes.plus(markets.sell_mw.sum(axis=0))
    failed = np.zeros((1 + count, problem.steps, len(fleet)), bool)
    if outcomes.failed.size:
        failed[1:] = outcomes.failed[:count]
    written = load.demand_mw, load.curtailable_mw, np.full(problem.steps, float(not count))
    settled = outcomes.demand_mw, outcomes.curtailable_mw, outcomes.weight
    arrays = (
        *(unit, segment, begin_mw, end_mw, price.clip(-problem.surplus_price, problem.shortfall_price), fast_mw),
        *(np.vstack([first, rest[:count]]) for first, rest in zip(written, settled, strict=True)),
        *(failed, problem.reserve_mw),
    )
    reserve_price = problem.written_shortfall_price if problem.reserve_price is None else problem.reserve_price
    prices = reserve_price, problem.shortfall_price, problem.written_shortfall_price, problem.surplus_price
    written_surplus_price = problem.written_surplus_price if count else problem.surplus_price
    return Market._make([*map(_plain, arrays), *map(float, (*prices, written_surplus_price, problem.step_h))])


def _merged(outcomes: Outcomes) -> Outcomes:
    """A step's time grows with its outcomes, so neighbours are merged; least among the highest, where load is shed."""
    if outcomes.failed.size or len(outcomes.weight) <= _MOST_OUTCOMES:
        return outcomes
    order = np.argsort(np.where(outcomes.weight > 0, -outcomes.residual_mw, np.inf), axis=0)
    firsts = np.unique(np.ceil(np.linspace(0, 1, _MOST_OUTCOMES, endpoint=False) ** 1.7 * len(order)).astype(int))

    def added(array: Floats | float) -> Floats:
        return np.add.reduceat(np.take_along_axis(outcomes.weight * array, order, axis=0), firsts)

    weight = added(1.0)
    demand_mw, curtailable_mw = (
        added(mw) / np.where(weight > 0, weight, 1.0) for mw in (outcomes.demand_mw, outcomes.curtailable_mw)
    )
    return Outcomes(demand_mw, curtailable_mw, weight)


def store_of(problem: Problem, market: Market) -> Store:
    """The offers' own prices are among the water values, which makes the cost exact if there is room for them all."""
    storage = problem.storage
    efficiency = float(np.average(storage.efficiency, weights=storage.power_mw)) if storage.power_mw.any() else 1.0
    top = market.shortfall_price + market.written_shortfall_price
    offered = np.unique(np.outer(market.price, [efficiency, 1 / efficiency]))
    bottom = -market.surplus_price - market.written_surplus_price
    dear = np.array([bottom, -market.surplus_price, market.reserve_price, market.shortfall_price, top]) / efficiency
    dear = np.append(dear, dear * efficiency**2)
    between = np.geomspace(np.clip(offered[-1], 1e-6 * top, top), top, 8)
    count = _WATER_VALUES - len(dear) - len(between)
    if len(offered) > count:
        offered = np.quantile(offered, np.linspace(0, 1, count), method="nearest")
    while len(market.weight) > 1 and 1 < len(offered) < count:
        widest = np.diff(offered).argmax()
        offered = np.insert(offered, widest + 1, offered[widest : widest + 2].mean())
    value = np.unique(np.concatenate([offered, dear, between]) if len(storage) else [0.0, top])
    floor_mwh = np.broadcast_to(storage.floor_mwh, storage.least_mwh.shape).min(axis=1)
    totals = (float((each - floor_mwh).sum()) for each in (storage.energy_mwh, storage.initial_mwh))
    least_mwh, inflow_mw, *most_mw = (
        np.broadcast_to(each, storage.least_mwh.shape).sum(axis=0) + np.zeros(problem.steps)
        for each in (
            np.maximum(storage.least_mwh - floor_mwh[:, None], 0.0),
            storage.inflow_mw,
            storage.most_discharge_mw,
            storage.most_charge_mw,
        )
    )
    wear = float((storage.cost_per_mwh * storage.power_mw).sum() / (storage.power_mw.sum() or 1.0))
    level_price, rise = float(problem.missed_level_price.max(initial=0.0)), np.diff(value, prepend=0.0)
    return Store._make(
        [np.column_stack(most_mw), inflow_mw, wear, *totals, efficiency, level_price, least_mwh, value, rise]
    )


def empty_paths(units: Units) -> Paths:
    shape = units.room_mw.shape
    return Paths(np.zeros(shape, bool), np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape[0]))


def empty_curves(market: Market, store: Store) -> Curves:
    steps, values = len(market.reserve_mw), len(store.water_value)
    return Curves(
        np.full((steps, _SLOTS), -1, np.int64),
        np.zeros((steps, _SLOTS)),
        np.zeros((steps, _SLOTS, values)),
        np.zeros(steps, np.int64),
        np.zeros(values),
        np.zeros((len(market.weight) * (2 * market.price.shape[1] + 3) + 4, 2)),
    )


def _plain(array: np.ndarray) -> np.ndarray:
    """Numba compiles again for each layout, and for arrays that are read-only."""
    return np.array(array, order="C")
