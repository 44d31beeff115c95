"""A unit's best path, given all others.

A step's cost is convex, so bus prices overrate what any change gains. The path that is best at those prices is
therefore a bound: most units are ruled out by it alone. For the others, only the steps that it switches are solved.
"""

from gridanneal.model import Bools, Floats
from gridanneal.solvers.core import best_path_in_budget, path_limits, phase_limits
from gridanneal.solvers.grid.step_costs import OFF, Steps, change_in_step
from gridanneal.solvers.grid.unit_values import fill_table
from gridanneal.util.jit import NEVER, inlined_kernel, kernel

_SAME_MW = 1e-9


@kernel
def best_change(state: Steps, unit: int, below: float, is_known: Bools) -> tuple[float, bool]:
    """The change in cost, or NEVER unless it is `below`; and whether that took solving. The path is in `work.on`."""
    work, units, steps = state.prices.work, state.layers.units, len(is_known)
    fill_table(state.layers, state.prices, unit)
    for step in range(steps):
        is_known[step] = False
    has_solved = False
    while best_path_in_budget(units, unit, work):
        more_starts = path_limits(units, unit, work.on, work.max_output_mw, work.max_available_mw)
        more_starts -= state.start_cost[unit]
        change, differs = more_starts, False
        for step in range(steps):
            change += _priced_change(state, unit, step)
            differs |= work.on[step] != state.on[unit, step]
        if change >= below or not differs:
            break
        has_solved, has_learned = True, False
        for step in range(steps):
            if work.on[step] != state.on[unit, step] and not is_known[step] and change < below:
                error = _true_change(state, unit, step) - _priced_change(state, unit, step)
                work.table[step, 0] += error if work.on[step] else -error
                change += error
                is_known[step] = has_learned = True
        if not has_learned:
            change = more_starts
            for step in range(steps):
                change += _true_change(state, unit, step)
            return (change if change < below else NEVER), True
    return NEVER, has_solved


@inlined_kernel
def _true_change(state: Steps, unit: int, step: int) -> float:
    work = state.prices.work
    output_mw = work.max_output_mw[step] if work.on[step] else OFF
    return change_in_step(state, unit, step, output_mw, work.max_available_mw[step])


@inlined_kernel
def _priced_change(state: Steps, unit: int, step: int) -> float:
    work, now_mw = state.prices.work, state.limits_mw
    change = 0.0
    if work.on[step]:
        change += _loss(state, unit, step, work.table, work.max_output_mw[step], work.max_available_mw[step])
    if state.on[unit, step]:
        change -= _loss(state, unit, step, work.table, now_mw[step, unit, 0], now_mw[step, unit, 1])
    return change


@inlined_kernel
def _loss(state: Steps, unit: int, step: int, table: Floats, output_mw: float, available_mw: float) -> float:
    """Of being on within these limits: the dearest phase that they are within."""
    rule, limit, limited = state.layers.units.rules[unit], state.layers.units.limits[unit, step], 0.0
    for phase in range(1, 1 + rule["rising"] + rule["falling"]):
        most_output_mw, most_available_mw = phase_limits(rule, limit, phase)
        if output_mw <= most_output_mw + _SAME_MW and available_mw <= most_available_mw + _SAME_MW:
            limited = max(limited, table[step, phase])
    return table[step, 0] + limited
