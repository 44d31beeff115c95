import pickle

import pytest

import gridanneal
from gridanneal.config.settings import Settings
from gridanneal.planning import open_site, prepare_day
from support.reading import refusal, small_site
from support.sites import DAY, series_table, units_table


def prepared(cost_per_mwh, **settings):
    site = small_site({"horizon_h": 1} | settings, units=units_table({"cost_per_mwh": cost_per_mwh}, {}))
    # As on the way to a worker, with a flag from the command line.
    return prepare_day(pickle.loads(pickle.dumps(open_site(site, DAY, seed=1))), DAY)


@pytest.mark.parametrize(
    ("cost_per_mwh", "settings", "expected"),
    [
        (2_000, {}, (10_000, 1_000, 1_000, True)),
        (2_000, {"shortfall_price": 10_000}, (10_000, 1_000, 1_000, False)),
        (300, {"shortfall_price": 3_000, "reserve_price": 50}, (3_000, 1_000, 50, True)),
        (300, {"hard_reserve": True}, (10_000, 1_000, None, True)),
        (38_000, {}, (1e6, 1e5, 1e5, True)),
        (38_000, {"surplus_price": 1_000, "reserve_price": 50_000}, (1e6, 1_000, 50_000, True)),
        (38_000, {"shortfall_price": 10_000}, (10_000, 1_000, 1_000, False)),
    ],
)
def test_unset_prices_follow_the_currency(cost_per_mwh, settings, expected):
    day = prepared(cost_per_mwh, **settings)
    problem = day.problem
    assert (problem.shortfall_price, problem.surplus_price, problem.reserve_price, problem.firm_load) == expected
    assert sum("shortfall is priced at 1,000,000" in text for text in day.warnings) == (expected[0] == 1e6)


def test_a_settings_object_keeps_its_prices_unset():
    site = gridanneal.site_from_frames(Settings(timezone="UTC"), units_table({"cost_per_mwh": 4e6}), series_table())
    assert prepare_day(site, DAY).problem.shortfall_price == 1e8


def test_the_digest_tells_a_written_default_from_a_raised_price():
    assert prepared(38_000).fingerprint != prepared(38_000, shortfall_price=10_000).fingerprint
    assert prepared(50).fingerprint == prepared(50, shortfall_price=10_000).fingerprint


def test_reserve_may_not_be_worth_more_than_load():
    assert "hard_reserve = true" in refusal(prepared, 50, reserve_price=10_000)
