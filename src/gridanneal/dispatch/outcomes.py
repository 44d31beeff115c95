"""Settle a commitment against every outcome of every step, each with the units that it has left."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.merit_order import MeritOrder
from gridanneal.dispatch.offers import imbalance, open_market
from gridanneal.model import Bools, Floats, Ints, Outcomes, Problem


@dataclass(frozen=True, eq=False)
class Settled:
    """Arrays are [outcome, step]."""

    step_cost: Floats
    shortfall_mw: Floats
    price: Floats
    """Per MWh: a slope of the cost in the demand. At a kink, any value between the two sides."""


def step_costs(problem: Problem, on: Bools, outcomes: Outcomes) -> Floats:
    """[outcome, step]: the settled `step_cost` of each outcome. Stores are the caller's to add to the demand.

    Outcomes are not paths, so each step is settled on its own, within the outputs that each unit can reach given its
    initial output, starts, stops and deratings. The ramp from one outcome to the next step's is not enforced. That is
    exact where no ramp binds; otherwise the sum along any path of outcomes is a lower bound on that path's cost.
    """
    return settle_outcomes(problem, on, outcomes).step_cost


def settle_outcomes(problem: Problem, on: Bools, outcomes: Outcomes) -> Settled:
    """`step_costs`, with the demand that each outcome leaves unserved and its price."""
    return OutcomeMarket(problem, on, outcomes).settle(np.zeros(problem.steps))


class OutcomeMarket:
    """All outcomes of a step share one supply curve. Failures are few, so each is a gap in it that is stepped over."""

    def __init__(self, problem: Problem, on: Bools, outcomes: Outcomes) -> None:
        self._problem, self._outcomes = problem, outcomes
        market = open_market(problem, on, settle=True)
        self._curve = curve = MeritOrder(market)
        self._cost_per_h = curve.cumulative_cost_per_h()
        self._shape = outcomes.demand_mw.shape
        failed = outcomes.failed if outcomes.failed.size else np.zeros((0, problem.steps, len(problem.fleet)), bool)
        failed = failed.reshape(-1, len(problem.fleet))

        # A cell is one outcome of one step.
        cell, unit = np.divmod(np.flatnonzero(failed), len(problem.fleet))
        self._lost_floor_mw = self._by_cell(cell, market.floor_mw[unit, cell % problem.steps])
        self._lost_floor_cost_per_h = self._by_cell(cell, market.floor_cost_per_h[unit, cell % problem.steps])

        offered = np.ascontiguousarray(curve.offer_mw.T > 0)
        gaps = failed.take(curve.unit, axis=1).reshape(len(failed) // problem.steps, *offered.shape) & offered
        self._gap_cell, offer = np.divmod(np.flatnonzero(gaps), max(len(curve.unit), 1))
        step = self._gap_cell % problem.steps
        self._gap_mw, self._gap_price = curve.offer_mw[offer, step], curve.price[offer]
        self._gap_rank = np.arange(len(offer)) - np.searchsorted(self._gap_cell, self._gap_cell)
        in_cell_mw = self._by_cell(self._gap_cell, self._gap_mw).ravel()
        earlier_mw = self._gap_mw.cumsum() - self._gap_mw - (in_cell_mw.cumsum() - in_cell_mw)[self._gap_cell]
        self._gap_begin_mw = curve.supply_mw[offer, step] - earlier_mw - self._lost_floor_mw.ravel()[self._gap_cell]

        self._least_mw = self._supply_below_mw(-problem.surplus_price)
        self._profitable_mw = self._supply_below_mw(0.0)
        self._most_mw = self._supply_below_mw(np.nextafter(problem.shortfall_price, np.inf))

    def settle(self, extra_mw: Floats) -> Settled:
        """With `extra_mw[step]` more demand in every outcome."""
        problem, curve = self._problem, self._curve
        demand_mw = self._outcomes.demand_mw + extra_mw
        residual_mw = demand_mw - self._outcomes.curtailable_mw
        thermal_mw = np.clip(np.clip(self._profitable_mw, residual_mw, demand_mw), self._least_mw, self._most_mw)
        # Gaps are counted, then taken in order: rounding must not pass over one that adjoins an earlier one that stays.
        passed = self._by_cell(self._gap_cell, self._gap_begin_mw < thermal_mw.ravel()[self._gap_cell])
        skipped_mw = self._gap_mw * (self._gap_rank < passed.ravel()[self._gap_cell])
        along_mw = thermal_mw + self._lost_floor_mw + self._by_cell(self._gap_cell, skipped_mw)

        by_step = zip(curve.supply_mw.T, along_mw.T, strict=True)
        offer = np.column_stack([np.searchsorted(supply_mw[1:-1], mw) for supply_mw, mw in by_step])
        marginal, steps = np.append(curve.price, 0.0)[offer], np.arange(problem.steps)
        cost_per_h = self._cost_per_h[offer, steps] + marginal * (along_mw - curve.supply_mw[offer, steps])
        cost_per_h -= self._lost_floor_cost_per_h + self._by_cell(self._gap_cell, skipped_mw * self._gap_price)

        shortfall_mw, _, imbalance_cost_per_h = imbalance(problem, residual_mw, demand_mw, thermal_mw)
        worth = np.array([problem.shortfall_price, 0.0, -problem.surplus_price])
        lowest = worth[(thermal_mw >= residual_mw).astype(int) + (thermal_mw >= demand_mw)]
        highest = worth[(thermal_mw > residual_mw).astype(int) + (thermal_mw > demand_mw)]
        step_cost = (cost_per_h + imbalance_cost_per_h) * problem.step_h
        return Settled(step_cost, shortfall_mw, np.clip(marginal, lowest, highest))

    def _supply_below_mw(self, price: float) -> Floats:
        lost_mw = self._lost_floor_mw + self._by_cell(self._gap_cell, self._gap_mw * (self._gap_price < price))
        return self._curve.supply_mw[np.searchsorted(self._curve.price, price)] - lost_mw

    def _by_cell(self, cell: Ints, values: Floats | Bools) -> Floats:
        return np.bincount(cell, values, self._outcomes.demand_mw.size).astype(float).reshape(self._shape)
