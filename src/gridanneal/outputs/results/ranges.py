"""Reading a range of stored days: as one table of each kind, or day by day for the report and the export."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from os import PathLike
from pathlib import Path

import pandas as pd

from gridanneal.errors import Finding, InputError
from gridanneal.outputs.results.result import Result
from gridanneal.outputs.results.store import (
    TABLES,
    day_folder,
    intact_run,
    read_result,
    read_state,
    read_unvalidated,
    reading_in,
    stored_days,
)
from gridanneal.util.atomic import locked


def read_results(
    out: str | PathLike[str],
    first_day: date | str | None = None,
    last_day: date | str | None = None,
    tables: Sequence[str] | None = None,
    selected_only: bool = False,
) -> dict[str, pd.DataFrame]:
    """The days in OUT from `first_day` to `last_day`, both included, as a DataFrame for each of `tables`.

    By default, every day and every table. `selected_only` leaves out the rows of plans that were not selected.
    A column that only some days have is null in the others. Raises InputError if there is no day, or a damaged one.

    >>> import gridanneal
    >>> _ = gridanneal.solve("paper-example", "2030-01-01", out="out/2030-01-01", solvers=["milp"])
    >>> tables = gridanneal.read_results("out", tables=["balance"], selected_only=True)
    >>> tables["balance"]["step"].tolist()
    [0, 1, 2]
    """
    out, names = Path(out), _table_names(tables)
    first, last = as_date(first_day or date.min), as_date(last_day or date.max)
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in names}
    with reading_in(out) as stored:
        days = [day for day in stored if first <= day <= last]
        if not days:
            remedy = f"It has {stored[0]} to {stored[-1]}." if stored else "Give the OUT of `plan` or `backfill`."
            raise InputError([Finding(f"has no planned day{' in that range' * bool(stored)}", str(out), remedy=remedy)])
        for day in days:
            for name, table in read_unvalidated(day_folder(out, day), names).items():
                parts[name].append(table[table["selected"]] if selected_only and "selected" in table else table)
    return {name: _joined(parts.pop(name)) for name in names}


def as_date(day: date | str) -> date:
    if isinstance(day, date):
        return day.date() if isinstance(day, datetime) else day
    try:
        return date.fromisoformat(day)
    except (TypeError, ValueError):
        raise InputError([Finding(f"{day!r} is not a day", remedy="Write it as YYYY-MM-DD.")]) from None


def _table_names(tables: Sequence[str] | None) -> list[str]:
    names = TABLES if tables is None else [tables] if isinstance(tables, str) else tables
    if unknown := [name for name in names if name not in TABLES]:
        raise InputError(
            Finding(f"{name!r} is no table", remedy=f"Choose from {', '.join(TABLES)}.") for name in unknown
        )
    return list(dict.fromkeys(names))


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    # A table without rows may have no types, and would spoil those of the others.
    table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    flags = {name for part in parts for name, kind in part.dtypes.items() if pd.api.types.is_bool_dtype(kind)}
    # A flag that older days lack must still work as a filter.
    return table.astype({name: "boolean" for name in table if name in flags and table[name].isna().any()})


def result_folders(out: Path, first_day: date | None, last_day: date | None) -> tuple[list[Path], list[str]]:
    """The folders to read, by day, and notes on what is left out. Raises InputError when there are none."""
    if first_day and last_day and first_day > last_day:
        raise InputError([Finding(f"the first day, {first_day}, is after the last, {last_day}", remedy="Swap them.")])
    folders, notes = {day: day_folder(out, day) for day in stored_days(out)}, []
    if (out / "run.json").is_file():
        solved_day = read_state(out)[1]["day"]
        if solved_day is None and not folders:
            if first_day or last_day:
                raise InputError([Finding("holds a case, which has no days", str(out), remedy="Give no day.")])
            return [out], []
        if solved_day is None or folders.setdefault(date.fromisoformat(solved_day), out) != out:
            notes.append("The files that `solve` wrote beside the days' folders are left out.")
    if not folders:
        problem = "holds no results" if out.is_dir() else "is not a folder" if out.exists() else "does not exist"
        raise InputError([Finding(problem, str(out), remedy="Give the --out of plan, backfill or solve.")])
    days = [day for day in sorted(folders) if (first_day or day) <= day <= (last_day or day)]
    if not days:
        remedy = f"Its first day is {min(folders)} and its last is {max(folders)}."
        raise InputError([Finding(f"holds no results {_asked(first_day, last_day)}", str(out), remedy=remedy)])
    if (first_day or days[0], last_day or days[-1]) != (days[0], days[-1]):
        notes.append(f"Results were asked {_asked(first_day, last_day)}, but reach only from {days[0]} to {days[-1]}.")
    return [folders[day] for day in days], notes


def read_quickly(folder: Path) -> Result:
    """Like `read_result`, but skips the slow schema validation for a day whose files match their recorded hashes."""
    with suppress(ValueError):
        out, day = folder.parent, date.fromisoformat(folder.name)
        if run := intact_run(out, day):
            with locked(out):
                tables = read_unvalidated(folder, TABLES)
            # A backfill may have replaced the day in between.
            if run == intact_run(out, day):
                return Result(**tables, run=run, _write_qubos=None)
    return read_result(folder)


def _asked(first_day: date | None, last_day: date | None) -> str:
    if first_day == last_day:
        return f"for {first_day}"
    return " ".join(f"{word} {day}" for word, day in (("from", first_day), ("up to", last_day)) if day)
