"""Units in the headers of plant tables, the keys that map a plant list, and the advice of their messages."""

import re
import tomllib

import pandas as pd
import pytest

from gridanneal.errors import InputError
from gridanneal.inputs.site import read_site
from gridanneal.inputs.site.mapping.conversions import conversion, quantity_of, stated
from gridanneal.inputs.site.vocabulary import unit_in
from support.reading import refusal, small_site
from support.shared import shared_path
from support.sites import units_table, write_site

UP, DOWN = "ramp_up_mw_per_h", "ramp_down_mw_per_h"
# For a unit of 200 MW: what a 1 under each header is worth, or None if it must be refused.
HEADERS = {
    "max_mw": {"Pmax (kW)": 1e-3, "PmaxKW": 1e-3, "Capacity / GW": 1e3, "KW-Leistung (MW)": 1, "QMax MVAR": None}
    | {"Rated K W": 1e-3, "Capacity year 2030": 1, "Capacity (MWh)": None, "Base MVA": None},
    "min_mw": {"PMin MW": 1, "P min": 1, "MW min": 1, "output/min": 1, "Min load (% of max MW)": 2, "p_min_pu": 200},
    "min_up_h": {"Min Up Time Hr": 1, "Min Up (min)": 1 / 60, "MinUpMinutes": 1 / 60, "Min up [d]": 24, "min_d": 1}
    | {"t min up": 1, "Min up (periods)": None, "Min up (MW)": None},
    UP: {"Ramp Rate MW/Min": 60, UP: 1, "ramp_kw_min": 0.06, "Ramp (% of Pmax per minute)": 120, "Min ramp MW/h": 1}
    | {"Ramp MW/15min": 4, "10 min ramp (MW)": 6, "Ramp (D)": 1, "Ramp %": None, "Ramp MW per step": None},
    "cost_per_mwh": {"cost_eur_mwh": 1, "$/kWh": 1e3, "Cost per kWh (ct)": 10, "p/kWh": 10, "Cost (Rp/kWh)": 1e3}
    | {"O&M $/MWh": 1, "C$/MWh": 1, "Cost CT": 1, "Cost at 100% load ($/MWh)": 1, "Cost (cents)": None}
    | {"Fuel Price $/MMBTU": None, "$/kW-year": None, "$/MW-day": None, "$/kW": None, "€/MWh_th": None, "$/h": None},
    "start_cost": {"Start [k€]": 1e3, "Start (TEUR)": 1e3, "Start ($000)": 1e3, "Start cost per MW (€)": 200}
    | {"$/start": 1, "Start cost after 8 h": 1, "Start Heat Cold MBTU": None, "Start Time Cold Hr": None},
}


def test_what_a_header_states():
    found = {}
    for column, headers in HEADERS.items():
        quantity = quantity_of("units", column)
        for header in headers:
            how = conversion(stated(header, quantity), quantity)
            found.setdefault(column, {})[header] = how and float(how.factor) * (200 if how.of else 1)
    assert found == {column: pytest.approx(headers) for column, headers in HEADERS.items()}


def test_units_in_the_headers_of_series():
    expected = {"LoadKW": "kw", "Load (avg, kW)": "kw", "load.kw": "kw", "Load [kWh/15min]": "kwh", "KW Nord": None}
    expected |= {"Megawatt hours": "mwh", "Load (MWh per hour)": "mw", "Load MW hour ending": "mw", "PV 30 kWp": None}
    assert {header: unit_in(header) for header in expected} == expected


def plants(*without, **columns):
    return units_table({}, {}).drop(columns=list(without)).assign(**columns)


def read(table, **keys):
    return small_site({"input": [{"table": "units", **keys}]}, units=table).units


def test_names_with_a_unit_need_no_mapping():
    units = {"unit": ["a"], "Max (kW)": 500, "min %": 30, "cost_per_kwh": 0.25, "start_cost [k€]": 2, "max_kw_old": 1}
    units |= {"minup (min)": 30, "min_down_minutes": 90, "Ramp up [kW/min]": 100, "outage_rate (%)": 5}
    store = {"unit": ["b"], "power_kw": 500, "Energy (h)": 4, "Initial (%)": 25}
    site = small_site(
        units=pd.DataFrame(units),
        storage=pd.DataFrame(store | {"round trip efficiency %": 90}),
        cost_curves=pd.DataFrame({"unit": "a", "kW": [150, 500], "cost (k€/h)": [1, 2]}),
        start_costs=pd.DataFrame({"unit": ["a"], "off_days": 2, "cost_keur": 3}),
        availability=pd.DataFrame({"unit": ["a"], "start": None, "end": None, "max_kw": 400}),
        state=pd.DataFrame({"day": ["2030-01-01"], "unit": "a", "initial_h (min)": 120, "initial_kw": 200}),
    )
    assert site.units.iloc[0, 1:7].tolist() == [0.15, 0.5, 250, 2000, 0.5, 1.5]
    assert site.units.loc[0, [UP, "outage_rate"]].tolist() == [6, 0.05]
    assert site.storage.iloc[0, 1:5].tolist() == [0.5, 2, 0.9, 0.5]
    assert site.cost_curves[["mw", "cost_per_h"]].to_numpy().tolist() == [[0.15, 1000], [0.5, 2000]]
    assert site.start_costs[["off_h", "cost"]].to_numpy().tolist() == [[48, 3000]]
    assert site.availability["max_mw"].tolist() == [0.4]
    assert site.state[["initial_h", "initial_mw"]].to_numpy().tolist() == [[2, 0.2]]


@pytest.mark.parametrize(
    ("name", "header", "cells", "keys", "expected"),
    [
        ("max_mw", "Size (kW)", ["90000 kW", "50000"], {}, [90, 50]),
        ("min_mw", "Least", ["40%", "5 %"], {}, [80, 10]),
        ("min_mw", "Least (%)", [0.4, 0.05], {}, [80, 10]),
        ("min_mw", "Least", [0.4, None], {"measured_in": {"min_mw": "share"}, "defaults": {"min_mw": "5%"}}, [80, 10]),
        ("min_up_h", "up_time_min", [8, 3], {}, [8, 3]),
        ("min_up_h", "Up (min)", [8, 3], {"measured_in": {"min_up_h": "h"}}, [8, 3]),
        ("min_up_h", "Up (min)", [30, None], {"defaults": {"min_up_h": 2}}, [0.5, 2]),
        ("max_mw", "Size (kW)", [1e5, 2e5], {"scale": {"max_mw": 0.5}}, [50, 100]),
        ("must_run", "Must", ["no", None], {"defaults": {"must_run": True}}, [False, True]),
    ],
)
def test_values(name, header, cells, keys, expected):
    table = plants(**{header: cells}).drop(columns=name, errors="ignore")
    assert read(table, columns={name: header}, **keys)[name].tolist() == expected


def test_costs_from_fuel():
    table = plants("cost_per_mwh", fuel=["gas", "Hard Coal"], Eff=[50, 40], Heat=[36, 72], VOM=[2, None])
    keys = {
        "columns": {"thermal_efficiency": "Eff", "start_fuel": "Heat", "cost_per_mwh": "VOM"},
        "measured_in": {"thermal_efficiency": "%", "start_fuel": "GJ"},
        "defaults": {"fuel_price": {"*coal": "3 €/GJ", "*": "30 per MWh"}},
    }
    units = read(table, **keys)
    assert units["cost_per_mwh"].tolist() == pytest.approx([62, 27])
    assert units["start_cost"].tolist() == pytest.approx([400, 316])


def test_where_on_a_column_that_is_read_and_a_name_of_two_columns():
    table = plants("unit", Plant="Aue", Block=[1, 2], must_run=["yes", "no"])
    units = read(table, columns={"unit": ["Plant", "Block"]}, where={"must_run": "yes", "Block": [1, 2]})
    assert units[["unit", "must_run"]].to_numpy().tolist() == [["Aue 1", True]]


FUELLED = {"columns": {"heat_rate": "HR"}, "defaults": {"fuel_price": "3 $/MMBtu"}}


@pytest.mark.parametrize(
    ("columns", "keys", "expected"),
    [
        ({"R MW/min": 3}, {"columns": {UP: "R MW/min"}, "scale": {UP: 60}}, "would do that twice"),
        ({"S MMBtu": 3}, {"columns": {"no_load_cost": "S MMBtu"}}, "cannot be given in the unit of this header"),
        ({"initial_h (fortnights)": 3}, {}, "cannot be given in fortnights"),
        ({"Ramp up (MW)": 3}, {}, "Give the whole unit"),
        ({"no_load_cost (crore INR/h)": 3}, {}, "cannot be given in crore"),
        ({"initial_p": 3}, {}, "Did you mean initial_h or initial_mw?"),
        ({"HR": 9000}, FUELLED | {"measured_in": {"heat_rate": "MMBtu/MWh"}}, "row 1, column HR: means an efficiency"),
        ({"HR": [9, None]}, FUELLED | {"measured_in": {"heat_rate": "GJ/MWh"}}, "row 2, column HR: the value is miss"),
        ({"HR GJ/MWh": 9}, {"columns": {"heat_rate": "HR GJ/MWh"}}, "gives no cost without fuel_price"),
        ({}, {"defaults": {"heat_rate": "9 GJ/MWh", "fuel_price": 3}}, "defaults.fuel_price cannot be 3"),
        ({}, {"defaults": {"min_mw": "0.4 * max_mw"}}, "defaults.min_mw cannot be"),
        ({"Size": "100-200 MW"}, {"columns": {"initial_mw": "Size"}}, "is not a number"),
        ({}, {"defaults": {"min_mw": {"gas": 1}}}, "no column is read as fuel"),
        ({}, {"defaults": {"min_mw": [1]}}, "must be a value such as"),
        ({}, {"scale": {"max_mv": 2}}, "Did you mean max_mw?"),
        ({}, {"scale": {"fuel": 2}}, "not read from a column of numbers"),
        ({}, {"measured_in": {"max_mw": "PS"}}, 'cannot be given in "PS"'),
        ({"Size": 9, "mustrun": 1}, {"columns": {"no_load_cost": "Size"}}, "Did you mean must_run?"),
    ],
)
def test_what_could_be_misread_is_refused(columns, keys, expected):
    assert expected in refusal(read, plants(**columns), **keys)


def following_advice(table, keys):
    """Pastes what the messages say to add, until they say no more."""
    for _ in range(3):
        try:
            site = small_site({"input": [{"table": "units", **keys}]}, units=table)
            said = "\n".join(site.warnings)
        except InputError as error:
            site, said = None, str(error)
        advice = re.findall(r"(?:Then|If it is in \S+,) add (.+?\") to (\w+)", said)
        if site and not advice:
            return site.units
        for lines, key in advice:
            pasted = tomllib.loads(f"{key} = {{ {lines} }}" if key in keys else lines.replace('" and ', '"\n'))
            keys = keys | {name: keys.get(name, {}) | entries for name, entries in pasted.items()}
    raise AssertionError(said)


@pytest.mark.parametrize(
    ("table", "keys", "expected"),
    [
        (plants(**{"Ramp Rate MW/Min": 3}), {}, {UP: 180, DOWN: 180}),
        (plants("unit", Id=["a", "b"], **{"Ramp Rate MW/Min": 3}), {"columns": {"unit": "Id"}}, {UP: 180, DOWN: 180}),
        (plants(**{"Ramp Down Rate (%/min)": 1, "Ramping cost": 9}), {}, {UP: None, DOWN: 120}),
        (plants(**{DOWN: 5, "ramp_down_old": 7}), {}, {UP: None, DOWN: 5}),
        (plants(start_limits_kw=9e4), {}, {"start_limit_mw": 90}),
        (plants("cost_per_mwh", costs_per_kwh=0.2), {}, {"cost_per_mwh": 200}),
        (plants(ramp_mw_per_h=30), {}, {UP: 30, DOWN: 30}),
        (plants(mustrun="yes"), {}, {"must_run": True}),
        (plants(**{"FOR %": 0.5}), {"columns": {"outage_rate": "FOR %"}}, {"outage_rate": 0.005}),
        (plants("min_mw", Least=0.4), {"columns": {"min_mw": "Least"}}, {"min_mw": 80}),
        (plants("cost_per_mwh", HR=9000), FUELLED, {"cost_per_mwh": 27}),
        (plants("cost_per_mwh", HR=9), FUELLED, {"cost_per_mwh": 27}),
    ],
)
def test_advice_leads_to_the_right_value(table, keys, expected):
    first = following_advice(table, keys).iloc[0]
    assert {name: None if pd.isna(first[name]) else first[name] for name in expected} == pytest.approx(expected)


def test_unused_columns_take_one_line():
    (warning,) = small_site(units=plants(**{f"other {n}": 1 for n in range(40)})).warnings
    assert warning == "units: columns other 0, other 1, other 2, other 3 and 36 more are not read"


def test_the_rts_plant_list(tmp_path):
    columns = {"unit": "GEN UID", "min_mw": "PMin MW", "max_mw": "PMax MW", "start_cost": "Non Fuel Start Cost $"}
    columns |= {"min_up_h": "Min Up Time Hr", "min_down_h": "Min Down Time Hr", UP: "Ramp Rate*", DOWN: "Ramp Rate*"}
    columns |= {"heat_rate": "HR_avg_0", "fuel_price": "Fuel Price $/MMBTU", "cost_per_mwh": "VOM"}
    keys = {"table": "units", "file": str(shared_path("exports/rts_plants.csv")), "columns": columns}
    keys |= {"where": {"Unit Type": ["CC", "CT", "STEAM", "NUCLEAR"]}, "measured_in": {"heat_rate": "Btu/kWh"}}
    site = read_site(write_site(tmp_path, {"input": keys}, units=None))
    assert (len(site.units), site.units["max_mw"].sum(), len(site.warnings)) == (73, 8076, 1)
    steam = site.units.set_index("unit").loc["101_STEAM_3"]
    assert steam[[UP, DOWN, "cost_per_mwh"]].tolist() == pytest.approx([120, 120, 13.27 * 2.11399])
