from datetime import time

import pytest

from gridanneal.config.settings import Settings
from gridanneal.inputs.site import read_site
from support.reading import refusal, small_site
from support.sites import write_site


def test_overrides_leave_out_none_and_keep_the_rest():
    settings = Settings.from_values({"timezone": "UTC", "seed": 4, "gate_closure": "12:00"})
    changed = settings.with_overrides(seed=None, solvers=["milp", "milp"], models="relaxed")
    assert (changed.seed, changed.gate_closure, changed.solvers, changed.models) == (
        4,
        time(12),
        ("milp",),
        ("relaxed",),
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"timezone": "berlin"}, "'Europe/Berlin'"),
        ({"time_limit": 3}, "Did you mean time_limit_s?"),
        ({"solvers": ["highs"]}, "choose from anneal"),
        ({"models": []}, "at least one"),
        ({"shortfall_price": float("inf")}, "finite"),
        ({"lookahead_h": True}, "must be a number"),
        ({"forecast_error": {"load": 5}}, "0.05 for 5%"),
        ({"gate_closure": 12}, '"12:00"'),
    ],
)
def test_bad_values(values, expected):
    assert expected in refusal(Settings(timezone="UTC").with_overrides, **values)


def test_series_that_settings_name_must_exist():
    site = small_site()
    assert "Did you mean load?" in refusal(
        site.with_settings, site.settings.with_overrides(forecast_error={"Load": 0.1})
    )
    assert "no renewable series" in refusal(small_site, {"must_take": ["load"]})


def test_broken_toml_names_its_line(tmp_path):
    (write_site(tmp_path) / "gridanneal.toml").write_text("seed = 1\ntimezone = Europe/Berlin\n")
    assert "line 2" in refusal(read_site, tmp_path)
