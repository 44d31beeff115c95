"""Gathers the selected plans of a range of days into the sheets of an export."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from gridanneal.errors import Finding, InputError, PlanningError
from gridanneal.inputs.site.calendar import days_between, show_days
from gridanneal.outputs.export.writers import SHEET_COLUMNS, SHEET_ROWS, write_csv, write_xlsx
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.ranges import read_quickly, result_folders
from gridanneal.util.atomic import replacing_files

_WHEN = ["day", "step", "time", "utc_offset_h"]
_SHEETS = ("schedule", "balance", "storage", "trades", "metrics")


def target_file(out: Path, file: Path | None, file_format: str | None, table: str | None = None) -> Path:
    """The file to write. Its suffix must be .csv or .xlsx, which also keeps an export from replacing a result."""
    file = file or out / f"{table or 'schedule'}.{file_format or 'csv'}"
    endings = [f".{file_format}"] if file_format else [".csv", ".xlsx"]
    if file.suffix.lower() not in endings:
        raise InputError([Finding(f"does not end in {' or '.join(endings)}", str(file), remedy="Change --file.")])
    return file


def export_schedule(
    out: Path,
    file: Path,
    first_day: date | None,
    last_day: date | None,
    wide: bool,
    decimal_comma: bool,
    only: str | None = None,
) -> list[str]:
    """Returns warnings. Raises InputError for results that cannot be read or do not fit, and leaves `file` alone."""
    workbook = file.suffix.lower() == ".xlsx"
    names = _SHEETS if workbook and not only else (only or "schedule",)
    if wide and "schedule" not in names:
        raise InputError([Finding(f"--wide shapes only the schedule, not {only}", remedy="Leave one of them out.")])
    folders, warnings = result_folders(out, first_day, last_day)
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in names}
    runs = []
    for folder in folders:
        result = read_quickly(folder)
        runs.append(result.run)
        for name, table in _day_sheets(result, names, wide).items():
            parts[name].append(table)
            if workbook and sum(map(len, parts[name])) >= SHEET_ROWS:
                raise _too_large(file, name, f"{SHEET_ROWS:,} rows", "Export fewer days, or use --wide or CSV.")
    sheets = {name: _joined(tables) for name, tables in parts.items() if tables}
    if not sheets:
        raise InputError([Finding(f"holds no {only} for these days", str(out), remedy="Change --table.")])
    first = sheets[names[0]]
    if workbook and len(first.columns) > SHEET_COLUMNS:
        raise _too_large(file, "schedule", f"{SHEET_COLUMNS:,} columns", "Leave out --wide, or use CSV.")
    if len(first) >= SHEET_ROWS:
        warnings.append(f"Excel shows only the first {SHEET_ROWS:,} rows: export fewer days, or use --wide.")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with replacing_files(file.parent) as staging:
            if workbook:
                write_xlsx(sheets, staging / file.name)
            else:
                write_csv(first, staging / file.name, decimal_comma)
    except OSError as error:
        raise PlanningError(f"Cannot write the schedule to {file}: {error.strerror or error}.") from error
    return warnings + _warnings(runs)


def _too_large(file: Path, sheet: str, limit: str, remedy: str) -> InputError:
    return InputError([Finding(f"the {sheet} needs more than the {limit} that a sheet has", str(file), remedy=remedy)])


def _day_sheets(result: Result, names: Sequence[str], wide: bool) -> dict[str, pd.DataFrame]:
    """Each is indexed by the columns that say when, so that a unit may be named like one of them."""
    sheets = {
        name: _selected(table).drop(columns=[] if name == "metrics" else ["model", "solver"])
        for name in names
        if len(table := getattr(result, name))
    }
    return sheets | {"schedule": _by_name(result)} if wide else sheets


def _selected(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["selected"]].drop(columns="selected")
    if table["day"].isna().all():
        table = table.drop(columns=["day", "time"], errors="ignore")
    elif "time" in table:
        # A spreadsheet has no zones. The offset tells the two hours apart that share a clock time in autumn.
        clock = table["time"].dt.tz_localize(None)
        offset_h = (clock - table["time"].dt.tz_convert(None)) / pd.Timedelta(hours=1)
        table = table.assign(time=clock, utc_offset_h=offset_h)
    when = [name for name in _WHEN if name in table]
    return table.set_index(when) if when else table


def _by_name(result: Result) -> pd.DataFrame:
    """What each unit, store and market gives to the site."""
    storage, trades = result.storage, result.trades
    taken = trades["market"].isin([*result.state["unit"]])
    tables = (
        result.schedule,
        storage.assign(mw=storage["discharge_mw"] - storage["charge_mw"]),
        trades.assign(unit=trades["market"].mask(taken, trades["market"] + " (market)")),
    )
    rows = pd.concat(_selected(table)[["unit", "mw"]] for table in tables if len(table))
    return rows.pivot(columns="unit", values="mw")[rows["unit"].unique()]


def _joined(days: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(map(_flags_as_numbers, days))
    return table.reset_index(drop=table.index.names == [None], allow_duplicates=True)


def _flags_as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Day by day, since a flag that older days lack would lose its type."""
    return table.astype({name: "Int64" for name, kind in table.dtypes.items() if pd.api.types.is_bool_dtype(kind)})


def _warnings(runs: list[dict]) -> list[str]:
    warnings = []
    days = [date.fromisoformat(run["day"]) for run in runs if run["day"]]
    if days and (missing := sorted(set(days_between(days[0], days[-1])) - set(days))):
        warnings.append(f"There is no plan for {show_days(missing)}.")
    if len({run["site"] for run in runs}) > 1:
        warnings.append("These days belong to different sites.")
    if simulated := sum(run["selected"]["simulated"] for run in runs):
        warnings.append(f"{simulated} of the {len(runs)} plans came from a simulated QPU.")
    return warnings
