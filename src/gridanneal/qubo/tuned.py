"""The `tuned` recipe: energies are money, and a ground state keeps the hard rules (docs/paper.md has the proof)."""

from collections.abc import Iterator

import numpy as np

from gridanneal.model import Floats, Plan, Problem
from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.model.unit_rules import forced_off, forced_on, unavailable
from gridanneal.qubo import terms
from gridanneal.qubo.day import DayQubo, WeightedTerms
from gridanneal.qubo.encoding import Encoding, Samples
from gridanneal.qubo.factored import Products
from gridanneal.qubo.layout import Layout
from gridanneal.qubo.paper import variable_cost_per_mwh


def tuned_qubo(problem: Problem, layout: Layout, squared_cost: bool) -> DayQubo:
    fleet = problem.fleet
    span_mw = np.maximum(np.minimum(fleet.available_mw, fleet.max_mw[:, None]) - fleet.min_mw[:, None], 0)
    encoding = Encoding(problem, layout, span_mw)
    target_mw = _target_mw(problem, problem.forecast.residual_sign @ problem.forecast.expected_mw)
    soft = _cost_term(encoding, squared_cost) | _mismatch_terms(encoding, target_mw)
    hard_weight = _hard_weight(DayQubo.from_weighted(encoding, soft), target_mw)
    return DayQubo.from_weighted(encoding, soft | _hard_terms(encoding, hard_weight))


def target_shift_mw(problem: Problem, extra_mw: Floats) -> Floats:
    """By step: how far more demand moves the target. Renewables that would be curtailed meet it first."""
    residual_mw = problem.forecast.residual_sign @ problem.forecast.expected_mw
    return _target_mw(problem, residual_mw + extra_mw) - _target_mw(problem, residual_mw)


def _cost_term(encoding: Encoding, squared: bool) -> WeightedTerms:
    fleet, step_h = encoding.problem.fleet, encoding.problem.step_h
    on_cost, cost_per_mw = fleet.min_cost_per_h * step_h, variable_cost_per_mwh(fleet) * step_h
    term = terms.cost(encoding, on_cost, cost_per_mw, fleet.start_cost[:, -1], squared=squared)
    # Divided by the cost of full output, the square has a slope of 1 at half of that.
    full_output_cost = np.abs(on_cost[:, None] + cost_per_mw[:, None] * encoding.span_mw).sum()
    return {"cost": (1 / max(float(full_output_cost), 1.0) if squared else 1.0, term)}


def _target_mw(problem: Problem, residual_mw: Floats) -> Floats:
    """The residual demand, moved to what the fleet can make: curtailing is free, and capacity has its end."""
    fleet = problem.fleet
    running, possible = forced_on(fleet), ~forced_off(fleet)
    least_mw = fleet.min_mw @ running
    # Where one more unit is needed, its minimum output comes with it, if curtailing can make room for that.
    smallest_mw = np.where(possible & ~running, fleet.min_mw[:, None], np.inf).min(axis=0)
    needs_another = residual_mw > (fleet.available_mw * running).sum(axis=0)
    has_room = least_mw + smallest_mw <= problem.forecast.net_load(problem.forecast.expected_mw).demand_mw
    floor_mw = least_mw + np.where(needs_another & has_room, smallest_mw, 0)
    return np.clip(residual_mw, floor_mw, (fleet.available_mw * possible).sum(axis=0))


def _mismatch_terms(encoding: Encoding, target_mw: Floats) -> WeightedTerms:
    problem, layout = encoding.problem, encoding.layout
    forecast, series = problem.forecast, layout.option_series
    # A mismatch of one average unit costs what it would as shortfall.
    weight = problem.shortfall_price * problem.step_h / max(float(problem.fleet.max_mw.mean()), 1.0)
    # Levels count from their expected value: the same sums with one level each, from far smaller coefficients.
    deviation_mw = forecast.residual_sign[series, None] * (layout.option_mw - forecast.expected_mw[series])
    deviation_mw[np.abs(deviation_mw) < ROUNDING_MW] = 0  # rounding would pass for tiny couplers
    highest_mw = (forecast.residual_sign[:, None, None] * forecast.level_mw).max(axis=2).sum(axis=0)
    always_curtailed = highest_mw <= problem.fleet.min_mw @ forced_on(problem.fleet)
    weighted: WeightedTerms = {"demand": (weight, terms.demand(encoding, target_mw, deviation_mw * ~always_curtailed))}
    if series.size:
        weighted["energy_balance"] = (weight / problem.steps, terms.energy_balance(layout, deviation_mw, 0.0))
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
    return weighted


def _hard_weight(soft: DayQubo, target_mw: Floats) -> float:
    """More than any sample can gain in the soft terms over one that is known to keep the hard rules."""
    cost = soft.terms["cost"]
    lowest_energy = float(np.minimum(cost.linear(), 0).sum()) if isinstance(cost, Products) else 0.0
    known_energy = min(float(soft.energy(sample)) for sample in _valid_samples(soft.encoding, target_mw))
    # The margin makes the bound strict, and gives single flips a reason to leave a broken state.
    margin = 1.0 + soft.weights["demand"] * float(soft.encoding.problem.fleet.max_mw.max() / 2) ** 2
    return known_energy - lowest_energy + margin


def _valid_samples(encoding: Encoding, target_mw: Floats) -> Iterator[Samples]:
    """Only the units that must run; and besides them every unit without an outage, from as early as it may."""
    fleet = encoding.problem.fleet
    never_out = ~unavailable(fleet).any(axis=1, keepdims=True)
    for on in (forced_on(fleet), forced_on(fleet) | (never_out & ~forced_off(fleet))):
        span_mw = encoding.span_mw * on
        share = np.clip((target_mw - fleet.min_mw @ on) / np.maximum(span_mw.sum(axis=0), 1e-9), 0, 1)
        yield encoding.encode(
            Plan(on, fleet.min_mw[:, None] * on + span_mw * share, encoding.problem.forecast.expected_mw)
        )
