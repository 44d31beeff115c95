import csv
import subprocess
import sys
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

import gridanneal
from gridanneal.cli import main
from gridanneal.outputs.export import schedule
from gridanneal.outputs.results import publish_day
from support.pglib_cases import write_case
from support.small_site import series, units_table

NAMES = ["=1+1", "+a", "-b", "@c", "007", "time", "Süd; 1"]
LONG_DAY = "2030-10-27"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    units = units_table([{"unit": name, "cost_per_mwh": rank - 5} for rank, name in enumerate(NAMES)])
    storage = pd.DataFrame([{"unit": "store", "power_mw": 1, "energy_mwh": 0, "round_trip_efficiency": 1}])
    demand = series([50.5] * 73, start="2030-10-26 22:00")
    site = gridanneal.site_from_frames({"timezone": "Europe/Berlin"}, units, demand, storage=storage)
    for day in (LONG_DAY, "2030-10-29"):
        publish_day(gridanneal.solve(site, day, models=["expected"], solvers=["milp"]), out)
    return out


def export(out, file, *options):
    return main(["export", str(out), "--file", str(file), *options])


def csv_rows(file, delimiter=","):
    assert file.read_bytes().startswith(b"\xef\xbb\xbf")
    return list(csv.reader(file.read_text("utf-8-sig").splitlines(), delimiter=delimiter))


def test_wide_csv_tells_the_repeated_hour_apart(out, tmp_path):
    assert export(out, tmp_path / "a.csv", "--day", LONG_DAY, "--wide", "--decimal-comma") == 0
    header, *rows = csv_rows(tmp_path / "a.csv", ";")
    assert header == ["day", "step", "time", "utc_offset_h", "'=1+1", "'+a", "'-b", "'@c", *NAMES[4:], "store"]
    assert len(rows) == 25
    assert [row[2:5] for row in rows[2:4]] == [[f"{LONG_DAY} 02:00", offset, "50,5"] for offset in "21"]


def test_a_range_names_its_missing_day(out, tmp_path, capsys):
    assert export(out, tmp_path / "a.csv") == 0
    assert "no plan for 2030-10-28" in capsys.readouterr().err
    rows = csv_rows(tmp_path / "a.csv")
    assert len(rows) == 1 + 49 * len(NAMES)
    assert rows[1][:8] == [LONG_DAY, "0", f"{LONG_DAY} 00:00", "2", "'=1+1", "1", "1", "50.5"]


@pytest.mark.parametrize("options", [[], ["--wide"]])
def test_a_workbook_keeps_names_as_text_and_numbers_as_numbers(out, tmp_path, options):
    assert export(out, tmp_path / "a.xlsx", *options) == 0
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["schedule", "balance", "storage", "metrics"]
    assert set(NAMES) <= {cell.value for row in book["schedule"] for cell in row if cell.data_type == "s"}
    assert book["schedule"]["C2"].value == datetime(2030, 10, 27)
    assert dict(zip(*list(book["balance"].values)[:2], strict=True))["price"] == pytest.approx(-5)


def test_a_refusal_keeps_the_earlier_file(out, tmp_path, monkeypatch, capsys):
    (file := tmp_path / "a.xlsx").write_text("earlier")
    monkeypatch.setattr(schedule, "SHEET_ROWS", 200)
    assert export(out, file) == export(out, file, "--format", "csv") == export(out, file, "--day", "2031-01-01") == 2
    assert "200 rows" in capsys.readouterr().err
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_case_has_steps_only_and_prefect_is_not_imported(tmp_path):
    gridanneal.solve(write_case(tmp_path), solvers=["milp"], out=tmp_path / "out")
    assert main(["export", str(tmp_path / "out"), "--format", "xlsx", "--wide"]) == 0
    code = "import sys, gridanneal.cli as cli; sys.exit(cli.main(sys.argv[1:]) or 'prefect' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, "export", tmp_path / "out"], check=True)
    assert csv_rows(tmp_path / "out" / "schedule.csv")[0][:2] == ["step", "unit"]


def test_a_flag_that_only_some_solvers_report_is_an_empty_cell(tmp_path):
    site = gridanneal.site_from_frames({"timezone": "UTC", "horizon_h": 2}, units_table([{}]), series([50] * 24))
    gridanneal.solve(site, site.days()[0], models=["expected"], solvers=["milp", "neal"], reads=10, out=tmp_path)
    assert export(tmp_path, tmp_path / "a.xlsx") == 0
    assert pd.read_excel(tmp_path / "a.xlsx", "metrics")["decomposed"].isna().iloc[0]
