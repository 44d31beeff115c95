import errno
import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pandera.errors import SchemaError

from gridanneal import InputError, PlanningError, read_result
from gridanneal.outputs.results import publish_day, write_result
from gridanneal.util import atomic
from support.small_site import DAY, contents, small_result

TABLES = ("schedule", "balance", "scenarios", "choices", "metrics", "state", "qubos")
OFTEN_EMPTY = ("storage", "outcomes", "actuals", "sampling", "trades", "flows", "buses")
FILES = {"run.json", *(f"{name}.parquet" for name in (*TABLES, *OFTEN_EMPTY))}
writers = pytest.mark.parametrize(("write", "inside"), [(publish_day, DAY), (write_result, ".")])


@pytest.fixture(scope="module")
def old():
    return small_result(mw=50)


@pytest.fixture(scope="module")
def new():
    return small_result(mw=70)


def stored_mw(folder):
    """The load that the stored day was planned for, which every table must agree on."""
    result = read_result(folder)
    (mw,) = {*result.schedule.mw, *result.balance.demand_mw, *result.choices.mw, *result.state.initial_mw}
    assert result.metrics.cost.item() == pytest.approx(mw * 24 * 20)
    return mw


@writers
def test_a_result_reads_back_equal(tmp_path, old, write, inside):
    write(old, tmp_path)
    stored = read_result(tmp_path / inside)
    assert set(os.listdir(tmp_path / inside)) == FILES
    assert stored.run == old.run
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(stored, name), getattr(old, name), check_dtype=False)


@writers
@pytest.mark.parametrize("can_swap", [True, False])
def test_replacing_keeps_other_files(tmp_path, monkeypatch, old, new, write, inside, can_swap):
    if not can_swap:
        monkeypatch.setattr(atomic, "_swap", lambda *_: False)
    write(old, tmp_path)
    (tmp_path / inside / "notes.txt").write_text("mine")
    write(new, tmp_path)
    assert stored_mw(tmp_path / inside) == 70
    assert (tmp_path / inside / "notes.txt").read_text() == "mine"
    assert not list(tmp_path.glob(".*"))


@writers
def test_a_full_disk_loses_nothing(tmp_path, monkeypatch, old, new, write, inside):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    write(old, tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(Path, "write_text", full)
    with pytest.raises(PlanningError, match="No space left"):
        write(new, tmp_path)
    assert contents(tmp_path) == before


@writers
@pytest.mark.parametrize("renames", range(4))
def test_a_crash_after_any_rename_leaves_one_whole_result(tmp_path, monkeypatch, old, new, write, inside, renames):
    class Killed(BaseException):
        pass

    def dying(move):
        def call(*arguments):
            # Once dead, the writer cannot tidy up either.
            if len(done) == renames:
                raise Killed
            done.append(move(*arguments))

        return call

    done = []
    write(old, tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "_swap", lambda *_: False)
        patch.setattr(Path, "rename", dying(Path.rename))
        patch.setattr(Path, "replace", dying(Path.replace))
        try:
            write(new, tmp_path)
            possible = {70}
        except Killed:
            possible = {50, 70}
    assert stored_mw(tmp_path / inside) in possible
    assert not list(tmp_path.glob(".*"))


@writers
def test_writers_and_readers_take_turns(tmp_path, old, new, write, inside):
    def write_then_read(result):
        write(result, tmp_path)
        return stored_mw(tmp_path / inside)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_then_read, [old, new] * 2)) <= {50, 70}


def test_a_table_that_breaks_its_schema_is_not_written(tmp_path, old):
    with pytest.raises(SchemaError):
        publish_day(replace(old, metrics=old.metrics.assign(status="rejected")), tmp_path)
    assert contents(tmp_path) == {}


def test_a_folder_in_a_files_place_changes_nothing(tmp_path, old):
    (tmp_path / "state.parquet").mkdir()
    with pytest.raises(PlanningError, match="is a folder"):
        write_result(old, tmp_path)
    assert os.listdir(tmp_path) == ["state.parquet"]


@pytest.mark.parametrize(
    ("file", "text", "told"),
    [
        ("run.json", json.dumps({"format_version": 2}), "format version 2"),
        ("run.json", "{", "run.json: cannot be read"),
        ("state.parquet", "rubbish", "state.parquet: cannot be read"),
    ],
)
def test_a_day_that_cannot_be_read_is_named(tmp_path, old, file, text, told):
    (publish_day(old, tmp_path) / file).write_text(text)
    with pytest.raises(InputError, match=told):
        read_result(tmp_path / DAY)
