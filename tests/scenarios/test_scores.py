import numpy as np
import pytest

from gridanneal.scenarios import score_day
from support.problems import paper_problem


def test_scores_follow_their_definitions_and_skip_what_is_unknown():
    problem = paper_problem()
    forecast = problem.forecast
    mw, probability = forecast.level_mw[0, 0], forecast.probability[0, 0]
    actual_mw = np.full(forecast.expected_mw.shape, np.nan)
    actual_mw[0, 0] = mw.max() + 1
    own, net = score_day(problem, actual_mw).itertuples()
    crps_mw = probability @ np.abs(mw - actual_mw[0, 0]) - probability @ np.abs(mw - mw[:, None]) @ probability / 2
    assert (own.steps, own.coverage_80, own.crps_mw) == (1, 0, pytest.approx(crps_mw))
    assert (net.series, net.mean_abs_error_mw) == ("net load", pytest.approx(actual_mw[0, 0] - probability @ mw))
    assert score_day(problem, forecast.expected_mw)["coverage_80"].eq(1).all()
    assert score_day(problem, None).empty
