"""The second stage of `recourse` in closed form, for problems that are small enough to need no cuts.

A step's settled cost is the area between the load and the supply curve. Cut into layers between neighbouring offer
prices, each layer costs its height times the load that the offers below it leave unmet; below the renewables' price,
times the supply that the load cannot take. Over the outcomes that is a convex function of one sum, and so one row.
"""

import numpy as np

from gridanneal.dispatch import fast_start_offers
from gridanneal.dispatch.lp_builder import Program
from gridanneal.dispatch.offers import fill_segments
from gridanneal.model import Bools, Floats, Ints, Problem
from gridanneal.model.unit_rules import floor_mw

_MOST_TERMS = 300_000
_ROUGH_OUTCOMES = 4
_FEWEST_ROUGH_CELLS = 500


def offer_prices(problem: Problem) -> Floats:
    """[price, step or 1]: rising, and within the prices of surplus and shortfall. Padding repeats a step's last."""
    fleet, markets = problem.fleet, problem.markets.flexible_part
    cost = fleet.by_step(fleet.hull_cost_per_mwh)
    parts = [
        cost.reshape(-1, cost.shape[2]),
        fast_start_offers(fleet, np.zeros(fleet.available_mw.shape, bool))[1][fleet.fast_start],
    ]
    parts += [markets.price] * bool(len(markets.open_prices))
    return _distinct(parts).clip(-problem.surplus_price, problem.shortfall_price)


def with_imbalance_prices(problem: Problem, prices: Floats) -> Floats:
    always = [[-problem.surplus_price], [0.0 - problem.curtailment_price], [problem.shortfall_price]]
    return _distinct([prices, np.array(always)])


def _distinct(parts: list[Floats]) -> Floats:
    width = max(part.shape[1] for part in parts)
    by_step = [np.unique(step) for step in np.vstack([np.broadcast_to(part, (len(part), width)) for part in parts]).T]
    return np.column_stack([np.pad(step, (0, max(map(len, by_step)) - len(step)), mode="edge") for step in by_step])


def layers_fit(problem: Problem) -> bool:
    """A row has terms for each unit, and each set of failed units has rows of its own."""
    outcomes, fleet = problem.outcomes, problem.fleet
    rows = problem.steps + (outcomes.failed.any(axis=2).sum() if outcomes.failed.size else 0)
    terms = rows * (len(fleet) + fleet.segment_mw.size) + outcomes.weight.size
    return bool(terms * (len(offer_prices(problem)) + 2) <= _MOST_TERMS)


def add_price_layers(program: Program, problem: Problem, on: Ints, highest: Ints, intake: Ints, *, rough: bool) -> None:
    """All but the cost of running at `min_mw`. `highest` is [segment, unit, step], and `intake` the scheduled load.

    If `rough`, many outcomes are merged into a few in the thin layers, which lowers every plan's cost by much the same.
    """
    fleet, outcomes, markets = problem.fleet, problem.outcomes, problem.markets.flexible_part
    step, works, weight = _alike_outcomes(problem)

    def by_group(array: Floats) -> Floats:
        return array[..., step % array.shape[-1]]

    # Prices count from that of renewables, so that curtailment is free. All that is supplied is then paid that price.
    zero = 0.0 - problem.curtailment_price
    cost = by_group(fleet.by_step(fleet.hull_cost_per_mwh).swapaxes(0, 1)) - zero
    fast_mw, fast_price = map(by_group, fast_start_offers(fleet, np.zeros(on.shape, bool)))
    fast_mw, fast_price, min_mw = fast_mw * works, fast_price - zero, fleet.min_mw[:, None] * works
    sold_mw, market_mw = by_group(markets.sell_mw), by_group(markets.sell_mw + markets.buy_mw)
    market_price = by_group(markets.price) - zero
    # Output that ramps or must-run hours force is the same in every valid commitment.
    forced_mw = fill_segments(fleet, floor_mw(fleet)).swapaxes(0, 1)[..., step] * works
    on, highest, hours = on[:, step], highest[..., step], weight.sum(axis=0) * problem.step_h
    # What is made at a price of 0.
    fast_cost = np.minimum(fast_price, 0.0) * fast_mw * hours
    constant = fast_cost.sum() + (np.maximum(cost, 0.0) * forced_mw * hours).sum()
    constant += ((np.minimum(market_price, 0.0) * market_mw - market_price * sold_mw) * hours).sum()
    constant += zero * (outcomes.residual_mw * outcomes.weight).sum() * problem.step_h
    program.add_columns(constant, 1.0, lower=1.0)
    defined = program.add_rows(np.zeros(len(step)), 0.0)
    program.add_terms(defined, program.add_columns(np.full(len(step), program.money_unit), lower=-np.inf), -1.0)
    program.add_terms(defined, on, -(fast_cost + zero * min_mw * hours) / program.money_unit)
    program.add_terms(defined, highest, np.minimum(cost, 0.0) * works * hours / program.money_unit)
    program.add_terms(defined, intake[step], zero * hours / program.money_unit)
    offered = offer_prices(problem)
    thin = np.abs(offered).max(initial=0.0) if rough and outcomes.weight.size >= _FEWEST_ROUGH_CELLS else 0.0
    prices = by_group(with_imbalance_prices(problem, offered)) - zero
    for price, height in zip(prices, np.diff(prices, axis=0), strict=False):
        sign = np.where(price >= 0, 1.0, -1.0)
        load_mw = np.where(price >= 0, outcomes.residual_mw[:, step], outcomes.demand_mw[:, step])
        standby_mw = fast_mw * (fast_price <= price)
        given_mw = standby_mw.sum(axis=0) + (forced_mw * (cost > price)).sum(axis=(0, 1))
        given_mw += (market_mw * (market_price <= price) - sold_mw).sum(axis=0)
        needed_mw = sign * (load_mw - given_mw)
        needed_mw, share = _merged(needed_mw, weight) if height.max() < thin else (needed_mw, weight)
        rows = _add_unmet(program, needed_mw, share, height * problem.step_h)
        program.add_terms(rows, on, sign * (min_mw - standby_mw))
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


def _add_unmet(program: Program, needed_mw: Floats, weight: Floats, price: Floats) -> Ints:
    """A row for each group with a `price`, which its terms pay where they fall short of `needed_mw[outcome, group]`."""
    needed_mw = np.where(weight > 0, needed_mw, np.where(weight > 0, needed_mw, np.inf).min(axis=0))
    order = np.argsort(-needed_mw, axis=0)
    needed_mw, weight = (np.take_along_axis(array, order, axis=0) for array in (needed_mw, weight))
    width_mw = -np.diff(needed_mw, axis=0, append=-np.inf)
    rows = program.add_rows(needed_mw[0], where=price > 0)
    unmet = program.add_columns(price * weight.cumsum(axis=0), width_mw, where=(width_mw > 0) & (price > 0))
    program.add_terms(rows, unmet)
    return rows
