"""The fleet's true state before a day, as an operator gives it: in the site's `state` table, or in a file."""

import hashlib
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site.calendar import show_days
from gridanneal.inputs.site.findings import Report
from gridanneal.inputs.site.formats.raw_table import READERS, RawTable, raw_from_bytes
from gridanneal.inputs.site.mapping.table import Table, build_table
from gridanneal.inputs.site.tables.site import Site
from gridanneal.inputs.site.tables.unit_checks import check_state
from gridanneal.schemas.inputs import DatedState

_DAY = r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ]00:00(:00)?([+-][0-9:]+)?)?"


def checked_true_state(
    table: Table, raws: Collection[RawTable], units: pd.DataFrame, stores: pd.DataFrame, report: Report
) -> pd.DataFrame:
    """The rows with `day` as a date. Problems go to `report`."""
    for raw in raws:
        if {"model", "solver", "selected"} <= set(raw.cells.columns):
            message = "is a plan's state at the end of its day, not the true state before a day"
            report.error(message, raw.file, "Keep only unit, initial_h, initial_mw, initial_mwh, and the day to plan")
    rows = table.frame
    if rows.empty:
        return rows
    written = rows["day"].where(rows["day"].str.fullmatch(_DAY)).str[:10]
    days = pd.to_datetime(written, format="%Y-%m-%d", errors="coerce")
    table.flag(rows[days.isna() & rows["day"].notna()], "'{day}' is not a day", "day", "Write it as YYYY-MM-DD")
    table.frame = rows = rows.assign(day=days.dt.date)
    check_state(table, key=["day", "unit"])
    if len(units):
        _check_assets(table, units["unit"], stores["unit"])
    report.errors += [finding for fault in table.faults for finding in fault.findings()]
    return rows


def _check_assets(table: Table, units: pd.Series, stores: pd.Series) -> None:
    rows = table.frame
    is_unit, is_store = rows["unit"].isin(units), rows["unit"].isin(stores)
    unknown = rows[~is_unit & ~is_store & rows["unit"].notna()]
    table.flag(unknown, "no unit or store has this name", "unit", "Correct the name, or remove the row")
    for column, needs_it in (("initial_h", is_unit), ("initial_mwh", is_store)):
        empty = needs_it & rows[column].isna() & ~table.faulty(column)
        table.flag(rows[empty], "the value is missing (empty or NaN)", column, "Fill it in, or remove the row")
    table.flag(
        rows[is_unit & rows["initial_mwh"].notna()], "only a store holds energy", "initial_mwh", "Empty the cell"
    )
    table.flag(
        rows[is_store & rows["initial_h"].notna()], "a store is neither on nor off", "initial_h", "Empty the cell"
    )


def with_state_file(site: Site, path: Path | None, day: date) -> Site:
    """The site with the file's rows for `day` in its `state` table, where they take precedence. Raises InputError."""
    if path is None:
        return site
    content = _read(path)
    raw, report = raw_from_bytes(content, str(path)), Report()
    if not any(str(header).strip().lower() == "day" for header in raw.cells.columns):
        raw = replace(raw, cells=raw.cells.assign(day=day.isoformat()))
        report.warnings.append(f"{path} has no day column, so it is taken to be the state just before {day}")
    table = build_table("state", DatedState, [raw], site.settings.timezone, report)
    rows = checked_true_state(table, [raw], site.units, site.storage, report)
    if not report.errors and not (rows["day"] == day).any():
        message = f"has no row for {day}; its days are {show_days(sorted(set(rows['day']))) or 'none'}"
        report.error(message, str(path), "Give the state just before the day that is planned", "day")
    if report.errors:
        raise InputError(report.errors)
    return replace(
        site,
        state=pd.concat([site.state, rows]).drop_duplicates(["day", "unit"], keep="last"),
        input_hashes=site.input_hashes | {str(path): hashlib.sha256(content).hexdigest()},
        warnings=(*site.warnings, *report.warnings),
    )


def _read(path: Path) -> bytes:
    if path.suffix.lower() not in READERS:
        raise InputError([Finding("is in a format that is not read", str(path), remedy="Use .parquet, .csv or .xlsx")])
    try:
        return path.read_bytes()
    except OSError as error:
        remedy = "Check that the file is there and may be read"
        raise InputError([Finding(f"cannot be read ({error.strerror})", str(path), remedy=remedy)]) from None
