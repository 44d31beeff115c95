"""A commitment under search, with the running sums that price it."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, NetLoad
from gridanneal.solvers.core.jit import Records, Singles, inlined_kernel, kernel
from gridanneal.solvers.core.surrogate.recourse_cost import (
    count_in,
    expected_cost,
    expected_saving,
    lacking_with_all_off,
)
from gridanneal.solvers.core.surrogate.supply_stack import Layers
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork
from gridanneal.solvers.core.unit_dp.unit_data import Units, path_limits, phase_limits

_TOTALS = np.dtype([(name, np.float64) for name in ("min_mw", "ceiling_mw", "reach_mw", "holdable_mw", "needed_mw")])


class State(NamedTuple):
    on: Bools
    ceiling_mw: Floats
    """[unit, step], as is `reach_mw`."""
    reach_mw: Floats
    unit_cost: Floats
    """By unit: its starts, and running at its minimum."""
    offered_mw: Singles
    """[step, layer]"""
    wanted_mw: Singles
    """[step, layer]: the layers' low or high demand, whichever one more MW of supply would serve."""
    totals: Records
    """By step: sums over the running units, and the top layer's `wanted_mw`."""
    lacking_mw: Singles
    """[step, outcome, layer]: what the outlook asks for beyond all offers."""


def empty_state(units: Units, layers: Layers) -> State:
    shape = units.limits.shape
    totals = np.zeros(shape[1], _TOTALS)
    totals["needed_mw"] = layers.needs["low_mw"]
    return State(
        np.zeros(shape, np.bool_),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape[0]),
        np.zeros_like(layers.low_mw),
        layers.low_mw.copy(),
        totals,
        lacking_with_all_off(layers.outlook),
    )


@kernel
def _rounded(layers: Layers, output_mw: float) -> np.float32:
    return np.float32(np.rint(output_mw / layers.resolution_mw) * layers.resolution_mw)


@inlined_kernel
def _lowest_cost(units: Units, layers: Layers, unit: int, step: int, ceiling_mw: float) -> float:
    """What a unit's lowest output costs beyond the price at which the layers count it."""
    rule, limit, working = units.rules[unit], units.limits[unit, step], layers.outlook.stakes.working
    cost = rule["min_cost"] - layers.base_price * rule["min_mw"]
    if limit["floor_mw"] > 0:
        cost += min(limit["floor_mw"], ceiling_mw) * (limit["floor_cost"] / limit["floor_mw"] - layers.base_price)
    return cost * working[unit, step] if len(working) else cost


@kernel
def _count_in(units: Units, layers: Layers, state: State, unit: int, step: int, sign: float) -> None:
    rule, total = units.rules[unit], state.totals[step]
    ceiling_mw, reach_mw = state.ceiling_mw[unit, step], state.reach_mw[unit, step]
    lowest_mw = rule["min_mw"] + min(units.limits[unit, step]["floor_mw"], ceiling_mw)
    total["min_mw"] += sign * lowest_mw
    total["ceiling_mw"] += sign * (rule["min_mw"] + ceiling_mw)
    total["reach_mw"] += sign * (rule["min_mw"] + reach_mw)
    total["holdable_mw"] += sign * min(reach_mw, rule["ramp_up_mw"])
    bottom_mw, top_mw = _rounded(layers, lowest_mw), _rounded(layers, rule["min_mw"] + ceiling_mw)
    offered_mw, offer_mw = state.offered_mw[step], layers.offer_mw[unit]
    for layer in range(len(offer_mw)):
        offered_mw[layer] += np.float32(sign) * min(max(offer_mw[layer], bottom_mw), top_mw)
    if state.lacking_mw.shape[1]:
        count_in(layers.outlook, state.lacking_mw, unit, step, bottom_mw, top_mw, sign)


@kernel
def commit(units: Units, layers: Layers, state: State, unit: int, on: Bools, work: PathWork) -> None:
    """Give a unit another path."""
    cost = path_limits(units, unit, on, work.ceiling_mw, work.reach_mw)
    for step in range(len(on)):
        if on[step]:
            cost += _lowest_cost(units, layers, unit, step, work.ceiling_mw[step])
        same_limits = (
            work.ceiling_mw[step] == state.ceiling_mw[unit, step] and work.reach_mw[step] == state.reach_mw[unit, step]
        )
        if on[step] == state.on[unit, step] and same_limits:
            continue
        if state.on[unit, step]:
            _count_in(units, layers, state, unit, step, -1.0)
        state.on[unit, step] = on[step]
        state.ceiling_mw[unit, step] = work.ceiling_mw[step]
        state.reach_mw[unit, step] = work.reach_mw[step]
        if on[step]:
            _count_in(units, layers, state, unit, step, 1.0)
    state.unit_cost[unit] = cost


@inlined_kernel
def _edge_cost(
    layers: Layers, step: int, needed_mw: float, min_mw: float, ceiling_mw: float, reach_mw: float, holdable_mw: float
) -> float:
    """Shortfall, load shed to hold the reserve, surplus, missing reserve, and margins. Too steep for float32."""
    need = layers.needs[step]
    short_mw = max(needed_mw - ceiling_mw, 0.0)
    cost = (
        layers.top_weight * short_mw
        + layers.shed_weight * max(needed_mw + need["reserve_mw"] - reach_mw - short_mw, 0.0)
        + layers.surplus_weight * max(min_mw - need["demand_mw"], 0.0)
        + layers.reserve_weight * max(need["reserve_mw"] - holdable_mw, 0.0)
    )
    for tier in range(len(layers.margin_weight)):
        if reach_mw >= layers.margin_mw[step, tier]:
            break
        cost += layers.margin_weight[tier] * (layers.margin_mw[step, tier] - reach_mw)
    return cost


@kernel
def usable_mw(layers: Layers, state: State, step: int) -> float:
    """The most that the running units can make while they hold the reserve."""
    total = state.totals[step]
    return min(total["ceiling_mw"], total["reach_mw"] - layers.needs[step]["reserve_mw"])


@kernel
def system_cost(layers: Layers, state: State) -> float:
    """The cost of dispatch, up to a constant. The units' own costs come on top."""
    cost, unserved_mw, servable_mw = expected_cost(layers.outlook, state.lacking_mw), 0.0, 0.0
    weight = layers.weight
    for step in range(len(state.totals)):
        total, need, low_mw, offered_mw = (
            state.totals[step],
            layers.needs[step],
            layers.low_mw[step],
            state.offered_mw[step],
        )
        layered = np.float32(0)
        for layer in range(len(weight)):
            layered += weight[layer] * max(low_mw[layer] - offered_mw[layer], np.float32(0))
        usable = usable_mw(layers, state, step)
        cost += float(layered) + _edge_cost(
            layers, step, need["low_mw"], total["min_mw"], total["ceiling_mw"], total["reach_mw"], total["holdable_mw"]
        )
        unserved_mw += max(need["low_mw"] - usable, 0.0)
        servable_mw += min(usable, need["high_mw"])
    if layers.flexible:
        cost += layers.shed_weight * max(layers.residual_sum_mw - servable_mw - unserved_mw, 0.0)
        for layer in range(len(weight)):
            cost += weight[layer] * max(_unplaced_mw(layers, state, layer), 0.0)
    return cost


@kernel
def _unplaced_mw(layers: Layers, state: State, layer: int) -> float:
    """Flexible demand goes to the steps with cheap supply to spare. This much finds none at the layer's price."""
    placed_mw = 0.0
    for step in range(len(state.totals)):
        placed_mw += min(max(state.offered_mw[step, layer], layers.low_mw[step, layer]), layers.high_mw[step, layer])
    return layers.sum_mw[layer] - placed_mw


@kernel
def place_demand(layers: Layers, state: State) -> None:
    """Bring `wanted_mw` up to date."""
    if not layers.flexible:
        return
    placed_mw = 0.0
    for step in range(len(state.totals)):
        need = layers.needs[step]
        placed_mw += min(max(usable_mw(layers, state, step), need["low_mw"]), need["high_mw"])
    for step in range(len(state.totals)):
        need = layers.needs[step]
        state.totals[step]["needed_mw"] = (
            need["high_mw"] if placed_mw < layers.residual_sum_mw - 1e-6 else need["low_mw"]
        )
    for layer in range(len(layers.weight)):
        wanted_mw = layers.high_mw if _unplaced_mw(layers, state, layer) > 0 else layers.low_mw
        for step in range(len(state.totals)):
            state.wanted_mw[step, layer] = wanted_mw[step, layer]


@kernel
def marginal_table(units: Units, layers: Layers, state: State, unit: int, table: Floats) -> None:
    """Fill a unit's cost table with what its running adds to the total, the others being re-dispatched."""
    rule, offer_mw, weight = units.rules[unit], layers.offer_mw[unit], layers.weight
    min_mw = rule["min_mw"]
    for step in range(len(table)):
        total, limit = state.totals[step], units.limits[unit, step]
        wanted_mw, offered_mw, needed_mw = state.wanted_mw[step], state.offered_mw[step], total["needed_mw"]
        own = 1.0 if state.on[unit, step] else 0.0
        own_ceiling_mw = own * min_mw + state.ceiling_mw[unit, step]
        lowest_mw = min_mw + limit["floor_mw"]
        rest_min_mw = total["min_mw"] - min(lowest_mw, own_ceiling_mw)
        rest_ceiling_mw = total["ceiling_mw"] - own_ceiling_mw
        rest_reach_mw = total["reach_mw"] - own * min_mw - state.reach_mw[unit, step]
        rest_holdable_mw = total["holdable_mw"] - min(state.reach_mw[unit, step], rule["ramp_up_mw"])
        off_cost = _edge_cost(layers, step, needed_mw, rest_min_mw, rest_ceiling_mw, rest_reach_mw, rest_holdable_mw)
        for phase in range(1 + rule["rising"] + rule["falling"]):
            ceiling_mw, reach_mw = phase_limits(rule, limit, phase)
            top_mw, own_top_mw, saving = np.float32(min_mw + ceiling_mw), np.float32(own_ceiling_mw), np.float32(0)
            for layer in range(len(weight)):
                offer = max(offer_mw[layer], np.float32(lowest_mw))
                lacking_mw = wanted_mw[layer] - offered_mw[layer] + min(offer, own_top_mw)
                saving += weight[layer] * min(max(lacking_mw, np.float32(0)), min(offer, top_mw))
            cost = _lowest_cost(units, layers, unit, step, ceiling_mw) - float(saving) - off_cost
            if state.lacking_mw.shape[1]:
                now_mw = own_ceiling_mw if own else -1.0
                cost -= expected_saving(
                    layers.outlook, state.lacking_mw, unit, step, lowest_mw, min_mw + ceiling_mw, now_mw
                )
            cost += _edge_cost(
                layers,
                step,
                needed_mw,
                rest_min_mw + min(lowest_mw, min_mw + ceiling_mw),
                rest_ceiling_mw + min_mw + ceiling_mw,
                rest_reach_mw + min_mw + reach_mw,
                rest_holdable_mw + min(reach_mw, rule["ramp_up_mw"]),
            )
            table[step, phase] = cost - table[step, 0] if phase else cost


def option_costs(layers: Layers, state: State, options: NetLoad) -> Floats:
    """[step, option]: the cost of serving each of several net loads with the running units."""
    totals, demand_mw, residual_mw = state.totals[:, None], options.demand_mw, options.residual_mw
    short_mw = np.maximum(residual_mw - totals["ceiling_mw"], 0.0)
    unreached_mw = residual_mw + layers.needs["reserve_mw"][:, None] - totals["reach_mw"]
    wanted_mw = np.where(layers.prices < 0, demand_mw[:, :, None], residual_mw[:, :, None])
    return (
        layers.base_price * demand_mw
        + np.einsum("sol,l->so", np.maximum(wanted_mw - state.offered_mw[:, None], 0.0), layers.weight)
        + layers.top_weight * short_mw
        + layers.shed_weight * np.maximum(unreached_mw - short_mw, 0.0)
        + layers.surplus_weight * np.maximum(totals["min_mw"] - demand_mw, 0.0)
    )
