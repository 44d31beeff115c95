"""A commitment with running sums over its units, from which the supply stack costs a change incrementally."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, NetLoad
from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.solvers.core.surrogate.price_grid import step_of
from gridanneal.solvers.core.surrogate.recourse_cost import (
    add_running_unit,
    expected_cost,
    expected_saving,
    lacking_with_all_off,
)
from gridanneal.solvers.core.surrogate.supply_stack import SupplyStack
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork
from gridanneal.solvers.core.unit_dp.unit_data import UnitData, path_limits, phase_limits
from gridanneal.util.jit import NEVER, Records, Singles, inlined_kernel, kernel

_TOTALS = np.dtype(
    [(name, np.float64) for name in ("min_mw", "max_output_mw", "max_available_mw", "holdable_mw", "needed_mw")]
)


class CommitmentState(NamedTuple):
    on: Bools
    max_output_mw: Floats
    """[unit, step], as is `max_available_mw`."""
    max_available_mw: Floats
    unit_cost: Floats
    """By unit: its starts, and running at its minimum."""
    offered_mw: Singles
    """[step, layer]"""
    wanted_mw: Singles
    """[step, layer]: the layers' low or high demand, whichever one more MW of supply would serve."""
    totals: Records
    """By step: sums over the running units, and the top layer's `wanted_mw`."""
    lacking_mw: Singles
    """[step, outcome, layer]: each outcome's net load less the supply at the layer's price."""


def empty_state(units: UnitData, stack: SupplyStack) -> CommitmentState:
    shape = units.limits.shape
    totals = np.zeros(shape[1], _TOTALS)
    totals["needed_mw"] = stack.needs["low_mw"]
    return CommitmentState(
        np.zeros(shape, np.bool_),
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(shape[0]),
        np.zeros_like(stack.low_mw),
        stack.low_mw.copy(),
        totals,
        lacking_with_all_off(stack.recourse),
    )


@kernel
def _rounded(stack: SupplyStack, output_mw: float) -> np.float32:
    return np.float32(np.rint(output_mw / stack.resolution_mw) * stack.resolution_mw)


@inlined_kernel
def lowest_cost(units: UnitData, stack: SupplyStack, unit: int, step: int, max_output_mw: float) -> float:
    """What a unit's lowest output costs beyond the price at which the layers count it."""
    rule, limit, working = units.rules[unit], units.limits[unit, step], stack.recourse.by_unit.working
    price = stack.base_price - limit["extra_cost"]
    cost = rule["min_cost"] - price * rule["min_mw"]
    if limit["floor_mw"] > 0:
        cost += min(limit["floor_mw"], max_output_mw) * (limit["floor_cost"] / limit["floor_mw"] - price)
    return cost * working[unit, step] if len(working) else cost


@kernel
def _add_unit(units: UnitData, stack: SupplyStack, state: CommitmentState, unit: int, step: int, sign: float) -> None:
    rule, total = units.rules[unit], state.totals[step]
    max_output_mw, max_available_mw = state.max_output_mw[unit, step], state.max_available_mw[unit, step]
    lowest_mw = rule["min_mw"] + min(units.limits[unit, step]["floor_mw"], max_output_mw)
    total["min_mw"] += sign * lowest_mw
    total["max_output_mw"] += sign * (rule["min_mw"] + max_output_mw)
    total["max_available_mw"] += sign * (rule["min_mw"] + max_available_mw)
    total["holdable_mw"] += sign * min(max_available_mw, rule["ramp_up_mw"])
    bottom_mw, top_mw = _rounded(stack, lowest_mw), _rounded(stack, rule["min_mw"] + max_output_mw)
    offered_mw, offer_mw = state.offered_mw[step], stack.offer_mw[unit, step_of(stack.offer_mw, step)]
    for layer in range(len(offer_mw)):
        offered_mw[layer] += np.float32(sign) * min(max(offer_mw[layer], bottom_mw), top_mw)
    if state.lacking_mw.shape[1]:
        add_running_unit(stack.recourse, state.lacking_mw, unit, step, bottom_mw, top_mw, sign)


@kernel
def commit(units: UnitData, stack: SupplyStack, state: CommitmentState, unit: int, on: Bools, work: PathWork) -> None:
    """Give a unit another path."""
    cost = path_limits(units, unit, on, work.max_output_mw, work.max_available_mw)
    for step in range(len(on)):
        if on[step]:
            cost += lowest_cost(units, stack, unit, step, work.max_output_mw[step])
        same_limits = (
            work.max_output_mw[step] == state.max_output_mw[unit, step]
            and work.max_available_mw[step] == state.max_available_mw[unit, step]
        )
        if on[step] == state.on[unit, step] and same_limits:
            continue
        if state.on[unit, step]:
            _add_unit(units, stack, state, unit, step, -1.0)
        state.on[unit, step] = on[step]
        state.max_output_mw[unit, step] = work.max_output_mw[step]
        state.max_available_mw[unit, step] = work.max_available_mw[step]
        if on[step]:
            _add_unit(units, stack, state, unit, step, 1.0)
    state.unit_cost[unit] = cost


@inlined_kernel
def _penalty_cost(stack: SupplyStack, step: int, needed_mw: float, sums_mw: tuple[float, float, float, float]) -> float:
    """Shortfall, missing reserve, surplus and ramp penalties: too steep for float32."""
    min_mw, max_output_mw, max_available_mw, holdable_mw = sums_mw
    need = stack.needs[step]
    short_mw = max(needed_mw - max_output_mw, 0.0)
    unheld_mw = max(need["reserve_mw"] - holdable_mw, 0.0)
    cost = (
        stack.top_weight * short_mw
        + stack.reserve_weight * max(needed_mw + need["reserve_mw"] - max_available_mw - short_mw, unheld_mw)
        + stack.surplus_weight * max(min_mw - need["demand_mw"], 0.0)
        + stack.broken_reserve_weight * unheld_mw
    )
    for tier in range(len(stack.penalty_weight)):
        if max_available_mw >= stack.penalty_mw[step, tier]:
            break
        cost += stack.penalty_weight[tier] * (stack.penalty_mw[step, tier] - max_available_mw)
    return cost


@kernel
def usable_mw(stack: SupplyStack, state: CommitmentState, step: int) -> float:
    """The most that the running units can make while they hold the reserve."""
    total = state.totals[step]
    return min(total["max_output_mw"], total["max_available_mw"] - stack.needs[step]["reserve_mw"])


@inlined_kernel
def _beside_reserve_mw(stack: SupplyStack, step: int, max_available_mw: float) -> np.float32:
    """The most that the units supply to any layer. They give up reserve only when the markets have no more."""
    need = stack.needs[step]
    return np.float32(max(max_available_mw - need["reserve_mw"], need["low_mw"]) if stack.trades_for_reserve else NEVER)


@kernel
def system_cost(stack: SupplyStack, state: CommitmentState) -> float:
    """The cost of dispatch, up to a constant. The units' own costs come on top."""
    cost, placed_mw, made_mw = expected_cost(stack.recourse, state.lacking_mw), 0.0, 0.0
    weight = stack.weight
    for step in range(len(state.totals)):
        total, need = state.totals[step], stack.needs[step]
        low_mw, offered_mw = stack.low_mw[step], state.offered_mw[step]
        layered, most_mw = np.float32(0), _beside_reserve_mw(stack, step, total["max_available_mw"])
        for layer in range(len(weight)):
            layered += weight[layer] * max(low_mw[layer] - min(offered_mw[layer], most_mw), np.float32(0))
        sums_mw = total["min_mw"], total["max_output_mw"], total["max_available_mw"], total["holdable_mw"]
        cost += float(layered) + _penalty_cost(stack, step, need["low_mw"], sums_mw)
        placed_mw += min(max(usable_mw(stack, state, step), need["low_mw"]), need["high_mw"])
        made_mw += min(max(total["max_output_mw"], need["low_mw"]), need["high_mw"])
    if stack.flexible:
        cost += stack.reserve_weight * max(stack.residual_sum_mw - placed_mw, 0.0)
        cost += max(stack.top_weight - stack.reserve_weight, 0.0) * max(stack.residual_sum_mw - made_mw, 0.0)
        for layer in range(len(weight)):
            cost += weight[layer] * max(_unplaced_mw(stack, state, layer), 0.0)
    return cost


@kernel
def _unplaced_mw(stack: SupplyStack, state: CommitmentState, layer: int) -> float:
    """Flexible demand goes to the steps with cheap supply to spare. This much finds none at the layer's price."""
    placed_mw = 0.0
    for step in range(len(state.totals)):
        offered_mw = state.offered_mw[step, layer]
        if stack.trades_for_reserve:
            offered_mw = min(offered_mw, _beside_reserve_mw(stack, step, state.totals[step]["max_available_mw"]))
        placed_mw += min(max(offered_mw, stack.low_mw[step, layer]), stack.high_mw[step, layer])
    return stack.sum_mw[layer] - placed_mw


@kernel
def place_demand(stack: SupplyStack, state: CommitmentState) -> None:
    """Bring `wanted_mw` up to date."""
    if not stack.flexible:
        return
    placed_mw = 0.0
    for step in range(len(state.totals)):
        need = stack.needs[step]
        placed_mw += min(max(usable_mw(stack, state, step), need["low_mw"]), need["high_mw"])
    for step in range(len(state.totals)):
        need = stack.needs[step]
        state.totals[step]["needed_mw"] = (
            need["high_mw"] if placed_mw < stack.residual_sum_mw - ROUNDING_MW else need["low_mw"]
        )
    for layer in range(len(stack.weight)):
        wanted_mw = stack.high_mw if _unplaced_mw(stack, state, layer) > 0 else stack.low_mw
        for step in range(len(state.totals)):
            state.wanted_mw[step, layer] = wanted_mw[step, layer]


@kernel
def marginal_table(units: UnitData, stack: SupplyStack, state: CommitmentState, unit: int, table: Floats) -> None:
    """Fill a unit's cost table with what its running adds to the total, the others being re-dispatched."""
    rule, weight = units.rules[unit], stack.weight
    min_mw = rule["min_mw"]
    for step in range(len(table)):
        total = state.totals[step]
        limit = units.limits[unit, step]
        offer_mw = stack.offer_mw[unit, step_of(stack.offer_mw, step)]
        wanted_mw, offered_mw, needed_mw = state.wanted_mw[step], state.offered_mw[step], total["needed_mw"]
        own = 1.0 if state.on[unit, step] else 0.0
        own_max_output_mw = own * min_mw + state.max_output_mw[unit, step]
        lowest_mw = min_mw + limit["floor_mw"]
        rest_min_mw = total["min_mw"] - min(lowest_mw, own_max_output_mw)
        rest_output_mw = total["max_output_mw"] - own_max_output_mw
        rest_available_mw = total["max_available_mw"] - own * min_mw - state.max_available_mw[unit, step]
        rest_held_mw = total["holdable_mw"] - min(state.max_available_mw[unit, step], rule["ramp_up_mw"])
        off_cost = _penalty_cost(stack, step, needed_mw, (rest_min_mw, rest_output_mw, rest_available_mw, rest_held_mw))
        for phase in range(1 + rule["rising"] + rule["falling"]):
            max_output_mw, max_available_mw = phase_limits(rule, limit, phase)
            top_mw, own_top_mw = np.float32(min_mw + max_output_mw), np.float32(own_max_output_mw)
            saving = np.float32(0)
            if stack.trades_for_reserve:
                off_mw = _beside_reserve_mw(stack, step, rest_available_mw)
                on_mw = _beside_reserve_mw(stack, step, rest_available_mw + min_mw + max_available_mw)
                for layer in range(len(weight)):
                    offer = max(offer_mw[layer], np.float32(lowest_mw))
                    rest_mw = offered_mw[layer] - min(offer, own_top_mw)
                    supply_mw = min(rest_mw + min(offer, top_mw), on_mw, wanted_mw[layer])
                    saving += weight[layer] * (supply_mw - min(rest_mw, off_mw, wanted_mw[layer]))
            else:
                for layer in range(len(weight)):
                    offer = max(offer_mw[layer], np.float32(lowest_mw))
                    lacking_mw = wanted_mw[layer] - offered_mw[layer] + min(offer, own_top_mw)
                    saving += weight[layer] * min(max(lacking_mw, np.float32(0)), min(offer, top_mw))
            cost = lowest_cost(units, stack, unit, step, max_output_mw) - float(saving) - off_cost
            if state.lacking_mw.shape[1]:
                now_mw = own_max_output_mw if own else -1.0
                cost -= expected_saving(
                    stack.recourse, state.lacking_mw, unit, step, lowest_mw, min_mw + max_output_mw, now_mw
                )
            sums_mw = (
                rest_min_mw + min(lowest_mw, min_mw + max_output_mw),
                rest_output_mw + min_mw + max_output_mw,
                rest_available_mw + min_mw + max_available_mw,
                rest_held_mw + min(max_available_mw, rule["ramp_up_mw"]),
            )
            cost += _penalty_cost(stack, step, needed_mw, sums_mw)
            table[step, phase] = cost - table[step, 0] if phase else cost


def option_costs(stack: SupplyStack, state: CommitmentState, options: NetLoad) -> Floats:
    """[step, option]: the cost of serving each of several net loads with the running units."""
    totals, demand_mw, residual_mw = state.totals[:, None], options.demand_mw, options.residual_mw
    needs = stack.needs[:, None]
    short_mw = np.maximum(residual_mw - needs["buy_mw"] - totals["max_output_mw"], 0.0)
    beside_reserve_mw = totals["max_available_mw"] - needs["reserve_mw"]
    unreached_mw = residual_mw - needs["buy_mw"] - beside_reserve_mw
    wanted_mw = np.where(stack.prices < -stack.curtailment_price, demand_mw[:, :, None], residual_mw[:, :, None])
    offered_mw = state.offered_mw[:, None]
    if stack.trades_for_reserve:
        offered_mw = np.minimum(offered_mw, (beside_reserve_mw + np.maximum(unreached_mw, 0.0))[..., None])
    return (
        stack.base_price * demand_mw
        + stack.curtailment_price * options.curtailable_mw
        + np.einsum("sol,l->so", np.maximum(wanted_mw - (offered_mw + stack.traded_mw[:, None]), 0.0), stack.weight)
        + stack.top_weight * short_mw
        + stack.reserve_weight * np.maximum(unreached_mw - short_mw, 0.0)
        + stack.surplus_weight * np.maximum(totals["min_mw"] - needs["sell_mw"] - demand_mw, 0.0)
    )
