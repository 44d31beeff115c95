import gzip
import io
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gridanneal.inputs.site import read_site
from gridanneal.inputs.site.findings import FindingLog
from gridanneal.inputs.site.formats.cells import as_text, read_cells, read_numbers
from gridanneal.inputs.site.formats.dialect import Dialect
from gridanneal.inputs.site.formats.raw_table import raw_from_bytes, raw_from_frame
from gridanneal.inputs.site.mapping.headers import match_headers
from support.reading import refusal
from support.sites import write_site, write_table

HEADER = "unit,min_mw,max_mw,cost_per_mwh,start_cost,min_up_h,min_down_h"
LOAD = "Stamp,Load\n2030-01-01 00:00,1.5\n2030-01-01 01:00,2\n"


def raw(content, file="a.csv", **dialect):
    return raw_from_bytes(content.encode() if isinstance(content, str) else content, file, Dialect(**dialect))


def numbers(table, position=-1):
    return read_numbers(table.cells.iloc[:, position], table.decimal)[0].tolist()


def workbook(hidden=(), **sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (f'"Load" report, final\nExported,2029-12-31\nRows,2\nArea,North\n\n{LOAD}', [7, 8]),
        (f"# made by a script, v2\n{LOAD}# the end\n", [3, 4]),
        (f"```csv\n{LOAD}```\n", [3, 4]),
        (LOAD + "\nSource: our own meters, 2030, rounded\n", [2, 3]),
        (LOAD + "Total,3.5\n", [2, 3]),
        (LOAD.replace("1.5\n", "1.5\n\ufeffStamp,Load\n"), [2, 4]),
        (LOAD.replace("1.5\n", "1.5\n\n,\n  \n"), [2, 6]),
        (LOAD.replace("1.5\n", "1.5\n\n"), [2, 4]),
        (LOAD.replace("Load\n", "Load,\n"), [2, 3]),
        (LOAD.replace("5\n", "5,\n").replace("2\n", "2,\n"), [2, 3]),
        ("sep=~\r\n" + LOAD.replace(",", "~"), [3, 4]),
        (",Stamp,,Load\n0,2030-01-01 00:00,,1.5\n1,2030-01-01 01:00,,2", [2, 3]),
        (LOAD.replace("Load\n", "Load\n,-\n"), [3, 4]),
        (LOAD.encode("utf-16-be"), [2, 3]),
    ],
)
def test_what_surrounds_the_table_is_left_out(content, rows):
    table = raw(content)
    assert (list(table.cells.columns), list(table.cells.index), numbers(table)) == (["Stamp", "Load"], rows, [1.5, 2])


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("Title\nStamp,0.1,0.9\n2030-01-01,1,2\n2030-01-02,1,2", ["Stamp", "0.1", "0.9"]),
        ("Stamp,Load\nUTC,kW\n2030-01-01,1\n2030-01-02,1", ["Stamp [UTC]", "Load [kW]"]),
        (",Wind,,Sun,\nAt,fc,act,fc,act\n2030-01-01,1,2,3,4", ["At", "Wind fc", "Wind act", "Sun fc", "Sun act"]),
        (",load\n2030-01-01 00:00,1", ["time", "load"]),
        ("Stamp,Load\n2030-01-01,n/e\n2030-01-02,n/e", ["Stamp", "Load"]),
        ("Plant,Size\nA,tbd\nB,1\nC,2\nD,3", ["Plant", "Size"]),
    ],
)
def test_column_names(content, columns):
    assert list(raw(content).cells.columns) == columns


def test_rows_that_may_be_data_are_never_dropped_quietly():
    assert raw("unit,max_mw\n#1,5\nNote: old,7\nTotal,8\n").cells["unit"].tolist() == ["#1", "Note: old", "Total"]
    assert "row 4 ('2030-01-01 02:00') looks cut off" in raw(LOAD + "2030-01-01 02:00").warnings[0]
    assert "row 3: has 1 cells" in refusal(raw, "unit,max_mw\na,1\nb")
    assert "row 2: has 4 cells" in refusal(raw, "unit,max_mw,fuel\na,1,5,\nb,2,")
    assert "a footer is not read: 'Total 3.5'" in raw(LOAD + "Total,3.5").warnings[0]
    assert "set unit" in raw(f"All values in kW\n{LOAD}").warnings[0]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,b\nx,1.200", [1.2]),
        ('"a","b"\n"x","1.200"', [1.2]),
        ('a,c,b\nx,0.5,"1,200"', [1200]),
        ('a,b\n"0,5",1.200', [1200]),
        ("a;b\n0,5;1.200", [1200]),
        ("a;b\n0,5;1,200", [1.2]),
        ("a;c;b\nx;0.5;1.200", [1.2]),
        ("a;b\n1.000.000;1.200", [1200]),
        ("a;b\n3,50 €;1.200", [1200]),
        ("a;b\nx;1'200.5\ny;\u22121\u202f000\nz;\uff11\uff12", [1200.5, -1000, 12]),
        ("a;b\nx;1,5\ny;2.5", [1.5, 2.5]),
    ],
)
def test_the_whole_file_settles_the_decimal_mark(content, expected):
    assert numbers(raw(content)) == expected


@pytest.mark.parametrize(
    "content", ["a;b\nx;1.200", "a;unit;b\n1.1;1.1;1.200", "a\tb\nx\t1,200", "a;c;b\n0,5;0.5;1.200"]
)
def test_an_ambiguous_number_names_the_setting(content):
    table = raw(content)
    values, problems = read_cells(table.cells["b"], "number", table.decimal, "mw")
    assert values.isna().all()
    assert ["decimal = " in remedy for mask, _, remedy in problems if mask.any()] == [True]
    assert {*numbers(raw(content, decimal=".")), *numbers(raw(content, decimal=","))} == {1.2, 1200}


@pytest.mark.parametrize(
    ("column", "cells", "expected"),
    [
        ("outage_rate", ["7 %", "0.5"], [0.07, 0.5]),
        ("cost_per_mwh", ["-€5", "1,200.5 EUR/MWh", "3"], [-5, 1200.5, 3]),
        ("max_mw", ["5 MW", "5 kW", "5%", "$5", "1,5", "1 2", "#DIV/0!"], [5, *[None] * 6]),
        ("start_cost", ["€5", "$5"], [None, None]),
        ("start_cost", ["5 k€"], [None]),
    ],
)
def test_only_a_columns_own_unit_may_stand_beside_a_number(column, cells, expected):
    values, unreadable = read_numbers(pd.Series(cells), ".", column)
    assert [None if bad else value for value, bad in zip(values, unreadable, strict=True)] == expected


def test_missing_marks_and_flags():
    values, unreadable = read_numbers(pd.Series(["n/e", "N/A", "-", "#N/A", "", None]))
    assert values.isna().all()
    assert not unreadable.any()
    flags, [(unreadable, _, _)] = read_cells(pd.Series(["WAHR", "x", "Nein", "-", "maybe"]), "flag", ".", "must_run")
    assert (flags.tolist(), unreadable.tolist()) == ([True, True, False, False, False], [False] * 4 + [True])


@pytest.mark.parametrize(
    ("header", "column", "accepted"),
    [
        ("probability (share)", "probability", True),
        ("quantile (%)", "quantile", False),
        ("start (UTC)", "start", False),
    ],
)
def test_a_unit_in_a_header_is_never_ignored(header, column, accepted):
    findings = FindingLog()
    assert match_headers(raw_from_frame(pd.DataFrame({header: [0.5]}), "a"), [column], [], findings) == {column: 0}
    assert ["cannot be given in" in error.message for error in findings.errors] == ([] if accepted else [True])


def test_code_pages():
    western = raw("unit,mw\nKöln,1".encode("cp1252"))
    assert western.cells["unit"].tolist() == ["Köln"]
    assert "Windows-1252, as in 'Köln'" in western.warnings[0]
    russian = "unit,mw\nКурск,1".encode("cp1251")  # noqa: RUF001
    assert "encoding = " in refusal(raw, russian)
    assert raw(russian, encoding="cp1251").cells["unit"].tolist() == ["Курск"]
    assert "no encoding called" in refusal(raw, russian, encoding="klingon")
    assert as_text(pd.Series(["Ko\u0308ln"])).tolist() == ["Köln"]


def test_packed_files():
    assert numbers(raw(gzip.compress(LOAD.encode()), "a.CSV.gz")) == [1.5, 2]
    assert numbers(raw(zipped(a_csv=LOAD, readme_txt="Hello"), "a.zip")) == [1.5, 2]
    assert "several tables (a.csv, b.csv)" in refusal(raw, zipped(a_csv=LOAD, b_csv=LOAD), "a.zip")


def test_sheets():
    rows = [["Fleet"], [], [None, "Plant", "Size"], [None, "007", 1.234], [None, "NA", "1.234,5"]]
    table = raw(workbook(["Old"], Old=rows, Notes=[["Made by", "us"]], New=rows), "a.xlsx")
    assert (table.cells["Plant"].to_dict(), numbers(table)) == ({4: "007", 5: "NA"}, [1.234, 1234.5])
    two = workbook(One=rows, Two=[["a", "b"], [1.234, "1.234"]])
    assert 'sheet = "One"' in refusal(raw, two, "a.xlsx")
    assert "has no sheet Three" in refusal(raw, two, "a.xlsx", sheet="Three")
    second = raw(two, "a.xlsx", sheet="two")
    assert (numbers(second, 0), np.isnan(numbers(second, 1)[0])) == ([1.234], True)


def test_date_and_time_cells():
    row = [date(2030, 1, 2), datetime(2030, 1, 2, 0, 59, 59, 999000), time(1, 15), timedelta(hours=24)]
    cells = raw(workbook(One=[list("abcd"), row]), "a.xlsx").cells
    assert cells.iloc[0].tolist() == ["2030-01-02T00:00:00", "2030-01-02T01:00:00", "01:15", "24:00"]


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_parquet_types_and_an_unnamed_time_index(unit):
    times = pd.date_range("2030-01-01", periods=2, freq="h", tz="Europe/Paris", unit=unit)
    columns = {"name": pd.Categorical(["007", "NA"]), "a": np.float32([0.1, 2]), "b": [Decimal("1.200"), Decimal(2)]}
    frame, stream = pd.DataFrame(columns, times), io.BytesIO()
    pq.write_table(pa.Table.from_pandas(frame), stream)
    for table in (raw(stream.getvalue(), "a.parquet"), raw_from_frame(frame, "a")):
        assert table.cells["time"].tolist() == times.tolist()
        assert as_text(table.cells["name"]).tolist() == ["007", "NA"]
        assert [read_numbers(table.cells[name], table.decimal)[0].tolist() for name in "ab"] == [[0.1, 2], [1.2, 2]]


def test_a_site_reads_each_file_under_its_own_mark(tmp_path):
    write_site(tmp_path, units=None)
    german = f"Kraftwerke\n{HEADER.replace(',', ';')};outage_rate\nKöln;0;1.200;3,5 €;4;1;1;5%"
    write_table(tmp_path / "units/a.csv", german.encode("cp1252"))
    write_table(tmp_path / "units/b.csv", f"{HEADER},outage_rate\nb,0,1.200,3.5,4,1,1,0.05")
    site = read_site(tmp_path)
    read = site.units[["unit", "max_mw", "cost_per_mwh", "outage_rate"]].to_numpy().tolist()
    assert read == [["Köln", 1200, 3.5, 0.05], ["b", 1.2, 3.5, 0.05]]
    assert "Windows-1252" in site.warnings[0]


def test_a_parquet_column_of_lists_is_named_and_left_out():
    stream = io.BytesIO()
    pq.write_table(pa.table({"tags": [["a", "b"]], "name": ["x"], "mw": [1.5]}), stream)
    table = raw(stream.getvalue(), "a.parquet")
    assert table.cells.to_dict("list") == {"name": ["x"], "mw": [1.5]}
    assert "column tags is not read" in table.warnings[0]
