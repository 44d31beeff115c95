"""The cost of dispatch as a stack of price layers, which a move can update and sum without sorting anything.

Take rising prices p[0], p[1], ... Every MW costs p[0]; a MW that nobody offers at p[k] costs p[k + 1] - p[k] more.
With every marginal cost among the prices, the sum over the layers is the merit order's cost exactly.
"""

from typing import NamedTuple

import numpy as np

from gridanneal.dispatch import reserve_missing_price
from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.jit import Records, Singles
from gridanneal.solvers.core.surrogate import price_grid
from gridanneal.solvers.core.surrogate.demand import Demand
from gridanneal.solvers.core.surrogate.recourse_cost import Outlook, no_outlook
from gridanneal.solvers.core.unit_dp.unit_data import Units

_MOST_LAYERS = 64
_NO_NEED_MW = 1e9

_NEEDS = np.dtype([(name, np.float64) for name in ("low_mw", "high_mw", "demand_mw", "reserve_mw")])


class Layers(NamedTuple):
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
    margin_mw: Floats
    """[step, tier]: below this reach of the running units, each MW costs the tier's weight more. See `margins`."""
    margin_weight: Floats
    residual_sum_mw: float
    base_price: float
    top_weight: float
    shed_weight: float
    surplus_weight: float
    reserve_weight: float
    flexible: bool
    resolution_mw: float
    outlook: Outlook

    def plus(self, extra_mw: Floats) -> "Layers":
        """With more demand in each step."""
        needs, outlook, sum_mw = self.needs.copy(), self.outlook, float(extra_mw.sum())
        for name in ("low_mw", "high_mw", "demand_mw"):
            needs[name] += extra_mw
        by_layer_mw = extra_mw.astype(np.float32)[:, None]
        return self._replace(
            low_mw=self.low_mw + by_layer_mw,
            high_mw=self.high_mw + by_layer_mw,
            sum_mw=self.sum_mw + sum_mw,
            needs=needs,
            residual_sum_mw=self.residual_sum_mw + sum_mw,
            outlook=outlook._replace(wanted_mw=outlook.wanted_mw + by_layer_mw[:, None]),
        )


def layer_prices(problem: Problem, units: Units, near: Floats) -> Floats:
    costs = price_grid.within_imbalance_prices(problem, units.segment_cost)
    return price_grid.padded(price_grid.choose_prices(costs, units.segment_mw, near, _MOST_LAYERS))


def build_layers(problem: Problem, units: Units, prices: Floats, demand: Demand) -> Layers:
    costs = price_grid.within_imbalance_prices(problem, units.segment_cost)
    offer_mw = units.rules["min_mw"][:, None] + price_grid.offered_mw(costs, units.segment_mw, prices)
    return _stack(problem, offer_mw, prices, demand)


def outlook_layers(problem: Problem, outlook: Outlook) -> Layers:
    """For the recourse model. The plan as written is priced only where it must hold a reserve or the balance."""
    load = problem.forecast.net_load(problem.forecast.expected_mw)
    layers = _stack(problem, np.zeros((len(problem.fleet), 0)), np.zeros(1), Demand.fixed(load))
    if not problem.hard_balance:
        layers.needs["low_mw"][problem.reserve_mw <= 0] = -_NO_NEED_MW
        layers.needs["high_mw"] = layers.needs["low_mw"]
        layers.needs["demand_mw"] = _NO_NEED_MW
    return layers._replace(outlook=outlook, base_price=float(outlook.prices[0]))


def _stack(problem: Problem, offer_mw: Floats, prices: Floats, demand: Demand) -> Layers:
    curtailing = prices[:-1] < 0
    low_mw = np.where(curtailing, demand.low.demand_mw[:, None], demand.low.residual_mw[:, None])
    high_mw = np.where(curtailing, demand.low.demand_mw[:, None], demand.high.residual_mw[:, None])
    needs = np.zeros(problem.steps, _NEEDS)
    needs["low_mw"], needs["high_mw"] = demand.low.residual_mw, demand.high.residual_mw
    needs["demand_mw"], needs["reserve_mw"] = demand.high.demand_mw, problem.reserve_mw
    shortfall_price = problem.shortfall_price * problem.step_h
    return Layers(
        offer_mw=price_grid.rounded(offer_mw, price_grid.resolution_mw(problem)),
        prices=prices[:-1].copy(),
        weight=np.diff(prices).astype(np.float32),
        low_mw=low_mw.astype(np.float32),
        high_mw=high_mw.astype(np.float32),
        sum_mw=np.where(curtailing, low_mw.sum(axis=0), demand.residual_sum_mw),
        needs=needs,
        margin_mw=np.zeros((problem.steps, 1)),
        margin_weight=np.zeros(1),
        residual_sum_mw=demand.residual_sum_mw,
        base_price=float(prices[0]),
        top_weight=float(shortfall_price - prices[-1]),
        shed_weight=float(shortfall_price - np.median(np.unique(prices))),
        surplus_weight=float(problem.surplus_price * problem.step_h + prices[0]),
        reserve_weight=reserve_missing_price(problem) * problem.step_h,
        flexible=demand.is_flexible,
        resolution_mw=price_grid.resolution_mw(problem),
        outlook=no_outlook(problem.steps),
    )
