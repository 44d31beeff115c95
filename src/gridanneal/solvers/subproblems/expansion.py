"""Expands the smoothed cost of dispatch to second order about a commitment."""

from dataclasses import dataclass

import numpy as np

from gridanneal.model import Floats
from gridanneal.solvers.core import AVAILABLE, FOOT_ROOM, HOLDABLE, OUTPUT, QuadraticModel, SearchState
from gridanneal.solvers.subproblems.smoothing import Smoothing


@dataclass(frozen=True, eq=False)
class Expansion:
    model: QuadraticModel
    energy_forms: Floats
    """[step, measure]: where demand may move between steps, each measure has one more square, over all the steps."""


def expand(search: SearchState, smoothing: Smoothing) -> Expansion:
    search = smoothing.capped(search)
    stack, state, recourse = search.stack, search.state, search.stack.recourse
    layers = len(stack.weight) + len(recourse.weight)
    terms = np.zeros((3, len(state.totals), layers - OUTPUT))
    _add_merit_order(search, smoothing, terms)
    _add_rules(search, smoothing, terms[:2])
    slope, curvature, energy_forms = terms
    if len(recourse.weight):
        slope = _add_outcomes(search, smoothing, terms[:2, :, :layers], slope)
        offers = recourse.offer_mw, recourse.by_unit.fast_start_mw, recourse.fast_start_share
    else:
        slope, offers = slope[None], (stack.offer_mw, np.zeros(state.on.shape), np.zeros_like(stack.offer_mw))
    scratch_mw = np.zeros(curvature.shape[1], np.float32)
    model = QuadraticModel(np.ascontiguousarray(slope, np.float32), curvature.astype(np.float32), *offers, scratch_mw)
    return Expansion(model, energy_forms)


def _add_merit_order(search: SearchState, smoothing: Smoothing, terms: Floats) -> None:
    """Scarcity is one more price layer, on whichever is less: output, or available power beside the reserve."""
    stack, totals = search.stack, search.state.totals
    beside_reserve_mw = totals["max_available_mw"] - stack.needs["reserve_mw"]
    supply_mw = np.column_stack([search.state.offered_mw, np.minimum(beside_reserve_mw, totals["max_output_mw"])])
    # Where units hold the reserve by leaving load to the markets, a layer rests on the available power.
    most_mw = np.maximum(beside_reserve_mw, stack.needs["low_mw"])[:, None]
    held_back = (supply_mw[:, :-1] > most_mw) & stack.trades_for_reserve
    supply_mw[:, :-1] = np.where(held_back, most_mw, supply_mw[:, :-1])
    weight = np.append(stack.weight, _scarcity_weight(search))
    below_low_mw = np.column_stack([stack.low_mw, stack.needs["low_mw"]]) - supply_mw
    by_layer = np.zeros((3, *supply_mw.shape))
    by_layer[:2] = low = smoothing.hinges(below_low_mw, weight)
    if stack.flexible:
        # A layer lacks the greater of two sums: that below the low demands, and that of the day's energy.
        high_mw = np.column_stack([stack.high_mw, stack.needs["high_mw"]])
        energy_mw = np.append(stack.sum_mw, stack.residual_sum_mw) - np.minimum(supply_mw, high_mw).sum(axis=0)
        over_day = Smoothing(smoothing.width_mw * np.sqrt(len(totals)), np.inf)
        share, curvature = over_day.hinges(energy_mw - np.maximum(below_low_mw, 0.0).sum(axis=0), 1.0)
        rise = smoothing.hinges(high_mw - supply_mw, weight) - low
        by_layer[:2] += share * rise
        by_layer[2] = rise[0] * np.sqrt(curvature / 2 / np.clip(weight, 1e-30, smoothing.wall_price))
    scarcer = np.where(beside_reserve_mw < totals["max_output_mw"], AVAILABLE, OUTPUT)
    terms[:, :, : len(stack.weight)] = by_layer[:, :, :-1] * ~held_back
    terms[:, np.arange(len(totals)), scarcer] = by_layer[:, :, -1]
    terms[:2, :, AVAILABLE] += (by_layer[:2, :, :-1] * held_back).sum(axis=2)


def _scarcity_weight(search: SearchState) -> float:
    stack = search.stack
    return min(stack.top_weight, stack.reserve_weight) if stack.needs["reserve_mw"].any() else stack.top_weight


def _add_rules(search: SearchState, smoothing: Smoothing, terms: Floats) -> None:
    """Shortfall beyond the price of reserve, surplus, missing reserve, and the penalties that stand in for ramps."""
    stack, totals, needs = search.stack, search.state.totals, search.stack.needs
    reserve_weight = np.where(needs["reserve_mw"] > 0, stack.reserve_weight + stack.broken_reserve_weight, 0.0)
    shortfall_weight = stack.top_weight - _scarcity_weight(search)
    terms[:, :, OUTPUT] += smoothing.hinges(needs["low_mw"] - totals["max_output_mw"], shortfall_weight)
    terms[:, :, FOOT_ROOM] += smoothing.hinges(totals["min_mw"] - needs["demand_mw"], stack.surplus_weight)
    terms[:, :, HOLDABLE] += smoothing.hinges(needs["reserve_mw"] - totals["holdable_mw"], reserve_weight)
    lacking_mw = stack.penalty_mw - totals["max_available_mw"][:, None]
    tier_weight = np.where(stack.penalty_mw > 0, stack.penalty_weight, 0.0)
    terms[:, :, AVAILABLE] += smoothing.hinges(lacking_mw, tier_weight).sum(axis=2)


def _add_outcomes(search: SearchState, smoothing: Smoothing, by_layer: Floats, slope: Floats) -> Floats:
    """The outcomes share their forms, so all of them take no more squares than one. Returns the slope by unit."""
    recourse = search.stack.recourse
    chance, weight = recourse.outcome_weight, recourse.weight.astype(np.float64)
    lacking_mw = search.state.lacking_mw.astype(np.float64)
    by_outcome = smoothing.hinges(lacking_mw, weight)
    # Layers below a price of zero lift the base price, which is that of surplus. Their walls face the other way.
    below = recourse.prices < 0
    by_outcome[0][:, :, below] = weight[below] - smoothing.hinges(-lacking_mw[:, :, below], weight[below])[0]
    by_outcome *= chance[:, :, None]
    by_layer += by_outcome.sum(axis=2)
    works = recourse.by_unit.weight > 0
    if (works == (chance > 0)).all():
        return slope[None]
    by_unit = np.repeat(slope[None], len(works), axis=0)
    by_unit[:, :, :OUTPUT] = (works.transpose(1, 0, 2) @ by_outcome[0]).transpose(1, 0, 2)
    return by_unit
