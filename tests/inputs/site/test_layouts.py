"""Layouts in which operators publish: trailers, record types, hours or days as columns, no header, and JSON."""

import gzip
import json
import zipfile
from datetime import date

import pytest

from gridanneal.inputs.site import day_inputs, read_site, size_limits
from gridanneal.inputs.site.formats.dialect import Dialect
from gridanneal.inputs.site.formats.raw_table import raw_from_bytes
from support.reading import refusal
from support.shared import shared_path
from support.sites import write_site, write_table

DAYS = ["2030-01-13", "2030-01-14", "2030-01-15"]
HOURS = range(1, 25)
MW = [1000 + 10 * (hour if hour < 12 else 23 - hour) + hour for hour in range(24)]
STEPS = [[f"{day} {hour:02}:00", MW[hour]] for day in DAYS for hour in range(24)]
RECORDS = [{"time": time, "mw": mw} for time, mw in STEPS]


def text_of(*rows):
    return "".join((row if isinstance(row, str) else ",".join(map(str, row))) + "\n" for row in rows)


def raw(text, file="a.csv", **dialect):
    return raw_from_bytes(text.encode(), file, Dialect(**dialect))


def across(hours, mw=MW):
    return text_of("Load,final", ["Date", *hours, "Total"], *([day, *mw, sum(mw)] for day in DAYS))


def site_of(folder, content, keys="", *, file="load.csv", zone="UTC"):
    write_site(folder, demand=None)
    write_table(folder / file, content)
    entry = f'[[input]]\ntable = "demand"\nfile = "{file}"\n{keys}'
    write_table(folder / "gridanneal.toml", f'timezone = "{zone}"\n{entry}')
    return read_site(folder)


def load_mw(site, day="2030-01-14"):
    return day_inputs(site, date.fromisoformat(day)).forecasts.groupby("step")["mw"].sum().tolist()


AEMO = """time = "INTERVAL_DATETIME"
time_marks = "end"
where = { REGIONID = "NSW1" }
series = { load = "*POE50" }"""


@pytest.mark.parametrize(
    ("file", "keys", "zone", "day", "steps", "mwh"),
    [
        ("aemo_demand.zip", AEMO, "Australia/Brisbane", "2025-04-03", 48, 167_431.5),
        ("isone_wind.csv", "", "America/New_York", "2025-02-27", 24, 6_520),
        ("rts_hours_across.csv", "", "America/Phoenix", "2020-07-06", 24, 126_430),
        ("rts_load.csv", 'series = { load = ["1", "2", "3"] }', "America/Phoenix", "2020-07-06", 24, 126_800.18),
        ("elia_solar.json", 'series = { load = "dayaheadforecast" }', "UTC", "2024-06-15", 96, 32_384.82),
    ],
)
def test_a_real_download_gives_its_energy(tmp_path, file, keys, zone, day, steps, mwh):
    site = site_of(tmp_path, shared_path(f"exports/{file}").read_bytes(), keys, file=file, zone=zone)
    mw = load_mw(site, day)
    assert (len(mw), sum(mw) * 24 / steps, list(site.warnings)) == (steps, pytest.approx(mwh, abs=0.006), [])


LAYOUTS = {
    "hours ending": across([f"HE{hour:02}" for hour in HOURS]),
    "hours from 0": across(range(24)),
    "clock times that end at 00:00": across([f"{hour % 24:02}:00" for hour in HOURS]),
    "hours in another language, in kW": across([f"Ora {hour} [kW]" for hour in HOURS], [1000 * mw for mw in MW]),
    "hours by zone": text_of(
        ["Day", "Zone", *HOURS],
        *(["14 Jan 2030", zone, *(mw * share for mw in MW)] for zone, share in (("N", 0.25), ("S", 0.75))),
    ),
    "days, and a total": text_of(["", *DAYS, "Mean"], *([h, "", MW[h - 1], 7, 9] for h in HOURS), "Total,1,2,3,4"),
    "a date in parts": text_of("Giorno,Mese,Anno,Ora,Carico", *([14, 1, 2030, h, MW[h - 1]] for h in HOURS)),
    "no header": text_of(*([2030, 1, 14, hour, MW[hour - 1]] for hour in HOURS)),
    "two heading records": text_of(
        "C,Load",
        "H,Date,Hour Ending,Load",
        "H,Date,HE,kW",
        *(["D", DAYS[1], h, 1000 * MW[h - 1]] for h in HOURS),
        "T,24 lines",
    ),
    "a report's name and version": text_of(
        "C,X", "I,LOAD,1,TIME,SUM", *(["D", "LOAD", 1, *row] for row in STEPS), "C,END,75"
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_load(tmp_path, layout):
    assert load_mw(site_of(tmp_path, LAYOUTS[layout])) == MW


def test_numbered_buses_are_no_hours(tmp_path):
    rows = ([DAYS[1], hour, MW[hour - 1] - 23, *[1] * 23] for hour in HOURS)
    assert load_mw(site_of(tmp_path, text_of(["Date", "Godzina", *HOURS], *rows), "separate = true")) == MW


def test_hours_as_columns_across_the_clock_changes(tmp_path):
    rows = ["2030-03-10", *MW[:2], "", *MW[2:23], ""], ["2030-07-01", *MW, 0], ["2030-11-03", *MW, 7]
    site = site_of(tmp_path, text_of(["Date", *HOURS, 25], *rows), 'time = "Date"', zone="America/New_York")
    assert [load_mw(site, row[0]) for row in rows] == [MW[:23], MW, [*MW, 7]]


def test_half_a_day_of_half_hours_is_no_day_of_hours(tmp_path):
    rows = ([period, 5 if period < 25 else ""] for period in range(1, 49))
    assert "24 of the 48" in refusal(load_mw, site_of(tmp_path, text_of(["Period", DAYS[1]], *rows)))


def test_a_bad_cell_keeps_its_row(tmp_path):
    text = text_of("Title", ["Hour", *DAYS], *([hour, 5, "x1" if hour == 7 else 6, 7] for hour in HOURS))
    assert "row 9, column value: 'x1'" in refusal(load_mw, site_of(tmp_path, text))


@pytest.mark.parametrize(
    "last",
    ["C,END OF REPORT,26", '"T","24 lines"', "FTR,72\n", "2030-01-1", '2030-01-16 00:00,"10'],
)
def test_a_trailer_or_a_row_that_was_cut_off_is_named_and_left_out(last):
    table = raw(text_of("time,mw", *STEPS) + last)
    assert (len(table.cells), ["row 74" in warning for warning in table.warnings]) == (72, [True])


def test_a_number_that_lost_digits_is_noticed_beside_hours_and_among_decimals():
    days = text_of(["Date", *HOURS], *([day, *MW] for day in DAYS))
    grouped = text_of("time;mw", *(f"{time};34.304,50" for time, _ in STEPS))
    tables = [raw(text) for text in (days[:-1], days[:-2], grouped[:-1], grouped[:-5])]
    assert [(len(table.cells), len(table.warnings)) for table in tables] == [(3, 0), (3, 1), (72, 0), (72, 1)]


def test_a_whole_last_row_needs_no_line_break():
    assert len(raw(text_of("time,mw", *STEPS).strip()).cells) == 72
    assert len(raw(text_of("time,mw", *STEPS, "2030-01-16 00:00,10")).cells) == 73


def test_a_cut_that_leaves_no_gap_is_refused(tmp_path):
    by_zone = text_of("time,zone,mw", *([time, zone, mw] for zone in "NS" for time, mw in STEPS), "2030-01-13")
    assert "whole series may be missing" in refusal(raw, by_zone)
    outages = text_of("unit,start,end", *(["g0", day, day] for day in DAYS), "g0,2030-01-16")
    write_table(write_site(tmp_path) / "availability.csv", outages)
    assert "row 5: has 2 cells" in refusal(read_site, tmp_path)


@pytest.mark.parametrize(
    "rows",
    [
        ["I,TIME,LOAD", "D,2030-01-13 00:00,1", "I,TIME,PRICE", "D,2030-01-14 00:00,2", "C,END,5"],
        ["time,load", "2030-01-13 00:00,1", "time,price", "2030-01-14 00:00,2"],
    ],
)
def test_several_tables_are_never_mixed(rows):
    assert "headers in the rows 1, 3" in refusal(raw, text_of(*rows))
    assert [raw(text_of(*rows), header_row=row).cells.iloc[:, -1].to_dict() for row in (1, 3)] == [{2: "1"}, {4: "2"}]


def test_blocks_of_days_are_never_mixed():
    hours = [[hour, 5] for hour in HOURS]
    assert "rows 1, 26" in refusal(raw, text_of(["Hour", DAYS[0]], *hours, ["Hour", DAYS[1]], *hours[:20]))


@pytest.mark.parametrize("header", [[], ["Z,time,mw"], ["Z,time,mw", "", "# all, as measured"]])
def test_zones_with_one_letter_are_no_record_types(header):
    assert len(raw(text_of(*header, *([zone, *row] for zone in "CDI" for row in STEPS))).cells) == 216


def test_with_no_header_the_columns_are_numbered(tmp_path):
    table = raw(text_of(*STEPS))
    assert (list(table.cells), table.cells.index[0], len(table.warnings)) == (["column 1", "column 2"], 1, 1)
    assert raw(text_of("Title", *STEPS), header_row=0).warnings == ()
    assert list(raw(text_of("0,1", "1894579200,5", "1894582800,6")).cells) == ["0", "1"]
    assert "have no names" in refusal(site_of, tmp_path, text_of(*([*row, 5] for row in STEPS)))


def test_a_plant_list_with_no_header_needs_its_columns_named(tmp_path):
    write_table(write_site(tmp_path) / "units.csv", "a,10,200,20,100,1,1\nb,0,50,30,0,1,1\n")
    assert "the column is missing" in refusal(read_site, tmp_path)
    names = ["unit", "min_mw", "max_mw", "cost_per_mwh", "start_cost", "min_up_h", "min_down_h"]
    keys = "".join(f'columns.{name} = "column {number}"\n' for number, name in enumerate(names, start=1))
    write_table(tmp_path / "gridanneal.toml", f'timezone = "UTC"\n[[input]]\ntable = "units"\n{keys}')
    assert read_site(tmp_path).units["max_mw"].tolist() == [200, 50]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        json.dumps({"links": [{"rel": "next"}], "response": {"data": RECORDS}}),
        json.dumps({"hourly": {name: [record[name] for record in RECORDS] for name in RECORDS[0]}}),
        json.dumps([{"time": time, "load": {"mw": str(mw)}} for time, mw in STEPS]),
        json.dumps({"included": [{"type": "load", "values": RECORDS}]}),
        "\n".join(map(json.dumps, RECORDS)),
    ],
    ids=["records", "wrapped", "lists", "nested", "series", "lines"],
)
def test_json_gives_a_row_for_each_record(text):
    cells = raw(text, "a.json").cells
    assert [[time, int(mw)] for time, mw in cells.iloc[:, -2:].to_numpy()] == STEPS
    assert list(cells.index) == list(range(1, 73))


def test_packed_json(tmp_path):
    assert len(raw_from_bytes(gzip.compress(json.dumps(RECORDS).encode()), "a.json.gz").cells) == 72
    for count, (name, text) in zip((72, 1), {"a.json": json.dumps(RECORDS), "b.txt": "a,b\n1,2"}.items(), strict=True):
        with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
            archive.writestr(name, text)
        assert len(raw_from_bytes((tmp_path / "a.zip").read_bytes(), "a.zip").cells) == count


def test_json_that_is_no_one_table_is_refused(monkeypatch):
    two = json.dumps({"forecast": RECORDS, "actual": RECORDS[:1], "unit": "kW"})
    assert "several lists of records (forecast, actual)" in refusal(raw, two, "a.json")
    chosen = raw(two, "a.json", sheet="actual")
    assert (len(chosen.cells), "unit is 'kW'" in chosen.warnings[0]) == (1, True)
    assert "not valid JSON at line 3" in refusal(raw, '{"a": 1}\n\n{"a"', "a.jsonl")
    assert "not equally long" in refusal(raw, '{"a": [1], "b": [1, 2]}', "a.json")
    assert "levels deep" in refusal(raw, "[" * 200_000, "a.json")
    assert "levels deep" in refusal(raw, '{"a":' * 30 + "1" + "}" * 30, "a.json")
    monkeypatch.setattr(size_limits, "MAX_JSON_BYTES", 100)
    assert "the limit is 100" in refusal(raw, two, "a.json")


def test_stray_json_is_left_alone(tmp_path):
    write_site(tmp_path, demand=None)
    for name in ("notes.json", "units.json", "demand.json", "downloads/log.jsonl"):
        write_table(tmp_path / name, "{}")
    write_table(tmp_path / "downloads/load.csv", text_of("time,mw", *STEPS))
    write_table(tmp_path / "gridanneal.toml", 'timezone = "UTC"\n[[input]]\ntable = "demand"\nfile = "downloads"')
    assert load_mw(read_site(tmp_path)) == MW
