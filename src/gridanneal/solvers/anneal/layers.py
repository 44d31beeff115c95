"""The cost of dispatch as a stack of price layers, which a move can update and sum without sorting anything.

Take rising prices p[0], p[1], ... Every MW costs p[0]; a MW that nobody offers at p[k] costs p[k + 1] - p[k] more.
With every marginal cost among the prices, the sum over the layers is the merit order's cost exactly.
"""

from typing import NamedTuple

import numpy as np

from gridanneal.dispatch import reserve_missing_price
from gridanneal.model import Bools, Floats, Problem
from gridanneal.solvers.anneal.demand import Demand
from gridanneal.solvers.anneal.kernel import Records, Singles
from gridanneal.solvers.anneal.units import Units

MAX_LAYERS = 64
_VECTOR_WIDTH = 16

_NEEDS = np.dtype([(name, np.float64) for name in ("low_mw", "high_mw", "demand_mw", "reserve_mw")])


class Layers(NamedTuple):
    """Prices are per MW and step."""

    offer_mw: Singles
    """[unit, layer]: what a running unit offers at the layer's price, its minimum included."""
    weight: Singles
    """By layer: the rise to the next price."""
    curtailing: Bools
    """By layer: its price is below zero, so renewables offer nothing."""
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
    """Offers are multiples of this, so that float32 adds and takes them away exactly."""


def layer_prices(problem: Problem, units: Units, near: Floats) -> Floats:
    """Every marginal cost if they are few; else a choice of them that is finest near the prices `near`."""
    costs = _offer_costs(problem, units)[units.segment_mw > 0]
    prices = np.unique(np.append(costs, 0.0))
    if len(prices) <= MAX_LAYERS:
        return prices
    order = np.argsort(costs)
    costs, width_mw = costs[order], units.segment_mw[units.segment_mw > 0][order]
    nearest = np.abs(costs[:, None] - np.quantile(near, np.linspace(0, 1, 24))).min(axis=1)
    scale = 0.1 * np.abs(near).mean() + 1e-9
    # The error of a layer grows as its MW times its price range, so the layers share the root of that evenly.
    share = np.cumsum(np.sqrt(width_mw * np.gradient(costs)) / (1 + nearest / scale))
    chosen = np.searchsorted(share, np.linspace(0, share[-1], MAX_LAYERS - 2))
    return np.unique(np.concatenate([costs[np.minimum(chosen, len(costs) - 1)], [0.0, costs[-1]]]))


def build_layers(problem: Problem, units: Units, prices: Floats, demand: Demand) -> Layers:
    padded = -(-max(len(prices) - 1, 1) // _VECTOR_WIDTH) * _VECTOR_WIDTH
    prices = np.pad(prices, (0, padded + 1 - len(prices)), mode="edge")
    weight = np.diff(prices)
    # A segment between two prices is split over both, so that its full cost stays true.
    costs = _offer_costs(problem, units)[:, :, None]
    offered = np.clip((prices[1:] - costs) / np.maximum(weight, 1e-300), 0, 1)
    offer_mw = units.rules["min_mw"][:, None] + np.einsum("us,usl->ul", units.segment_mw, offered)
    resolution_mw = 2.0 ** (np.ceil(np.log2(problem.fleet.max_mw.sum() + 1)) - 23)
    curtailing = prices[:-1] < 0
    low_mw = np.where(curtailing, demand.low.demand_mw[:, None], demand.low.residual_mw[:, None])
    high_mw = np.where(curtailing, demand.low.demand_mw[:, None], demand.high.residual_mw[:, None])
    needs = np.zeros(problem.steps, _NEEDS)
    needs["low_mw"], needs["high_mw"] = demand.low.residual_mw, demand.high.residual_mw
    needs["demand_mw"], needs["reserve_mw"] = demand.high.demand_mw, problem.reserve_mw
    return Layers(
        (np.round(offer_mw / resolution_mw) * resolution_mw).astype(np.float32),
        weight.astype(np.float32),
        curtailing,
        low_mw.astype(np.float32),
        high_mw.astype(np.float32),
        np.where(curtailing, low_mw.sum(axis=0, dtype=np.float64), demand.residual_sum_mw),
        needs,
        np.zeros((problem.steps, 1)),
        np.zeros(1),
        demand.residual_sum_mw,
        float(prices[0]),
        float(problem.shortfall_price * problem.step_h - prices[-1]),
        float(problem.shortfall_price * problem.step_h - np.median(prices)),
        float(problem.surplus_price * problem.step_h + prices[0]),
        reserve_missing_price(problem) * problem.step_h,
        demand.is_flexible,
        float(resolution_mw),
    )


def _offer_costs(problem: Problem, units: Units) -> Floats:
    """Beyond the prices of surplus and shortfall, a segment is as good as those."""
    return np.clip(
        units.segment_cost, -problem.surplus_price * problem.step_h, problem.shortfall_price * problem.step_h
    )
