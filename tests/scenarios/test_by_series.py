import numpy as np
import pytest

from gridanneal.model.outcome_groups import fewer_outcomes
from gridanneal.scenarios.by_series import outcomes_by_series
from gridanneal.scenarios.forced_outages import with_forced_outages
from gridanneal.scenarios.levels import Joint
from support.problems import make_forecast

GUSTY = [[(0, 0.25), (100, 0.75)]]


def many_farms():
    rng = np.random.default_rng(0)
    levels = [[list(zip(rng.uniform(0, 100, 9), rng.dirichlet(np.ones(9)), strict=True))] * 2 for _ in range(6)]
    return make_forecast([500, 600], {f"farm{index}": each for index, each in enumerate(levels)})


def test_few_combinations_are_all_kept_even_where_their_totals_are_equal():
    outcomes = outcomes_by_series(make_forecast([300], {"hill": GUSTY, "coast": GUSTY}), [], 40)
    found = dict(zip(map(tuple, outcomes.series_mw[1:, :, 0].T.round(6)), outcomes.probability[:, 0], strict=True))
    assert found == pytest.approx({(0, 0): 1 / 16, (0, 100): 3 / 16, (100, 0): 3 / 16, (100, 100): 9 / 16})


def test_series_that_move_together_stay_together():
    forecast = make_forecast([300], {"hill": GUSTY, "coast": GUSTY})
    joint = Joint(np.array([1, 2]), forecast.level_mw[1:], np.array([[0, 1], [0, 1]]), np.array([[0.25, 0.75]]))
    assert outcomes_by_series(forecast, [joint], 40).residual_mw[:, 0] == pytest.approx([100, 300])


@pytest.mark.parametrize("most", [1, 7, 40])
def test_merging_keeps_each_mean_and_range_and_the_order_by_residual(most):
    forecast = many_farms()
    outcomes = fewer_outcomes(forecast, outcomes_by_series(forecast, [], 40), most)
    assert outcomes.probability.shape == (most, 2)
    assert (outcomes.series_mw * outcomes.probability).sum(axis=1) == pytest.approx(forecast.expected_mw)
    assert (outcomes.series_mw.max(axis=1) <= forecast.level_mw.max(axis=2) + 1e-9).all()
    assert (np.diff(outcomes.residual_mw, axis=0) >= 0).all()


def test_the_total_keeps_most_of_its_variance():
    forecast = many_farms()
    outcomes, mean_mw = outcomes_by_series(forecast, [], 40), forecast.expected_mw
    true = (forecast.probability * (forecast.level_mw - mean_mw[..., None]) ** 2).sum(axis=(0, 2))
    kept = (outcomes.probability * (outcomes.residual_mw - forecast.residual_sign @ mean_mw) ** 2).sum(axis=0)
    assert kept == pytest.approx(true, rel=0.15)


def test_failures_split_the_outcomes_with_their_series():
    forecast = many_farms()
    outcomes = with_forced_outages(outcomes_by_series(forecast, [], 10), np.array([0.1]), np.array([100.0]))
    assert np.einsum("s,sot->ot", forecast.residual_sign, outcomes.series_mw) == pytest.approx(outcomes.residual_mw)
