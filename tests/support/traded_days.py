"""Results of plans that are written out by hand, for a site with two markets, a battery and emissions."""

from dataclasses import replace

import numpy as np

from gridanneal.evaluation import evaluate
from gridanneal.model import Plan
from gridanneal.planning import Candidate, assemble_result, prepare_day
from support.problems import make_problem
from support.reading import small_site
from support.sites import DAY, series_table, units_table

MARKET = "<b>spot</b>"


def traded_result(day=DAY, load_mw=50.0):
    """Two half hours and a look-ahead. It buys 30 MW at 20 and sells 10 at 45, and then sells 40 at 300."""
    settings = {"horizon_h": 1, "step_minutes": 30, "lookahead_h": 0.5}
    site = small_site(settings, units=units_table({}), demand=series_table(load_mw, day=day))
    problem = make_problem(
        [{"name": "g0", "max_mw": 100, "cost_per_mwh": 40}],
        [load_mw] * 3,
        step_h=0.5,
        published_steps=2,
        storage=[{"name": "cell", "power_mw": 20, "energy_mwh": 10, "inflow_mw": 4, "holds_reserve": True}],
        markets=[
            {"name": MARKET, "price": [20, 300, 50], "buy_mw": 30, "sell_mw": 40, "firm": True},
            {"name": "g0", "price": 45, "sell_mw": 10},
        ],
    )
    problem = replace(problem, fleet=replace(problem.fleet, co2_t_per_mwh=[0.4]))
    traded_mw, charge_mw = np.array([[30, -40, 0], [-10, 0, 0]]), np.array([[20, 0, 0]])
    mw = load_mw + charge_mw - traded_mw.sum(axis=0)
    plan = Plan(np.ones((1, 3)), mw, problem.forecast.expected_mw, charge_mw, 0 * charge_mw, traded_mw=traded_mw)
    candidate = Candidate("expected", "milp", "ok", plan=plan, evaluation=evaluate(problem, "expected", plan))
    return assemble_result(replace(prepare_day(site, day), problem=problem), [candidate])
