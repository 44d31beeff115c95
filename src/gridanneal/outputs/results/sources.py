"""Finding and reading the results that a report covers."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from gridanneal.errors import Finding, InputError
from gridanneal.outputs.results import Result, day_folder, intact_run, read_result, read_state, stored_days
from gridanneal.outputs.results.store import TABLES, read_unvalidated
from gridanneal.util.atomic import locked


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
    """Validating takes most of a year's time, and a day whose files are as they were written has passed it."""
    with suppress(ValueError):
        out, day = folder.parent, date.fromisoformat(folder.name)
        if run := intact_run(out, day):
            with locked(out):
                tables = read_unvalidated(folder, TABLES)
            # A backfill may have replaced the day in between.
            if run == intact_run(out, day):
                return Result(**tables, run=run)
    return read_result(folder)


def _asked(first_day: date | None, last_day: date | None) -> str:
    if first_day == last_day:
        return f"for {first_day}"
    return " ".join(f"{word} {day}" for word, day in (("from", first_day), ("up to", last_day)) if day)
