"""The recourse model's costs: the price layers once more, for every outcome, with fast starts and failed units."""

from typing import NamedTuple

import numpy as np

from gridanneal.dispatch.offers import fast_start_offers
from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.jit import Singles, inlined_kernel, kernel
from gridanneal.solvers.core.surrogate import price_grid
from gridanneal.solvers.core.unit_dp.unit_data import Units

_LAYERS = 32


class Stakes(NamedTuple):
    """What the recourse model adds to each unit."""

    weight: Singles
    """[unit, step, outcome]: the outcome's weight, or 0 where the unit has failed in it."""
    working: Floats
    """[unit, step]: the sum of those."""
    idle_mw: Floats
    """[unit, step]: what it offers as a fast start when it is off."""
    idle_cost: Floats
    """By unit, per MW and step."""


class Outlook(NamedTuple):
    """Its layers run from the price of surplus to that of shortfall. Without outcomes, it costs nothing."""

    stakes: Stakes
    prices: Floats
    weight: Singles
    offer_mw: Singles
    """[unit, layer], running; `idle_share` is the part of a fast start that is on offer."""
    idle_share: Singles
    wanted_mw: Singles
    """[step, outcome, layer]"""
    chance: Floats
    """[step, outcome]: the outcome's weight."""


_NO_STAKES = Stakes(np.zeros((0, 0, 0), np.float32), np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0))


def no_outlook(steps: int) -> Outlook:
    table = np.zeros((0, 0), np.float32)
    wanted_mw = np.zeros((steps, 0, 0), np.float32)
    return Outlook(_NO_STAKES, np.zeros(0), np.zeros(0, np.float32), table, table, wanted_mw, np.zeros((steps, 0)))


def stakes_of(problem: Problem) -> Stakes:
    outcomes, shape = problem.outcomes, problem.fleet.available_mw.shape
    works = ~outcomes.failed.T if outcomes.failed.size else np.ones((*shape, 1), np.bool_)
    weight = np.ascontiguousarray(works * outcomes.weight.T, np.float32)
    idle_mw, idle_price = fast_start_offers(problem.fleet, np.zeros(shape, np.bool_))
    return Stakes(weight, weight.sum(axis=2, dtype=np.float64), np.array(idle_mw), idle_price * problem.step_h)


def build_outlook(problem: Problem, units: Units, stakes: Stakes, near: Floats) -> Outlook:
    costs = price_grid.within_imbalance_prices(problem, np.column_stack([units.segment_cost, stakes.idle_cost]))
    width_mw = np.column_stack([units.segment_mw, stakes.idle_mw.max(axis=1)])
    ends = price_grid.within_imbalance_prices(problem, np.array([-np.inf, np.inf]))
    prices = price_grid.padded(np.union1d(price_grid.choose_prices(costs, width_mw, near, _LAYERS - 1), ends))
    offer_mw = units.rules["min_mw"][:, None] + price_grid.offered_mw(costs[:, :-1], units.segment_mw, prices)
    outcomes = problem.outcomes
    wanted_mw = np.where(prices[:-1] < 0, outcomes.demand_mw.T[:, :, None], outcomes.residual_mw.T[:, :, None])
    return Outlook(
        stakes,
        prices[:-1].copy(),
        np.diff(prices).astype(np.float32),
        price_grid.rounded(offer_mw, price_grid.resolution_mw(problem)),
        price_grid.offered_mw(costs[:, -1:], np.ones((len(costs), 1)), prices).astype(np.float32),
        np.ascontiguousarray(wanted_mw, np.float32),
        np.array(outcomes.weight.T, order="C"),
    )


def lacking_with_all_off(outlook: Outlook) -> Singles:
    """[step, outcome, layer]"""
    if not outlook.chance.size:
        return outlook.wanted_mw.copy()
    stakes = outlook.stakes
    idle = np.flatnonzero(stakes.idle_mw.any(axis=1))
    idle_mw = (stakes.weight[idle] > 0) * stakes.idle_mw[idle, :, None]
    return (outlook.wanted_mw - np.einsum("uto,ul->tol", idle_mw, outlook.idle_share[idle])).astype(
        np.float32, order="C"
    )


@kernel
def count_in(
    outlook: Outlook, lacking_mw: Singles, unit: int, step: int, bottom_mw: np.float32, top_mw: np.float32, sign: float
) -> None:
    """Swap a unit's fast start for its running offer, or with a negative sign, back."""
    offer_mw, idle_share = outlook.offer_mw[unit], outlook.idle_share[unit]
    idle_mw, factor = np.float32(outlook.stakes.idle_mw[unit, step]), np.float32(sign)
    for outcome in range(lacking_mw.shape[1]):
        if outlook.stakes.weight[unit, step, outcome] > 0:
            row_mw = lacking_mw[step, outcome]
            for layer in range(len(row_mw)):
                row_mw[layer] -= factor * (min(max(offer_mw[layer], bottom_mw), top_mw) - idle_mw * idle_share[layer])


@kernel
def expected_cost(outlook: Outlook, lacking_mw: Singles) -> float:
    cost, weight = 0.0, outlook.weight
    for step in range(len(lacking_mw)):
        for outcome in range(lacking_mw.shape[1]):
            row_mw, row_cost = lacking_mw[step, outcome], 0.0
            for layer in range(len(row_mw)):
                row_cost += np.float64(weight[layer]) * max(row_mw[layer], np.float32(0))
            cost += outlook.chance[step, outcome] * row_cost
    return cost


@inlined_kernel
def expected_saving(
    outlook: Outlook, lacking_mw: Singles, unit: int, step: int, bottom_mw: float, top_mw: float, own_top_mw: float
) -> float:
    """What running up to `top_mw` saves over being off. The unit now runs up to `own_top_mw`; -1 means off."""
    offer_mw, idle_share, weight = outlook.offer_mw[unit], outlook.idle_share[unit], outlook.weight
    bottom, top, own_top = np.float32(bottom_mw), np.float32(top_mw), np.float32(max(own_top_mw, 0.0))
    idle_mw = np.float32(outlook.stakes.idle_mw[unit, step])
    own_idle_mw = idle_mw if own_top_mw < 0 else np.float32(0)
    saving = 0.0
    for outcome in range(lacking_mw.shape[1]):
        row_mw, row_saving = lacking_mw[step, outcome], np.float32(0)
        for layer in range(len(row_mw)):
            offer = max(offer_mw[layer], bottom)
            open_mw = max(row_mw[layer] + min(offer, own_top) + own_idle_mw * idle_share[layer], np.float32(0))
            row_saving += weight[layer] * (min(open_mw, min(offer, top)) - min(open_mw, idle_mw * idle_share[layer]))
        saving += outlook.stakes.weight[unit, step, outcome] * row_saving
    return saving
