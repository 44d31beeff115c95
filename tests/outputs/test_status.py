import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from threading import Event

import pytest

from gridanneal.cli.preflight import preflight
from gridanneal.outputs import status
from gridanneal.outputs.results import publish_day, write_result
from gridanneal.planning import solve_day
from gridanneal.util import atomic
from support.backfills import backfill, chain_site, day_mw
from support.pglib_cases import write_case
from support.shared import CHECKOUT
from support.small_site import DAY, NEXT_DAY, contents, small_result
from support.traded_days import traded_result

STORED = CHECKOUT / "tests/released/stored/out"


@pytest.fixture
def out(tmp_path):
    """Two days in Berlin, as an older release stored them. The second has only a routine warning."""
    return shutil.copytree(STORED, tmp_path / "out")


@pytest.fixture(scope="module")
def result():
    return small_result()


def edit_run(folder, **keys):
    file = folder / "run.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | keys))


def test_routine_warnings_are_printed_and_count_only_when_strict(cli, out):
    told = cli("status", out, "--day", NEXT_DAY)
    assert (told.code, told.out.splitlines()[0]) == (0, "OK: 2030-01-02 is planned for site, with 1 warning.")
    assert "\nWarning: Too few past actuals" in told.out
    assert cli("status", out, "--day", NEXT_DAY, "--strict").code == 3


def test_what_the_flows_alert_on_has_its_own_code(cli, tmp_path):
    backfill(chain_site(tmp_path / "site", day_mw(), day_mw(), day_mw(noon_mw=500)), tmp_path / "out")
    first, second, third = (cli("status", "out", "--day", f"2030-01-0{day}") for day in (1, 2, 3))
    assert (first.code, second.code, third.code) == (0, 0, 3)
    assert third.out.splitlines()[0].endswith(": it leaves demand unmet.")
    shutil.rmtree(tmp_path / "out/2030-01-02")
    write_result(solve_day(preflight(tmp_path / "site", date(2030, 1, 3), tmp_path / "out", {})[1]), tmp_path / "gap")
    after_a_gap = cli("status", "gap", "--day", "2030-01-03")
    assert after_a_gap.code == 3
    assert after_a_gap.out.splitlines()[0].endswith("; it started without the previous day's plan.")


def test_a_plan_that_ends_early_is_an_alert(cli, tmp_path):
    short = traded_result()
    publish_day(short, tmp_path)
    told = cli("status", tmp_path, "--day", short.day)
    assert (told.code, "ends before midnight" in told.out) == (3, True)


@pytest.mark.parametrize(
    ("utc", "options", "verdict"),
    [
        ("2030-01-01 22:59", (), "OK: 2030-01-02"),
        ("2030-01-01 23:00", (), "NOT PLANNED: 2030-01-03"),
        ("2030-01-02 09:59", ("--due", "11:00"), "OK: 2030-01-02"),
        ("2030-01-02 10:00", ("--due", "11:00"), "NOT PLANNED: 2030-01-03"),
    ],
)
def test_tomorrow_is_by_the_sites_clock(cli, out, monkeypatch, utc, options, verdict):
    class Clock(datetime):
        @staticmethod
        def now(zone):
            return datetime.fromisoformat(utc).replace(tzinfo=UTC).astimezone(zone)

    monkeypatch.setattr(status, "datetime", Clock)
    assert cli("status", out, *options).out.startswith(verdict)


@pytest.mark.parametrize(
    ("harm", "reason"),
    [
        (shutil.rmtree, "it is not in"),
        (lambda day: (day / "run.json").unlink(), "run.json is missing"),
        (lambda day: (day / "run.json").write_text("{"), "run.json is damaged"),
        (lambda day: (day / "run.json").write_text("[]"), "run.json is damaged"),
        (lambda day: (day / "actuals.parquet").unlink(), "actuals.parquet is missing"),
        (lambda day: os.truncate(day / "schedule.parquet", 99), "schedule.parquet is not as it was written"),
        (lambda day: (edit_run(day, file_hashes=None), os.truncate(day / "state.parquet", 99)), "state.parquet is not"),
        (lambda day: edit_run(day, selected=None), "run.json is damaged"),
        (lambda day: edit_run(day, format_version=2), "Upgrade gridanneal"),
        (lambda day: shutil.copytree(STORED / DAY, day, dirs_exist_ok=True), "holds the plan for 2030-01-01"),
    ],
)
def test_a_day_that_is_not_whole_is_not_planned(cli, out, harm, reason):
    harm(out / NEXT_DAY)
    told = cli("status", out, "--day", NEXT_DAY)
    (line,) = told.out.splitlines()
    assert (told.code, reason in line) == (1, True)
    assert line.startswith("NOT PLANNED: 2030-01-02")
    assert line.endswith("The last planned day is 2030-01-01.")


@pytest.mark.parametrize(
    ("folder", "reason"),
    [("absent", "does not exist"), ("empty", "no results"), ("case.json", "cannot be read"), ("bare", "is missing")],
)
def test_without_days_nothing_is_planned(cli, tmp_path, folder, reason):
    write_case(tmp_path)
    (tmp_path / "empty").mkdir()
    (tmp_path / "bare" / DAY).mkdir(parents=True)
    told = cli("status", folder)
    assert (told.code, told.out.startswith("NOT PLANNED: tomorrow"), reason in told.out) == (1, True, True)


def test_what_solve_wrote_is_a_day_but_a_case_is_none(cli, tmp_path, result):
    write_result(result, tmp_path / "solved")
    assert [cli("status", "solved", "--day", day).code for day in (DAY, NEXT_DAY)] == [0, 1]
    edit_run(tmp_path / "solved", day=None)
    assert cli("status", "solved").code == 1


def test_it_mends_nothing_after_a_crash_and_waits_for_no_lock(cli, out, monkeypatch):
    monkeypatch.setattr(status, "_WAIT_FOR_WRITER_S", 0)
    with atomic.locked(out):
        (out / NEXT_DAY).rename(out / f".gridanneal-old-{NEXT_DAY}")
        before = contents(out)
        assert cli("status", out, "--day", NEXT_DAY).code == 1
        assert contents(out) == before


@pytest.mark.parametrize("write", [publish_day, write_result])
def test_a_day_stays_planned_while_it_is_replaced(tmp_path, monkeypatch, result, write):
    """The writer goes on from its worst moment only once the status has looked, and found the day wanting."""
    halfway, looked = Event(), Event()

    def pausing(move):
        def call(source, target):
            moved = move(source, target)
            if target.name.startswith((".gridanneal-old-", "schedule")):
                halfway.set()
                assert looked.wait(60)
            return moved

        return call

    write(result, tmp_path)
    folder = tmp_path / DAY if write is publish_day else tmp_path
    edit_run(folder, file_hashes={"schedule.parquet": "of the plan before"})
    monkeypatch.setattr(atomic, "_swap", lambda *_: False)
    for name in ("rename", "replace"):
        monkeypatch.setattr(type(tmp_path), name, pausing(getattr(type(tmp_path), name)))
    was_written = status._was_written
    monkeypatch.setattr(status, "_was_written", lambda *arguments: (was_written(*arguments), looked.set())[0])
    monkeypatch.setattr(status, "_WAIT_FOR_WRITER_S", 60)
    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(write, result, tmp_path)
        assert halfway.wait(60)
        found = status.day_status(tmp_path, result.day)
        looked.set()
        writer.result()
    assert isinstance(found, status.Planned)


def test_it_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "gridanneal", "status", STORED, "--day", DAY]
    ended = subprocess.run(command, capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert (ended.returncode, "gridanneal.outputs.status" in loaded) == (0, True)
    assert not loaded & {"prefect", "numba", "numpy", "pandas", "pyarrow"}
