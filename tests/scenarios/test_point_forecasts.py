import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from gridanneal.scenarios import build_scenarios
from support.day_inputs import forecast_rows, history_rows, make_inputs

HOURS = 200 * 24
NOISE = np.random.default_rng(0).normal(size=HOURS)
NOISE = (NOISE - NOISE.mean()) / NOISE.std()
PAST_MW = 700 + 350 * np.sin(np.arange(HOURS) / 17)


# Learning weighs a part of the history, so its figures carry sampling error; and it widens them a little.
def level_sd(forecast):
    return np.sqrt((forecast.probability * (forecast.level_mw - forecast.expected_mw[..., None]) ** 2).sum(axis=2))


def test_bias_and_spread_are_learned():
    inputs = make_inputs(forecast_rows("load", [800, 900]), history=[history_rows("load", PAST_MW, 30 + 20 * NOISE)])
    scenarios = build_scenarios(inputs)
    assert_allclose(scenarios.forecast.expected_mw, [[830, 930]], atol=4)
    assert_allclose(level_sd(scenarios.forecast), 20, rtol=0.15)
    assert scenarios.forecast.level_count.tolist() == [20]
    assert scenarios.warnings == ()


def test_learned_levels_are_clipped_at_zero():
    inputs = make_inputs(forecast_rows("load", [5]), history=[history_rows("load", 500, 20 * NOISE)])
    forecast = build_scenarios(inputs).forecast
    assert forecast.level_mw.min() == 0
    assert_allclose(forecast.expected_mw, np.maximum(5 + 20 * NOISE, 0).mean(), atol=3)


def test_solar_stays_zero_at_night_and_nights_do_not_narrow_its_days():
    daylight = np.arange(HOURS) % 24 >= 12
    history = history_rows("solar", 300 * daylight, 20 * NOISE * daylight)
    inputs = make_inputs(forecast_rows("load", [500, 500]), forecast_rows("solar", [0, 300]), history=[history])
    forecast = build_scenarios(inputs).forecast
    assert not forecast.level_mw[1, 0].any()
    assert level_sd(forecast)[1, 1] == pytest.approx(20 * NOISE[daylight].std(), rel=0.15)


@pytest.mark.parametrize(("sign", "sd_mw"), [(1, 40), (-1, 0)])
def test_series_err_together_as_they_did_in_the_past(sign, sd_mw):
    rows = [forecast_rows(name, [mw]) for name, mw in [("load", 2000), ("east", 400), ("west", 400)]]
    history = [history_rows("east", PAST_MW, 20 * NOISE), history_rows("west", PAST_MW, sign * 20 * NOISE)]
    outcomes = build_scenarios(make_inputs(*rows, history=history)).outcomes
    variance = (outcomes.probability * (outcomes.residual_mw - 1200) ** 2).sum()
    assert np.sqrt(variance) == pytest.approx(sd_mw, abs=6)


def test_outcomes_keep_the_means_when_histories_have_holes():
    rows = [forecast_rows(name, mw) for name, mw in [("load", [900, 800]), ("wind", [0, 30])]]
    history = [history_rows("load", 500, 9 + 50 * NOISE), history_rows("wind", 500, 40 * NOISE).iloc[100::3]]
    scenarios = build_scenarios(make_inputs(*rows, history=history))
    forecast, outcomes = scenarios.forecast, scenarios.outcomes
    mean_mw = (outcomes.probability * outcomes.residual_mw).sum(axis=0)
    assert_allclose(mean_mw, forecast.net_load(forecast.expected_mw).residual_mw)
    assert forecast.level_count.min() > 1


def test_with_no_history_and_no_setting_the_forecast_stands_exactly():
    rows = [forecast_rows(f"load{n}", [100.1, 0.3]) for n in range(6)]
    scenarios = build_scenarios(make_inputs(*rows, history=[history_rows("other", 100, [50] * 48)]))
    assert scenarios.forecast.level_mw.tolist() == [[[100.1], [0.3]]] * 6
    assert scenarios.outcomes.probability.tolist() == [[1, 1]]
    (warning,) = scenarios.warnings
    assert "load0, load1, load2, load3 and 2 more: the forecast is taken as certain" in warning


def test_the_setting_gives_a_spread_with_the_mean_kept():
    rows = [forecast_rows(name, [200, 0]) for name in ("load", "wind", "hydro")]
    scenarios = build_scenarios(make_inputs(*rows, forecast_error={"load": 0.05, "wind": 0.9}))
    assert_allclose(scenarios.forecast.expected_mw, [[200, 0]] * 3)
    assert_allclose(level_sd(scenarios.forecast)[[0, 2]], [[10, 0], [0, 0]])
    assert scenarios.forecast.level_mw.min() == 0
    assert ["load, wind: the spread" in scenarios.warnings[0], "hydro: the" in scenarios.warnings[1]] == [True, True]


def test_history_wins_over_the_setting():
    inputs = make_inputs(
        forecast_rows("load", [800]), history=[history_rows("load", PAST_MW, NOISE)], forecast_error=0.5
    )
    assert_allclose(level_sd(build_scenarios(inputs).forecast), 1, rtol=0.15)


@pytest.mark.parametrize("cause", ["level", "clock"])
def test_the_spread_follows_the_level_and_the_time_of_day(cause):
    hour = np.arange(HOURS)
    wide = np.random.default_rng(1).random(HOURS) < 0.5 if cause == "level" else np.abs(hour % 24 - 12) < 6
    past_mw, mw = (500 + 400 * wide, [500] + [900] * 12) if cause == "level" else (500, [500] * 13)
    history = history_rows("load", past_mw, np.where(wide, 50, 5) * NOISE)
    sd_mw = level_sd(build_scenarios(make_inputs(forecast_rows("load", mw), history=[history])).forecast)[0]
    assert sd_mw[12] > 1.4 * sd_mw[0]


def test_an_error_that_lasts_up_to_the_gate_is_carried_into_the_day():
    error_mw = np.repeat(40 * NOISE[: HOURS // 100], 100) + NOISE
    error_mw[-60:] = 50
    inputs = make_inputs(forecast_rows("load", [500]), history=[history_rows("load", 500, error_mw)])
    assert build_scenarios(inputs).forecast.expected_mw[0, 0] == pytest.approx(550, abs=15)


@pytest.mark.parametrize(("capacity_mw", "top_mw"), [({}, 100), ({"wind": 97}, 97)])
def test_no_level_exceeds_the_capacity_or_else_the_most_seen(capacity_mw, top_mw):
    history = history_rows("wind", 50, np.clip(30 * NOISE, -50, 50))
    inputs = make_inputs(forecast_rows("wind", [95]), history=[history], capacity_mw=capacity_mw)
    assert build_scenarios(inputs).forecast.level_mw.max() == top_mw


@pytest.mark.parametrize("most", [1, 10, 40, 1000])
def test_a_large_case_uses_its_scenarios_and_keeps_its_mean(most):
    rows = [forecast_rows(name, [mw]) for name, mw in [("load", 2000), ("east", 410), ("west", 333)]]
    outcomes = build_scenarios(make_inputs(*rows, forecast_error=0.1, scenarios=most)).outcomes
    assert (outcomes.probability > 0).sum() == most
    assert (outcomes.probability * outcomes.residual_mw).sum() == pytest.approx(1257)


@pytest.mark.parametrize("series", ["load", "wind"])
@pytest.mark.parametrize("days", [1, 4, 5, 20])
def test_perfect_forecasts_are_not_swamped_by_the_prior(series, days):
    history = history_rows(series, PAST_MW[: 24 * days], np.zeros(24 * days))
    forecast = build_scenarios(make_inputs(forecast_rows(series, [700, 0]), history=[history])).forecast
    assert forecast.level_mw.tolist() == [[[700], [0]]]


@pytest.mark.parametrize("series", ["load", "wind"])
def test_the_prior_is_free_of_scale_and_gives_way_to_evidence(series):
    def sd_mw(days, scale=1):
        history = history_rows(series, scale * PAST_MW[: 24 * days], scale * 5 * NOISE[: 24 * days])
        inputs = make_inputs(forecast_rows(series, [scale * 700]), history=[history])
        return level_sd(build_scenarios(inputs).forecast).item() / scale

    assert sd_mw(1) > sd_mw(4) > sd_mw(20) > 4
    assert sd_mw(30) == pytest.approx(5, rel=0.25)
    assert sd_mw(2, scale=1e-4) == pytest.approx(sd_mw(2))


def test_forecast_error_wins_over_the_prior():
    history = history_rows("load", 100, 30 * NOISE[:72])
    inputs = make_inputs(forecast_rows("load", [200]), history=[history], forecast_error=0.01)
    assert_allclose(level_sd(build_scenarios(inputs).forecast), 2)


def test_farms_whose_actuals_are_all_faulty_take_the_prior_and_move_together():
    rows = [forecast_rows(name, [mw]) for name, mw in [("load", 2000), ("east", 400), ("west", 400)]]
    history = [history_rows(name, 400, [np.nan] * 240) for name in ("east", "west")]
    scenarios = build_scenarios(make_inputs(*rows, history=history))
    outcomes, farm_sd_mw = scenarios.outcomes, level_sd(scenarios.forecast)[1, 0]
    assert scenarios.forecast.expected_mw[1:] == pytest.approx(400, rel=0.01)
    assert np.sqrt((outcomes.probability * (outcomes.residual_mw - 1200) ** 2).sum()) > 1.5 * farm_sd_mw > 50
    assert "east, west: the spread is that usual for its kind" in scenarios.warnings[0]


@pytest.mark.parametrize("scale", [1, 1e-3])
def test_the_first_steps_start_from_the_last_actual_and_are_narrower(scale):
    error_mw = lfilter([20], [1, -0.95], NOISE)
    error_mw[-2:] = 100
    history = history_rows("load", scale * PAST_MW, scale * error_mw)
    mw = 700 + 350 * np.sin(np.arange(HOURS, HOURS + 24) / 17)
    forecast = build_scenarios(make_inputs(forecast_rows("load", scale * mw), history=[history])).forecast
    assert forecast.expected_mw[0, 0] / scale - mw[0] == pytest.approx(95, abs=10)
    assert_allclose(level_sd(forecast)[0, [0, -1]] / scale, [20, 61], rtol=0.3)


def test_without_the_last_actuals_the_first_step_is_not_narrower():
    history = history_rows("load", 500, lfilter([20], [1, -0.95], NOISE)).iloc[:-30]
    forecast = build_scenarios(make_inputs(forecast_rows("load", [500]), history=[history])).forecast
    assert level_sd(forecast)[0, 0] > 40
