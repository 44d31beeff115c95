"""Results of plans that are written out by hand, for three buses in a ring whose direct line is too weak."""

from dataclasses import replace

import numpy as np

from gridanneal.evaluation import evaluate
from gridanneal.model import BusPlan, Plan
from gridanneal.planning import Candidate, assemble_result, prepare_day
from support.networks import with_network
from support.problems import make_problem
from support.reading import small_site
from support.sites import DAY, series_table, units_table

LINE, BUS = "<b>direct</b>", "<i>south</i>"


def result_of(problem, plan, day=DAY, **evaluated):
    """`evaluated` replaces parts of the evaluation."""
    site = small_site({"horizon_h": problem.published_steps}, units=units_table({}), demand=series_table(day=day))
    evaluation = replace(evaluate(problem, "expected", plan), **evaluated)
    assert evaluation.violations == ()
    candidate = Candidate("expected", "milp", "ok", plan=plan, evaluation=evaluation)
    return assemble_result(replace(prepare_day(site, day), problem=problem, fuels=()), [candidate])


def written_plan(problem, mw, **at_buses):
    """Each of `at_buses` maps the names of buses or lines to MW by step."""
    network = problem.network
    arrays = {
        key: [np.broadcast_to(at_buses.get(key, {}).get(name, 0.0), problem.steps) for name in names]
        for key, names in dict.fromkeys(("shortfall_mw", "surplus_mw", "curtailed_mw"), network.buses).items()
    }
    link_mw = [np.broadcast_to(at_buses.get("link_mw", {}).get(name, 0.0), problem.steps) for name in network.lines]
    return Plan(np.array(mw) > 0, mw, problem.forecast.expected_mw, at_buses=BusPlan(**arrays, link_mw=link_mw))


def ring_problem(**options):
    """Three hours and a look-ahead. The direct line takes two thirds of what the north sends, or all after a loss."""
    units = [{"name": "coal", "max_mw": 200, "cost_per_mwh": 20}, {"name": "gas", "max_mw": 40, "cost_per_mwh": 80}]
    problem = make_problem(units, [60, 120, 150, 60], [0, 0, 100, 0], published_steps=3)
    lines = [
        {"name": LINE, "ends": (BUS, "north"), "reactance": 1, "limit_mw": 70, "reverse_limit_mw": 60},
        {"name": "upper", "ends": ("north", "east"), "reactance": 1},
        {"name": "lower", "ends": ("east", BUS), "reactance": 1, "limit_mw": 500},
    ]
    return with_network(problem, lines, ["north", BUS], {"load": BUS, "wind": "north"}, **options)


def congested_result(day=DAY, **options):
    """The line binds from the second hour. In the third, the south sheds 20 MW while the north curtails 10."""
    problem = ring_problem(**options)
    mw = [[60, 90, 0, 60], [0, 30, 40, 0]]
    plan = written_plan(problem, mw, shortfall_mw={BUS: [0, 0, 20, 0]}, curtailed_mw={"north": [0, 0, 10, 0]})
    bus_price = np.array([[20, 80, 10_000, 20], [20, 20, 0, 20], [20, 50, 5_000, 20]], float)
    shadow_price = np.array([[0, 90, 15_000, 0], [0] * 4, [0] * 4], float)
    return result_of(problem, plan, day, bus_price=bus_price, shadow_price=shadow_price)


def overloaded_result(day=DAY):
    """The same plan, where the loss of either other line would put all 90 MW on the direct one."""
    return congested_result(day, security=True, overload_price=5.0)
