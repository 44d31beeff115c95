"""The merit order as a stack of price layers, which a move can update and sum without sorting anything.

Take rising prices p[0], p[1], ... Every MW costs p[0]; a MW that nobody offers at p[k] costs p[k + 1] - p[k] more.
With every marginal cost among the prices, the sum over the layers is the merit order's cost exactly.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gridanneal.dispatch import broken_rule_price
from gridanneal.model import Floats, Markets, Problem
from gridanneal.solvers.core.surrogate import price_grid
from gridanneal.solvers.core.surrogate.demand import DemandRange
from gridanneal.solvers.core.surrogate.recourse_cost import RecourseCost, no_recourse_cost
from gridanneal.solvers.core.unit_dp.unit_data import LIMITS, UnitData
from gridanneal.util.jit import Records, Singles

_MOST_LAYERS = 64
_NO_NEED_MW = 1e9

_NEEDS = np.dtype(
    [(name, np.float64) for name in ("low_mw", "high_mw", "demand_mw", "reserve_mw", "buy_mw", "sell_mw")]
)


class SupplyStack(NamedTuple):
    """Prices are per MW and step."""

    offer_mw: Singles
    """[unit, step or 1, layer]: what a running unit offers at the layer's price, its minimum included."""
    prices: Floats
    weight: Singles
    """By layer: the rise to the next price."""
    low_mw: Singles
    """[step, layer]: what the fleet is asked for at the layer's price, at the least and at the most."""
    high_mw: Singles
    sum_mw: Floats
    """By layer: the least sum over the steps."""
    needs: Records
    """By step: the same for the top layer, which ends at the shortfall price; and where surplus begins."""
    penalty_mw: Floats
    """[step, tier]: below this available power, each MW costs the tier's weight more. See `RampPenalties`."""
    penalty_weight: Floats
    residual_sum_mw: float
    base_price: float
    top_weight: float
    """Of shortfall, beyond the last layer's price."""
    reserve_weight: float
    """Of each MW that the reserve lacks: its price, or that of shedding load for it where it is a hard rule."""
    surplus_weight: float
    broken_reserve_weight: float
    """Of reserve that no shedding would free, where it is a hard rule."""
    flexible: bool
    resolution_mw: float
    recourse: RecourseCost
    curtailment_price: float
    traded_mw: Floats
    """[step, layer]: the markets' supply, which the needs are net of. They keep its ends, `buy_mw` and `sell_mw`."""
    trades_for_reserve: bool
    """Units hold the reserve by leaving more of the load to the markets."""
    unit_limits: Records
    """Unless empty, they replace `UnitData.limits`, to hold the units to their budgets."""

    def plus(self, extra_mw: Floats) -> "SupplyStack":
        """With more demand in each step."""
        return self.plus_by_price(
            lambda prices, _: np.repeat(extra_mw[:, None], len(prices), axis=1), extra_mw, extra_mw
        )

    def plus_by_price(
        self, extra_mw: Callable[[Floats, Singles], Floats], least_mw: Floats, most_mw: Floats
    ) -> "SupplyStack":
        """With more demand [step, layer], by the layers' prices and weights. It falls from `most_mw` to `least_mw`."""
        by_layer_mw, needs, recourse = extra_mw(self.prices, self.weight), self.needs.copy(), self.recourse
        needs["low_mw"] += least_mw
        needs["high_mw"] += least_mw
        needs["demand_mw"] += most_mw
        wanted_mw = recourse.wanted_mw + extra_mw(recourse.prices, recourse.weight)[:, None]
        return self._replace(
            low_mw=(self.low_mw + by_layer_mw).astype(np.float32),
            high_mw=(self.high_mw + by_layer_mw).astype(np.float32),
            sum_mw=self.sum_mw + by_layer_mw.sum(axis=0),
            needs=needs,
            residual_sum_mw=self.residual_sum_mw + float(least_mw.sum()),
            recourse=recourse._replace(wanted_mw=wanted_mw.astype(np.float32)),
        )

    def trading(self, problem: Problem, markets: Markets) -> "SupplyStack":
        if not len(markets.open_prices):
            return self
        traded_mw = partial(price_grid.traded_mw, problem, markets)
        buy_mw, sell_mw = markets.buy_mw.sum(axis=0), markets.sell_mw.sum(axis=0)
        stack = self.plus_by_price(lambda prices, rise: -traded_mw(prices, rise), -buy_mw, sell_mw)
        stack.needs["buy_mw"] += buy_mw
        stack.needs["sell_mw"] += sell_mw
        return stack._replace(
            traded_mw=self.traded_mw + traded_mw(self.prices, self.weight),
            trades_for_reserve=bool(problem.reserve_mw.any()),
        )


def layer_prices(problem: Problem, units: UnitData, near: Floats) -> Floats:
    chosen = price_grid.choose_prices(problem, units.offer_cost, units.segment_mw, near, _MOST_LAYERS)
    return price_grid.padded(chosen)


def layer_offers(problem: Problem, units: UnitData, prices: Floats) -> Singles:
    resolution_mw = price_grid.resolution_mw(problem)
    return price_grid.offered_mw(
        problem, units.offer_cost, units.segment_mw, prices, problem.fleet.min_mw, resolution_mw
    )


def build_stack(problem: Problem, offer_mw: Singles, prices: Floats, demand: DemandRange) -> SupplyStack:
    return _assemble(problem, offer_mw, prices, demand).trading(problem, problem.markets)


def recourse_stack(problem: Problem, recourse: RecourseCost) -> SupplyStack:
    """For the recourse model, whose plan as written pays for surplus only with ramps or a hard balance."""
    load = problem.forecast.net_load(problem.forecast.expected_mw)
    stack = _assemble(problem, np.zeros((len(problem.fleet), 1, 0), np.float32), np.zeros(1), DemandRange.fixed(load))
    if not (problem.hard_balance or problem.written_surplus_price):
        stack.needs["demand_mw"] = _NO_NEED_MW
    return stack._replace(recourse=recourse, base_price=float(recourse.prices[0])).trading(
        problem, problem.markets.flexible_part
    )


def _assemble(problem: Problem, offer_mw: Singles, prices: Floats, demand: DemandRange) -> SupplyStack:
    curtailment_price, is_negative = problem.curtailment_price * problem.step_h, prices[:-1] < 0
    # Below a price of 0, more load is a gain.
    cheap_mw = np.where(
        prices[:-1] < -curtailment_price, demand.low.demand_mw[:, None], demand.high.residual_mw[:, None]
    )
    low_mw = np.where(is_negative, cheap_mw, demand.low.residual_mw[:, None])
    high_mw = np.where(is_negative, cheap_mw, demand.high.residual_mw[:, None])
    needs = np.zeros(problem.steps, _NEEDS)
    needs["low_mw"], needs["high_mw"] = demand.low.residual_mw, demand.high.residual_mw
    needs["demand_mw"], needs["reserve_mw"] = demand.high.demand_mw, problem.reserve_mw
    shortfall_price = problem.written_shortfall_price * problem.step_h
    shed_weight = float(shortfall_price - np.median(np.unique(prices)))
    is_hard = problem.reserve_price is None
    return SupplyStack(
        offer_mw=offer_mw,
        prices=prices[:-1].copy(),
        weight=np.diff(prices).astype(np.float32),
        low_mw=low_mw.astype(np.float32),
        high_mw=high_mw.astype(np.float32),
        sum_mw=np.where(is_negative, low_mw.sum(axis=0), demand.residual_sum_mw),
        needs=needs,
        penalty_mw=np.zeros((problem.steps, 1)),
        penalty_weight=np.zeros(1),
        residual_sum_mw=demand.residual_sum_mw,
        base_price=float(prices[0]),
        top_weight=float(shortfall_price - prices[-1]),
        reserve_weight=min(shed_weight, np.inf if is_hard else (problem.reserve_price or 0.0) * problem.step_h),
        surplus_weight=float(problem.surplus_price * problem.step_h + prices[0]),
        broken_reserve_weight=broken_rule_price(problem) * problem.step_h * is_hard,
        flexible=demand.is_flexible,
        resolution_mw=price_grid.resolution_mw(problem),
        recourse=no_recourse_cost(problem.steps),
        curtailment_price=curtailment_price,
        traded_mw=np.zeros(low_mw.shape),
        trades_for_reserve=False,
        unit_limits=np.zeros((0, 0), LIMITS),
    )
