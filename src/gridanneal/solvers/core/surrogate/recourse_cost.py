"""The expected second-stage cost: a supply stack for every outcome, with fast starts and forced outages."""

from typing import NamedTuple

import numpy as np

from gridanneal.dispatch.offers import fast_start_offers
from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.surrogate import price_grid
from gridanneal.solvers.core.surrogate.price_grid import step_of
from gridanneal.solvers.core.unit_dp.unit_data import UnitData
from gridanneal.util.jit import Singles, inlined_kernel, kernel

_LAYERS = 32


class UnitRecourseData(NamedTuple):
    """Each unit's outcome weights and fast-start offer."""

    weight: Singles
    """[unit, step, outcome]: the outcome's weight, or 0 where the unit has failed in it."""
    working: Floats
    """[unit, step]: the sum of those."""
    fast_start_mw: Floats
    """[unit, step]: what it offers as a fast start when it is off."""
    fast_start_cost: Floats
    """By unit, per MW and step, without the step's extra cost."""


class RecourseCost(NamedTuple):
    """Its layers run from the price of surplus to that of shortfall. Without outcomes, it costs nothing."""

    by_unit: UnitRecourseData
    prices: Floats
    weight: Singles
    offer_mw: Singles
    """[unit, step or 1, layer], running; `fast_start_share` is the part of a fast start that is on offer."""
    fast_start_share: Singles
    wanted_mw: Singles
    """[step, outcome, layer]"""
    outcome_weight: Floats
    """[step, outcome]: the outcome's weight."""


_NO_UNITS = UnitRecourseData(np.zeros((0, 0, 0), np.float32), np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0))


def no_recourse_cost(steps: int) -> RecourseCost:
    table = np.zeros((0, 0, 0), np.float32)
    wanted_mw = np.zeros((steps, 0, 0), np.float32)
    return RecourseCost(_NO_UNITS, np.zeros(0), np.zeros(0, np.float32), table, table, wanted_mw, np.zeros((steps, 0)))


def unit_recourse_data(problem: Problem) -> UnitRecourseData:
    outcomes, shape = problem.outcomes, problem.fleet.available_mw.shape
    works = ~outcomes.failed.T if outcomes.failed.size else np.ones((*shape, 1), np.bool_)
    weight = np.ascontiguousarray(works * outcomes.weight.T, np.float32)
    fast_start_mw, fast_start_price = fast_start_offers(problem.fleet, np.zeros(shape, np.bool_))
    return UnitRecourseData(
        weight,
        weight.sum(axis=2, dtype=np.float64),
        np.array(fast_start_mw),
        (fast_start_price - problem.fleet.extra_cost_per_mwh)[:, 0] * problem.step_h,
    )


def build_recourse_cost(problem: Problem, units: UnitData, by_unit: UnitRecourseData, near: Floats) -> RecourseCost:
    costs = units.offer_cost
    outcomes = problem.outcomes
    fast_start_mw = by_unit.fast_start_mw.max(axis=1, keepdims=True)
    fast_start_cost = (by_unit.fast_start_cost[:, None] + units.limits["extra_cost"][:, : costs.shape[2]])[:, None]
    offers = np.hstack([costs, fast_start_cost]), np.hstack([units.segment_mw, fast_start_mw])
    ends = price_grid.within_imbalance_prices(problem, np.array([-np.inf, np.inf]))
    layers = _LAYERS * (2 if costs.shape[2] > 1 else 1)
    chosen = price_grid.choose_prices(problem, *offers, near, layers - 1)
    prices = price_grid.padded(np.union1d(chosen, ends))
    curtailing = prices[:-1] < -problem.curtailment_price * problem.step_h
    wanted_mw = np.where(curtailing, outcomes.demand_mw.T[:, :, None], outcomes.residual_mw.T[:, :, None])
    return RecourseCost(
        by_unit,
        prices[:-1].copy(),
        np.diff(prices).astype(np.float32),
        price_grid.offered_mw(
            problem, costs, units.segment_mw, prices, problem.fleet.min_mw, price_grid.resolution_mw(problem)
        ),
        price_grid.offered_mw(
            problem, fast_start_cost, np.ones(fast_start_mw.shape), prices, np.zeros(len(costs)), 2.0**-24
        ),
        np.ascontiguousarray(wanted_mw, np.float32),
        np.array(outcomes.weight.T, order="C"),
    )


def lacking_with_all_off(recourse: RecourseCost) -> Singles:
    """[step, outcome, layer]"""
    if not recourse.outcome_weight.size:
        return recourse.wanted_mw.copy()
    by_unit = recourse.by_unit
    fast = np.flatnonzero(by_unit.fast_start_mw.any(axis=1))
    fast_start_mw = (by_unit.weight[fast] > 0) * by_unit.fast_start_mw[fast, :, None]
    return (recourse.wanted_mw - np.einsum("uto,utl->tol", fast_start_mw, recourse.fast_start_share[fast])).astype(
        np.float32, order="C"
    )


@kernel
def add_running_unit(
    recourse: RecourseCost,
    lacking_mw: Singles,
    unit: int,
    step: int,
    bottom_mw: np.float32,
    top_mw: np.float32,
    sign: float,
) -> None:
    """Swap a unit's fast start for its running offer, or with a negative sign, back."""
    at = step_of(recourse.offer_mw, step)
    offer_mw, fast_start_share = recourse.offer_mw[unit, at], recourse.fast_start_share[unit, at]
    fast_start_mw, factor = np.float32(recourse.by_unit.fast_start_mw[unit, step]), np.float32(sign)
    for outcome in range(lacking_mw.shape[1]):
        if recourse.by_unit.weight[unit, step, outcome] > 0:
            row_mw = lacking_mw[step, outcome]
            for layer in range(len(row_mw)):
                row_mw[layer] -= factor * (
                    min(max(offer_mw[layer], bottom_mw), top_mw) - fast_start_mw * fast_start_share[layer]
                )


@kernel
def expected_cost(recourse: RecourseCost, lacking_mw: Singles) -> float:
    cost, weight = 0.0, recourse.weight
    for step in range(len(lacking_mw)):
        for outcome in range(lacking_mw.shape[1]):
            row_mw, row_cost = lacking_mw[step, outcome], 0.0
            for layer in range(len(row_mw)):
                row_cost += np.float64(weight[layer]) * max(row_mw[layer], np.float32(0))
            cost += recourse.outcome_weight[step, outcome] * row_cost
    return cost


@inlined_kernel
def expected_saving(
    recourse: RecourseCost,
    lacking_mw: Singles,
    unit: int,
    step: int,
    bottom_mw: float,
    top_mw: float,
    own_top_mw: float,
) -> float:
    """What running up to `top_mw` saves over being off. The unit now runs up to `own_top_mw`; -1 means off."""
    at = step_of(recourse.offer_mw, step)
    offer_mw, fast_start_share = recourse.offer_mw[unit, at], recourse.fast_start_share[unit, at]
    weight = recourse.weight
    bottom, top, own_top = np.float32(bottom_mw), np.float32(top_mw), np.float32(max(own_top_mw, 0.0))
    fast_start_mw = np.float32(recourse.by_unit.fast_start_mw[unit, step])
    own_fast_mw = fast_start_mw if own_top_mw < 0 else np.float32(0)
    saving = 0.0
    for outcome in range(lacking_mw.shape[1]):
        row_mw, row_saving = lacking_mw[step, outcome], np.float32(0)
        for layer in range(len(row_mw)):
            offer = max(offer_mw[layer], bottom)
            open_mw = max(row_mw[layer] + min(offer, own_top) + own_fast_mw * fast_start_share[layer], np.float32(0))
            row_saving += weight[layer] * (
                min(open_mw, min(offer, top)) - min(open_mw, fast_start_mw * fast_start_share[layer])
            )
        saving += recourse.by_unit.weight[unit, step, outcome] * row_saving
    return saving
