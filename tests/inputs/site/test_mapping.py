import json

import numpy as np
import pandas as pd
import pytest

from gridanneal.config.settings import Settings
from gridanneal.errors import InputError
from gridanneal.inputs.site import day_inputs, read_site
from gridanneal.inputs.site.findings import FindingLog
from gridanneal.inputs.site.mapping.totals import totals_among
from gridanneal.planning.forecast_wait import only_forecasts_missing
from support.reading import refusal, small_site
from support.sites import DAY, series_table, units_table, write_site, write_table

TIMES = pd.date_range("2030-01-01", periods=24, freq="h")
A, B, C = np.random.default_rng(0).uniform(20, 60, (3, 24)).round(1)


def wide(**columns):
    return pd.DataFrame({"time": TIMES, **columns})


def long(label="series", value="mw", **series):
    return wide(**series).melt("time", var_name=label, value_name=value)


def mapped(demand, **keys):
    return small_site({"input": [{"table": "demand", **keys}]}, demand=demand)


def site_with(folder, toml, files):
    write_site(folder, demand=None, units=None if "units" in toml else units_table())
    write_table(folder / "gridanneal.toml", f'timezone = "UTC"\n{toml}')
    for name, table in files.items():
        write_table(folder / name, table)
    return folder


def values(table):
    return {name: pytest.approx(rows["mw"].tolist()) for name, rows in table.frame.groupby("series")}


@pytest.mark.parametrize(
    ("demand", "keys", "expected"),
    [
        (wide(a=A, b_kw=B * 1000, year=2030, PTID=7), {}, {"a": A, "b": B}),
        (pd.DataFrame({"Year": 2030, "Month": 1, "Day": 1, "Period": range(1, 25), "a": A}), {}, {"a": A}),
        (pd.DataFrame({"a [GW]": A / 1000}, TIMES), {}, {"a": A}),
        (wide(mw=A * 1000), {"unit": "kW"}, {"demand": A}),
        (pd.DataFrame({"Date": "2030-01-01", "Hour": range(24), "a": A}), {}, {"a": A}),
        (long("Zone", "Value", a=A, b=B).rename(columns={"time": "Timestamp"}), {}, {"a": A, "b": B}),
        (long(a=A * 1000).assign(unit="kW"), {}, {"a": A}),
        (long("x", "z", a=A, b=B), {"columns": {"series": "X", "mw": "Z"}, "ignore": "b"}, {"a": A}),
        (long("Kind", "v", plan=A, real=B), {"where": {"kind": "PLAN"}, "series": {"load": "v"}}, {"load": A}),
        (wide(Zone_1=A, Zone_2=B, other=C), {"series": {"load": ["zone *"]}}, {"load": A + B}),
        (wide(a=A, b=B, Total=A + B), {"series": {"load": ["*"]}}, {"load": A + B}),
        (wide(a=A, b=B, c=C, Total=(A + B).round()), {}, {"a": A, "b": B, "c": C}),
        (long(a=A, b=B, total=A + B), {}, {"a": A, "b": B}),
        (wide(a=A, b=B, c=A + B), {"ignore": ["c"]}, {"a": A, "b": B}),
        (wide(a=A, b=B, c=A + B), {"separate": True}, {"a": A, "b": B, "c": A + B}),
        (wide(a=A, twin=A, b=B), {}, {"a": A, "twin": A, "b": B}),
    ],
)
def test_shapes(demand, keys, expected):
    assert {name: list(mw) for name, mw in expected.items()} == values(mapped(demand, **keys).demand)


@pytest.mark.parametrize(
    ("demand", "keys", "expected"),
    [
        (wide(a=A, b=B, c=C, DE=A + C), {}, "DE equals the sum of a, c"),
        (long(a=A, b=B, c=A + B), {}, "separate = true"),
        (wide(a=A, b=B, c=A + B), {"series": {"load": ["a", "b", "c"]}}, "c equals the sum of a, b"),
        (wide(a=A, b=B, Total=(A + B) * 1.03), {}, "Total looks like a total"),
        (wide(a=A, b=B), {"series": {"x": "a", "y": ["a", "b"]}}, "column a: would count twice"),
        (wide(load=A, load_actual=B), {}, "series = {"),
        (wide(P10=A, P90=A + 9), {}, "quantiles"),
        (wide(load=A, price=B), {}, "price does not look like"),
        (wide(load=A, wind=B), {}, "wind does not look like demand"),
        (long("type", "value", forecast=A, actual=B), {}, "where = {"),
        (long("model", "value", x=A, y=B), {}, "column model: tells apart"),
        (wide(a=A, b=B), {"series": {"load": "c"}}, 'The columns are "time", "a", "b"'),
        (wide(a1=A, a2=B), {"series": {"load": "a*"}}, 'matches "a1", "a2"'),
        (pd.DataFrame({"Time (EST)": TIMES, "a": A}), {}, "Set timezone"),
        (wide(a_kw=A), {"unit": "MW"}, "another unit"),
        (long(a=A), {"where": {"series": "b"}}, 'series has "a"'),
        (long(a=A), {"columns": {"sries": "series"}}, "Did you mean series?"),
    ],
)
def test_what_could_be_misread_is_refused(demand, keys, expected):
    assert expected in refusal(mapped, demand, **keys)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"seris": {}}, "[[input]] 1: unknown key seris. Did you mean series?"),
        ({"seed": 1}, "move it above the first [[input]]"),
        ({"unit": "PS"}, "must be one of MW"),
        ({"quantiles": {"load": {"90": "P90"}}}, '"0.9" for P90'),
        ({"table": "units", "series": {"a": "b"}}, "series is only for"),
    ],
)
def test_bad_keys(keys, expected):
    assert expected in refusal(Settings.from_values, {"timezone": "UTC", "input": [{"table": "demand", **keys}]})


@pytest.mark.parametrize(
    ("header", "start"),
    [("Time (UTC+1)", "2029-12-31 23:00Z"), ("MTU (EET/EEST)", "2029-12-31 22:00Z"), ("end", "2029-12-31 23:00Z")],
)
def test_a_time_header_is_honoured(header, start):
    site = mapped(pd.DataFrame({header: TIMES, "a": A}))
    assert site.demand.frame["time"].iloc[0] == pd.Timestamp(start)


def test_totals_of_totals_among_many_series():
    parts = pd.DataFrame(np.random.default_rng(1).uniform(0, 99, (96, 40)).round(2)).add_prefix("bus")
    table = parts.assign(sum_east=parts.iloc[:, :17].sum(axis=1), total=parts.sum(axis=1))
    findings = FindingLog()
    assert (totals_among(table, "f", findings), findings.errors) == (["sum_east", "total"], [])
    assert (totals_among(parts, "f", findings), findings.errors) == ([], [])


def test_quantiles_members_and_probabilities():
    keys = {
        "quantiles": {"q": {0.1: "lo", 0.9: "hi"}},
        "members": {"m": "m *"},
        "probabilities": {"p": {"0.5": ["x", "y"]}},
    }
    rows = day_inputs(mapped(wide(lo=A, hi=A + 5, m1=B, m2=C, x=1.0, y=2.0), **keys), DAY).forecasts
    first = rows[rows["step"] == 0]
    assert first["form"].tolist() == ["member"] * 2 + ["probability"] * 2 + ["quantile"] * 2
    assert first["mw"].tolist() == [B[0], C[0], 1, 2, A[0], A[0] + 5]


def test_files_outside_the_site_feed_three_tables_and_are_hashed(tmp_path):
    toml = """
        [[input]]
        table = "demand"
        file = "../drop/*.csv"
        series = { load = "Plan" }
        actuals = { load = "Real" }
        [[input]]
        table = "renewables"
        file = "../drop/*.csv"
        series = { wind = "Wind" }
        [[input]]
        table = "units"
        file = "fleet [new].csv"
        columns = { max_mw = "Pmax (kW)" }
    """
    table, fleet = wide(Plan=A, Real=B, Wind=C), units_table({"max_mw": 9e4}).rename(columns={"max_mw": "Pmax (kW)"})
    files = {"../drop/1.csv": table[:12], "../drop/2.csv": table[12:], "fleet [new].csv": fleet}
    site = read_site(site_with(tmp_path / "site", toml, files))
    assert [values(t) for t in (site.demand, site.actuals, site.renewables)] == [
        {"load": list(A)},
        {"load": list(B)},
        {"wind": list(C)},
    ]
    assert (site.units["max_mw"].tolist(), site.warnings) == ([90], ())
    assert set(site.input_hashes) == {"gridanneal.toml", *files}
    assert Settings.from_values(json.loads(site.settings.model_dump_json())) == site.settings


def test_a_finding_names_the_files_own_row_and_column(tmp_path):
    table = wide(On=A, Off=B.astype(object))
    table.loc[3, "Off"] = "1x"
    toml = '[[input]]\ntable = "demand"\nfile = "a.csv"\nseries = { load = ["On", "Off"] }'
    site = read_site(site_with(tmp_path, toml, {"a.csv": table}))
    assert refusal(day_inputs, site, DAY).startswith("a.csv, row 5, column Off: '1x' is not a number")


@pytest.mark.parametrize("files", [{}, {"in/1.csv": wide(Plan="n/e")}, {"in/1.csv": wide(Plan=[*A[:20], *"----"])}])
def test_a_run_may_wait_for_a_download(tmp_path, files):
    site_with(tmp_path, '[[input]]\ntable = "demand"\nfile = "in/*.csv"\nseries = { load = "Plan" }', files)
    with pytest.raises(InputError) as caught:
        day_inputs(read_site(tmp_path, DAY), DAY)
    assert only_forecasts_missing(caught.value)


def test_partition_folders_give_their_values(tmp_path):
    write_site(tmp_path)
    table = long(**{"wind north": A, "solar": B}).assign(year=2030, date="2030-01-01", issued_at="2029-12-31 09:00")
    table.to_parquet(tmp_path / "renewables", partition_cols=["year", "series", "date", "issued_at"])
    site = read_site(tmp_path)
    assert (values(site.renewables), site.warnings) == ({"wind north": list(A), "solar": list(B)}, ())
    assert set(site.renewables.frame["issued_at"]) == {pd.Timestamp("2029-12-31 09:00Z")}


def test_an_hourly_column_beside_quarter_hours_has_no_gaps():
    quarters = pd.Series(5.0, pd.date_range("2030-01-01", periods=96, freq="15min"))
    rows = day_inputs(mapped(pd.DataFrame({"a": pd.Series(A, TIMES), "b": quarters})), DAY).forecasts
    assert rows["mw"][rows["series"] == "a"].mean() == pytest.approx(A.mean())


def test_actuals_with_no_name_are_those_of_the_demand():
    assert values(small_site(demand=series_table(), actuals=wide(mw=A)).actuals) == {"load": list(A)}
