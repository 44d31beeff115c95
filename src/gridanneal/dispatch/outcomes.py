"""The second stage: re-dispatch of a commitment in every outcome of every step, without the units that failed."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.merit_order import MeritOrder, cheapest_output_mw, energy_price, supply_range_mw
from gridanneal.dispatch.offers import build_offers, imbalance
from gridanneal.dispatch.trades import MarketBlocks, with_market_prices
from gridanneal.model import Bools, Floats, Ints, NetLoad, Outcomes, Problem


@dataclass(frozen=True, eq=False)
class Settled:
    """Arrays are [outcome, step]."""

    step_cost: Floats
    shortfall_mw: Floats
    price: Floats
    """Per MWh: a slope of the cost in the demand, if all curves are convex. At a kink, one between the two sides."""


def recourse_cost(
    problem: Problem, step_cost: Floats, shortfall_mw: Floats, surplus_mw: Floats, overload_mw: Floats | None = None
) -> float:
    """The settled `step_cost[outcome, step]` by its weights, and the imbalance and overloads of the plan as written."""
    written_per_h = shortfall_mw * problem.written_shortfall_price + surplus_mw * problem.written_surplus_price
    if overload_mw is not None:
        written_per_h += np.nan_to_num(problem.written_overload_price, posinf=0) @ overload_mw
    return float((step_cost * problem.outcomes.weight).sum() + written_per_h.sum() * problem.step_h)


class OutcomeDispatch:
    """All outcomes of a step share one supply curve. Failures are few, so each is a gap in it that is stepped over.

    Outcomes are not paths, so each step is settled on its own, within the outputs that each unit can reach given its
    initial output, starts, stops and deratings. The ramp from one outcome to the next step's is not enforced. That is
    exact where no ramp binds; otherwise the sum along any path of outcomes is a lower bound on that path's cost.
    Budgets act only through `allotted_mw`, the most that each unit may make above `min_mw` in each step.
    """

    def __init__(self, problem: Problem, on: Bools, outcomes: Outcomes, allotted_mw: Floats | None = None) -> None:
        self._problem, self._outcomes = problem, outcomes
        self._offers = offers = build_offers(problem, on, settle=True, allotted_mw=allotted_mw)
        self._curve = curve = MeritOrder(offers)
        self._cost_per_h = curve.cumulative_cost_per_h()
        self._shape = outcomes.demand_mw.shape
        failed = outcomes.failed if outcomes.failed.size else np.zeros((0, problem.steps, len(problem.fleet)), bool)
        failed = failed.reshape(-1, len(problem.fleet))

        # A cell is one outcome of one step.
        cell, unit = np.divmod(np.flatnonzero(failed), len(problem.fleet))
        self._lost_floor_mw = self._by_cell(cell, offers.floor_mw[unit, cell % problem.steps])
        self._lost_floor_cost_per_h = self._by_cell(cell, offers.floor_cost_per_h[unit, cell % problem.steps])

        offered = np.ascontiguousarray(curve.offer_mw.T > 0)
        failed = failed.reshape(-1, problem.steps, len(problem.fleet))
        if curve.unit.shape[1] == 1:
            gaps = failed.take(curve.unit[:, 0], axis=2) & offered
        else:
            gaps = np.take_along_axis(failed, curve.unit.T[None], axis=2) & offered
        self._gap_cell, offer = np.divmod(np.flatnonzero(gaps), max(len(curve.unit), 1))
        step = self._gap_cell % problem.steps
        self._gap_mw = curve.offer_mw[offer, step]
        self._gap_price, self._gap_cost = (curve.of_offer(values, offer, step) for values in (curve.price, curve.cost))
        self._gap_rank = np.arange(len(offer)) - np.searchsorted(self._gap_cell, self._gap_cell)
        in_cell_mw = self._by_cell(self._gap_cell, self._gap_mw).ravel()
        earlier_mw = self._gap_mw.cumsum() - self._gap_mw - (in_cell_mw.cumsum() - in_cell_mw)[self._gap_cell]
        self._gap_begin_mw = curve.supply_mw[offer, step] - earlier_mw - self._lost_floor_mw.ravel()[self._gap_cell]

        self._supply_range_mw = supply_range_mw(offers, self._supply_below_mw)
        self._markets = MarketBlocks(offers, self._supply_below_mw) if len(offers.markets) else None

    def settle(self, extra_mw: Floats) -> Settled:
        """With `extra_mw[step]` more demand in every outcome."""
        problem, curve = self._problem, self._curve
        load = NetLoad(self._outcomes.demand_mw + extra_mw, self._outcomes.curtailable_mw)
        markets = self._offers.markets
        if self._markets:
            traded_mw = self._markets.traded_mw(load)
            load = load.plus(-traded_mw.sum(axis=0))
        thermal_mw = cheapest_output_mw(self._supply_range_mw, load)
        # Gaps are counted, then taken in order: rounding must not pass over one that adjoins an earlier one that stays.
        passed = self._by_cell(self._gap_cell, self._gap_begin_mw < thermal_mw.ravel()[self._gap_cell])
        skipped_mw = self._gap_mw * (self._gap_rank < passed.ravel()[self._gap_cell])
        along_mw = thermal_mw + self._lost_floor_mw + self._by_cell(self._gap_cell, skipped_mw)

        by_step = zip(curve.supply_mw.T, along_mw.T, strict=True)
        offer = np.column_stack([np.searchsorted(supply_mw[1:-1], mw) for supply_mw, mw in by_step])
        steps = np.arange(problem.steps)
        last_mw = along_mw - curve.supply_mw[offer, steps]
        cost_per_h = self._cost_per_h[offer, steps] + curve.of_offer(curve.cost, offer, steps) * last_mw
        cost_per_h -= self._lost_floor_cost_per_h + self._by_cell(self._gap_cell, skipped_mw * self._gap_cost)

        shortfall_mw, _, imbalance_cost_per_h = imbalance(problem, load, thermal_mw)
        price = energy_price(self._offers, curve.of_offer(curve.price, offer, steps), thermal_mw, load, 0.0)
        if self._markets:
            cost_per_h += np.einsum("mot,mt->ot", traded_mw, markets.price)
            price = with_market_prices(price, markets, traded_mw)
        return Settled((cost_per_h + imbalance_cost_per_h) * problem.step_h, shortfall_mw, price)

    def _supply_below_mw(self, price: Floats | float) -> Floats:
        cheaper = self._gap_price < (price[self._gap_cell % len(price)] if isinstance(price, np.ndarray) else price)
        lost_mw = self._lost_floor_mw + self._by_cell(self._gap_cell, self._gap_mw * cheaper)
        return self._curve.supply_below_mw(price) - lost_mw

    def _by_cell(self, cell: Ints, values: Floats | Bools) -> Floats:
        return np.bincount(cell, values, self._outcomes.demand_mw.size).astype(float).reshape(self._shape)
