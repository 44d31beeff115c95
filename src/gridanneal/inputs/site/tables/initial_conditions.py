"""Validates the state of units and storage before a day: from the `state` table, a file or the day before."""

import hashlib
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from gridanneal.config.input_spec import InputSpec
from gridanneal.errors import InputError
from gridanneal.inputs.site.calendar import show_days
from gridanneal.inputs.site.findings import MISSING_VALUE, FindingLog, listed
from gridanneal.inputs.site.formats.dialect import Dialect
from gridanneal.inputs.site.formats.raw_table import RawTable, raw_from_bytes, raw_from_frame
from gridanneal.inputs.site.mapping.folder import read_file
from gridanneal.inputs.site.mapping.source import InputSource
from gridanneal.inputs.site.mapping.table import Table, table_from_sources
from gridanneal.inputs.site.tables.site import Site
from gridanneal.inputs.site.tables.unit_checks import check_state
from gridanneal.model.tolerance import NOTICEABLE_SHARE
from gridanneal.schemas.inputs import DatedState, State

_STATE_INPUT = InputSpec(table="state")
_DAY = r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ]00:00(:00)?([+-][0-9:]+)?)?"


def checked_true_state(
    table: Table, raws: Collection[RawTable], units: pd.DataFrame, stores: pd.DataFrame, findings: FindingLog
) -> pd.DataFrame:
    """The rows with `day` as a date. Problems go to `findings`."""
    for raw in raws:
        if {"model", "solver", "selected"} <= set(raw.cells.columns):
            message = "is a plan's state at the end of its day, not the true state before a day"
            findings.error(message, raw.file, "Keep only unit, initial_h, initial_mw, initial_mwh, and the day to plan")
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
    findings.errors += table.findings()
    return rows


def _check_assets(table: Table, units: pd.Series, stores: pd.Series) -> None:
    rows = table.frame
    is_unit, is_store = rows["unit"].isin(units), rows["unit"].isin(stores)
    unknown = rows[~is_unit & ~is_store & rows["unit"].notna()]
    table.flag(unknown, "no unit or store has this name", "unit", "Correct the name, or remove the row")
    for column, needs_it in (("initial_h", is_unit), ("initial_mwh", is_store)):
        empty = needs_it & rows[column].isna() & ~table.faulty(column)
        table.flag(rows[empty], MISSING_VALUE, column, "Fill it in, or remove the row")
    remedy = "Empty the cell"
    table.flag(rows[is_unit & rows["initial_mwh"].notna()], "only a store holds energy", "initial_mwh", remedy)
    table.flag(rows[is_store & rows["initial_h"].notna()], "a store is neither on nor off", "initial_h", remedy)


def with_state_file(site: Site, path: Path | None, day: date) -> Site:
    """The site with the file's rows for `day` in its `state` table, where they take precedence. Raises InputError."""
    if path is None:
        return site
    content = read_file(path, str(path))
    raw, findings = raw_from_bytes(content, str(path), Dialect(over_time=False)), FindingLog()
    if not any(str(header).strip().lower() == "day" for header in raw.cells.columns):
        raw = replace(raw, cells=raw.cells.assign(day=day.isoformat()))
        findings.warnings.append(f"{path} has no day column, so it is taken to be the state just before {day}")
    table = table_from_sources(
        "state", DatedState, [InputSource(_STATE_INPUT, [raw])], site.settings.timezone, findings
    )
    rows = checked_true_state(table, [raw], site.units, site.storage, findings)
    if not findings.errors and not (rows["day"] == day).any():
        message = f"has no row for {day}; its days are {show_days(sorted(set(rows['day']))) or 'none'}"
        findings.error(message, str(path), "Give the state just before the day that is planned", "day")
    if findings.errors:
        raise InputError(findings.errors)
    return replace(
        site,
        state=pd.concat([site.state, rows]).drop_duplicates(["day", "unit"], keep="last"),
        input_hashes=site.input_hashes | {str(path): hashlib.sha256(content).hexdigest()},
        warnings=(*site.warnings, *findings.warnings),
    )


def checked_state(site: Site, state: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """A starting state, typed and indexed by name. Raises InputError."""
    findings = FindingLog(warnings=warnings)
    source = InputSource(_STATE_INPUT, [raw_from_frame(state, "state")])
    table = table_from_sources("state", State, [source], "UTC", findings)
    rows = table.frame
    empty = rows["initial_h"].isna() & rows["initial_mwh"].isna() & ~table.faulty("initial_h", "initial_mwh")
    table.flag(rows[empty], MISSING_VALUE, "initial_h", "Fill it in, or initial_mwh for a store")
    check_state(table)
    if errors := findings.errors + table.findings():
        raise InputError(errors)
    if len(gone := rows["unit"][~rows["unit"].isin([*site.units["unit"], *site.storage["unit"]])]):
        warnings.append(f"the starting state has {listed(sorted(gone))}, which the units table does not")
    return rows.set_index("unit")


def units_in_state(units: pd.DataFrame, state: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """The units table with `initial_h` and `initial_mw` from a checked state. The fleet may have changed since."""
    given = state[["initial_h", "initial_mw"]].dropna(subset="initial_h")
    known = units["unit"].isin(given.index)
    if not known.all():
        warnings.append(f"the starting state lacks {listed(units['unit'][~known])}: the units table's is used")
    units = units.assign(**{str(name): units["unit"].map(given[name]).where(known, units[name]) for name in given})
    moved_mw = (units["initial_mw"] - units["initial_mw"].clip(units["min_mw"], units["max_mw"])).abs()
    if len(moved := units["unit"][(units["initial_h"] > 0) & (moved_mw > NOTICEABLE_SHARE * units["max_mw"])]):
        warnings.append(f"the starting output of {listed(moved)} is outside min_mw to max_mw: the nearer one is used")
    return units
