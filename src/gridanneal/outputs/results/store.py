"""Writing a result as Parquet files and run.json, and reading it back."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pandera.pandas as pa
from pandera.errors import SchemaError, SchemaErrors
from pyarrow import ArrowException

from gridanneal.errors import Finding, InputError, PlanningError
from gridanneal.outputs.day_files import (
    DAY_PATTERN,
    FILE_HASHES,
    REQUIRED_TABLES,
    RUN_FILE,
    days_in,
    file_hashes,
    require_known_format,
)
from gridanneal.outputs.parquet import read_table, write_table
from gridanneal.outputs.results.kept import stage_kept_qubos
from gridanneal.outputs.results.result import Result
from gridanneal.schemas import results as schemas
from gridanneal.schemas.scenarios import OutcomeTable, ScenarioTable
from gridanneal.util.atomic import locked, replacing_files, replacing_folder

_SCHEMAS: dict[str, type[pa.DataFrameModel]] = {
    "schedule": schemas.Schedule,
    "balance": schemas.Balance,
    "scenarios": ScenarioTable,
    "choices": schemas.Choices,
    "metrics": schemas.Metrics,
    "state": schemas.State,
    "storage": schemas.Storage,
    "outcomes": OutcomeTable,
    "actuals": schemas.Actuals,
    "qubos": schemas.Qubos,
    "sampling": schemas.Sampling,
    "trades": schemas.Trades,
    "flows": schemas.Flows,
    "buses": schemas.Buses,
}
TABLES = tuple(_SCHEMAS)
_PLAN_AGAIN = "Plan that day again, or move its folder away."


def day_folder(out: Path, day: date | None) -> Path:
    if day is None:
        raise ValueError("a case has no day, and so no folder of its own")
    return out / day.isoformat()


def prepare_output(out: Path) -> None:
    """Create OUT and try writing there, so that no solver time is spent on a result that cannot be kept."""
    with _writing(out):
        if out.exists() and not out.is_dir():
            raise NotADirectoryError("it is a file, not a folder")
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()


def publish_day(result: Result, out: Path) -> Path:
    """Write OUT/YYYY-MM-DD/, which appears or is replaced whole or not at all."""
    prepare_output(out)
    folder = day_folder(out, result.day)
    with _writing(folder), replacing_folder(folder) as staging:
        _write_files(result, staging)
        stage_kept_qubos(result, staging, folder, swapped=True)
    return folder


def write_result(result: Result, out: Path) -> None:
    """Write the files straight into OUT. Nothing there changes until all of them are complete."""
    prepare_output(out)
    with _writing(out), replacing_files(out) as staging:
        _write_files(result, staging)
        stage_kept_qubos(result, staging, out, swapped=False)


def stored_days(out: Path) -> list[date]:
    if not out.is_dir():
        return []
    with reading_in(out) as days:
        return days


@contextmanager
def reading_in(out: Path) -> Iterator[list[date]]:
    """The days in OUT, none of which changes until the block ends."""
    with _reading(out), locked(out):
        yield days_in(out)


def read_result(folder: str | PathLike[str]) -> Result:
    """Read what `plan` wrote to OUT/YYYY-MM-DD, or what `solve` wrote to OUT.

    >>> import gridanneal
    >>> _ = gridanneal.solve("paper-example", "2030-01-01", out="out", models=["expected"], solvers=["milp"])
    >>> gridanneal.read_result("out")
    <Result of paper-example on 2030-01-01: expected by milp selected>
    """
    run, tables = _read(Path(folder), list(_SCHEMAS))
    return Result(**tables, run=run, _write_qubos=None)


def read_state(folder: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A stored day's end state and run record, without its large tables."""
    run, tables = _read(folder, ["state"])
    return tables["state"], run


def intact_run(out: Path, day: date) -> dict[str, Any] | None:
    """A stored day's run record, if its files are as they were written. Raises InputError for a newer format."""
    folder = day_folder(out, day)
    with suppress(OSError, json.JSONDecodeError, UnicodeError), locked(out):
        run = json.loads((folder / RUN_FILE).read_bytes())
        if isinstance(run, dict) and isinstance(run.get("format_version"), int):
            require_known_format(run, folder / RUN_FILE)
            hashes = run.pop(FILE_HASHES, None)
            if hashes is None:
                return run
            with suppress(TypeError):
                return run if hashes == file_hashes(folder, hashes) else None
    return None


def read_unvalidated(folder: Path, names: Iterable[str]) -> dict[str, pd.DataFrame]:
    """For many days, within `reading_in`. Each table met its schema when it was written."""
    run = _read_run(folder / RUN_FILE)
    return {name: _read_table(folder, name, run, validate=False) for name in names}


def _schema(name: str, run: dict[str, Any]) -> pa.DataFrameSchema:
    is_case = "day" in run and run["day"] is None
    return schemas.undated(_SCHEMAS[name]) if is_case else _SCHEMAS[name].to_schema()


def _validated(name: str, table: pd.DataFrame, run: dict[str, Any]) -> pd.DataFrame:
    # Without rows, a column of days has no type to check.
    return table if name not in REQUIRED_TABLES and table.empty else _schema(name, run).validate(table)


def _write_files(result: Result, folder: Path) -> None:
    zone = result.balance["time"].dt.tz
    for name in _SCHEMAS:
        table = _validated(name, getattr(result, name), result.run)
        write_table(table, _SCHEMAS[name], folder / f"{name}.parquet", zone)
    run = result.run | {FILE_HASHES: file_hashes(folder, [f"{name}.parquet" for name in _SCHEMAS])}
    text = json.dumps(run, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / RUN_FILE).write_text(text + "\n", encoding="utf-8")


def _read(folder: Path, names: list[str]) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    # A day is written under the lock of the OUT that holds it.
    parent_lock = locked(folder.parent) if folder.match(DAY_PATTERN) else nullcontext()
    with _reading(folder, remedy="Give the folder that holds run.json."), parent_lock, locked(folder):
        run = _read_run(folder / RUN_FILE)
        return run, {name: _read_table(folder, name, run) for name in names}


def _read_run(file: Path) -> dict[str, Any]:
    with _reading(file, _PLAN_AGAIN):
        run = json.loads(file.read_text(encoding="utf-8"))
        if not isinstance(run, dict) or "format_version" not in run:
            raise ValueError("it has no format_version")
    require_known_format(run, file)
    # They describe the files, not the result.
    run.pop(FILE_HASHES, None)
    return run


def _read_table(folder: Path, name: str, run: dict[str, Any], *, validate: bool = True) -> pd.DataFrame:
    file = folder / f"{name}.parquet"
    with _reading(file, _PLAN_AGAIN):
        if name not in REQUIRED_TABLES and not file.exists():
            types = {column: each.dtype and each.dtype.type for column, each in _schema(name, run).columns.items()}
            return pd.DataFrame(columns=list(types)).astype(types | dict.fromkeys({"day", "time"} & {*types}, object))
        table = read_table(file)
        return _validated(name, table, run) if validate else table


@contextmanager
def _reading(path: Path, remedy: str | None = None) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, ArrowException, SchemaError, SchemaErrors) as error:
        raise InputError([Finding(f"cannot be read ({_reason(error)})", file=str(path), remedy=remedy)]) from error


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PlanningError(f"Cannot write results to {path}: {_reason(error)}.") from error


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or " ".join(str(error).split())[:200]
