"""Ramp envelopes: output limits by step that stand in for the ramps, since the supply stack costs each step alone.

At the Lagrangian prices, a running unit has one best trajectory. Where a ramp holds it above or below what the step's
own price asks, that output becomes its limit. This suits large fleets, whose plans have nearly those prices.
"""

import numpy as np

from gridanneal.model import Floats
from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.solvers.core.lagrangian.bound import Prices
from gridanneal.solvers.core.unit_dp.commitment_dp import PathWork, path_work
from gridanneal.solvers.core.unit_dp.ramp_dp import RampWork, dispatch_runs, ramp_work
from gridanneal.solvers.core.unit_dp.unit_data import UnitData
from gridanneal.solvers.core.unit_dp.unit_subproblem import best_output
from gridanneal.util.jit import entry_kernel

_NUDGE = 1e-3


def with_ramp_envelopes(units: UnitData, prices: Prices) -> UnitData:
    """A unit whose cost equals the price is indifferent, so the envelope spans prices a little above and below."""
    nudge = _NUDGE * (np.abs(prices.energy).mean() + 1e-9)
    floor_mw, *_ = _envelope_mw(units, prices.energy - nudge, prices.reserve)
    _, max_output_mw, max_available_mw = _envelope_mw(units, prices.energy + nudge, prices.reserve)
    return units.within(np.minimum(floor_mw, np.maximum(max_output_mw, 0.0)), max_output_mw, max_available_mw)


def _envelope_mw(units: UnitData, price: Floats, reserve_price: Floats) -> Floats:
    envelope_mw = np.array([units.limits[name] for name in ("floor_mw", "max_output_mw", "max_available_mw")])
    _narrow(units, price, reserve_price, path_work(units), ramp_work(units), envelope_mw)
    return envelope_mw


@entry_kernel
def _narrow(
    units: UnitData, price: Floats, reserve_price: Floats, work: PathWork, ramps: RampWork, envelope_mw: Floats
) -> None:
    for unit in range(len(units.rules)):
        if not units.rules[unit]["ramp_limited"]:
            continue
        for step in range(len(price)):
            work.on[step] = units.limits[unit, step]["max_output_mw"] >= 0
        dispatch_runs(units, unit, price, reserve_price, work, ramps)
        for step in range(len(price)):
            if not work.on[step]:
                continue
            limit, output_mw = units.limits[unit, step], ramps.output_mw[step]
            max_output_mw = min(limit["max_output_mw"], ramps.max_available_mw[step])
            net_price = price[step] - limit["extra_cost"] - reserve_price[step]
            free_mw, _ = best_output(units, unit, net_price, limit["floor_mw"], max_output_mw)
            envelope_mw[0, unit, step] = output_mw if output_mw > free_mw + ROUNDING_MW else limit["floor_mw"]
            envelope_mw[1, unit, step] = output_mw if output_mw < free_mw - ROUNDING_MW else max_output_mw
            envelope_mw[2, unit, step] = ramps.max_available_mw[step]
