"""Kernels for a second-order model of the surrogate: each unit's best paths under it, and what they change."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core.search.search_state import SearchState
from gridanneal.solvers.core.surrogate.commitment_state import lowest_cost
from gridanneal.solvers.core.surrogate.price_grid import step_of
from gridanneal.solvers.core.unit_dp.budget_paths import best_path_in_budget
from gridanneal.solvers.core.unit_dp.commitment_dp import FROM_BEFORE, ramp_cost
from gridanneal.solvers.core.unit_dp.unit_data import UnitData, path_limits, phase_limits
from gridanneal.util.jit import Singles, entry_kernel, inlined_kernel, kernel

OUTPUT, AVAILABLE, FOOT_ROOM, HOLDABLE = range(-4, 0)
"""A unit's supply is measured in each price layer, and then as these: its maximum output, its maximum available
power, minus its lowest output, and the reserve that it can hold."""


class QuadraticModel(NamedTuple):
    """A change d in the fleet's supply costs `curvature` x d**2 / 2 - `slope` x d, by step and measure."""

    slope: Singles
    """[unit, step, measure], with one row for all units unless some can fail."""
    curvature: Singles
    """[step, measure]"""
    offer_mw: Singles
    """[unit, step or 1, layer]"""
    fast_start_mw: Floats
    """[unit, step]: what it offers when it is off, of which each layer has its `fast_start_share`."""
    fast_start_share: Singles
    supply_mw: Singles
    """By measure: scratch space."""


@inlined_kernel
def _running_cost(
    search: SearchState, model: QuadraticModel, unit: int, step: int, max_output_mw: float, max_available_mw: float
) -> float:
    """To first order, over being off. What running adds to the supply is left in `supply_mw`."""
    rule, supply_mw = search.units.rules[unit], model.supply_mw
    bottom_mw = np.float32(rule["min_mw"] + min(search.units.limits[unit, step]["floor_mw"], max_output_mw))
    top_mw, fast_start_mw = np.float32(rule["min_mw"] + max_output_mw), np.float32(model.fast_start_mw[unit, step])
    at = step_of(model.offer_mw, step)
    offer_mw, fast_start_share = model.offer_mw[unit, at], model.fast_start_share[unit, at]
    for layer in range(len(offer_mw)):
        supply_mw[layer] = min(max(offer_mw[layer], bottom_mw), top_mw) - fast_start_mw * fast_start_share[layer]
    supply_mw[OUTPUT], supply_mw[AVAILABLE] = top_mw, rule["min_mw"] + max_available_mw
    supply_mw[FOOT_ROOM], supply_mw[HOLDABLE] = -bottom_mw, min(max_available_mw, rule["ramp_up_mw"])
    slope, worth = model.slope[min(unit, len(model.slope) - 1), step], 0.0
    for measure in range(len(supply_mw)):
        worth += np.float64(slope[measure]) * supply_mw[measure]
    return lowest_cost(search.units, search.stack, unit, step, max_output_mw) - worth


@entry_kernel
def fill_model_tables(search: SearchState, model: QuadraticModel, tables: Floats, square: Floats) -> None:
    """Each unit's first-order cost table, and [unit, step] the second-order cost of switching it alone."""
    for unit in range(len(tables)):
        rule = search.units.rules[unit]
        for step in range(tables.shape[1]):
            limit, table = search.units.limits[unit, step], tables[unit, step]
            for phase in range(rule["rising"] + rule["falling"], -1, -1):
                max_output_mw, max_available_mw = phase_limits(rule, limit, phase)
                table[phase] = _running_cost(search, model, unit, step, max_output_mw, max_available_mw)
            for phase in range(1, 1 + rule["rising"] + rule["falling"]):
                table[phase] -= table[0]
            curvature, total = model.curvature[step], np.float32(0)
            for measure in range(len(curvature)):
                total += curvature[measure] * model.supply_mw[measure] ** 2
            square[unit, step] = total / 2


@kernel
def _path_cost(units: UnitData, unit: int, table: Floats, on: Bools, scratch_mw: Floats) -> float:
    rule = units.rules[unit]
    cost = path_limits(units, unit, on, scratch_mw, scratch_mw)
    was_on, start = rule["initially_on"] != 0, FROM_BEFORE
    for step in range(len(on) + 1):
        is_on = step < len(on) and on[step]
        if is_on:
            cost += table[step, 0]
            start = start if was_on else step
        elif was_on:
            cost += ramp_cost(rule, table, start, step)
        was_on = is_on
    return cost


@entry_kernel
def find_paths(search: SearchState, tables: Floats, units: Ints, push: Floats, paths: Bools, change: Floats) -> None:
    """Each unit's best path when being on costs `push` more, and what taking it adds by its table alone."""
    work = search.work
    for index in range(len(units)):
        unit, table = units[index], tables[units[index]]
        for step in range(len(table)):
            for phase in range(table.shape[1]):
                work.table[step, phase] = table[step, phase]
            work.table[step, 0] += push[index, step]
        fits = best_path_in_budget(search.units, unit, work)
        for step in range(len(table)):
            paths[index, step] = work.on[step] = work.on[step] if fits else search.state.on[unit, step]
        before = _path_cost(search.units, unit, table, search.state.on[unit], work.max_output_mw)
        change[index] = _path_cost(search.units, unit, table, work.on, work.max_output_mw) - before


@entry_kernel
def add_paths(
    search: SearchState,
    model: QuadraticModel,
    variables: Ints,
    units: Ints,
    paths: Bools,
    sign: float,
    cost: Floats,
    supply_mw: Singles,
) -> None:
    """Add each path's first-order cost and its supply [step, measure] to those of its variable."""
    work = search.work
    for index in range(len(units)):
        unit, variable = units[index], variables[index]
        path_cost = path_limits(search.units, unit, paths[index], work.max_output_mw, work.max_available_mw)
        for step in range(paths.shape[1]):
            if paths[index, step]:
                path_cost += _running_cost(
                    search, model, unit, step, work.max_output_mw[step], work.max_available_mw[step]
                )
                row_mw = supply_mw[variable, step]
                for measure in range(len(row_mw)):
                    row_mw[measure] += np.float32(sign) * model.supply_mw[measure]
        cost[variable] += sign * path_cost
