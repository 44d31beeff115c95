"""A commitment's cost with the best schedule of the store, in microseconds.

Each step's cost is convex in the store's intake, so the least cost so far is convex in its level. That function is
held as the level at which its slope reaches each water value, and a step then only adds to those levels and clips them.
Ramps only limit what each unit can reach, so where they bind from one step to the next, this is a lower bound.
"""

import numpy as np

from gridanneal.solvers.anneal.edges.tables import FAST_START, RENEWABLES, TRADE, Curves, Market, Paths, Store, Units
from gridanneal.solvers.core import inlined_kernel, kernel


@kernel
def day_cost(units: Units, market: Market, store: Store, paths: Paths, curves: Curves) -> float:
    cost, level_mwh, wanted, rise = 0.0, curves.level_mwh, curves.wanted, store.value_rise
    for step in range(len(wanted)):
        wanted[step] = 0
    for unit in range(len(paths.on)):
        cost += paths.start_cost[unit]
        for step in range(len(wanted)):
            wanted[step] += paths.code[unit, step]
    for index in range(len(rise)):
        level_mwh[index] = store.initial_mwh
    for step in range(len(wanted)):
        slot, least_mwh = wanted[step] % curves.key.shape[1], store.least_mwh[step]
        if curves.key[step, slot] != wanted[step]:
            curves.key[step, slot] = wanted[step]
            _tabulate(market, store, curves, step, slot, find_kinks(units, market, store, paths, curves, step, 0))
        cost += curves.cost[step, slot]
        gain_mwh = curves.gain_mwh[step, slot]
        for index in range(len(rise)):
            mwh = level_mwh[index] + gain_mwh[index]
            cost += max(least_mwh - mwh, 0.0) * rise[index]
            level_mwh[index] = min(max(mwh, least_mwh), store.energy_mwh)
    for index in range(len(rise) - 1):
        cost += min(store.water_value[index], 0.0) * (level_mwh[index + 1] - level_mwh[index])
    return cost


@kernel
def find_kinks(units: Units, market: Market, store: Store, paths: Paths, curves: Curves, step: int, first: int) -> int:
    """The cost per hour of the loads from row `first` on, as a function of the intake. Returns the kinks' count."""
    kinks, most_mw = curves.kinks, (store.most_mw[step, 0], store.most_mw[step, 1])
    kinks[0, 0], kinks[0, 1] = store.cost_per_mwh * most_mw[0], -store.cost_per_mwh
    count = _add_kink(kinks, 1, most_mw, 0.0, store.cost_per_mwh)
    for row in range(first, len(market.weight)):
        weight, failed = market.weight[row, step], market.failed[row, step]
        at_mw, headroom_mw = -market.demand_mw[row, step], -market.reserve_mw[step]
        for unit in range(len(paths.on)):
            if paths.on[unit, step] and not failed[unit]:
                at_mw += units.min_mw[unit] + units.low_mw[unit, step]
                headroom_mw += paths.reach_mw[unit, step] - units.low_mw[unit, step]
                kinks[0, 0] += weight * units.min_cost_per_h[unit, step]
        reserve_at_mw = at_mw + market.curtailable_mw[row, step] + max(headroom_mw, 0.0)
        price = -weight * market.surplus_price if row else -market.written_surplus_price
        kinks[0, 0] -= price * (most_mw[0] + at_mw)
        kinks[0, 1] += price
        for offer in range(market.price.shape[1]):
            unit, offer_price, mw = market.unit[step, offer], weight * market.price[step, offer], 0.0
            if market.segment[step, offer] == RENEWABLES:
                mw = market.curtailable_mw[row, step]
            elif market.segment[step, offer] == TRADE:
                mw = market.end_mw[step, offer]
                reserve_at_mw += mw
            elif failed[unit] or paths.on[unit, step] == (market.segment[step, offer] == FAST_START):
                continue
            elif market.segment[step, offer] == FAST_START:
                mw = market.fast_mw[unit, step] if row else 0.0
            else:
                begin_mw = min(max(units.low_mw[unit, step], market.begin_mw[step, offer]), market.end_mw[step, offer])
                end_mw = min(paths.high_mw[unit, step], market.end_mw[step, offer])
                kinks[0, 0] += offer_price * (begin_mw - market.begin_mw[step, offer])
                mw = end_mw - begin_mw
            if mw > 0:
                count = _add_kink(kinks, count, most_mw, at_mw, offer_price - price)
                at_mw, price = at_mw + mw, offer_price
        if row == 0 and market.reserve_mw[step] > 0:
            kinks[0, 0] += max(-headroom_mw, 0.0) * market.reserve_price
            count = _add_kink(kinks, count, most_mw, min(reserve_at_mw, at_mw), market.reserve_price)
            price += market.reserve_price if reserve_at_mw > at_mw else 0.0
        last_price = weight * market.shortfall_price if row else market.written_shortfall_price
        count = _add_kink(kinks, count, most_mw, at_mw, max(last_price - price, 0.0))
    return count


@inlined_kernel
def _add_kink(kinks: np.ndarray, count: int, most_mw: tuple[float, float], at_mw: float, rise: float) -> int:
    if at_mw >= most_mw[1] or rise == 0:
        return count
    if at_mw <= -most_mw[0]:
        kinks[0, 0] -= rise * (most_mw[0] + at_mw)
        kinks[0, 1] += rise
        return count
    place = count
    while place > 1 and kinks[place - 1, 0] > at_mw:
        kinks[place, 0], kinks[place, 1] = kinks[place - 1, 0], kinks[place - 1, 1]
        place -= 1
    kinks[place, 0], kinks[place, 1] = at_mw, rise
    return count + 1


@kernel
def _tabulate(market: Market, store: Store, curves: Curves, step: int, slot: int, count: int) -> None:
    """A piece of the curve whose price lies between two water values is shared by both, at the same cost in all."""
    kinks, gain_mwh, value = curves.kinks, curves.gain_mwh[step, slot], store.water_value
    curves.cost[step, slot] = kinks[0, 0] * market.step_h
    for index in range(len(value)):
        gain_mwh[index] = 0.0
    gain_mwh[0] = (store.inflow_mw[step] - store.most_mw[step, 0] / store.efficiency) * market.step_h
    for side in range(2):
        stored = store.efficiency if side else 1 / store.efficiency
        begin_mw, last_mw = (side - 1) * store.most_mw[step, 0], side * store.most_mw[step, 1]
        price, above = kinks[0, 1], 1
        for kink in range(1, count + 1):
            end_mw = min(kinks[kink, 0], last_mw) if kink < count else last_mw
            if end_mw > begin_mw:
                while above < len(value) - 1 and value[above] < price / stored:
                    above += 1
                share = min(max((price / stored - value[above - 1]) / store.value_rise[above], 0.0), 1.0)
                mwh = (end_mw - begin_mw) * market.step_h * stored
                gain_mwh[above] += (1 - share) * mwh
                if above < len(value) - 1:
                    gain_mwh[above + 1] += share * mwh
                begin_mw = end_mw
            price += kinks[kink, 1]
    for index in range(1, len(value)):
        gain_mwh[index] += gain_mwh[index - 1]
