"""What `init` adds up, what it chooses, and what it asks."""

import io

import numpy as np
import pandas as pd
import pytest

from gridanneal.inputs.scaffold import start_site
from gridanneal.inputs.site import day_inputs, read_site
from support.forecast_columns import drift, parts
from support.reading import refusal
from support.started import DAY, energies, settle, started

STEPS = np.arange(72)
TIME = pd.date_range(DAY - pd.Timedelta(days=1), periods=72, freq="h").strftime("%Y-%m-%d %H:%M")
RNG = np.random.default_rng(3)
L1, L2, L3 = (np.round(x / x.mean() * mw) for x, mw in zip(parts(RNG, "load", 72, 3), (1000, 700, 250), strict=True))
W1, W2, W3 = (np.round(x / x.mean() * mw) for x, mw in zip(parts(RNG, "wind", 72, 3), (200, 60, 15), strict=True))
SUN = np.maximum(0, 120 * np.sin((STEPS % 24 - 6) / 12 * np.pi)).round()
L1B, L2B, W1B = (np.round(mw * np.exp(by * drift(RNG, 72, 0.8))) for mw, by in ((L1, 0.02), (L2, 0.02), (W1, 0.15)))
LOAD = {"load.csv": {"time": TIME, "load": L1}}


def wide(name, **columns):
    return {name: {"time": TIME, **{header.replace("_", " "): mw for header, mw in columns.items()}}}


def long(name, headers, rows):
    """Each row has its keys, and then its columns of values."""
    return {name: pd.concat(pd.DataFrame({"time": TIME, **dict(zip(headers, row, strict=True))}) for row in rows)}


def assert_planned(site, demand, renewable=0 * L1):
    found = energies(site)
    expected = [demand[24:48].sum(), renewable[24:48].sum()]
    assert [found["demand"], found.get("renewable", 0)] == pytest.approx(expected)


CALENDAR = {"Year": 2030, "Month": 1, "Day": 13 + STEPS // 24, "Period": STEPS % 24 + 1}
PLAIN = {
    "a band and a capacity": (LOAD | wide("wind.csv", Min=W1 / 2, Most_Likely=W1, Max=2 * W1, Capacity=900), L1, W1),
    "a capacity with no telling name": (LOAD | wide("wind.csv", Outlook=W1, MCR=900), L1, W1),
    "exceedance": (wide("f.csv", DEMAND_POE10=L1 + 50, DEMAND_POE50=L1, DEMAND_POE90=L1 - 50), L1),
    "exceedance called P90": (LOAD | wide("wind.csv", P50=W1, P75=0.8 * W1, P90=0.6 * W1), L1, W1),
    "levels in per cent": (LOAD | {"wind.csv": {"time": TIME, "10%": W1 / 2, "50%": W1, "90%": 2 * W1}}, L1, W1),
    "a date in columns": ({"f.csv": CALENDAR | {"1": L1}}, L1),
    "counters": (wide("load.csv", Giorno=CALENDAR["Day"], Ora=STEPS % 24, Settimana=3, Leeds=L1), L1),
    "horizons": ({"load.csv": {"time": TIME, "D-2": L1B, "D-1": L1, "Intraday": L1 + 3, "Actual": L1 + 9}}, L1),
    "zones in fixed shares": (wide("load.csv", North=0.6 * L1, South=0.4 * L1), L1),
    "lettered zones": (wide("load.csv", Zone_A=L1, Zone_B=L2, Zone_J=L3), L1 + L2 + L3),
    "parks": (LOAD | wide("wind.csv", Alpha=W1, Beta=W2, Gamma=W3), L1, W1 + W2 + W3),
    "technologies": (wide("f.csv", load=L1, wind=W1, solar=SUN, Other_renewable=W3), L1, W1 + SUN + W3),
    "a total and some of its parts": (wide("load.csv", Total=L1 + L2 + L3, North=L1, South=L2), L1 + L2 + L3),
    "two subjects": (long("f.csv", ["Zone", "load", "wind"], [("A", L1, W1), ("B", L2, W2)]), L1 + L2, W1 + W2),
    "zones by horizon": (
        long("load.csv", ["Zone", "Kind", "MW"],
             [("A", "Day-ahead", L1), ("A", "Intraday", L1B), ("B", "Day-ahead", L2), ("B", "Intraday", L2B)]),
        L1 + L2,
    ),
    "numbered buses": (long("load.csv", ["Bus", "MW"], [(101, L1), (102, L2), (103, L3)]), L1 + L2 + L3),
    "a country and its regions": (long("load.csv", ["Area", "MW"], [("X", L1 + L2), ("Y", L1), ("Z", L2)]), L1 + L2),
    "a file for each zone": (wide("load_north.csv", MW=L1) | wide("load_south.csv", MW=L2), L1 + L2),
    "a file for each month": ({"load_jan.csv": {"time": TIME[:30], "MW": L1[:30]},
                               "load_feb.csv": {"time": TIME[30:], "MW": L1[30:]}}, L1),
    "actuals under another name": (LOAD | wide("wind_acme.csv", MW=W1) | wide("wind_actual.csv", MW=W1B), L1, W1),
    "watts": ({"load.csv": {"time": TIME, "load [W]": 1e6 * L1}}, L1),
    "dates as digits": ({"load.csv": {"date": 20300113 + STEPS // 24, "hour": STEPS % 24 + 1, "load": L1}}, L1),
    "Unix seconds": ({"load.csv": {"ts": 1894489200 + 3600 * STEPS, "load": L1}}, L1),
    "percentiles in rows": (long("load.csv", ["percentile", "MW"], [(10, L1 - 9), (50, L1), (90, L1 + 9)]), L1),
    "prices under a neutral header": (LOAD | wide("prices.csv", value=W1), L1),
}  # fmt: skip


@pytest.mark.parametrize("name", PLAIN)
def test_what_is_plain_needs_no_question(tmp_path, name):
    files, *expected = PLAIN[name]
    assert_planned(started(tmp_path, files), *expected)


def test_chances_of_exceeding_become_quantiles(tmp_path):
    rows = day_inputs(read_site(started(tmp_path, PLAIN["exceedance"][0])), DAY).forecasts
    assert rows.groupby("quantile")["mw"].first().to_dict() == {0.1: L1[24] - 50, 0.5: L1[24], 0.9: L1[24] + 50}


SCOPES = wide("f.csv", Market_Demand=L1B + 100, Regional_Demand=L1)
ASKED = {
    "scopes": (SCOPES, ["Regional Demand"], L1),
    "vendors": (LOAD | wide("wind.csv", Acme=W1B, Zeta=W1), ["Zeta"], L1, W1),
    "a scope with no telling name": (wide("f.csv", ND=L1, England_demand=0.9 * L1B), ["ND"], L1),
    "a whole and some of its parts": (wide("load.csv", GB=L1 + L2 + L3, London=L1, Fife=L2), ["GB"], L1 + L2 + L3),
    "a park with no telling name": (LOAD | wide("f.csv", Wind_Farm_Alpha=W1, Beta_Ridge=W2), ["All 2"], L1, W1 + W2),
    "plants called like quantiles": (LOAD | wide("wind.csv", P1=W1, P2=W2, P3=W3), ["All 3"], L1, W1 + W2 + W3),
    "a mean and its spread": (LOAD | wide("wind.csv", mean=W1, std=W3), ["mean"], L1, W1),
    "what may hold the others": (wide("f.csv", load=L1, wind=W1, renewables=W1 + W2), ["renewables"], L1, W1 + W2),
    "vendors in rows": (long("load.csv", ["Src", "MW"], [("acme", L1B), ("zeta", L1)]), ["zeta"], L1),
    "a price with no telling name": (wide("load.csv", NSW=L1, RRP=W2 + 10), ["NSW"], L1),
    "a code and its name": (long("load.csv", ["Id", "Name", "MW"], [("D", "Demand", L1), ("G", "Supply", L1B)]),
                            ["Demand"], L1),
    "zones by vendor": (
        long("load.csv", ["Src", "Zone", "MW"], [("a", "N", L1), ("a", "S", L2), ("b", "N", L1B), ("b", "S", L2B)]),
        ["b"], L1B + L2B,
    ),
    "zones with quantiles": (
        long("load.csv", ["Id", "P10", "P50", "P90"], [("A", L1 - 9, L1, L1 + 9), ("B", L2 - 9, L2, L2 + 9)]),
        ["All 2"], L1 + L2,
    ),
    "two files that both count": (LOAD | wide("wind.csv", MW=W1) | wide("wind_new.csv", MW=W2),
                                  ["It counts"] * 2, L1, W1 + W2),
}  # fmt: skip


@pytest.mark.parametrize("name", ASKED)
def test_a_doubt_stops_planning_until_it_is_settled(tmp_path, name):
    files, answers, *expected = ASKED[name]
    site = started(tmp_path, files)
    for answer in answers:
        assert "has a TO DO" in refusal(read_site, site)
        settle(site, answer)
    assert_planned(site, *expected)


@pytest.mark.parametrize(
    "files",
    [
        wide("load_acme.csv", MW=L1) | wide("load_zeta.csv", MW=L1B),
        wide("load_day_ahead.csv", MW=L1) | wide("load_week_ahead.csv", MW=L1B),
        wide("a.csv", x=L1) | wide("b.csv", z=L2),
        LOAD | wide("load_zones.csv", North=0.6 * L1, South=0.4 * L1B),
        LOAD | wide("data.csv", value=W1),
        LOAD | wide("wind.csv", Alpha=W1 / W1.max()),
        LOAD | {"wind.csv": {"when": STEPS, "x": W1}},
    ],
    ids=["vendors", "horizons", "unnamed", "a total and its zones", "perhaps a price", "a share", "no times"],
)
def test_a_second_file_is_not_added_or_dropped_on_a_guess(tmp_path, files):
    for folder in ("open", "answered"):
        (tmp_path / folder).mkdir()
    assert "has a TO DO" in refusal(read_site, started(tmp_path / "open", files))
    assert_planned(started(tmp_path / "answered", files, ask=lambda _, q: [0] * (len(q.choices) > 1)), L1)


@pytest.mark.parametrize(
    ("head", "written", "answer", "added"),
    [
        ("Forecast in kW\n\ntime;load", "{:.0f}000", "kW", ""),
        ("time;load (10 MW)", "{:.0f}e-1", "MW", "scale = { mw = 10 }"),
        ("time;load", "{:,.0f}", "It is 1", ""),
    ],
    ids=["a unit in the title", "a multiple of a unit", "an unclear decimal mark"],
)
def test_unclear_numbers_are_asked_about(tmp_path, head, written, answer, added):
    rows = (f"{time};{written.format(mw)}" for time, mw in zip(TIME, L1 + 1000, strict=True))
    (tmp_path / "load.csv").write_text("\n".join([head, *rows, ""]))
    start_site(site := tmp_path / "site", [tmp_path / "load.csv"], "Europe/Berlin")
    assert "has a TO DO" in refusal(read_site, site)
    with (settle(site, answer) / "gridanneal.toml").open("a") as settings:
        settings.write(added)
    assert_planned(site, L1 + 1000)


def test_an_open_question_stops_a_plan_and_an_old_comment_does_not(tmp_path, cli):
    site = started(tmp_path, SCOPES)
    solved = cli("solve", site, "--day", DAY)
    assert (solved.code, (tmp_path / "out").exists()) == (2, False)
    assert "Market Demand, Regional Demand track each other" in solved.text
    assert "# TO DO" in (settle(site, "Market") / "gridanneal.toml").read_text()
    assert cli("check", site).code == 0


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("typed", "demand"),
    [("3\nx\n2\n", L1), ("1, 2\n", L1B + 100 + L1), ("all\n", L1B + 100 + L1), ("\n", None), ("", None)],
)
def test_a_terminal_asks_there_and_then(tmp_path, cli, monkeypatch, typed, demand):
    pd.DataFrame(SCOPES["f.csv"]).to_csv(tmp_path / "f.csv", index=False)
    monkeypatch.setattr("sys.stdin", Terminal(typed))
    monkeypatch.setattr("sys.stdout", screen := Terminal())
    assert cli("init", "site", "f.csv", "--timezone", "Europe/Berlin").code == 0
    assert f"2. Regional Demand ({24 * L1.mean():,.0f} MWh a day)" in screen.getvalue()
    if demand is None:
        assert "has a TO DO" in refusal(read_site, tmp_path / "site")
    else:
        assert_planned(tmp_path / "site", demand)
