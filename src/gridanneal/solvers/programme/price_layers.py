"""The second stage of `recourse` in closed form, for problems that are small enough to need no cuts.

A step's settled cost is the area between the load and the supply curve. Cut into layers between neighbouring offer
prices, each layer costs its height times the load that the offers below it leave unmet; below a price of 0, times the
supply that the load cannot take. Over the outcomes that is a convex function of one sum, and so needs just one row.
"""

import numpy as np

from gridanneal.dispatch import fast_start_offers
from gridanneal.dispatch.lp_builder import Program
from gridanneal.dispatch.offers import fill_segments
from gridanneal.model import Bools, Floats, Ints, Problem
from gridanneal.model.unit_rules import ramp_down_floor_mw

_MOST_TERMS = 300_000
_ROUGH_OUTCOMES = 4
_FEWEST_ROUGH_CELLS = 500


def offer_prices(problem: Problem) -> Floats:
    """Rising, and within the prices of surplus and shortfall."""
    fleet = problem.fleet
    fast_price = fast_start_offers(fleet, np.zeros(fleet.available_mw.shape, bool))[1][fleet.fast_start]
    return np.unique(
        np.append(fleet.hull_cost_per_mwh, fast_price).clip(-problem.surplus_price, problem.shortfall_price)
    )


def layers_fit(problem: Problem) -> bool:
    """A row has terms for each unit, and each set of failed units has rows of its own."""
    outcomes, fleet = problem.outcomes, problem.fleet
    rows = problem.steps + (outcomes.failed.any(axis=2).sum() if outcomes.failed.size else 0)
    terms = rows * (len(fleet) + fleet.segment_mw.size) + outcomes.weight.size
    return bool(terms * (len(offer_prices(problem)) + 2) <= _MOST_TERMS)


def add_price_layers(program: Program, problem: Problem, on: Ints, highest: Ints, intake: Ints, *, rough: bool) -> None:
    """All but the cost of running at `min_mw`. `highest` is [segment, unit, step], and `intake` is the stores'.

    If `rough`, many outcomes are merged into a few in the thin layers, which lowers every plan's cost by much the same.
    """
    fleet, outcomes = problem.fleet, problem.outcomes
    step, works, weight = _alike_outcomes(problem)
    cost = fleet.hull_cost_per_mwh.T[..., None]
    fast_mw, fast_price = fast_start_offers(fleet, np.zeros(on.shape, bool))
    fast_mw, fast_price = fast_mw[:, step] * works, fast_price[:, None]
    # Output that is still coming down from before the horizon is the same in every valid commitment.
    forced_mw = fill_segments(fleet, ramp_down_floor_mw(fleet)[:, 1:]).swapaxes(0, 1)[..., step] * works
    on, highest, hours = on[:, step], highest[..., step], weight.sum(axis=0) * problem.step_h

    # What is made at a price of 0.
    fast_cost = np.minimum(fast_price, 0.0) * fast_mw * hours
    constant = fast_cost.sum() + (np.maximum(cost, 0.0) * forced_mw * hours).sum()
    program.add_columns(constant, 1.0, lower=1.0)
    defined = program.add_rows(np.zeros(len(step)), 0.0)
    program.add_terms(defined, program.add_columns(np.full(len(step), program.money_unit), lower=-np.inf), -1.0)
    program.add_terms(defined, on, -fast_cost / program.money_unit)
    program.add_terms(defined, highest, np.minimum(cost, 0.0) * works * hours / program.money_unit)

    offered = offer_prices(problem)
    thin = np.abs(offered).max(initial=0.0) if rough and outcomes.weight.size >= _FEWEST_ROUGH_CELLS else 0.0
    prices = np.union1d(offered, [-problem.surplus_price, 0.0, problem.shortfall_price])
    for price, height in zip(prices, np.diff(prices), strict=False):
        sign, load_mw = (1.0, outcomes.residual_mw) if price >= 0 else (-1.0, outcomes.demand_mw)
        standby_mw = fast_mw * (fast_price <= price)
        given_mw = standby_mw.sum(axis=0) + (forced_mw * (cost > price)).sum(axis=(0, 1))
        needed_mw = sign * (load_mw[:, step] - given_mw)
        needed_mw, share = _merged(needed_mw, weight) if height < thin else (needed_mw, weight)
        rows = _add_unmet(program, needed_mw, share * height * problem.step_h)
        program.add_terms(rows, on, sign * (fleet.min_mw[:, None] * works - standby_mw))
        program.add_terms(rows, highest, sign * (cost <= price) * works)
        program.add_terms(rows, intake[step], -sign)


def _alike_outcomes(problem: Problem) -> tuple[Ints, Bools, Floats]:
    """Groups with the same step and failures: their step, who works [unit, group], and weights [outcome, group]."""
    outcomes = problem.outcomes
    failed = outcomes.failed if outcomes.failed.size else np.zeros((*outcomes.weight.shape, len(problem.fleet)), bool)
    outcome, step = np.nonzero(outcomes.weight)
    groups, group = np.unique(np.column_stack([step, failed[outcome, step]]), axis=0, return_inverse=True)
    weight = np.zeros((len(outcomes.weight), len(groups)))
    weight[outcome, group.ravel()] = outcomes.weight[outcome, step]
    return groups[:, 0].astype(np.int64), groups[:, 1:].T == 0, weight


def _merged(mw: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Neighbouring outcomes, at their mean."""
    firsts = np.unique(np.arange(_ROUGH_OUTCOMES) * len(mw) // _ROUGH_OUTCOMES)
    total_mw, total = (np.add.reduceat(array, firsts) for array in (mw * weight, weight))
    return total_mw / np.where(total > 0, total, 1.0), total


def _add_unmet(program: Program, needed_mw: Floats, price: Floats) -> Ints:
    """A row for each group, whose terms fall short of `needed_mw[outcome, group]` at that outcome's `price`."""
    needed_mw = np.where(price > 0, needed_mw, np.where(price > 0, needed_mw, np.inf).min(axis=0))
    order = np.argsort(-needed_mw, axis=0)
    needed_mw, price = (np.take_along_axis(array, order, axis=0) for array in (needed_mw, price))
    width_mw = -np.diff(needed_mw, axis=0, append=-np.inf)
    rows = program.add_rows(needed_mw[0])
    program.add_terms(rows, program.add_columns(price.cumsum(axis=0), width_mw, where=width_mw > 0))
    return rows
