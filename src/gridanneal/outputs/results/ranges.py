"""Many stored days as one table of each kind."""

from collections.abc import Sequence
from datetime import date, datetime
from os import PathLike
from pathlib import Path

import pandas as pd

from gridanneal.errors import Finding, InputError
from gridanneal.outputs.results.store import TABLES, day_folder, read_unvalidated, reading_in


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
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
