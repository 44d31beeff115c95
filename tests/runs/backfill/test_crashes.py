"""Each test replaces one stored day and adds another, with plans that were made beforehand."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from gridanneal import read_result
from gridanneal.outputs.results import intact_run
from gridanneal.runs.backfill import define_backfill, run_backfill
from gridanneal.util import atomic
from support.backfills import DAYS, backfill, chain_site, day_mw, reasons, schedules
from support.small_site import contents

WRITES = [(os, "mkdir"), (os, "rename"), (os, "fsync"), (pd.DataFrame, "to_parquet"), (Path, "write_text")]
STEPS = [*WRITES, (os, "unlink"), (os, "rmdir"), (atomic, "_swap")]
BOTH_DAYS = ["2030-01-01", "2030-01-02"]

KILLED_WHILE_REPLACING = """
import os, signal, sys
from datetime import date
from pathlib import Path
from gridanneal.runs.backfill import define_backfill, run_backfill

Path.write_text = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL)
run_backfill(define_backfill(Path(sys.argv[1]), date(2030, 1, 1), date(2030, 1, 2), Path(sys.argv[2])))
"""


class Change:
    def __init__(self, folder):
        self.old_site = chain_site(folder / "old-site", day_mw(), day_mw())
        self.site = chain_site(folder / "site", day_mw(last_mw=160), day_mw())
        self.old, self.new = folder / "old", folder / "new"
        backfill(self.old_site, self.old, days=1)
        self.job = define_backfill(self.site, *DAYS[:2], self.new)
        run_backfill(self.job)
        self.results = {day: read_result(self.new / str(day)) for day in DAYS[:2]}

    def run(self, out, days=2):
        job = replace(self.job, out=out, days=self.job.days[:days], keep_going=True)
        return run_backfill(job, lambda day, _: lambda: self.results[day])

    def progress(self, out):
        """How many of the new days OUT has. Every day in it must be whole, and the first must be there."""
        first, second = (intact_run(out, day) for day in DAYS[:2])
        assert first in (intact_run(self.old, DAYS[0]), self.results[DAYS[0]].run)
        assert second == (self.results[DAYS[1]].run if (out / BOTH_DAYS[1]).exists() else None)
        return (first == self.results[DAYS[0]].run) + bool(second)


@pytest.fixture(scope="module")
def change(tmp_path_factory):
    return Change(tmp_path_factory.mktemp("change"))


def before_each(steps, monkeypatch, action):
    def preceded(original):
        def step(*arguments, **options):
            action()
            return original(*arguments, **options)

        return step

    for owner, name in steps:
        monkeypatch.setattr(owner, name, preceded(getattr(owner, name)))


@pytest.mark.parametrize("can_swap", [True, False])
def test_a_kill_at_any_step_loses_nothing_and_the_next_run_finishes(change, tmp_path, monkeypatch, can_swap):
    """kill -9 runs no clean-up, so it leaves exactly the files of that moment."""
    out, moments = shutil.copytree(change.old, tmp_path / "out"), []
    if not can_swap:
        monkeypatch.setattr(atomic, "_swap", lambda *_: False)
    with monkeypatch.context() as patch:
        before_each(STEPS, patch, lambda: (now := contents(out)) in moments or moments.append(now))
        change.run(out)
    assert len(moments) > 30

    progress, resumed = [], set()
    for number, files in enumerate(moments):
        left = tmp_path / str(number)
        left.mkdir()
        for name, content in sorted(files.items()):
            (left / name).mkdir(parents=True) if content is False else (left / name).write_bytes(content)
        kind = tuple(sorted(os.listdir(left)))
        progress.append(change.progress(left))
        if (kind, progress[-1]) not in resumed:
            resumed.add((kind, progress[-1]))
            assert len(change.run(left).planned) == 2 - progress[-1]
            assert (change.progress(left), sorted(os.listdir(left))) == (2, BOTH_DAYS)
    assert progress == sorted(progress)
    assert set(progress) == {0, 1, 2}


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_process_leaves_no_lock_and_no_litter(change, tmp_path):
    out = shutil.copytree(change.old, tmp_path / "out")
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_REPLACING, change.site, out], timeout=120)
    assert killed.returncode == -signal.SIGKILL
    assert list(out.glob(".*/schedule.parquet"))
    assert reasons(backfill(change.site, out, days=2)) == {1: "inputs changed", 2: "new"}
    assert sorted(os.listdir(out)) == BOTH_DAYS
    pd.testing.assert_frame_equal(schedules(out), schedules(change.new))


def test_a_disk_that_fills_at_any_write_stops_the_run_and_loses_nothing(change, tmp_path, monkeypatch):
    writes_left = 0

    def fill():
        nonlocal writes_left
        writes_left -= 1
        if writes_left < 0:
            raise OSError(errno.ENOSPC, "No space left on device")

    # A new day takes the same writes as a replaced one, so the first of them stands for the rest.
    for room in range(100):
        out, writes_left = shutil.copytree(change.old, tmp_path / str(room)), room
        with monkeypatch.context() as patch:
            before_each(WRITES, patch, fill)
            done = change.run(out)
        assert len(done.failed) == 1
        assert "No space left on device" in str(done.error())
        assert change.progress(out) >= len(done.planned)
        assert os.listdir(out) == BOTH_DAYS[:1]
        if done.planned:
            break
    assert room > 20
    assert reasons(change.run(out)) == {2: "new"}


def test_a_second_backfill_waits_so_that_two_chains_never_mix(change, tmp_path, monkeypatch):
    out, waiting, seconds = tmp_path / "out", threading.Event(), []
    monkeypatch.setattr(
        "gridanneal.runs.backfill.run.log.warning", lambda text, *_: "Waiting" in text and waiting.set()
    )
    with ThreadPoolExecutor(1) as pool:

        def start_second_in_mid_run(day, work):
            if day == DAYS[1]:
                seconds.append(pool.submit(backfill, change.site, out, days=2))
                assert waiting.wait(30)
            return work

        first = run_backfill(define_backfill(change.old_site, *DAYS[:2], out), start_second_in_mid_run)
    assert (len(first.planned), first.chain_warnings) == (2, [])
    assert reasons(seconds[0].result()) == {1: "inputs changed", 2: "starting state changed"}
    assert sorted(os.listdir(out)) == BOTH_DAYS
    pd.testing.assert_frame_equal(schedules(out), schedules(change.new))


def test_a_day_that_another_command_replaces_in_mid_run_is_noticed(change, tmp_path):
    def replace_the_first(day, work):
        if day == DAYS[1]:
            shutil.copytree(change.old, tmp_path, dirs_exist_ok=True)
        return work

    done = run_backfill(replace(change.job, out=tmp_path), replace_the_first)
    assert "CHAIN BROKEN: 2030-01-02" in done.warnings[-1]
