"""A commitment's cost where ramps link the steps, as a programme with three rows a step.

They are the balance, the store's level, and the reserve as the exact dispatch states it: output up to a unit's knee
adds to what it can reach in the next step. That holds the fleet's rise as a whole, but not each unit's.
"""

from typing import NamedTuple

import numpy as np

from gridanneal.model import Floats, Ints
from gridanneal.solvers.anneal.edges.cost import find_kinks
from gridanneal.solvers.anneal.edges.interior_point import ROWS, Banded, empty_banded, least_cost
from gridanneal.solvers.anneal.edges.paths import hash_of
from gridanneal.solvers.anneal.edges.tables import RENEWABLES, TRADE, Curves, Market, Paths, Store, Units
from gridanneal.solvers.core import inlined_kernel, kernel

_BELOW_KNEE, _ABOVE_KNEE, _SUPPLY, _SPILL, _SPARE, _MISSING, _DISCHARGE, _CHARGE, _LEVEL, _OVERFLOW = range(10)
_BALANCE_ROW, _RESERVE_ROW, _LEVEL_ROW = range(ROWS)
_STORE_PIECES = 7
_REMEMBERED = 2**14
_LEAST_WIDTH = 1e-9
"""A share of the fleet's size."""


class Ramps(NamedTuple):
    lp: Banded
    key: Ints
    """By step: what its columns were made for."""
    counts: Ints
    """[step, kind]: its pieces."""
    fixed_cost: Floats
    """By step, per hour."""
    seen: Ints
    """Hashes of commitments."""
    seen_cost: Floats
    """[hash, 2]: a cost, and the tolerance that it was found with, or -1 for a lower bound."""
    least_mw: float
    """The width of a piece that is not in use."""
    scale: float


def empty_ramps(units: Units, market: Market, store: Store, scale: float) -> Ramps:
    terms, efficiency, steps = np.zeros((_OVERFLOW + 1, 2 * ROWS)), store.efficiency, len(market.reserve_mw)
    terms[[_BELOW_KNEE, _ABOVE_KNEE, _SUPPLY, _SPILL, _DISCHARGE, _CHARGE], _BALANCE_ROW] = 1, 1, 1, -1, 1, -1
    terms[[_BELOW_KNEE, _ABOVE_KNEE, _SPARE, _MISSING], _RESERVE_ROW] = 1, 1, 1, -1
    terms[[_DISCHARGE, _CHARGE, _LEVEL, _OVERFLOW], _LEVEL_ROW] = 1 / efficiency, -efficiency, 1, 1
    terms[_BELOW_KNEE, ROWS + _RESERVE_ROW] = terms[_LEVEL, ROWS + _LEVEL_ROW] = -1
    terms = terms if store.inflow_mw.any() else terms[:_OVERFLOW]
    least_mw = _LEAST_WIDTH * float((units.min_mw + units.room_mw.max(axis=1)).sum() or 1.0)
    return Ramps(
        empty_banded(terms, max(market.price.shape[1] + 1, _STORE_PIECES), steps, least_mw),
        np.full(steps, -1, np.int64),
        np.zeros((steps, len(terms)), np.int64),
        np.zeros(steps),
        np.full(_REMEMBERED, -1, np.int64),
        np.zeros((_REMEMBERED, 2)),
        least_mw,
        scale,
    )


@kernel
def ramped_cost(
    units: Units,
    market: Market,
    store: Store,
    paths: Paths,
    curves: Curves,
    ramps: Ramps,
    limit: float,
    tolerance: float,
) -> float:
    """Or any bound above `limit`. `day_cost` must have seen the paths."""
    code = hash_of(paths.on)
    seen = ramps.seen_cost[code % _REMEMBERED]
    if ramps.seen[code % _REMEMBERED] == code and (seen[0] > limit + max(seen[1], 0.0) or 0 <= seen[1] <= tolerance):
        return seen[0]
    lp, wanted, fixed_cost = ramps.lp, curves.wanted, paths.start_cost.sum()
    for kind in range(len(lp.pieces)):
        lp.pieces[kind] = 0
    for step in range(len(wanted)):
        key = wanted[step] + (wanted[step + 1] // 3 if step + 1 < len(wanted) else 0)
        if ramps.key[step] != key:
            ramps.key[step] = key
            _clear(ramps, step)
            count = find_kinks(units, market, store, paths, curves, step, 1)
            ramps.fixed_cost[step] = _add_fleet(units, market, paths, ramps, step)
            ramps.fixed_cost[step] += _add_level(store, ramps, step, market.step_h)
            ramps.fixed_cost[step] += _add_intake(ramps, curves.kinks, count, store.most_mw[step], step)
        fixed_cost += ramps.fixed_cost[step] * market.step_h
        for kind in range(len(lp.pieces)):
            lp.pieces[kind] = max(lp.pieces[kind], ramps.counts[step, kind])
    step_h = market.step_h
    cost, is_exact = least_cost(lp, (limit - fixed_cost) / step_h, tolerance / step_h, ramps.scale / step_h)
    ramps.seen[code % _REMEMBERED] = code
    seen[0], seen[1] = fixed_cost + cost * step_h, tolerance if is_exact else -1.0
    return seen[0]


@kernel
def _clear(ramps: Ramps, step: int) -> None:
    for kind in range(len(ramps.lp.pieces)):
        for piece in range(ramps.counts[step, kind]):
            ramps.lp.cost[kind, piece, step], ramps.lp.width[kind, piece, step] = 0.0, ramps.least_mw
        ramps.counts[step, kind] = 0


@kernel
def _add_fleet(units: Units, market: Market, paths: Paths, ramps: Ramps, step: int) -> float:
    """The plan as written, with the next step's reserve row. Returns what it pays for the lowest outputs."""
    lp, is_last, paid = ramps.lp, step + 1 == len(ramps.key), market.weight[0, step]
    floor_mw = reach_mw = next_reach_mw = cost = 0.0
    for unit in range(len(paths.on)):
        if paths.on[unit, step]:
            floor_mw += units.min_mw[unit] + units.low_mw[unit, step]
            reach_mw += paths.reach_mw[unit, step] - units.low_mw[unit, step]
            cost += paid * units.min_cost_per_h[unit, step]
        if not is_last:
            next_reach_mw += paths.reach_mw[unit, step + 1] - units.low_mw[unit, step + 1]
    for offer in range(market.price.shape[1]):
        unit, price = market.unit[step, offer], paid * market.price[step, offer]
        if market.segment[step, offer] == RENEWABLES:
            _add_piece(ramps, _SUPPLY, step, price, market.curtailable_mw[0, step])
        elif market.segment[step, offer] == TRADE:
            _add_piece(ramps, _SUPPLY, step, price, market.end_mw[step, offer])
        elif market.segment[step, offer] >= 0 and paths.on[unit, step]:
            begin_mw = min(max(units.low_mw[unit, step], market.begin_mw[step, offer]), market.end_mw[step, offer])
            end_mw = max(min(paths.high_mw[unit, step], market.end_mw[step, offer]), begin_mw)
            knee_mw = 0.0 if is_last else paths.reach_mw[unit, step + 1] - units.up_mw[unit]
            knee_mw = min(max(knee_mw, begin_mw), end_mw)
            cost = cost + price * (begin_mw - market.begin_mw[step, offer])
            next_reach_mw = next_reach_mw - knee_mw + begin_mw
            _add_piece(ramps, _BELOW_KNEE, step, price, knee_mw - begin_mw)
            _add_piece(ramps, _ABOVE_KNEE, step, price, end_mw - knee_mw)
    demand_mw = market.demand_mw[0, step]
    _add_piece(ramps, _SUPPLY, step, market.written_shortfall_price, demand_mw)
    _add_piece(ramps, _SPILL, step, market.written_surplus_price, floor_mw + reach_mw + max(-demand_mw, 0.0))
    _add_piece(ramps, _SPARE, step, 0.0, reach_mw)
    _add_piece(ramps, _MISSING, step, market.reserve_price, market.reserve_mw[step])
    lp.target[ROWS * step + _BALANCE_ROW] = demand_mw - floor_mw
    if step == 0:
        lp.target[_RESERVE_ROW] = reach_mw - market.reserve_mw[0]
    if not is_last:
        lp.target[ROWS * (step + 1) + _RESERVE_ROW] = next_reach_mw - market.reserve_mw[step + 1]
    return cost


@kernel
def _add_level(store: Store, ramps: Ramps, step: int, step_h: float) -> float:
    """In MW for a step, since all costs are per hour. Returns the cost of an empty store."""
    least_mw = store.least_mwh[step] / step_h
    _add_piece(ramps, _LEVEL, step, -store.missed_level_price, least_mw)
    _add_piece(ramps, _LEVEL, step, 0.0, store.energy_mwh / step_h - least_mw)
    if store.inflow_mw[step] > 0:
        _add_piece(ramps, _OVERFLOW, step, 0.0, store.inflow_mw[step])
    ramps.lp.target[ROWS * step + _LEVEL_ROW] = store.inflow_mw[step] + (0.0 if step else store.initial_mwh / step_h)
    return least_mw * store.missed_level_price


@kernel
def _add_intake(ramps: Ramps, kinks: Floats, count: int, most_mw: Floats, step: int) -> float:
    """What the store's intake costs in the outcomes. Returns their cost with the store at rest."""
    resting_cost, price, first = kinks[0, 0], kinks[0, 1], 1
    for side in range(2):
        begin_mw, last_mw, end = (side - 1) * most_mw[0], side * most_mw[1], first
        while end < count and kinks[end, 0] < last_mw:
            end += 1
        kept_end = _merge_kinks(kinks, first, end)
        for kink in range(first, kept_end + 1):
            end_mw = kinks[kink, 0] if kink < kept_end else last_mw
            _add_piece(ramps, _CHARGE if side else _DISCHARGE, step, price if side else -price, end_mw - begin_mw)
            resting_cost += 0.0 if side else price * (end_mw - begin_mw)
            begin_mw, price = end_mw, price + (kinks[kink, 1] if kink < kept_end else 0.0)
        first = end
    return resting_cost


@kernel
def _merge_kinks(kinks: Floats, first: int, end: int) -> int:
    """Joins the neighbours that change the curve least, until few are left. Returns their end."""
    while end - first >= _STORE_PIECES:
        best, least = first, -1.0
        for kink in range(first, end - 1):
            rise, next_rise = kinks[kink, 1], kinks[kink + 1, 1]
            error = (kinks[kink + 1, 0] - kinks[kink, 0]) * abs(rise * next_rise) / (abs(rise) + abs(next_rise))
            if least < 0 or error < least:
                best, least = kink, error
        rise, next_rise = kinks[best, 1], kinks[best + 1, 1]
        kinks[best, 0] += (kinks[best + 1, 0] - kinks[best, 0]) * abs(next_rise) / (abs(rise) + abs(next_rise))
        kinks[best, 1], end = rise + next_rise, end - 1
        for kink in range(best + 1, end):
            kinks[kink, 0], kinks[kink, 1] = kinks[kink + 1, 0], kinks[kink + 1, 1]
    return end


@inlined_kernel
def _add_piece(ramps: Ramps, kind: int, step: int, cost: float, width_mw: float) -> None:
    lp, piece = ramps.lp, ramps.counts[step, kind]
    if piece and lp.cost[kind, piece - 1, step] == cost:
        lp.width[kind, piece - 1, step] += max(width_mw, 0.0)
    elif width_mw > ramps.least_mw:
        lp.cost[kind, piece, step], lp.width[kind, piece, step] = cost, width_mw
        ramps.counts[step, kind] += 1
