"""A commitment under search, with the exact cost and the bus prices of each step. Steps met before are remembered."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridanneal.dispatch.grid.blocks import CellProgrammes
from gridanneal.dispatch.grid.simplex import Tableaux, cost_of, set_bounds, solve, tableaux
from gridanneal.model import Bools, Floats
from gridanneal.solvers.core import path_limits
from gridanneal.solvers.grid.layers import Layers
from gridanneal.solvers.grid.unit_values import BusPrices, bus_prices
from gridanneal.util.jit import NEVER, Singles, inlined_kernel, kernel

OFF = -1.0
"""In place of a unit's maximum output."""
_REMEMBERED_PRICES = 4_000_000
_FEWEST_SLOTS, _MOST_SLOTS = 1024, 65536

Keys = NDArray[np.uint64]


class Steps(NamedTuple):
    """The programmes are only a warm start: each solve first brings them into line with the commitment."""

    layers: Layers
    lp: Tableaux
    prices: BusPrices
    on: Bools
    """[unit, step]"""
    start_cost: Floats
    """By unit."""
    limits_mw: Floats
    """[step, unit, 2]: the maximum output and available power; and next, those that the programmes have."""
    loaded_mw: Floats
    fixed_cost: Floats
    """By cell: what the programme leaves out."""
    key: Keys
    """By step: a hash of `limits_mw`; and next, the one that `prices` are for."""
    priced_key: Keys
    cost: Floats
    """By step."""
    known_key: Keys
    """By slot, as are the next two."""
    known_cost: Floats
    known_prices: Singles
    """[slot, layer, unit and then the reserve]"""


def steps_for(programmes: CellProgrammes, layers: Layers) -> Steps:
    """With every unit off."""
    (units, steps), cells, high = layers.fast_mw.shape, layers.weight.size, programmes.high.copy()
    high[: layers.first[3]] = 0.0
    parts = programmes.bound, programmes.untied_price, programmes.low, high
    slots = int(np.clip(_REMEMBERED_PRICES // layers.works[..., 0].size, _FEWEST_SLOTS, _MOST_SLOTS))
    return Steps(
        layers,
        tableaux(programmes.matrix, programmes.balances, programmes.node, *parts),
        bus_prices(layers),
        np.zeros((units, steps), np.bool_),
        np.zeros(units),
        np.full((steps, units, 2), [OFF, 0.0]),
        np.full((steps, units, 2), [2 * OFF, 0.0]),
        np.zeros(cells),
        np.array(np.random.default_rng(0).integers(1, 2**63, steps), np.uint64),
        np.zeros(steps, np.uint64),
        np.zeros(steps),
        np.zeros(slots, np.uint64),
        np.zeros(slots),
        np.empty((slots, len(layers.weight), units + 1), np.float32),
    )


@inlined_kernel
def move_to(state: Steps, on: Bools) -> float:
    """Solves every step for this commitment, so that the programmes hold its dispatch. Returns its cost."""
    for unit in range(len(on)):
        set_path(state, unit, on[unit])
    for step in range(len(state.key)):
        _solve_step(state, step)
    return update(state)


@kernel
def set_path(state: Steps, unit: int, on: Bools) -> None:
    """The costs and prices are stale until `update`."""
    work = state.prices.work
    state.start_cost[unit] = path_limits(state.layers.units, unit, on, work.max_output_mw, work.max_available_mw)
    for step in range(len(on)):
        state.on[unit, step] = on[step]
        _set_limits(state, unit, step, work.max_output_mw[step] if on[step] else OFF, work.max_available_mw[step])


@kernel
def update(state: Steps) -> float:
    """Brings every step's cost and prices up to date. Returns the whole cost."""
    total, prices, units = 0.0, state.prices, len(state.on)
    for step in range(len(state.key)):
        if state.priced_key[step] != state.key[step]:
            slot = _known_slot(state, step)
            state.cost[step], state.priced_key[step] = state.known_cost[slot], state.key[step]
            for layer in range(len(prices.reserve)):
                prices.reserve[layer, step] = state.known_prices[slot, layer, units]
                for unit in range(units):
                    prices.energy[unit, layer, step] = state.known_prices[slot, layer, unit]
        total += state.cost[step]
    for unit in range(units):
        total += state.start_cost[unit]
    return total


@kernel
def change_in_step(state: Steps, unit: int, step: int, output_mw: float, available_mw: float) -> float:
    """What the step would cost more, if only this unit had these limits."""
    former_output_mw, former_available_mw = state.limits_mw[step, unit, 0], state.limits_mw[step, unit, 1]
    if output_mw == former_output_mw and available_mw == former_available_mw:
        return 0.0
    _set_limits(state, unit, step, output_mw, available_mw)
    cost = state.known_cost[_known_slot(state, step)]
    _set_limits(state, unit, step, former_output_mw, former_available_mw)
    return cost - state.cost[step]


@inlined_kernel
def _set_limits(state: Steps, unit: int, step: int, output_mw: float, available_mw: float) -> None:
    limits_mw = state.limits_mw
    state.key[step] ^= _hashed(unit, limits_mw[step, unit, 0], limits_mw[step, unit, 1])
    state.key[step] ^= _hashed(unit, output_mw, available_mw)
    limits_mw[step, unit, 0], limits_mw[step, unit, 1] = output_mw, available_mw


@inlined_kernel
def _hashed(unit: int, output_mw: float, available_mw: float) -> np.uint64:
    bits = np.uint64(unit + 1) * np.uint64(0x9E3779B97F4A7C15) + np.uint64((output_mw - OFF) * 2.0**20)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(available_mw * 2.0**20)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined_kernel
def _known_slot(state: Steps, step: int) -> int:
    slot = np.int64(state.key[step] % np.uint64(len(state.known_key)))
    if state.known_key[slot] != state.key[step]:
        _solve_step(state, step)
    return int(slot)


@kernel
def _solve_step(state: Steps, step: int) -> None:
    layers, lp, wanted_mw, loaded_mw = state.layers, state.lp, state.limits_mw[step], state.loaded_mw[step]
    for unit in range(len(wanted_mw)):
        if wanted_mw[unit, 0] != loaded_mw[unit, 0] or wanted_mw[unit, 1] != loaded_mw[unit, 1]:
            _load_unit(state, unit, step)
    slot, cost = np.int64(state.key[step] % np.uint64(len(state.known_key))), 0.0
    for layer in range(len(layers.weight)):
        cell, known = layer * len(state.key) + step, state.known_prices[slot, layer]
        if layers.weight[layer, step] > 0 and not solve(lp, cell):
            cost += NEVER / len(state.fixed_cost)
        cost += layers.weight[layer, step] * (cost_of(lp, cell) * layers.money + state.fixed_cost[cell])
        for unit in range(len(wanted_mw)):
            known[unit] = max(lp.node_price[cell, layers.node[unit]] * layers.money, -layers.surplus_price[layer])
        # The last node is that of missing reserve.
        known[len(wanted_mw)] = lp.node_price[cell, len(lp.transposed) - 1] * layers.money
    state.known_key[slot], state.known_cost[slot] = state.key[step], cost


@inlined_kernel
def _load_unit(state: Steps, unit: int, step: int) -> None:
    layers, lp, units = state.layers, state.lp, state.layers.units
    rule, limit, segments = units.rules[unit], units.limits[unit, step], units.segment_mw.shape[1]
    output_mw, former_mw = state.limits_mw[step, unit, 0], state.loaded_mw[step, unit, 0]
    floor_mw, former_floor_mw = min(limit["floor_mw"], max(output_mw, 0)), min(limit["floor_mw"], max(former_mw, 0))
    more_on = (output_mw >= 0) * 1.0 - (former_mw >= 0) * 1.0
    more_mw = more_on * rule["min_mw"] + floor_mw - former_floor_mw
    more_cost = more_on * rule["min_cost"] + more_mw * limit["extra_cost"]
    more_headroom_mw = state.limits_mw[step, unit, 1] - floor_mw - state.loaded_mw[step, unit, 1] + former_floor_mw
    for layer in range(len(layers.weight)):
        if not layers.works[unit, layer, step]:
            continue
        cell, begin_mw, pays = layer * len(state.key) + step, 0.0, layer != layers.written
        set_bounds(lp, cell, unit, 0.0, (rule["min_mw"] + floor_mw) * (output_mw >= 0))
        state.fixed_cost[cell] += more_cost * pays - more_mw * lp.price[cell, unit] * layers.money
        for segment in range(rule["segments"]):
            end_mw = begin_mw + units.segment_mw[unit, segment]
            width_mw = max(min(output_mw, end_mw) - max(floor_mw, begin_mw), 0.0)
            set_bounds(lp, cell, layers.first[1] + unit * segments + segment, 0.0, width_mw)
            forced_mw = min(max(floor_mw, begin_mw), end_mw) - min(max(former_floor_mw, begin_mw), end_mw)
            state.fixed_cost[cell] += forced_mw * units.segment_cost[unit, segment] * pays
            begin_mw = end_mw
        if layers.fast_mw[unit, step] > 0 and pays:
            set_bounds(lp, cell, layers.first[2] + unit, 0.0, layers.fast_mw[unit, step] * (output_mw < 0))
        lp.bound[cell, lp.balances] += more_headroom_mw * layers.holds_reserve[unit]
    state.loaded_mw[step, unit, 0], state.loaded_mw[step, unit, 1] = output_mw, state.limits_mw[step, unit, 1]
