"""The merit order as a stack of price layers, which a move can update and sum without sorting anything.

Take rising prices p[0], p[1], ... Every MW costs p[0]; a MW that nobody offers at p[k] costs p[k + 1] - p[k] more.
With every marginal cost among the prices, the sum over the layers is the merit order's cost exactly.
"""

from typing import NamedTuple

import numpy as np

from gridanneal.dispatch import broken_rule_price
from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.jit import Records, Singles
from gridanneal.solvers.core.surrogate import price_grid
from gridanneal.solvers.core.surrogate.demand import DemandRange
from gridanneal.solvers.core.surrogate.recourse_cost import RecourseCost, no_recourse_cost
from gridanneal.solvers.core.unit_dp.unit_data import UnitData

_MOST_LAYERS = 64
_NO_NEED_MW = 1e9

_NEEDS = np.dtype([(name, np.float64) for name in ("low_mw", "high_mw", "demand_mw", "reserve_mw")])


class SupplyStack(NamedTuple):
    """Prices are per MW and step."""

    offer_mw: Singles
    """[unit, layer]: what a running unit offers at the layer's price, its minimum included."""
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

    def plus(self, extra_mw: Floats) -> "SupplyStack":
        """With more demand in each step."""
        needs, recourse, sum_mw = self.needs.copy(), self.recourse, float(extra_mw.sum())
        for name in ("low_mw", "high_mw", "demand_mw"):
            needs[name] += extra_mw
        by_layer_mw = extra_mw.astype(np.float32)[:, None]
        return self._replace(
            low_mw=self.low_mw + by_layer_mw,
            high_mw=self.high_mw + by_layer_mw,
            sum_mw=self.sum_mw + sum_mw,
            needs=needs,
            residual_sum_mw=self.residual_sum_mw + sum_mw,
            recourse=recourse._replace(wanted_mw=recourse.wanted_mw + by_layer_mw[:, None]),
        )


def layer_prices(problem: Problem, units: UnitData, near: Floats) -> Floats:
    costs = price_grid.within_imbalance_prices(problem, units.segment_cost)
    return price_grid.padded(price_grid.choose_prices(costs, units.segment_mw, near, _MOST_LAYERS))


def build_stack(problem: Problem, units: UnitData, prices: Floats, demand: DemandRange) -> SupplyStack:
    costs = price_grid.within_imbalance_prices(problem, units.segment_cost)
    offer_mw = units.rules["min_mw"][:, None] + price_grid.offered_mw(costs, units.segment_mw, prices)
    return _assemble(problem, offer_mw, prices, demand)


def recourse_stack(problem: Problem, recourse: RecourseCost) -> SupplyStack:
    """For the recourse model, whose plan as written pays for surplus only with ramps or a hard balance."""
    load = problem.forecast.net_load(problem.forecast.expected_mw)
    stack = _assemble(problem, np.zeros((len(problem.fleet), 0)), np.zeros(1), DemandRange.fixed(load))
    if not (problem.hard_balance or problem.written_surplus_price):
        stack.needs["demand_mw"] = _NO_NEED_MW
    return stack._replace(recourse=recourse, base_price=float(recourse.prices[0]))


def _assemble(problem: Problem, offer_mw: Floats, prices: Floats, demand: DemandRange) -> SupplyStack:
    curtailing = prices[:-1] < 0
    low_mw = np.where(curtailing, demand.low.demand_mw[:, None], demand.low.residual_mw[:, None])
    high_mw = np.where(curtailing, demand.low.demand_mw[:, None], demand.high.residual_mw[:, None])
    needs = np.zeros(problem.steps, _NEEDS)
    needs["low_mw"], needs["high_mw"] = demand.low.residual_mw, demand.high.residual_mw
    needs["demand_mw"], needs["reserve_mw"] = demand.high.demand_mw, problem.reserve_mw
    shortfall_price = problem.written_shortfall_price * problem.step_h
    shed_weight = float(shortfall_price - np.median(np.unique(prices)))
    is_hard = problem.reserve_price is None
    return SupplyStack(
        offer_mw=price_grid.rounded(offer_mw, price_grid.resolution_mw(problem)),
        prices=prices[:-1].copy(),
        weight=np.diff(prices).astype(np.float32),
        low_mw=low_mw.astype(np.float32),
        high_mw=high_mw.astype(np.float32),
        sum_mw=np.where(curtailing, low_mw.sum(axis=0), demand.residual_sum_mw),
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
    )
