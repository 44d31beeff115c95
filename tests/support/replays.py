"""Seeded awkward problems with a plan and actuals, to be replayed."""

from dataclasses import replace
from functools import cache

import numpy as np

from gridanneal.dispatch import DispatchError, plan_from_commitment
from gridanneal.model import unit_rules
from gridanneal.runs.backtest.strategies import as_certain
from support.problems import random_problem

PLAIN = 24
"""Seeds from here on have prices by step, markets, budgets, must-run hours and detailed stores."""
STEPS = 8


@cache
def planned(seed):
    """A certain problem, and the best dispatch of a valid commitment that is drawn at random and so is a poor one."""
    rng = np.random.default_rng(seed)
    problem = random_problem(
        seed, units=5, steps=STEPS, rules=seed % 4 > 0, storage=seed % 2 > 0, economics=seed >= PLAIN
    )
    fleet = replace(problem.fleet, fast_start=rng.random(5) < 0.7)
    if seed % 3 == 0:
        fleet = replace(fleet, segment_cost_per_mwh=fleet.segment_cost_per_mwh[:, ::-1])
    problem = replace(problem, fleet=fleet, reserve_mw=np.zeros(STEPS), published_steps=int(rng.choice([6, STEPS])))
    problem = as_certain(problem, problem.forecast.expected_mw)
    on = unit_rules.fewest_steps_on(fleet)
    plan = plan_from_commitment(problem, "expected", on, problem.forecast.expected_mw).plan
    for _ in range(12):
        trial, first = on.copy(), rng.integers(STEPS)
        trial[rng.integers(5), first : first + rng.integers(1, STEPS)] = True
        least_mwh = problem.budgets.used_mwh(unit_rules.least_output_mw(fleet, trial), problem.step_h)
        if unit_rules.keeps_unit_rules(fleet, trial) and (least_mwh <= problem.budgets.mwh).all():
            on = trial
    try:
        return problem, plan_from_commitment(problem, "expected", on, problem.forecast.expected_mw).plan
    except DispatchError:
        return problem, plan


def actuals(problem, seed, error=0.5):
    expected_mw = problem.forecast.expected_mw[:, : problem.published_steps]
    return expected_mw * np.random.default_rng(seed).uniform(1 - error, 1 + 2 * error, expected_mw.shape)
