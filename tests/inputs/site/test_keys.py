"""Long tables whose series are named by several keys, or added up from them."""

import numpy as np
import pandas as pd
import pytest

from support.reading import refusal, small_day, small_site
from support.sites import DAY

A, B, C = np.random.default_rng(0).uniform(20, 60, (3, 24)).round(1)
BOTH = {"series": {"load": "Load"}, "where": {"Name": ["A", "B"]}}


def zones(day=DAY, zone="UTC", **mw):
    times = pd.date_range(day, periods=len(next(iter(mw.values()))), freq="h", tz=zone).tz_localize(None)
    return pd.concat(pd.DataFrame({"time": times, "Name": name, "Load": values}) for name, values in mw.items())


def mapped(zone="UTC", **keys):
    return {"timezone": zone, "input": [{"table": "demand", **keys}]}


def by_series(rows):
    return rows.groupby("series")["mw"].apply(list).to_dict()


def test_the_listed_keys_are_added_into_one_series_with_their_actuals():
    demand = zones(A=A, B=B, C=C).assign(Metered=np.r_[A, B, C] + 1)
    day = small_day(mapped(**BOTH, actuals={"load": "Metered"}), demand=demand)
    assert by_series(day.forecasts) == {"load": pytest.approx(A + B)}
    assert by_series(day.actuals) == {"load": pytest.approx(A + B + 2)}


def test_the_repeated_hour_is_told_apart_for_each_key():
    day, mw = pd.Timestamp("2030-10-27").date(), np.arange(25.0)
    demand = zones(day, "Europe/Berlin", A=mw + 10, B=mw**2).sort_index(kind="stable")
    found = small_day(mapped("Europe/Berlin", **BOTH), day=day, demand=demand).forecasts
    assert found["mw"].tolist() == (mw + 10 + mw**2).tolist()


def test_a_total_among_the_keys_is_left_out():
    settings = mapped(series={"load": "Load"}, where={"Name": "*"})
    assert small_day(settings, demand=zones(A=A, B=B, Total=A + B)).forecasts["mw"].tolist() == pytest.approx(A + B)


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        (zones(A=A, B=B).iloc[:-1], "gap in series load"),
        (pd.concat([zones(A=A, B=B), zones(A=A).tail(1)]), "duplicate of row"),
        (zones(A=A, B=[*B[:-1], "lots"]), "row 48, column Load: 'lots' is not a number"),
    ],
)
def test_a_sum_is_whole_or_refused(demand, expected):
    assert expected in refusal(small_day, mapped(**BOTH), demand=demand)


def test_a_misspelt_key_is_not_dropped_from_the_sum():
    settings = mapped(series={"load": "Load"}, where={"Name": ["A", "B", "Cx"]})
    assert 'where lists "Cx"' in refusal(small_site, settings, demand=zones(A=A, B=B, C=C))
    assert any('where lists "B"' in text for text in small_site(mapped(**BOTH), demand=zones(A=A, C=C)).warnings)


def test_a_forecast_is_not_added_to_its_actuals():
    settings = mapped(series={"load": "Load"}, where={"Name": "*"})
    assert "not added up" in refusal(small_site, settings, demand=zones(Forecast=A, Actual=B))


def test_two_spellings_of_one_key_continue_each_other():
    demand = zones(A=A).assign(Name=["A"] * 12 + ["B"] * 12)
    assert small_day(mapped(**BOTH), demand=demand).forecasts["mw"].tolist() == A.tolist()


def test_two_key_columns_name_a_series_as_the_message_suggests():
    demand = pd.concat([zones(A=A, B=B).assign(Type="homes"), zones(A=C).assign(Type="mills")])
    demand = demand.rename(columns={"Load": "value"})
    assert 'columns = { series = ["Name", "Type"] }' in refusal(small_site, demand=demand)
    found = small_day(mapped(columns={"series": ["Name", "Type"]}), demand=demand).forecasts
    assert by_series(found) == {"A homes": list(A), "B homes": list(B), "A mills": list(C)}
