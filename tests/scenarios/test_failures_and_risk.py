import numpy as np
import pytest

from gridanneal.model import Outcomes
from gridanneal.scenarios.forced_outages import with_forced_outages
from gridanneal.scenarios.risk import tail_weights, with_risk
from support.problems import make_fleet


def bell(count, steps=24):
    """Rare tails, as learned outcomes have."""
    z = np.tile(np.linspace(-4, 4, count)[:, None], steps)
    return Outcomes(1000 + 100 * z, 0 * z, np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum(axis=0))


def rates_in(outcomes):
    return np.einsum("ot,otu->tu", outcomes.probability, outcomes.failed)


def test_a_few_units_are_enumerated():
    outcomes = with_forced_outages(bell(5), np.array([0.1, 0, 0.3, 1]), np.full(4, 100.0))
    assert len(outcomes.probability) == 20
    assert rates_in(outcomes)[0] == pytest.approx([0.1, 0, 0.3, 1])
    assert outcomes.probability[outcomes.failed[:, 0, [0, 2]].all(axis=1), 0].sum() == pytest.approx(0.03)


@pytest.mark.parametrize("count", [1, 40, 200])
@pytest.mark.parametrize("units", [9, 70])
def test_sampling_keeps_each_rate_and_the_net_load(count, units):
    random = np.random.default_rng(units)
    rate, max_mw = random.choice([0.002, 0.02, 0.05, 0.1], units), random.uniform(20, 400, units)
    base = bell(count)
    outcomes = with_forced_outages(base, rate, max_mw)
    assert len(outcomes.probability) <= max(200, 2 * count)
    assert rates_in(outcomes) == pytest.approx(np.tile(rate, (24, 1)), rel=0.05)
    assert (np.diff(outcomes.residual_mw, axis=0) >= 0).all()
    for mw, probability in zip(base.demand_mw[:, 0], base.probability, strict=True):
        assert (outcomes.probability * (outcomes.demand_mw == mw)).sum(axis=0) == pytest.approx(probability)
    assert np.array_equal(outcomes.failed, with_forced_outages(base, rate, max_mw).failed)


def test_the_tail_splits_the_outcome_at_its_edge():
    weights = tail_weights(np.array([[0.05], [0.5], [0.45]]), np.array([[9.0], [1.0], [2.0]]), 0.8)
    assert weights[:, 0] == pytest.approx([0.25, 0, 0.75])


def test_only_the_failure_of_a_needed_unit_counts_as_bad():
    fleet = make_fleet([{"max_mw": 100, "cost_per_mwh": 10}, {"max_mw": 500, "cost_per_mwh": 90}], 1)
    outcomes = with_forced_outages(Outcomes([[80]], [[0]], [[1]]), np.array([0.1, 0.5]), fleet.max_mw)
    weight = with_risk(outcomes, fleet, 0.5, 0.9).weight
    assert weight.sum() == pytest.approx(1)
    assert weight[outcomes.failed[:, :, 0]].sum() == pytest.approx(0.55)
