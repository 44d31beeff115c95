"""Ramps as fixed limits for each step, so that the layers can see them.

At the bound's prices, a running unit has one best course through the day. Where a ramp holds it above or below what the
step's own price asks, that becomes its floor or its ceiling, and it can reach only one ramp beyond its last output.
This suits large fleets, whose plans have nearly those prices.
"""

import numpy as np

from gridanneal.model import Floats
from gridanneal.solvers.core.jit import entry_kernel
from gridanneal.solvers.core.lagrangian.bound import Prices
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork, path_work
from gridanneal.solvers.core.unit_dp.ramp_dp import RampWork, dispatch_runs, ramp_work
from gridanneal.solvers.core.unit_dp.unit_data import Units
from gridanneal.solvers.core.unit_dp.unit_subproblem import best_output

_TOLERANCE_MW = 1e-6
_NUDGE = 1e-3


def windowed(units: Units, prices: Prices) -> Units:
    """A unit whose cost equals the price could take any course, so the window spans those a little above and below."""
    nudge = _NUDGE * (np.abs(prices.energy).mean() + 1e-9)
    floor_mw, *_ = _window_mw(units, prices.energy - nudge, prices.reserve)
    _, ceiling_mw, reach_mw = _window_mw(units, prices.energy + nudge, prices.reserve)
    return units.within(np.minimum(floor_mw, np.maximum(ceiling_mw, 0.0)), ceiling_mw, reach_mw)


def _window_mw(units: Units, price: Floats, reserve_price: Floats) -> Floats:
    window_mw = np.array([units.limits[name] for name in ("floor_mw", "ceiling_mw", "reach_mw")])
    _narrow(units, price, reserve_price, path_work(units), ramp_work(units), window_mw)
    return window_mw


@entry_kernel
def _narrow(
    units: Units, price: Floats, reserve_price: Floats, work: PathWork, ramps: RampWork, window_mw: Floats
) -> None:
    for unit in range(len(units.rules)):
        if not units.rules[unit]["ramp_limited"]:
            continue
        for step in range(len(price)):
            work.on[step] = units.limits[unit, step]["ceiling_mw"] >= 0
        dispatch_runs(units, unit, price, reserve_price, work, ramps)
        for step in range(len(price)):
            if not work.on[step]:
                continue
            limit, output_mw = units.limits[unit, step], ramps.output_mw[step]
            ceiling_mw = min(limit["ceiling_mw"], ramps.reach_mw[step])
            free_mw, _ = best_output(units, unit, price[step] - reserve_price[step], limit["floor_mw"], ceiling_mw)
            window_mw[0, unit, step] = output_mw if output_mw > free_mw + _TOLERANCE_MW else limit["floor_mw"]
            window_mw[1, unit, step] = output_mw if output_mw < free_mw - _TOLERANCE_MW else ceiling_mw
            window_mw[2, unit, step] = ramps.reach_mw[step]
