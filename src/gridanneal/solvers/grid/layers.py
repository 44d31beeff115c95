"""A problem laid out for the search and the bound: for each step, a linear programme in each of a few layers.

`expected` has one layer. `recourse` has one for each of a few outcomes, and last the plan as written.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridanneal.dispatch import fast_start_offers, reserve_missing_price
from gridanneal.dispatch.grid.blocks import Blocks, CellProgrammes, Headroom
from gridanneal.dispatch.grid.cells import BusLoad, Penalties, network_of
from gridanneal.dispatch.grid.watched import Watched
from gridanneal.dispatch.offers import steering_prices
from gridanneal.dispatch.storage_lp import stores_hold_mw
from gridanneal.model import Bools, Floats, Ints, Outcomes, Plan, Problem
from gridanneal.solvers.core import UnitData


class Layers(NamedTuple):
    """What the kernels need beside the programmes. Money is per step. Cell `layer * steps + step`."""

    units: UnitData
    free_units: UnitData
    """With no running costs, for the layer as written."""
    written: int
    """That layer, or -1."""
    weight: Floats
    """[layer, step]"""
    works: Bools
    """[unit, layer, step]"""
    surplus_price: Floats
    """By layer."""
    fast_mw: Floats
    """[unit, step], as is `fast_price`: what it offers to outcomes while it is off."""
    fast_price: Floats
    holds_reserve: Bools
    node: Ints
    """By unit: that of its bus."""
    first: Ints
    """Where the blocks begin: of the units' floors, their segments, their fast starts, and all others."""
    money: float
    """For one of the programmes' units of price, per MW and step."""


class Layout:
    def __init__(self, problem: Problem, series_mw: Floats, outcomes: Outcomes | None, *, as_written: bool) -> None:
        """`series_mw` is what the plan is written for. With `outcomes`, that only counts if it is `as_written`."""
        self.problem, self._network = problem, network_of(problem)
        steps, units = problem.steps, len(problem.fleet)
        self._outcomes = count = 0 if outcomes is None else len(outcomes.weight)
        self._has_plan = has_plan = as_written or outcomes is None
        self.step = np.tile(np.arange(steps), count + has_plan)
        self.weight, self._works = np.ones((count + has_plan, steps)), np.ones((units, count + has_plan, steps), bool)
        values = [series_mw] * has_plan
        shortfall, surplus = steering_prices(problem)
        prices = [(shortfall, surplus, problem.curtailment_price, self._network.overload_price)] * has_plan
        if outcomes is not None:
            self.weight[:count] = outcomes.weight
            self._works[:, :count] = ~np.moveaxis(outcomes.failed, 2, 0) if outcomes.failed.size else True
            values.insert(0, outcomes.series_mw.reshape(len(series_mw), -1))
            shortfall = shortfall if problem.hard_balance else problem.written_shortfall_price
            written = shortfall, surplus if problem.forbids_surplus else problem.written_surplus_price, 0.0
            settled = problem.shortfall_price, problem.surplus_price, problem.curtailment_price
            prices = [(*settled, self._network.overload_price)] * count
            prices += [(*written, problem.written_overload_price)] * has_plan
        self._load = BusLoad.of(problem, np.hstack(values), self.step)
        by_layer = (Penalties.uniform(steps, *each) for each in prices)
        self._penalties = Penalties._make(np.concatenate(part, axis=-1) for part in zip(*by_layer, strict=True))
        self._pays = np.arange(len(self.step)) < (count or 1) * steps

    @property
    def has_outcomes(self) -> bool:
        return self._outcomes > 0

    def build(
        self, watched: Watched, units: UnitData, follows: Plan | None, leeway: Blocks | None = None
    ) -> tuple[CellProgrammes, Layers]:
        """The stores follow a plan, and in `recourse` the firm trades too. The units' blocks span all they can make."""
        problem, fleet, step, pays = self.problem, self.problem.fleet, self.step, self._pays
        bus, steps, load, markets = self._network.unit_bus, problem.steps, self._load, problem.markets
        reserve_mw = problem.reserve_mw
        if follows is not None:
            load = load.with_schedule(problem, follows if self._outcomes else replace(follows, traded_mw=np.zeros(0)))
            reserve_mw = reserve_mw - stores_hold_mw(problem, follows)
            markets = markets.flexible_part if self._outcomes else markets
        fast_mw, fast_price = fast_start_offers(fleet, np.zeros(fleet.available_mw.shape, bool))
        fast_mw, fast_price = fast_mw * bool(self._outcomes), np.broadcast_to(fast_price, fast_mw.shape)
        fast = slice(None if fast_mw.any() else 0)
        cost = (units.segment_cost[..., None] + units.limits["extra_cost"][:, None, step]) * pays / problem.step_h
        traded = [array[:, step % array.shape[1]] for array in (markets.sell_mw, markets.buy_mw, markets.price)]
        holds_reserve, segments = np.resize(fleet.holds_reserve, len(fleet)), cost.shape[1]
        blocks = [
            # What is not taken of a floor is surplus.
            Blocks(bus, 0.0, fleet.max_mw[:, None], -self._penalties.surplus),
            Blocks(
                bus.repeat(segments),
                0.0,
                units.segment_mw.reshape(-1, 1),
                cost.reshape(-1, len(step)),
                holds_reserve.repeat(segments),
            ),
            Blocks(bus[fast], 0.0, fast_mw[fast][:, step], fast_price[fast][:, step]),
            Blocks(self._network.market_bus, -traded[0], traded[1], traded[2] * pays),
        ]
        blocks += [leeway.part(step, steps)] if leeway else []
        holds = (np.arange(len(step)) >= self._outcomes * steps) & (reserve_mw[step] > 0)
        missing_price = np.full(len(step), reserve_missing_price(problem))
        headroom = Headroom(np.where(holds, -reserve_mw[step], np.inf), missing_price) if holds.any() else None
        programmes = CellProgrammes(watched, load, self._penalties, blocks, headroom, problem.money_unit)
        layers = Layers(
            units,
            _without_running_costs(units),
            self._outcomes if self._outcomes and self._has_plan else -1,
            self.weight,
            self._works,
            self._penalties.surplus[::steps] * problem.step_h,
            np.array(fast_mw, order="C"),
            np.array(fast_price * problem.step_h, order="C"),
            holds_reserve,
            programmes.node[: len(fleet)].copy(),
            programmes.first[:4].copy(),
            problem.money_unit * problem.step_h,
        )
        return programmes, layers


def _without_running_costs(units: UnitData) -> UnitData:
    rules, limits = units.rules.copy(), units.limits.copy()
    rules["min_cost"] = limits["extra_cost"] = 0.0
    return units._replace(rules=rules, limits=limits, segment_cost=np.zeros(units.segment_cost.shape))
