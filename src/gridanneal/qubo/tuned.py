"""The `tuned` recipe: energies are money, and a ground state keeps the hard rules (docs/paper.md has the proof)."""

from collections.abc import Iterator

import numpy as np

from gridanneal.model import Floats, Plan, Problem
from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.model.unit_rules import fewest_steps_on, forced_off, forced_on, must_make_floor_mw, unavailable
from gridanneal.qubo import terms
from gridanneal.qubo.day import DayQubo, WeightedTerms
from gridanneal.qubo.encoding import Encoding, Samples
from gridanneal.qubo.factored import Products
from gridanneal.qubo.layout import Layout
from gridanneal.qubo.paper import variable_cost_per_mwh


def tuned_qubo(problem: Problem, layout: Layout, squared_cost: bool) -> DayQubo:
    fleet = problem.fleet
    # Not `floor_mw`: like any ramp, the one down from the initial output is left to the dispatch.
    base_mw = fleet.min_mw[:, None] + (must_make_floor_mw(fleet) if fleet.must_make_mw.any() else 0.0)
    span_mw = np.maximum(np.minimum(fleet.available_mw, fleet.max_mw[:, None]) - base_mw, 0)
    encoding = Encoding(problem, layout, base_mw, span_mw)
    target_mw = _target_mw(encoding)
    soft = _cost_term(encoding, squared_cost) | _mismatch_terms(encoding, target_mw)
    hard_weight = _hard_weight(DayQubo.from_weighted(encoding, soft), target_mw)
    return DayQubo.from_weighted(encoding, soft | _hard_terms(encoding, hard_weight))


def target_shift_mw(encoding: Encoding, extra_mw: Floats) -> Floats:
    """By step: how far more demand moves the target. Renewables that would be curtailed meet it first."""
    return _target_mw(encoding, extra_mw) - _target_mw(encoding)


def _cost_term(encoding: Encoding, squared: bool) -> WeightedTerms:
    fleet, step_h = encoding.problem.fleet, encoding.problem.step_h
    cost_per_mw, trade_price = variable_cost_per_mwh(fleet) * step_h, encoding.problem.markets.price * step_h
    on_cost = fleet.min_cost_by_step * step_h + cost_per_mw * (encoding.base_mw - fleet.min_mw[:, None])
    term = terms.cost(encoding, on_cost, cost_per_mw, trade_price, squared=squared)
    # Divided by the cost of full output, the square has a slope of 1 at half of that.
    full_output_cost = np.abs(on_cost + cost_per_mw * encoding.span_mw).sum()
    full_output_cost += np.abs(trade_price * encoding.trade_bit_mw.sum(axis=2)).sum()
    return {"cost": (1 / max(float(full_output_cost), 1.0) if squared else 1.0, term)}


def _target_mw(encoding: Encoding, extra_mw: Floats | float = 0.0) -> Floats:
    """The residual demand, moved to what units and markets can give: curtailing is free, and capacity has its end."""
    fleet, forecast = encoding.problem.fleet, encoding.problem.forecast
    residual_mw = forecast.residual_sign @ forecast.expected_mw + extra_mw
    running, possible = forced_on(fleet), ~forced_off(fleet)
    least_mw, buy_mw = _least_supply_mw(encoding, extra_mw), encoding.trade_range_mw[1].sum(axis=0)
    # Where one more unit is needed, its minimum output comes with it, if curtailing can make room for that.
    smallest_mw = np.where(possible & ~running, fleet.min_mw[:, None], np.inf).min(axis=0)
    needs_another = residual_mw > (fleet.available_mw * running).sum(axis=0) + buy_mw
    has_room = least_mw + smallest_mw <= forecast.net_load(forecast.expected_mw).demand_mw
    floor_mw = least_mw + np.where(needs_another & has_room, smallest_mw, 0)
    return np.clip(residual_mw, floor_mw, (fleet.available_mw * possible).sum(axis=0) + buy_mw)


def _least_supply_mw(encoding: Encoding, extra_mw: Floats | float = 0.0) -> Floats:
    """By step: what the units that must run and the markets give while renewables are curtailed."""
    problem, (low_mw, high_mw) = encoding.problem, encoding.trade_range_mw
    least_mw = (encoding.base_mw * forced_on(problem.fleet)).sum(axis=0) + low_mw.sum(axis=0)
    # At such a price it is better to curtail than to sell, and pays to buy, as far as the demand takes it.
    displacing_mw = ((high_mw - low_mw) * (problem.markets.price < -problem.curtailment_price)).sum(axis=0)
    demand_mw = problem.forecast.net_load(problem.forecast.expected_mw).demand_mw + extra_mw
    return np.clip(demand_mw, least_mw, least_mw + displacing_mw)


def _mismatch_terms(encoding: Encoding, target_mw: Floats) -> WeightedTerms:
    problem, layout = encoding.problem, encoding.layout
    forecast, series = problem.forecast, layout.option_series
    # A mismatch of one average unit costs what it would as shortfall.
    weight = problem.shortfall_price * problem.step_h / max(float(problem.fleet.max_mw.mean()), 1.0)
    # Levels count from their expected value: the same sums with one level each, from far smaller coefficients.
    deviation_mw = forecast.residual_sign[series, None] * (layout.option_mw - forecast.expected_mw[series])
    deviation_mw[np.abs(deviation_mw) < ROUNDING_MW] = 0  # rounding would pass for tiny couplers
    highest_mw = (forecast.residual_sign[:, None, None] * forecast.level_mw).max(axis=2).sum(axis=0)
    always_curtailed = highest_mw <= _least_supply_mw(encoding)
    weighted: WeightedTerms = {"demand": (weight, terms.demand(encoding, target_mw, deviation_mw * ~always_curtailed))}
    if series.size:
        weighted["energy_balance"] = (weight / problem.steps, terms.energy_balance(layout, deviation_mw, 0.0))
    if len(problem.budgets):
        weighted["energy_budget"] = (weight, terms.energy_budget(encoding))
    return weighted


def _hard_terms(encoding: Encoding, weight: float) -> WeightedTerms:
    fleet, layout = encoding.problem.fleet, encoding.layout
    steps_left = np.arange(encoding.problem.steps, 0, -1)
    down_steps = np.minimum(fleet.min_down_steps[:, None], steps_left)
    weighted: WeightedTerms = {
        "min_up": (weight, terms.min_up(layout, np.minimum(fleet.min_up_steps[:, None], steps_left))),
        "min_down": (weight, terms.min_down(layout, down_steps, fleet.initially_on)),
        "bits_only_when_on": (weight, terms.bits_only_when_on(layout)),
        # A missing start bit earns up to a whole window from min_down, which this has to outweigh.
        "start_logic": (weight * (1 + int(down_steps.max())), terms.start_logic(layout, fleet.initially_on)),
        "forced_state": (weight, terms.forced_state(layout, forced_on(fleet), forced_off(fleet))),
    }
    if layout.option.size:
        weighted["one_level"] = (weight, terms.one_level(layout))
    if len(encoding.problem.budgets):
        weighted["budget_steps"] = (weight, terms.budget_steps(encoding))
    return weighted


def _hard_weight(soft: DayQubo, target_mw: Floats) -> float:
    """More than any sample can gain in the soft terms over one that is known to keep the hard rules."""
    cost = soft.terms["cost"]
    lowest_energy = cost.constant + float(np.minimum(cost.linear(), 0).sum()) if isinstance(cost, Products) else 0.0
    known_energy = min(float(soft.energy(sample)) for sample in _valid_samples(soft.encoding, target_mw))
    # The margin makes the bound strict, and gives single flips a reason to leave a broken state.
    margin = 1.0 + soft.weights["demand"] * float(soft.encoding.problem.fleet.max_mw.max() / 2) ** 2
    return known_energy - lowest_energy + margin


def _valid_samples(encoding: Encoding, target_mw: Floats) -> Iterator[Samples]:
    """Each unit on as little as it may be; and then each without an outage or a budget, from as early as it may."""
    problem, fleet, (low_mw, high_mw) = encoding.problem, encoding.problem.fleet, encoding.trade_range_mw
    fewest, unlimited = fewest_steps_on(fleet), ~problem.budgets.limits_unit(len(fleet))[:, None]
    never_out = ~unavailable(fleet).any(axis=1, keepdims=True)
    for on in (fewest, fewest | (never_out & unlimited & ~forced_off(fleet))):
        base_mw, span_mw = encoding.base_mw * on, encoding.span_mw * (on & unlimited)
        missing_mw = target_mw - base_mw.sum(axis=0) - low_mw.sum(axis=0)
        share = np.clip(missing_mw / np.maximum(span_mw.sum(axis=0) + (high_mw - low_mw).sum(axis=0), 1e-9), 0, 1)
        traded_mw = low_mw + (high_mw - low_mw) * share
        yield encoding.encode(Plan(on, base_mw + span_mw * share, problem.forecast.expected_mw, traded_mw=traded_mw))
