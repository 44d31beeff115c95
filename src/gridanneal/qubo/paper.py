"""The `paper` recipe: terms and weights as printed in sections 3.2, 3.3 and 4.2."""

import numpy as np

from gridanneal.model import Fleet, Floats, Problem
from gridanneal.qubo import terms
from gridanneal.qubo.day import DayQubo
from gridanneal.qubo.encoding import Encoding
from gridanneal.qubo.layout import Layout


def variable_cost_per_mwh(fleet: Fleet) -> Floats:
    """The paper's varcost, [unit, step] or one column. A cost curve is replaced by its chord."""
    span_mw = fleet.segment_mw.sum(axis=1)
    span_cost = (fleet.segment_mw * fleet.segment_cost_per_mwh).sum(axis=1)
    chord = np.divide(span_cost, span_mw, out=fleet.segment_cost_per_mwh[:, 0].copy(), where=span_mw > 0)
    return chord[:, None] + fleet.extra_cost_per_mwh


def paper_qubo(problem: Problem, layout: Layout, squared_cost: bool) -> DayQubo:
    fleet, forecast = problem.fleet, problem.forecast
    every_step = np.ones(problem.steps, dtype=np.int64)
    encoding = Encoding(problem, layout, fleet.min_mw[:, None], np.outer(fleet.max_mw - fleet.min_mw, every_step))
    varcost, price = variable_cost_per_mwh(fleet), problem.markets.price
    residual_mw = forecast.residual_sign @ forecast.expected_mw
    option_mw = forecast.residual_sign[layout.option_series, None] * layout.option_mw
    relaxed = layout.option.size > 0

    # A market counts as one more unit.
    savings = varcost * encoding.span_mw + fleet.start_cost[:, -1:], np.abs(price) * encoding.trade_bit_mw.sum(axis=2)
    scale = ((len(fleet) + len(problem.markets)) * float(np.vstack(savings).max())) ** 2 or 1.0
    bit_mw = np.concatenate([mw[mw > 0] for mw in (encoding.bit_mw, encoding.trade_bit_mw)])
    demand_weight = 2 * scale / (float(bit_mw.min()) ** 2 if bit_mw.size else 1.0)
    weighted = {
        "cost": (1.0, terms.cost(encoding, varcost * encoding.base_mw, varcost, price, squared=squared_cost)),
        "demand": (demand_weight, terms.demand(encoding, 0 * residual_mw if relaxed else residual_mw, option_mw)),
        "min_up": (1e2 * scale, terms.min_up(layout, np.outer(fleet.min_up_steps, every_step))),
        "min_down": (1e2 * scale, terms.min_down(layout, np.outer(fleet.min_down_steps, every_step), None)),
        "bits_only_when_on": (1e4 * scale, terms.bits_only_when_on(layout)),
        "start_logic": (1e6 * scale, terms.start_logic(layout, None)),
    }
    if relaxed:
        weighted["energy_balance"] = (1e-2 * demand_weight, terms.energy_balance(layout, option_mw, residual_mw.sum()))
        weighted["one_level"] = (1e8 * demand_weight, terms.one_level(layout))
    if len(problem.budgets):
        weighted["energy_budget"] = (demand_weight, terms.energy_budget(encoding))
        weighted["budget_steps"] = (1e2 * scale, terms.budget_steps(encoding))
    return DayQubo.from_weighted(encoding, weighted)
