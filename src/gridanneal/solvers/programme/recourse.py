"""The settled cost of each outcome, without a column for any unit's output in it.

By duality, settling one outcome of one step costs the most, over all prices, of

    price * load - the profit that the working units could make at that price

and the most is reached at an offer's price, or that of shortfall, curtailment or surplus. The profit is linear in
the commitment and in the highest outputs that it can reach. So each price gives one row, a Benders optimality cut: all
together are exact, and any subset gives a lower bound.
"""

import numpy as np

from gridanneal.dispatch import fast_start_offers
from gridanneal.dispatch.first_stage import allotted_outcomes
from gridanneal.dispatch.lp_builder import Program
from gridanneal.dispatch.offers import fill_segments
from gridanneal.model import Bools, Floats, Ints, NetLoad, Problem
from gridanneal.model.unit_rules import floor_mw
from gridanneal.solvers.programme.price_layers import offer_prices, with_imbalance_prices

_FIRST_ROWS = 4000
_FEWEST_FIRST_PRICES = 5


class OptimalityCuts:
    """Which cuts the programme holds. At first, prices spread over the offers: all if the problem is small."""

    def __init__(self, problem: Problem) -> None:
        self._problem, offered = problem, offer_prices(problem)
        self.price = np.broadcast_to(price := with_imbalance_prices(problem, offered), (len(price), problem.steps))
        """[price, step]"""
        self._counts = problem.outcomes.weight > 0
        count = min(max(_FIRST_ROWS // self._counts.sum(), _FEWEST_FIRST_PRICES), len(offered))
        spread = offered[np.linspace(0, len(offered) - 1, count).round().astype(int)]
        first = with_imbalance_prices(problem, spread)
        self.held = (self.price[:, None] == first).any(axis=1)[:, None] & self._counts
        """[price, outcome, step]"""

    @property
    def are_all_held(self) -> bool:
        return bool((self.held == self._counts).all())

    def add_near(self, on: Bools, scheduled_mw: Floats, shifts_mw: Floats) -> int:
        """Adds the rows that bind for this commitment when the load moves by each shift. Returns how many are new."""
        problem, before = self._problem, self.held.sum()
        offers = allotted_outcomes(problem, on, problem.outcomes.plus(scheduled_mw))
        for shift_mw in shifts_mw:
            price = offers.settle(np.full(problem.steps, shift_mw)).price
            binding = np.column_stack([np.searchsorted(*pair) for pair in zip(self.price.T, price.T, strict=True)])
            np.put_along_axis(self.held, binding[None], self._counts, axis=0)
        return int(self.held.sum() - before)


def working_weight(problem: Problem) -> Floats:
    """[unit, step]: the weight of the outcomes in which the unit has not failed."""
    outcomes = problem.outcomes
    weight = np.broadcast_to(outcomes.weight.sum(axis=0), problem.fleet.available_mw.shape)
    return weight - np.einsum("ot,otu->ut", outcomes.weight, outcomes.failed) if outcomes.failed.size else weight


def add_outcome_costs(
    program: Program, problem: Problem, cuts: OptimalityCuts, on: Ints, highest: Ints, intake: Ints
) -> None:
    """All but the cost of running at `min_mw`. `highest` is [segment, unit, step], and `intake` the scheduled load."""
    outcomes, profits = problem.outcomes, _Profits(program, problem, on, highest)
    # All outcomes of a step share the whole fleet's profit. It is held in MW, which keeps the numbers small.
    scale = np.maximum(np.abs(cuts.price), program.money_unit)
    used = cuts.held.any(axis=1)
    fleet_profit = program.add_columns(0.0, lower=-np.inf, where=used)
    defined = program.add_rows(0.0, 0.0, where=used)
    program.add_terms(defined, fleet_profit)
    level, step = (index[:, None] for index in np.nonzero(used))
    profits.add(
        defined[level, step], cuts.price[level, step], np.arange(len(problem.fleet)), step, -1 / scale[level, step]
    )

    money_unit = program.money_unit
    cost = program.add_columns(outcomes.weight * problem.step_h * money_unit, lower=-np.inf, where=outcomes.weight > 0)
    level, outcome, step = np.nonzero(cuts.held)
    price = cuts.price[level, step]
    load = NetLoad(outcomes.demand_mw[outcome, step], outcomes.curtailable_mw[outcome, step])
    trading_profit = problem.markets.flexible_part.profit_per_h(cuts.price[:, None])[level, step]
    rows = program.add_rows((load.cost_at(price, problem.curtailment_price) - trading_profit) / money_unit)
    program.add_terms(rows, cost[outcome, step])
    program.add_terms(rows, intake[step], -price / money_unit)
    program.add_terms(rows, fleet_profit[level, step], scale[level, step] / money_unit)
    if outcomes.failed.size:
        row, unit = np.nonzero(outcomes.failed[outcome, step])
        profits.add(rows[row], price[row], unit, step[row], -1 / money_unit)


class _Profits:
    """What a unit earns per hour at a price, before its cost at `min_mw`, if it makes what suits it best."""

    def __init__(self, program: Program, problem: Problem, on: Ints, highest: Ints) -> None:
        fleet = problem.fleet
        self._program, self._fleet, self._on, self._highest = program, fleet, on, highest
        self._one = program.add_columns(0.0, 1.0, lower=1.0)
        self._fast_mw, fast_price = fast_start_offers(fleet, np.zeros(on.shape, bool))
        self._fast_price = np.broadcast_to(fast_price, on.shape)
        self._extra_cost = np.broadcast_to(fleet.extra_cost_per_mwh, on.shape)
        # Output that ramps or must-run hours force is the same in every valid commitment.
        self._forced_mw = fill_segments(fleet, floor_mw(fleet))

    def add(self, rows: Ints, price: Floats, unit: Ints, step: Ints, factor: Floats | float) -> None:
        """Arguments broadcast."""
        program, fleet = self._program, self._fleet
        when_off = np.maximum(price - self._fast_price[unit, step], 0.0) * self._fast_mw[unit, step]
        program.add_terms(rows, self._on[unit, step], factor * (price * fleet.min_mw[unit] - when_off))
        constant = when_off
        for segment, columns in enumerate(self._highest):
            margin = price - fleet.hull_cost_per_mwh[unit, segment] - self._extra_cost[unit, step]
            program.add_terms(rows, columns[unit, step], factor * np.maximum(margin, 0.0))
            constant = constant + np.minimum(margin, 0.0) * self._forced_mw[unit, segment, step]
        program.add_terms(rows, self._one, factor * constant)
