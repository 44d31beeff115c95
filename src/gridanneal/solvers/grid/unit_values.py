"""What a unit loses by being on, at the prices of its own bus in each layer."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Floats
from gridanneal.solvers.core import PathWork, path_work, price_table
from gridanneal.solvers.grid.layers import Layers
from gridanneal.util.jit import kernel


class BusPrices(NamedTuple):
    """Per MW and step."""

    energy: Floats
    """[unit, layer, step]: no lower than what surplus costs, since a unit can leave its own output over."""
    reserve: Floats
    """[layer, step]"""
    no_reserve: Floats
    """By step: zeros."""
    table: Floats
    """Scratch."""
    work: PathWork


def bus_prices(layers: Layers) -> BusPrices:
    work = path_work(layers.units)
    shapes = layers.works.shape, layers.weight.shape, len(work.on), work.table.shape
    energy, reserve, no_reserve, table = (np.zeros(shape) for shape in shapes)
    return BusPrices(energy, reserve, no_reserve, table, work)


@kernel
def fill_table(layers: Layers, prices: BusPrices, unit: int) -> float:
    """Fills `prices.work.table`, and returns what the unit loses if it is always off."""
    table, own, rule = prices.work.table, prices.table, layers.units.rules[unit]
    phases, idle_loss = 1 + rule["rising"] + rule["falling"], 0.0
    for layer in range(len(layers.weight)):
        price, is_written = prices.energy[unit, layer], layer == layers.written
        reserve_price = prices.reserve[layer] if layers.holds_reserve[unit] else prices.no_reserve
        if is_written:
            price_table(layers.free_units, unit, price, reserve_price, own)
        else:
            price_table(layers.units, unit, price, reserve_price, own)
        for step in range(len(price)):
            weight = layers.weight[layer, step] * layers.works[unit, layer, step]
            standby = 0.0 if is_written else min(layers.fast_price[unit, step] - price[step], 0.0)
            standby *= layers.fast_mw[unit, step]
            own[step, 0] -= standby
            idle_loss += weight * standby
            for phase in range(phases):
                table[step, phase] = weight * own[step, phase] + (table[step, phase] if layer else 0.0)
    return idle_loss
