import numpy as np
import pandas as pd
import pytest

from gridanneal.inputs.site import check_site, day_inputs, read_site
from gridanneal.inputs.site.day.horizon import published_horizon
from gridanneal.inputs.site.day.screening import screen
from gridanneal.scenarios import build_scenarios
from support.metered import HOURS, PAST, ensemble, metered, metered_site
from support.reading import refusal, small_day, small_site
from support.shared import shared_path
from support.sites import DAY, series_table, write_site

SITE = small_site()
KINDS = ["load", "wind", "solar"]
SEEDS = range(10)
NOON = PAST - 20 * 24 + 12


def last(days):
    return len(HOURS) - 24 * days <= HOURS


def left_out(series, forecast_mw, actual_mw):
    """By hour. It must be the same in kilowatts."""
    found = []
    for scale in (1, 1 / 1024):
        columns = {"series": series, "step": HOURS, "forecast_mw": scale * forecast_mw, "actual_mw": scale * actual_mw}
        found.append(screen(SITE, pd.DataFrame(columns), published_horizon(SITE, DAY)) > 0)
    assert np.array_equal(*found)
    return found[0]


FAULTS = {
    "a sentinel": (HOURS == NOON, lambda mw: 99999),
    "a sentinel at the end": (HOURS[-1] == HOURS, lambda mw: 9999),
    "frequent sentinels": (HOURS % 7 == 0, lambda mw: 99999),
    "a week of sentinels": (last(7), lambda mw: 32767),
    "a spike": (HOURS == NOON, lambda mw: 2 * mw.max()),
    "dead": (last(5), lambda mw: 0),
    "dead for most of the time": (last(50), lambda mw: 0),
    "stuck": (last(4), lambda mw: mw.mean()),
    "kW of late": (last(3), lambda mw: 1000 * mw),
    "kW long ago": (~last(40), lambda mw: 1000 * mw),
    "kW throughout": (last(99), lambda mw: 1000 * mw),
    "GW of late": (last(5), lambda mw: mw / 1000),
    "GW long ago": (~last(10), lambda mw: mw / 1000),
    "MWh per quarter-hour": (last(20), lambda mw: mw / 4),
}


@pytest.mark.parametrize("series", KINDS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_found_and_little_else(series, fault):
    hours, spoil = FAULTS[fault]
    for seed in SEEDS:
        forecast_mw, true_mw = metered(series, seed)
        actual_mw = np.where(hours, spoil(true_mw), true_mw)
        found = left_out(series, forecast_mw, actual_mw)
        harm_mw = np.abs(actual_mw - true_mw)
        assert harm_mw[found].sum() >= 0.9 * harm_mw.sum(), seed
        assert (found & ~hours).mean() < 0.03, seed


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_past_in_another_unit_is_left_out_though_its_forecasts_match(factor):
    forecast_mw, actual_mw = (np.where(last(20), mw, factor * mw) for mw in metered("load"))
    assert np.array_equal(left_out("load", forecast_mw, actual_mw), ~last(20))


TRUE_CHANGES = {
    "as ever": (KINDS, lambda f, a: (f, a)),
    "perfect": (KINDS, lambda f, a: (f, f)),
    "a coarse meter": (KINDS, lambda f, a: (f, (a / a.max() * 15).round() * a.max() / 15)),
    "growth": (KINDS, lambda f, a: (f, a * (1 + last(10)))),
    "a cold spell": (["load"], lambda f, a: (f, a * (1 + 0.4 * last(3)))),
    "a new customer": (["load"], lambda f, a: (f, a + 150 * last(4))),
    "a lost customer": (["load"], lambda f, a: (f, a - 45 * last(4))),
    "a new evening peak": (["load"], lambda f, a: (f, a + 80 * last(4) * (HOURS % 24 == 19))),
    "a flat load": (["load"], lambda f, a: (0 * f + 50, 0 * a + 55)),
    "a flat load that steps up": (["load"], lambda f, a: (0 * f + 50, 50.0 + 20 * last(5))),
    "shifts": (["load"], lambda f, a: (f, np.where(HOURS % 24 // 8 == 1, 120.0, 90.0))),
    "a pump": (["load"], lambda f, a: (f, 200.0 * (a > f))),
    "a calm": (["wind"], lambda f, a: (np.where(last(6), f / 20, f), a * ~last(6))),
    "an unforeseen lull": (
        ["wind", "solar"],
        lambda f, a: (f, np.where(last(4), a / 8 * (1 + HOURS % 2 / 9), a)),
    ),
    "a storm": (["wind"], lambda f, a: (np.where(last(4), 40 + f / 5, f), np.where(last(4), 50, a))),
    "a cut-out": (["wind"], lambda f, a: (np.where(last(1), 50, f), np.where(last(1), 50.0 * ~last(0.4), a))),
}


@pytest.mark.parametrize("change", TRUE_CHANGES)
def test_a_true_change_is_kept(change):
    kinds, changed = TRUE_CHANGES[change]
    for series in kinds:
        assert [seed for seed in SEEDS if left_out(series, *changed(*metered(series, seed))).any()] == [], series


@pytest.mark.parametrize(("series", "ceiling_mw"), [("load", 108), ("wind", 30), ("solar", 13)])
@pytest.mark.parametrize("days", [25, 99])
def test_clipping_is_found(series, ceiling_mw, days):
    for seed in SEEDS:
        forecast_mw, true_mw = metered(series, seed)
        cut = last(days) & (true_mw > ceiling_mw)
        assert left_out(series, forecast_mw, np.where(cut, ceiling_mw, true_mw))[cut].mean() > 0.9, seed


def test_a_ceiling_that_is_set_is_no_fault():
    forecast_mw, actual_mw = metered("solar")
    site = metered_site("solar", forecast_mw, actual_mw.clip(max=13), {"capacity_mw": {"solar": 13}})
    assert day_inputs(site, DAY).warnings == ()


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_cold_spell_is_learned_beside_faults(minutes):
    forecast_mw, actual_mw = metered("load")
    actual_mw *= 1 + 0.2 * last(8)
    actual_mw[[NOON, NOON + 100]] = -999, 99999
    inputs = day_inputs(metered_site("load", forecast_mw, actual_mw, minutes=minutes), DAY)
    assert build_scenarios(inputs).forecast.expected_mw.mean() == pytest.approx(120, abs=5)
    (warning,) = inputs.warnings
    assert "negative, repeated or unreadable, at 2029-12-12 12:00" in warning
    assert "99,999 MW far too high" in warning


def test_one_sentinel_does_not_make_another_a_small_negative():
    forecast_mw, actual_mw = metered("wind")
    actual_mw[[NOON, NOON + 100]] = -999, 99999
    assert day_inputs(metered_site("wind", forecast_mw, actual_mw), DAY).history["actual_mw"].isna().sum() == 2


def test_the_days_own_faults_warn_and_change_nothing_that_is_learned():
    forecast_mw, actual_mw = metered("load")
    sound, faulty = (
        day_inputs(metered_site("load", forecast_mw, mw, {"gate_closure": "12:00"}), DAY)
        for mw in (actual_mw, np.where(last(1.5), 1000 * actual_mw, actual_mw))
    )
    pd.testing.assert_frame_equal(faulty.history, sound.history)
    (warning,) = faulty.warnings
    assert "takes the expected value in their place: 24 readings" in warning
    assert faulty.actuals.empty


def own_day(series, hours, reading_mw, **settings):
    """The steps that are not settled, and the warning."""
    forecast_mw, actual_mw = metered(series)
    actual_mw[PAST + np.array(hours)] = reading_mw
    inputs = day_inputs(metered_site(series, forecast_mw, actual_mw, settings), DAY)
    (warning,) = inputs.warnings
    return sorted(set(range(24)) - set(inputs.actuals["step"])), warning


@pytest.mark.parametrize("history_days", [0, 365])
@pytest.mark.parametrize(
    ("series", "mw"), [("load", -999), ("load", 9999), ("load", 0), ("wind", -999), ("wind", 9999)]
)
def test_an_impossible_reading_of_the_day_is_named_and_not_settled(series, mw, history_days):
    steps, warning = own_day(series, [12], mw, history_days=history_days)
    assert steps == [12]
    assert "in their place: 1 reading" in warning
    assert f"{DAY} 12:00" in warning


@pytest.mark.parametrize(("hours", "mw"), [([12], 250), (list(range(6, 14)), 110)], ids=["spike", "stuck"])
def test_only_a_past_tells_the_days_odd_readings_from_true_ones(hours, mw):
    assert own_day("load", hours, mw)[0] == hours
    steps, warning = own_day("load", hours, mw, history_days=0)
    assert steps == []
    assert "may be true" in warning


def test_clipped_output_is_settled():
    forecast_mw, actual_mw = metered("solar")
    assert len(day_inputs(metered_site("solar", forecast_mw, actual_mw.clip(max=13)), DAY).actuals) == 24


def test_check_passes_a_faulty_row_of_actuals_and_says_where_it_is(tmp_path):
    summary = check_site(write_site(tmp_path, demand=series_table(), actuals=series_table([100] * 23 + [-999])))
    assert not summary.errors
    assert [w for w in summary.warnings if "row 25" in w and "-999 is negative" in w]


def test_check_names_the_faults_of_any_day(tmp_path):
    forecast_mw, actual_mw = metered("load")
    actual_mw[NOON] = 99999
    site = write_site(tmp_path, demand=series_table(forecast_mw), actuals=series_table(actual_mw))
    assert [w for w in check_site(site).warnings if "1 reading of 99,999 MW" in w and "2030-02-10 12:00" in w]


@pytest.mark.parametrize("name", ["rts-gmlc", "germany-2019"])
def test_real_actuals_raise_no_alarm(name):
    site = read_site(shared_path(f"sites/{name}"))
    assert [day_inputs(site, site.days()[n]).warnings for n in (0, 3, 20, -1)] == [()] * 4


def outcomes_with(wind):
    inputs = small_day(demand=ensemble("load", 90 + np.arange(0, 60, 10)), renewables=wind)
    (warning,) = inputs.warnings
    assert "the ensemble lacks member" in warning
    return build_scenarios(inputs).outcomes


def test_an_empty_value_loses_only_its_member():
    wind = ensemble("wind", np.arange(0, 60, 10))
    assert outcomes_with(wind.assign(mw=wind["mw"].mask(wind.index == 30))).residual_mw == pytest.approx(90)
    assert "gap" in refusal(outcomes_with, wind.assign(mw=wind["mw"].mask(wind.index % 24 == 6)))


@pytest.mark.parametrize("spelling", ["{}.0", "0{}"])
def test_members_pair_up_however_their_numbers_are_written(spelling):
    load, wind = (ensemble(name, mw + np.arange(0, 60, 10)) for name, mw in (("load", 90), ("wind", 0)))
    wind = wind[wind["member"] != "m3"].assign(member=lambda rows: rows["member"].str[1].map(spelling.format))
    inputs = small_day(demand=load.assign(member=load["member"].str[1]), renewables=wind)
    assert "lacks member 3" in inputs.warnings[0]
    assert build_scenarios(inputs).outcomes.residual_mw == pytest.approx(90)


def test_a_step_that_lacks_most_members_keeps_the_other_series_spread():
    wind = ensemble("wind", np.arange(0, 60, 10))
    outcomes = outcomes_with(wind[(wind.index % 24 != 6) | (wind["member"] == "m2")])
    assert outcomes.residual_mw[:, 6].tolist() == pytest.approx([70, 80, 90, 100, 110, 120])
    assert outcomes.residual_mw[:, 7] == pytest.approx(90)
