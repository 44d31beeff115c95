import numpy as np
import pytest
from numpy.testing import assert_allclose

from gridanneal.scenarios import build_scenarios
from gridanneal.scenarios.outcomes import net_load_outcomes
from support.day_inputs import forecast_rows, make_inputs
from support.problems import make_forecast, paper_problem, random_problem


def mean(outcomes, values):
    return (outcomes.probability * values).sum(axis=0)


@pytest.mark.parametrize("problem", [paper_problem(), *(random_problem(seed, rules=True) for seed in range(30))])
def test_small_cases_equal_the_list_of_all_combinations(problem):
    built, listed = net_load_outcomes(problem.forecast), problem.outcomes
    assert (np.diff(built.residual_mw, axis=0) >= -1e-9).all()
    for threshold in np.linspace(listed.residual_mw.min(), listed.demand_mw.max(), 25):
        for quantity in ("residual_mw", "demand_mw"):
            excess = [mean(one, np.maximum(getattr(one, quantity) - threshold, 0)) for one in (built, listed)]
            assert_allclose(*excess, atol=1e-9)


def test_few_distinct_outcomes_stay_exact_however_many_combinations_give_them():
    winds = {f"wind{n}": [[(0, 0.5), (10, 0.5)]] for n in range(30)}
    outcomes = net_load_outcomes(make_forecast([500], winds))
    assert_allclose(outcomes.residual_mw[:, 0], np.arange(200, 501, 10))
    assert outcomes.probability[0, 0] == pytest.approx(0.5**30)


def test_many_series_keep_their_mean_spread_and_tail():
    rng = np.random.default_rng(1)
    mw = rng.gamma(2, 10, (500, 10))
    winds = {f"wind{n}": [[(level, 0.1) for level in levels]] for n, levels in enumerate(mw)}
    outcomes = net_load_outcomes(make_forecast([20_000], winds))
    expected_mw, sd_mw = 20_000 - mw.mean(axis=1).sum(), np.sqrt(mw.var(axis=1).sum())
    z = (outcomes.residual_mw - expected_mw) / sd_mw
    assert len(z) <= 200
    assert mean(outcomes, z) == pytest.approx(0, abs=1e-9)
    assert np.sqrt(mean(outcomes, z**2)) == pytest.approx(1, abs=0.03)
    assert mean(outcomes, z > 2.326) == pytest.approx(0.01, abs=0.003)


def test_a_rare_extreme_survives_binning():
    rng = np.random.default_rng(2)
    loads = {f"load{n}": [[(level, 0.05) for level in rng.uniform(90, 110, 20)]] for n in range(4)}
    outcomes = net_load_outcomes(make_forecast(loads | {"smelter": [[(0, 0.9999), (5000, 0.0001)]]}))
    assert mean(outcomes, outcomes.residual_mw > 5000) == pytest.approx(1e-4)


def test_members_of_one_name_are_one_outcome_and_must_take_lowers_demand():
    inputs = make_inputs(
        forecast_rows("load", [[100, 200]], member=["a", "b"]),
        forecast_rows("hydro", [[2, 1]], member=["b", "a"]),
        forecast_rows("wind", [[50, 10]], member=["a", "b"]),
        must_take=["hydro"],
    )
    outcomes = build_scenarios(inputs).outcomes
    assert outcomes.demand_mw.tolist() == [[99], [198]]
    assert outcomes.curtailable_mw.tolist() == [[50], [10]]
    assert outcomes.probability.tolist() == [[0.5], [0.5]]


def test_an_ensemble_may_lose_a_member_and_another_ensemble_is_independent():
    rows = [forecast_rows(name, [[10, 20, 60]] * 2, member=["a", "b", "c"]).iloc[:-1] for name in ("load1", "load2")]
    outcomes = build_scenarios(make_inputs(*rows, forecast_rows("wind", [[0, 1]] * 2, member=["x", "y"]))).outcomes
    assert_allclose(outcomes.residual_mw.T, [[19, 20, 39, 40, 119, 120], [19, 20, 39, 40, 40, 40]])
    assert_allclose(outcomes.probability.T, [[1 / 6] * 6, [0.25] * 4 + [0, 0]])
