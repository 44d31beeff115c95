"""The Lagrangian dual function with lines. Multipliers on the rows give each bus a price, and the units decouple."""

from typing import NamedTuple

import numpy as np

from gridanneal.dispatch.grid.blocks import CellProgrammes
from gridanneal.model import Floats, Ints
from gridanneal.solvers.core import best_output, best_path, path_limits
from gridanneal.solvers.grid.layers import Layers
from gridanneal.solvers.grid.unit_values import BusPrices, fill_table
from gridanneal.util.jit import entry_kernel, inlined_kernel


class Dual(NamedTuple):
    """Prices are per MW and step."""

    matrix: Floats
    """[row, node]"""
    row: Ints
    """By multiplier, as are `cell` and `bound`."""
    cell: Ints
    bound: Floats
    node: Ints
    """By block that is no unit's; the next three are [cell, such a block]."""
    price: Floats
    low: Floats
    high: Floats
    node_price: Floats
    """[cell, node], as is `node_mw`: the subproblems' solutions."""
    node_mw: Floats
    unit_mw: Floats
    """[unit, step]: weighted over the layers."""
    tables: Floats
    """[unit, step, phase]"""


def dual_for(programmes: CellProgrammes, layers: Layers, row: Ints, cell: Ints) -> Dual:
    """Overloads and missing reserve are left out: the caller keeps the multipliers within their prices."""
    others, by_node = slice(layers.first[3], programmes.first[-3]), (layers.weight.size, programmes.matrix.shape[1])
    by_block = programmes.price * layers.money, programmes.low, programmes.high
    price, low, high = (np.array(array[others].T, order="C") for array in by_block)
    rows, units = (programmes.matrix, row.copy(), cell.copy(), programmes.bound[row, cell]), layers.units
    by_unit = np.zeros(units.limits.shape), np.zeros((*units.limits.shape, units.phases))
    return Dual(*rows, programmes.node[others], price, low, high, np.zeros(by_node), np.zeros(by_node), *by_unit)


@entry_kernel
def evaluate(dual: Dual, layers: Layers, prices: BusPrices, multipliers: Floats, slope: Floats) -> float:
    """All but the stores' and budgets' parts. `slope` is by multiplier, and not weighted by its cell."""
    steps, value = layers.weight.shape[1], 0.0
    for cell in range(len(dual.node_price)):
        for node in range(dual.matrix.shape[1]):
            dual.node_price[cell, node] = dual.node_mw[cell, node] = 0.0
    for index in range(len(multipliers)):
        if multipliers[index] != 0:
            cell, entries = dual.cell[index], dual.matrix[dual.row[index]]
            node_price = dual.node_price[cell]
            value += layers.weight[cell // steps, cell % steps] * multipliers[index] * dual.bound[index]
            for node in range(len(entries)):
                node_price[node] += multipliers[index] * entries[node]
    for cell in range(len(dual.node_price)):
        layer, step, loss = cell // steps, cell % steps, 0.0
        for block in range(len(dual.node)):
            margin = dual.price[cell, block] - dual.node_price[cell, dual.node[block]]
            mw = dual.high[cell, block] if margin < 0 else dual.low[cell, block]
            dual.node_mw[cell, dual.node[block]] += mw
            loss += margin * mw
        value += layers.weight[layer, step] * loss
        prices.reserve[layer, step] = dual.node_price[cell, dual.matrix.shape[1] - 1]
    for unit in range(len(layers.node)):
        value += _respond(dual, layers, prices, unit)
    for index in range(len(multipliers)):
        entries, node_mw, activity = dual.matrix[dual.row[index]], dual.node_mw[dual.cell[index]], 0.0
        for node in range(len(entries)):
            activity += entries[node] * node_mw[node]
        slope[index] = dual.bound[index] - activity
    return value


@inlined_kernel
def _respond(dual: Dual, layers: Layers, prices: BusPrices, unit: int) -> float:
    """Its reserve counts at the last node, where missing reserve does."""
    units, work, node, steps = layers.units, prices.work, layers.node[unit], layers.weight.shape[1]
    for layer in range(len(layers.weight)):
        for step in range(steps):
            price = dual.node_price[layer * steps + step, node]
            prices.energy[unit, layer, step] = max(price, -layers.surplus_price[layer])
    loss = fill_table(layers, prices, unit) + best_path(units, unit, work)
    path_limits(units, unit, work.on, work.max_output_mw, work.max_available_mw)
    for step in range(steps):
        limit, dual.unit_mw[unit, step] = units.limits[unit, step], 0.0
        for phase in range(work.table.shape[1]):
            dual.tables[unit, step, phase] = work.table[step, phase]
        for layer in range(len(layers.weight)):
            cell, price = layer * steps + step, prices.energy[unit, layer, step]
            if not layers.works[unit, layer, step]:
                continue
            if work.on[step]:
                net_price = price - limit["extra_cost"] - prices.reserve[layer, step] * layers.holds_reserve[unit]
                mw, _ = best_output(units, unit, net_price, limit["floor_mw"], work.max_output_mw[step])
                dual.node_mw[cell, dual.matrix.shape[1] - 1] += (
                    work.max_available_mw[step] - mw
                ) * layers.holds_reserve[unit]
                mw += units.rules[unit]["min_mw"]
                dual.unit_mw[unit, step] += layers.weight[layer, step] * mw
            else:
                mw = layers.fast_mw[unit, step] * (price > layers.fast_price[unit, step])
            dual.node_mw[cell, node] += mw * (price <= dual.node_price[cell, node])
    return loss
