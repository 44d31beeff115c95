"""The Lagrangian commitment, and its reduced costs: what each unit would lose by switching in a step."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core.unit_dp.commitment_dp import path_work
from gridanneal.solvers.core.unit_dp.unit_data import UnitData
from gridanneal.solvers.core.unit_dp.unit_subproblem import switching_costs
from gridanneal.util.jit import NEVER, Singles

_SAMPLING_TABLE_SIZE = 2048
_MARGINAL_UNITS_PER_STEP = 12


class ReducedCosts(NamedTuple):
    on: Bools
    """Each unit's best path at the prices."""
    tables: Singles
    """[unit, step, phase]: each unit's cost table at the prices."""
    sampling_table: Ints
    """[step, slot]: for weighted draws of units. The lower its reduced cost, the more slots a unit fills."""
    cost_scale: float
    """The reduced cost up to which a unit counts as marginal. Temperatures are shares of it."""


def find_reduced_costs(units: UnitData, tables: Floats, least_scale: float = 0.0) -> ReducedCosts:
    on, switching_cost = np.zeros(units.limits.shape, np.bool_), np.zeros(units.limits.shape)
    switching_costs(units, tables, path_work(units), on, switching_cost)
    scale = max(_cost_scale(switching_cost), least_scale)
    share = np.cumsum(1 / (1 + switching_cost / scale) ** 2, axis=0)
    draws = (np.arange(_SAMPLING_TABLE_SIZE) + 0.5) / _SAMPLING_TABLE_SIZE
    sampling_table = np.array([np.searchsorted(column, draws * column[-1]) for column in share.T])
    return ReducedCosts(on, tables.astype(np.float32), sampling_table, scale)


def _cost_scale(switching_cost: Floats) -> float:
    """The reduced cost below which the marginal units of a typical step lie."""
    losses = switching_cost[switching_cost < NEVER]
    losses = np.sort(losses[losses > 1e-9 * losses.max(initial=0.0)])
    return (
        float(losses[min(_MARGINAL_UNITS_PER_STEP * switching_cost.shape[1], len(losses) // 3)]) if len(losses) else 1.0
    )
