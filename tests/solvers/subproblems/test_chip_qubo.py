"""A chip-sized QUBO means what it says."""

from dataclasses import replace

import numpy as np
import pytest

from gridanneal.model import MODELS, Feature
from gridanneal.model.unit_rules import keeps_unit_rules
from gridanneal.solvers import SolveOptions
from gridanneal.solvers.subproblems import first_qubo, plan_commitment
from support.plausible import plausible_problem
from support.problems import random_problem

COLD = SolveOptions(sampler_start="cold")


def bits(qubo, count, share):
    return (np.random.default_rng(0).random((count, qubo.variable_count)) < share).astype(np.int8)


@pytest.mark.parametrize("options", [COLD, SolveOptions()], ids=["cold", "prices"])
@pytest.mark.parametrize("seed", range(8))
def test_every_valid_sample_keeps_the_unit_rules(seed, options):
    problem = random_problem(seed, units=5, steps=6, rules=True)
    qubo = first_qubo(problem, "expected", options)
    samples = np.vstack([np.eye(qubo.variable_count, dtype=np.int8), bits(qubo, 200, 2 / qubo.variable_count)])
    valid = qubo.moves.is_valid(samples)
    for sample, is_valid in zip(samples, valid, strict=True):
        units = qubo.moves.unit[sample[qubo.moves.variable] == 1]
        assert is_valid == (len(set(units)) == len(units))
    assert all(keeps_unit_rules(problem.fleet, qubo.moves.commitment(sample)) for sample in samples[valid])


@pytest.mark.parametrize("model", MODELS)
def test_the_factored_form_the_matrix_and_the_bqm_agree(model):
    qubo = first_qubo(plausible_problem(0, ~Feature.NETWORK, units=20).for_model(model), model, COLD)
    samples = bits(qubo, 30, 0.03)
    squares = sum(np.square(samples @ forms.T).sum(axis=1) for forms in qubo.squares.values())
    rivals = ((samples @ qubo.moves.rivals.astype(float)) * samples).sum(axis=1)
    factored = samples @ qubo.linear + squares + rivals * qubo.repulsion[0]
    rounding = np.abs(qubo.matrix).max() * samples.sum(axis=1) ** 2 / 4096
    assert (np.abs(factored / qubo.cost_per_energy - qubo.energy(samples)) <= rounding).all()
    assert qubo.to_bqm().energies((samples, range(qubo.variable_count))) == pytest.approx(qubo.energy(samples))


@pytest.mark.parametrize("model", MODELS)
def test_energies_follow_the_exact_cost(model):
    problem = plausible_problem(1, Feature.FORCED_OUTAGES, units=30).for_model(model)
    qubo = first_qubo(problem, model, replace(COLD, sampler_variables=40))
    alone = np.eye(40, dtype=np.int8)
    costs = [plan_commitment(problem, model, qubo.moves.commitment(sample)).objective for sample in alone]
    assert np.corrcoef(qubo.energy(alone), costs)[0, 1] > 0.9


def test_the_qubo_of_recourse_holds_every_outcome():
    problem = plausible_problem(0, Feature(0), units=20)
    outcomes = problem.outcomes
    lowest, highest = outcomes.residual_mw[:, 3].argmin(), outcomes.residual_mw[:, 3].argmax()

    def linear_with_more_demand_in(outcome, mw):
        demand_mw = outcomes.demand_mw.copy()
        demand_mw[outcome, 3] += mw
        changed = replace(problem, outcomes=replace(outcomes, demand_mw=demand_mw))
        return first_qubo(changed, "recourse", COLD).linear

    plain = linear_with_more_demand_in(lowest, 0.0)
    assert np.array_equal(plain, linear_with_more_demand_in(highest, 0.0))
    assert not any(np.allclose(plain, linear_with_more_demand_in(outcome, 50.0)) for outcome in (lowest, highest))
