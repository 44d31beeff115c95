"""What exact ramps add to the dual function with lines. Each unit's bus price is handed over as a cost of its own."""

import numpy as np

from gridanneal.model import Floats
from gridanneal.solvers.core import Prices, UnitData, path_work, ramp_work, respond_to_prices, with_ramp_envelopes
from gridanneal.solvers.grid.dual_function import Dual
from gridanneal.solvers.grid.layers import Layers
from gridanneal.solvers.grid.unit_values import BusPrices
from gridanneal.util.arrays import sum_by


def ramps_loss(dual: Dual, layers: Layers, prices: BusPrices, slope: Floats) -> float:
    """After `evaluate`, for one layer. It corrects the solutions in `dual`, and the slope, to suit."""
    units, price = layers.units.dearer(-prices.energy[:, 0]), prices.energy[:, 0]
    rules = units.rules.copy()
    # That makes the kernel report each unit's output.
    rules["has_budget"] = True
    units, steps = units._replace(rules=rules), price.shape[1]
    losses, sums_mw, unit_mw = [], np.zeros((2, 2, steps)), np.zeros((2, *price.shape))
    for with_ramps, sum_mw, mw in zip((False, True), sums_mw, unit_mw, strict=True):
        scratch = path_work(units), ramp_work(units)
        losses.append(respond_to_prices(units, np.zeros(steps), prices.reserve[0], with_ramps, *scratch, sum_mw, mw))
    is_fed_in = price <= dual.node_price[:, layers.node].T
    more_mw = sum_by(layers.node, (unit_mw[1] - unit_mw[0]) * is_fed_in, dual.matrix.shape[1])
    more_mw[-1] += sums_mw[1, 1] - sums_mw[0, 1]
    dual.node_mw[:] += more_mw.T
    dual.unit_mw[:] = unit_mw[1]
    slope -= (dual.matrix @ more_mw)[dual.row, dual.cell]
    return losses[1] - losses[0]


def enveloped(units: UnitData, prices: BusPrices) -> UnitData:
    """With limits by step that stand in for the ramps at these prices."""
    steps = prices.reserve.shape[1]
    level = np.full(steps, np.abs(prices.energy).mean())
    at_prices = units.dearer(level - prices.energy[:, 0])
    limits = with_ramp_envelopes(at_prices, Prices(level, prices.reserve[0], 0.0, np.zeros(0))).limits
    return units.within(limits["floor_mw"], limits["max_output_mw"], limits["max_available_mw"])
