"""What the bound's prices say about where good plans lie."""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.solvers.core.jit import NEVER, Singles
from gridanneal.solvers.core.unit_dp.commitment_dp import path_work
from gridanneal.solvers.core.unit_dp.unit_data import Units
from gridanneal.solvers.core.unit_dp.unit_subproblem import reduced_costs

_TICKETS = 2048
_CLOSE_CALLS_PER_STEP = 12


class Guide(NamedTuple):
    on: Bools
    """Each unit's best path at the prices."""
    tables: Singles
    """[unit, step, phase]: each unit's cost table at the prices."""
    tickets: Ints
    """[step, ticket]: units to draw from. The less a unit would lose by switching in a step, the more it holds."""
    cost_scale: float
    """The loss at which a unit stops being a close call. Temperatures are shares of it."""


def build_guide(units: Units, tables: Floats) -> Guide:
    on, regret = np.zeros(units.limits.shape, np.bool_), np.zeros(units.limits.shape)
    reduced_costs(units, tables, path_work(units), on, regret)
    scale = _cost_scale(regret)
    share = np.cumsum(1 / (1 + regret / scale) ** 2, axis=0)
    draws = (np.arange(_TICKETS) + 0.5) / _TICKETS
    tickets = np.array([np.searchsorted(column, draws * column[-1]) for column in share.T])
    return Guide(on, tables.astype(np.float32), tickets, scale)


def _cost_scale(regret: Floats) -> float:
    """The typical loss of the few closest calls in a step."""
    losses = regret[regret < NEVER]
    losses = np.sort(losses[losses > 1e-9 * losses.max(initial=0.0)])
    return float(losses[min(_CLOSE_CALLS_PER_STEP * regret.shape[1], len(losses) // 3)]) if len(losses) else 1.0
