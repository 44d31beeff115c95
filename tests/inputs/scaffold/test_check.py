import numpy as np
import pandas as pd
import pytest

from gridanneal.inputs.site import check_site, read_site
from gridanneal.planning import prepare_day
from support.sites import DAY, series_table, units_table, write_site

HOURS = np.arange(72)
LOAD = 120 + 40 * np.sin(HOURS * np.pi / 12)
SUN = np.maximum(50.0 - 10 * abs(HOURS % 24 - 12), 0)


def solar(shift_h):
    return {"renewables": series_table(np.roll(SUN, shift_h), "Solar")}


def test_a_plausible_site_raises_no_doubt(tmp_path):
    site = write_site(tmp_path, demand=series_table(LOAD), actuals=series_table(LOAD * 1.03), **solar(1))
    assert check_site(site).warnings == ()


@pytest.mark.parametrize(
    ("tables", "expected", "reaches_plan"),
    [
        ({"demand": series_table(LOAD * 1000)}, "If demand is in kW", True),
        ({"demand": series_table(LOAD / 1000)}, "If demand is in GW", True),
        ({"renewables": series_table(SUN * 1000, "pv")}, "If they are in kW", True),
        (solar(12), "solar output at midnight", True),
        (solar(6), "centres near 18:00", True),
        ({"demand": series_table(np.repeat(LOAD, 4) / 4, minutes=15)}, "factor of 4 comes from taking MWh", False),
        ({"demand": series_table(np.repeat(LOAD, 4) * 4, minutes=15)}, "factor of 4 comes from taking MW ", False),
        ({"demand": series_table(LOAD / np.where(HOURS < 48, 1, 1000))}, "did its unit change", False),
        ({"renewables": series_table(SUN * 0, "wind")}, "is 0 in every step", False),
        ({"actuals": series_table(LOAD / 4)}, "load (0.25 times)", False),
        ({"actuals": series_table(np.roll(LOAD, 1))}, "1 h behind", False),
        ({"units": units_table({"cost_per_mwh": 0.04})}, "per kWh", False),
    ],
)
def test_suspicions(tmp_path, tables, expected, reaches_plan):
    site = write_site(tmp_path, **{"demand": series_table(LOAD), **tables})
    assert expected in " ".join(check_site(site).warnings)
    assert (expected in " ".join(prepare_day(read_site(site), DAY).warnings)) == reaches_plan


def test_levels_count_by_their_probability(tmp_path, cli):
    demand = pd.concat([series_table(100, probability=0.75), series_table(180, probability=0.25)])
    assert "load probability 60m 24 120.00 120.00 2,880.00" in cli("check", write_site(tmp_path, demand=demand)).text


def test_a_thousand_series_fit_a_screen(tmp_path, cli):
    names = [f"a wind farm with a name that is far too long, number {n}" for n in range(1000)]
    farms = pd.DataFrame({"time": series_table()["time"].repeat(1000), "series": names * 24, "mw": 0.05})
    checked = cli("check", write_site(tmp_path, renewables=farms), "--day", DAY)
    assert "all 1,000 24 50.00 50.00 1,200.00" in checked.text
    assert len(checked.out.splitlines()) < 50
    assert max(map(len, checked.out.splitlines())) <= 80


def test_what_was_read_is_shown_beside_errors(tmp_path, cli):
    checked = cli("check", write_site(tmp_path, units=units_table({"min_mw": 999})))
    assert checked.code == 2
    assert "2,400.00" in checked.out
    assert "No errors" not in checked.out
