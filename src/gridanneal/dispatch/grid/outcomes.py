"""The second stage within the lines: each outcome of each step is dispatched anew, with its errors at their buses."""

from collections.abc import Sequence

import numpy as np

from gridanneal.dispatch.grid.cell_clearing import clear_cells
from gridanneal.dispatch.grid.cells import BusLoad, Penalties, Scheduled, network_of
from gridanneal.dispatch.grid.clearing import offer_blocks
from gridanneal.dispatch.grid.rows import GridRows, Injection, Role
from gridanneal.dispatch.grid.watched import Watched
from gridanneal.dispatch.lp_builder import Program
from gridanneal.dispatch.offers import build_offers, cost_above_hull_per_h
from gridanneal.model import Bools, Floats, Outcomes, Problem

_MOST_ENTRIES = 4_000_000
"""Buses and offers times the cells that are laid out at once."""


class OutcomeCells:
    """The outcomes that count, step by step. Arrays are by cell."""

    def __init__(self, problem: Problem, outcomes: Outcomes, counted: Bools | None = None) -> None:
        self._problem = problem
        self.step, self.outcome = np.nonzero((outcomes.weight > 0 if counted is None else counted).T)
        self.weight = outcomes.weight[self.outcome, self.step]
        self.works: Bools = np.ones((len(problem.fleet), len(self.step)), np.bool_)
        """[unit, cell]"""
        if outcomes.failed.size:
            self.works = ~outcomes.failed[self.outcome, self.step].T
        self.load = BusLoad.of_outcomes(problem, outcomes, self.outcome, self.step)
        prices = problem.shortfall_price, problem.surplus_price, problem.curtailment_price
        self.penalties = Penalties.uniform(len(self.step), *prices, network_of(problem).overload_price)

    def of_step(self, array: Floats) -> Floats:
        """[..., cell] from [..., step or 1]."""
        return array[..., self.step % array.shape[-1]]

    def add_rows(
        self, program: Program, watched: Watched, load: BusLoad, injections: Sequence[Injection], hours: float
    ) -> GridRows:
        """With the trades that follow the outcome. `hours` turns a price into the programme's objective."""
        markets, bus = self._problem.markets.flexible_part, load.network.market_bus
        low_mw, high_mw = -self.of_step(markets.sell_mw), self.of_step(markets.buy_mw)
        traded = program.add_columns(
            self.of_step(markets.price) * self.weight * hours, high_mw, lower=low_mw, where=high_mw > low_mw
        )
        penalties = self.penalties.times(self.weight * hours)
        return GridRows(program, watched, load, penalties, [*injections, Injection(bus, traded, Role.FREE)])


def settled_cost(problem: Problem, on: Bools, schedule: Scheduled, allotted_mw: Floats | None) -> Floats:
    """[outcome, step], as `OutcomeDispatch` has it for one bus. An outcome that cannot happen costs 0."""
    offers, network = build_offers(problem, on, settle=True, allotted_mw=allotted_mw), network_of(problem)
    watched, step_cost = Watched(network), np.zeros(problem.outcomes.probability.shape)
    possible = problem.outcomes.probability > 0
    parts = 1 + possible.sum() * (len(network.lines) + offers.offer_mw[..., 0].size) // _MOST_ENTRIES
    for steps in np.array_split(np.arange(problem.steps), min(parts, problem.steps)):
        cells = OutcomeCells(problem, problem.outcomes, possible & np.isin(np.arange(problem.steps), steps))
        offer_mw, price = cells.of_step(offers.offer_mw) * cells.works[:, None], cells.of_step(offers.offer_price)
        # Output that earns more than its surplus would cost is made whatever happens.
        made_mw = offer_mw * (price < -problem.surplus_price)
        floor_mw = cells.of_step(offers.floor_mw) * cells.works + made_mw.sum(axis=1)
        load = cells.load.with_schedule(problem, schedule).plus(network.unit_bus, floor_mw)
        offered, blocks = offer_blocks(offers, load, offer_mw - made_mw)
        cleared = clear_cells(watched, load, cells.penalties, blocks, problem.money_unit)
        cost_per_h = cleared.cost_per_h + (cells.of_step(offers.floor_cost_per_h) * cells.works).sum(axis=0)
        cost_per_h += (made_mw * price).sum(axis=(0, 1))
        if problem.fleet.non_convex.any():
            made_mw[offered] += cleared.mw[: len(offered[0])]
            low_mw = cells.of_step(offers.limits.low_mw) * cells.works
            above_mw = low_mw + made_mw.sum(axis=1) * on[:, cells.step]
            cost_per_h += cost_above_hull_per_h(problem.fleet, above_mw) - cost_above_hull_per_h(problem.fleet, low_mw)
        step_cost[cells.outcome, cells.step] = cost_per_h * problem.step_h
    return step_cost
