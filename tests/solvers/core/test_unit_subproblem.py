"""The bound is only as true as each unit's best answer to prices, so that is checked against a plain MILP."""

from dataclasses import replace

import numpy as np
import pytest

from gridanneal.dispatch.lp_builder import ABSENT, Program
from gridanneal.solvers.core.unit_dp.commitment_dp import path_work
from gridanneal.solvers.core.unit_dp.ramp_dp import ramp_work
from gridanneal.solvers.core.unit_dp.unit_data import unit_data
from gridanneal.solvers.core.unit_dp.unit_subproblem import respond_to_prices
from gridanneal.solvers.programme.commitment import add_commitment
from gridanneal.solvers.programme.output import add_output
from support.problems import random_problem

STEPS = 10


def least_loss(problem, price):
    program = Program()
    commitment = add_commitment(program, problem)
    sold = program.add_rows(np.zeros(STEPS), 0.0)
    program.add_terms(sold, commitment.on, problem.fleet.min_mw[:, None])
    program.add_terms(sold, add_output(program, problem, commitment, np.array(ABSENT)))
    program.add_terms(sold, program.add_columns(-price), -1.0)
    highs = program.to_highs(mip_rel_gap=0.0)
    highs.run()
    return highs.getObjectiveValue()


def answer(problem, price, reserve_price, with_ramps):
    units, sum_mw = unit_data(problem), np.zeros((2, STEPS))
    work = path_work(units), ramp_work(units)
    loss = respond_to_prices(units, price, reserve_price, with_ramps, *work, sum_mw, np.zeros(units.limits.shape))
    return loss, sum_mw


def problem_and_prices(seed):
    problem, rng = random_problem(seed, units=4, steps=STEPS, rules=True), np.random.default_rng(seed)
    return problem, rng.uniform(-30, 130, (2, STEPS)) * problem.step_h, rng.uniform(0, 40, (2, STEPS)) * problem.step_h


@pytest.mark.parametrize("seed", range(30))
def test_the_answer_to_energy_prices_is_exact_with_ramps_and_a_bound_without(seed):
    problem, (price, _), _ = problem_and_prices(seed)
    problem = replace(problem, reserve_mw=np.zeros(STEPS))
    exact = least_loss(problem, price)
    assert answer(problem, price, np.zeros(STEPS), True)[0] == pytest.approx(exact, abs=1e-4)
    assert answer(problem, price, np.zeros(STEPS), False)[0] <= exact + 1e-4


@pytest.mark.parametrize("seed", range(30))
def test_the_outputs_and_reserves_reported_would_earn_no_more_than_the_best_answer_to_other_prices(seed):
    problem, prices, reserve_prices = problem_and_prices(seed)
    loss, (made_mw, held_mw) = answer(problem, prices[0], reserve_prices[0], True)
    for share in (1e-3, 0.1, 1.0):
        change, reserve_change = share * np.diff(prices, axis=0)[0], share * np.diff(reserve_prices, axis=0)[0]
        other_loss, _ = answer(problem, prices[0] + change, reserve_prices[0] + reserve_change, True)
        assert other_loss <= loss - change @ made_mw - reserve_change @ held_mw + 1e-6
