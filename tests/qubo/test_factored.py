"""The factored form agrees with its expansion, and encoding agrees with decoding."""

import numpy as np
import pytest

from gridanneal.model import Plan
from gridanneal.qubo import QuboTooLargeError, build_qubo
from support.problems import make_problem, paper_problem, random_problem


@pytest.mark.parametrize("squared_cost", [False, True])
@pytest.mark.parametrize("recipe", ["paper", "tuned"])
@pytest.mark.parametrize("model", ["expected", "relaxed"])
@pytest.mark.parametrize("seed", range(4))
def test_the_bqm_has_the_same_energies_and_couplers(seed, model, recipe, squared_cost):
    qubo = build_qubo(random_problem(seed, rules=True), model, 3, recipe, squared_cost=squared_cost)
    bqm = qubo.to_bqm()
    samples = np.random.default_rng(seed).integers(0, 2, (20, qubo.variable_count))
    assert bqm.energies((samples, range(qubo.variable_count))) == pytest.approx(qubo.energy(samples), rel=1e-9)
    coupled = sum(abs(term.couplers()) for term in qubo.terms.values())
    assert bqm.num_interactions <= qubo.coupler_count == coupled.nnz


def test_coefficient_range_matches_the_bqm():
    qubo = build_qubo(paper_problem(), "expected")
    bqm = qubo.to_bqm()
    magnitudes = np.abs([*bqm.linear.values(), *bqm.quadratic.values()])
    assert qubo.coefficient_range() == pytest.approx((magnitudes.min(), magnitudes.max()), rel=0.5)


def test_a_plan_survives_encoding_to_within_the_resolution():
    problem = paper_problem()
    plan = Plan(
        [[0, 1, 1], [1, 1, 1]], [[0, 505, 34], [468, 900, 526]], problem.forecast.level_mw[:, [0, 1, 2], [2, 0, 1]]
    )
    qubo = build_qubo(problem, "relaxed")
    sample = qubo.encode(plan)
    decoded = qubo.decode(dict(reversed(list(enumerate(sample)))))
    assert qubo.keeps_hard_rules(sample)
    assert (decoded.on == plan.on).all()
    assert (decoded.assumed_mw == plan.assumed_mw).all()
    assert decoded.mw == pytest.approx(plan.mw, abs=650 / 1023 / 2)


def test_a_large_qubo_is_evaluated_but_not_expanded():
    units = [{"min_mw": 10, "max_mw": 50 + n, "cost_per_mwh": 20, "start_cost": 5} for n in range(500)]
    qubo = build_qubo(make_problem(units, [9000.0] * 24), "expected", 10, "paper")
    assert qubo.coupler_count == 144_000 * 143_999 // 2
    assert qubo.energy(np.zeros(144_000)) == pytest.approx(qubo.weights["demand"] * 24 * 9000**2)
    with pytest.raises(QuboTooLargeError, match="10,367,928,000 couplers"):
        qubo.to_bqm()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("robust",), "unknown model"), (("expected", 0), "at least 1"), (("expected", 4, "best"), "unknown recipe")],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        build_qubo(paper_problem(), *arguments)


@pytest.mark.parametrize("sample", [np.zeros(71), -np.ones(72)])
def test_short_samples_and_spins_are_refused(sample):
    with pytest.raises(ValueError, match="72 values, each 0 or 1"):
        build_qubo(paper_problem(), "expected").decode(sample)
