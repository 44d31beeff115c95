"""Paths that keep a unit's energy budgets, which limit how many steps it can be on at its minimum output."""

from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork, best_path
from gridanneal.solvers.core.unit_dp.unit_data import UnitData
from gridanneal.util.jit import NEVER, inlined_kernel, kernel


@inlined_kernel
def best_path_in_budget(units: UnitData, unit: int, work: PathWork) -> bool:
    """Like `best_path`, but it bars the least useful steps in `work.table` until the path fits. False if none does."""
    while True:
        best_path(units, unit, work)
        step = _step_too_many(units, unit, work) if units.rules[unit]["has_budget"] else -1
        if step < 0 or work.table[step, 0] == units.force:
            return step < 0
        work.table[step, 0] = units.force


@kernel
def _step_too_many(units: UnitData, unit: int, work: PathWork) -> int:
    """In an overdrawn budget, the step that is best given up; one that is barred already only if all are. Or -1."""
    on, restart_cost = work.on, units.restart_cost[unit, -1]
    for budget in units.budgets:
        if budget["unit"] != unit:
            continue
        count, worst, worst_loss = 0, -1, -NEVER
        for step in range(budget["first_step"], budget["end_step"]):
            if on[step]:
                splits_run = 0 < step < len(on) - 1 and on[step - 1] and on[step + 1]
                loss = work.table[step, 0] - restart_cost * splits_run
                loss = -NEVER if work.table[step, 0] == units.force else loss
                if loss >= worst_loss:
                    worst, worst_loss = step, loss
                count += 1
        if count > budget["most_steps_on"]:
            return worst
    return -1
