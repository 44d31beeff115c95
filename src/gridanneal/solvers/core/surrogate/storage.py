"""Storage in the search: its exact arbitrage at given prices, and an elastic stand-in for the supply stack."""

import numpy as np

from gridanneal.dispatch import missed_level_mwh
from gridanneal.model import Floats, Plan, Problem
from gridanneal.solvers.core.surrogate.supply_stack import SupplyStack
from gridanneal.util.jit import NEVER, entry_kernel, kernel

_SLOPE, _WIDTH, _STEP = 0, 1, 2


def best_storing(problem: Problem, price: Floats) -> tuple[Floats, float]:
    """What the stores take from the grid by step, less what they give, when they earn the most at these prices.

    Also what they then pay for missed levels. A store may work both ways here, which only lowers a bound.
    """
    storage, storing_mw, missed_cost = problem.storage, np.zeros(problem.steps), 0.0
    for store, missed_price in enumerate(problem.missed_level_price):
        step_mwh, efficiency = storage.power_mw[store] * problem.step_h, storage.efficiency[store]
        drain_mwh, fill_mwh = step_mwh / efficiency, step_mwh * efficiency
        # Each step offers to raise the level from full discharge: first by giving less, then by charging. At a negative
        # price the two would be taken out of order, so there the store shares the step, along one straight offer.
        shared = 2 * storage.power_mw[store] / max(drain_mwh + fill_mwh, 1e-300)
        mw_per_mwh = np.where(price[:, None] < 0, shared, np.array([efficiency, 1 / efficiency]) / problem.step_h)
        raised_mwh = np.zeros((problem.steps, 2))
        _take_offers(
            price[:, None] * mw_per_mwh,
            np.array([drain_mwh, fill_mwh]),
            storage.initial_mwh[store],
            np.array(storage.least_mwh[store]),
            missed_price,
            storage.energy_mwh[store],
            np.zeros((3 * problem.steps, 3)),
            raised_mwh,
        )
        storing_mw += (raised_mwh * mw_per_mwh).sum(axis=1) - storage.power_mw[store]
        level_mwh = storage.initial_mwh[store] + (raised_mwh.sum(axis=1) - drain_mwh).cumsum()
        missed_cost += missed_price * np.maximum(storage.least_mwh[store] - level_mwh.clip(min=0.0), 0.0).sum()
    return storing_mw, missed_cost


def storing_to_reach_levels(problem: Problem, plan: Plan) -> Floats:
    """The plan's intake, raised where there is room by what its levels miss, so that a search sees a lack of power."""
    storage, storing_mw = problem.storage, plan.storing_mw
    if not len(storage):
        return storing_mw
    missed_mwh = missed_level_mwh(problem, plan)
    for store in np.flatnonzero(missed_mwh.any(axis=1)):
        last = missed_mwh[store].argmax()
        room_mw = (storage.most_charge_mw[store] - plan.charge_mw[store] + plan.discharge_mw[store])[: last + 1]
        needed_mw = missed_mwh[store, last] / storage.efficiency[store] / problem.step_h
        storing_mw[: last + 1] += room_mw * needed_mw / max(room_mw.sum(), needed_mw)
    return storing_mw


@kernel
def _reward_level(open_: Floats, first: int, end: int, lacking_mwh: float, missed_price: float) -> int:
    """The cheapest offers, as far as they reach a wanted level, save its price. Returns the new end."""
    for place in range(first, end):
        if lacking_mwh <= 0:
            break
        if open_[place, _WIDTH] > lacking_mwh:
            for later in range(end, place, -1):
                for field in range(3):
                    open_[later, field] = open_[later - 1, field]
            open_[place, _WIDTH] = lacking_mwh
            open_[place + 1, _WIDTH] -= lacking_mwh
            end += 1
        open_[place, _SLOPE] -= missed_price
        lacking_mwh -= open_[place, _WIDTH]
    return end


@entry_kernel
def _take_offers(
    slope: Floats,
    width_mwh: Floats,
    level_mwh: float,
    least_mwh: Floats,
    missed_price: float,
    most_mwh: float,
    open_: Floats,
    taken_mwh: Floats,
) -> None:
    """Open offers are kept sorted. The cheapest are taken when the level runs low; the dearest lapse when full."""
    first = end = 0
    top_mwh = level_mwh
    for step in range(len(slope)):
        for part in range(2):
            place = end
            while place > first and open_[place - 1, _SLOPE] > slope[step, part]:
                for field in range(3):
                    open_[place, field] = open_[place - 1, field]
                place -= 1
            open_[place, _SLOPE], open_[place, _WIDTH] = slope[step, part], width_mwh[part]
            open_[place, _STEP] = 2 * step + part
            end += 1
        level_mwh -= width_mwh[0]
        top_mwh += width_mwh[1]
        while first < end and top_mwh > most_mwh:
            lapsed_mwh = min(open_[end - 1, _WIDTH], top_mwh - most_mwh)
            open_[end - 1, _WIDTH] -= lapsed_mwh
            top_mwh -= lapsed_mwh
            if open_[end - 1, _WIDTH] > 0:
                break
            end -= 1
        end = _reward_level(
            open_, first, end, least_mwh[step] - level_mwh if least_mwh[step] > 0 else 0.0, missed_price
        )
        while first < end:
            pays = step == len(slope) - 1 and open_[first, _SLOPE] < 0
            mwh = open_[first, _WIDTH] if pays else min(open_[first, _WIDTH], max(-level_mwh, 0.0))
            offer = int(open_[first, _STEP])
            taken_mwh[offer // 2, offer % 2] += mwh
            open_[first, _WIDTH] -= mwh
            level_mwh += mwh
            if open_[first, _WIDTH] > 0:
                break
            first += 1


def with_elastic_storage(
    problem: Problem, stack: SupplyStack, storing_mw: Floats, price: Floats, rng: np.random.Generator
) -> SupplyStack:
    """A stack that holds `storing_mw` fixed, changed so that storage reacts as a step's price departs from `price`.

    Its energy limit is ignored, so the elasticity is drawn at random and the exact dispatch decides.
    """
    storage, give = problem.storage, 0.05 ** rng.random()
    limits_mw = -storage.most_discharge_mw.sum(axis=0)[:, None], storage.most_charge_mw.sum(axis=0)[:, None]
    mw_per_price = storage.power_mw.sum() * 20 ** rng.random() / (np.abs(price).mean() + 1e-9)
    planned_mw = storing_mw[:, None]

    def extra_mw(layer_price: Floats, _rise: object = None) -> Floats:
        moved_mw = planned_mw - mw_per_price * (layer_price - price[:, None])
        return give * (np.clip(moved_mw, *limits_mw) - planned_mw)

    return stack.plus_by_price(extra_mw, *extra_mw(np.array([NEVER, -NEVER])).T)
