"""Gathers the selected plans of a range of days into the sheets of an export."""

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


def target_file(out: Path, file: Path | None, file_format: str | None) -> Path:
    """The file to write. Its suffix must be .csv or .xlsx, which also keeps an export from replacing a result."""
    file = file or out / f"schedule.{file_format or 'csv'}"
    endings = [f".{file_format}"] if file_format else [".csv", ".xlsx"]
    if file.suffix.lower() not in endings:
        raise InputError([Finding(f"does not end in {' or '.join(endings)}", str(file), remedy="Change --file.")])
    return file


def export_schedule(
    out: Path, file: Path, first_day: date | None, last_day: date | None, wide: bool, decimal_comma: bool
) -> list[str]:
    """Returns warnings. Raises InputError for results that cannot be read or do not fit, and leaves `file` alone."""
    workbook = file.suffix.lower() == ".xlsx"
    folders, warnings = result_folders(out, first_day, last_day)
    parts: dict[str, list[pd.DataFrame]] = {}
    runs = []
    for folder in folders:
        result = read_quickly(folder)
        runs.append(result.run)
        for name, table in _day_sheets(result, wide, workbook).items():
            parts.setdefault(name, []).append(table)
            if workbook and sum(map(len, parts[name])) >= SHEET_ROWS:
                raise _too_large(file, name, f"{SHEET_ROWS:,} rows", "Export fewer days, or use --wide or CSV.")
    sheets = {name: _joined(tables) for name, tables in parts.items()}
    if workbook and len(sheets["schedule"].columns) > SHEET_COLUMNS:
        raise _too_large(file, "schedule", f"{SHEET_COLUMNS:,} columns", "Leave out --wide, or use CSV.")
    if len(sheets["schedule"]) >= SHEET_ROWS:
        warnings.append(f"Excel shows only the first {SHEET_ROWS:,} rows: export fewer days, or use --wide.")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with replacing_files(file.parent) as staging:
            if workbook:
                write_xlsx(sheets, staging / file.name)
            else:
                write_csv(sheets["schedule"], staging / file.name, decimal_comma)
    except OSError as error:
        raise PlanningError(f"Cannot write the schedule to {file}: {error.strerror or error}.") from error
    return warnings + _warnings(runs)


def _too_large(file: Path, sheet: str, limit: str, remedy: str) -> InputError:
    return InputError([Finding(f"the {sheet} needs more than the {limit} that a sheet has", str(file), remedy=remedy)])


def _day_sheets(result: Result, wide: bool, workbook: bool) -> dict[str, pd.DataFrame]:
    """Each is indexed by the columns that say when, so that a unit may be named like one of them."""
    names = ["schedule", *["balance"] * workbook, *["storage"] * bool(len(result.storage))]
    sheets = {name: _selected(getattr(result, name)).drop(columns=["model", "solver"]) for name in names}
    if wide:
        sheets["schedule"] = _by_unit(sheets["schedule"], sheets.get("storage"))
    if not workbook:
        return {"schedule": sheets["schedule"]}
    return sheets | {"metrics": _selected(result.metrics)}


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


def _by_unit(schedule: pd.DataFrame, storage: pd.DataFrame | None) -> pd.DataFrame:
    rows = schedule[["unit", "mw"]]
    if storage is not None:
        rows = pd.concat([rows, storage[["unit"]].assign(mw=storage["discharge_mw"] - storage["charge_mw"])])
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
