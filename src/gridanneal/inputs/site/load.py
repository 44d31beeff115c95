"""Reads a folder, or DataFrames, into a validated `Site`, or raises with every problem at once."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from gridanneal.config.input_spec import FORECAST_TABLES, NETWORK_TABLES, PRICE_TABLES, SERIES_TABLES, InputSpec
from gridanneal.config.settings import Settings, nearest
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.day.completeness import check_all_days, day_findings, faulty_rows
from gridanneal.inputs.site.day.horizon import published_horizon
from gridanneal.inputs.site.findings import SHOWN, FindingLog, capped, listed
from gridanneal.inputs.site.formats.raw_table import raw_from_frame
from gridanneal.inputs.site.mapping.column_roles import UNNAMED_SERIES
from gridanneal.inputs.site.mapping.folder import (
    NO_LINES,
    SETTINGS_FILE,
    TABLE_NAMES,
    RawSite,
    load_folder,
    usual_specs,
)
from gridanneal.inputs.site.mapping.source import InputSource, missing_finding_type
from gridanneal.inputs.site.mapping.table import Table, table_from_sources
from gridanneal.inputs.site.size_limits import check_limit
from gridanneal.inputs.site.tables.initial_conditions import checked_true_state
from gridanneal.inputs.site.tables.network import checked_network
from gridanneal.inputs.site.tables.price_checks import check_priced_units
from gridanneal.inputs.site.tables.price_scales import scale_warnings
from gridanneal.inputs.site.tables.prices import index_prices
from gridanneal.inputs.site.tables.series import index_series
from gridanneal.inputs.site.tables.series_checks import FORMS, drop_totals, zero_small_negatives
from gridanneal.inputs.site.tables.site import NO_UNITS, Site
from gridanneal.inputs.site.tables.unit_checks import check_unit_tables
from gridanneal.inputs.site.vocabulary import look_alikes
from gridanneal.schemas.inputs import SITE_TABLES


def read_site(path: str | PathLike[str], day: date | None = None) -> Site:
    """Reads and validates a site folder.

    Raises InputError if no day could be planned; it also lists the problems of `day`, or of all days if none is given.
    A problem in one day's rows only stops that day.

    >>> import gridanneal
    >>> site = gridanneal.read_site("paper-example")
    >>> site
    <Site paper-example: 2 units, 1 day>
    >>> site.days()
    [datetime.date(2030, 1, 1)]
    """
    findings = FindingLog()
    return _valid_site(load_folder(Path(path), findings), findings, day)


def site_from_frames(
    settings: Settings | Mapping[str, Any],
    units: pd.DataFrame | None,
    demand: pd.DataFrame | None,
    renewables: pd.DataFrame | None = None,
    actuals: pd.DataFrame | None = None,
    **tables: pd.DataFrame | None,
) -> Site:
    """As `read_site`, from settings and DataFrames with the columns of the files. Rows are counted from 1.

    With `markets`, `units` and `demand` may be None.

    >>> import pandas as pd
    >>> import gridanneal
    >>> units = pd.read_csv("paper-example/units.csv")
    >>> times = pd.date_range("2030-01-01", periods=48, freq="h", tz="UTC")
    >>> demand = pd.DataFrame({"time": times, "series": "load", "mw": 800.0})
    >>> gridanneal.site_from_frames({"timezone": "UTC"}, units, demand).days()
    [datetime.date(2030, 1, 1), datetime.date(2030, 1, 2)]
    """
    findings = FindingLog()
    values = settings.model_dump(exclude_unset=True) if isinstance(settings, Settings) else dict(settings)
    raw_site = RawSite("site", values)
    frames = {"units": units, "demand": demand, "renewables": renewables, "actuals": actuals, **tables}
    specs = raw_site.specs() or []
    if any(spec.file for spec in specs):
        findings.warnings.append("an [[input]] that names a file is not read: the tables are the given DataFrames")
    for name, frame in frames.items():
        if name not in TABLE_NAMES:
            findings.error("unknown table", name, f"Did you mean {nearest(name, SITE_TABLES, 0)}?")
        elif frame is not None:
            try:
                raw = raw_from_frame(frame, name)
            except InputError as error:
                findings.errors += error.findings
                raw_site.unreadable.add(name)
                continue
            for spec in usual_specs(name, specs):
                raw_site.add(spec, [raw])
            raw_site.hashes[name] = _frame_hash(raw.cells)
    return _valid_site(raw_site, findings, None)


def _frame_hash(cells: pd.DataFrame) -> str:
    try:
        rows = pd.util.hash_pandas_object(cells)
    except TypeError:  # Cells such as lists.
        rows = pd.util.hash_pandas_object(cells.astype("str"))
    return hashlib.sha256(repr(list(cells.dtypes.items())).encode() + rows.to_numpy().tobytes()).hexdigest()


def _valid_site(raw_site: RawSite, findings: FindingLog, day: date | None) -> Site:
    site, errors = build_site(raw_site, findings, day)
    if errors:
        raise InputError(errors)
    return site


def build_site(raw_site: RawSite, findings: FindingLog, day: date | None) -> tuple[Site, list[Finding]]:
    """The site and its errors. With errors, it is partial and only to be shown. Raises InputError past a limit."""
    settings, zone_known = _usable_settings(raw_site.settings, findings)
    tables = _build_tables(raw_site, settings.timezone, findings)
    given_units = tables["units"]
    if given_units.frame.empty and given_units.complete and "markets" in raw_site.sources:
        tables["units"] = _no_units(findings, has_demand="demand" in raw_site.sources)
    check_priced_units(tables["units"], tables["prices"], findings)
    check_unit_tables(tables, findings)
    findings.warnings += scale_warnings(*(tables[name] for name in ("units", "storage", *PRICE_TABLES)))
    _name_actuals(tables, findings)
    zero_small_negatives(tables["renewables"], tables["actuals"], findings)
    # A series with a bus of its own is meant to count, whatever it happens to equal.
    located = set(tables["locations"].frame["series"]) if "locations" in tables else set()
    for name in FORECAST_TABLES:
        drop_totals(tables[name], findings, located)
    _warn_of_added_columns(tables["demand"], findings)
    network = checked_network(tables | {"units": given_units}, findings) if "lines" in tables else None
    state_files = [raw for source in raw_site.sources.get("state", []) for raw in source.raws]
    assets = tables["units"].frame, tables["storage"].frame
    site = Site(
        name=raw_site.name,
        settings=settings,
        units=_own_columns(tables["units"], "units"),
        input_hashes=raw_site.hashes,
        warnings=(),
        availability=tables["availability"].frame,
        cost_curves=tables["cost_curves"].frame,
        start_costs=tables["start_costs"].frame,
        storage=_own_columns(tables["storage"], "storage"),
        state=checked_true_state(tables["state"], state_files, *assets, findings),
        prices=index_prices(tables["prices"], "prices", findings),
        markets=index_prices(tables["markets"], "markets", findings),
        network=network,
        **{name: index_series(tables[name], findings) for name in SERIES_TABLES},
    )
    complete = all(tables[name].complete for name in SERIES_TABLES if name != "actuals")
    if complete:
        _check_series_names(site, findings)
    if findings.errors:
        _add_problems_of_days(site, day, findings, with_gaps=complete and zone_known and len(site.leading.at) > 0)
    elif faulty := [table for table in site.checked_by_day if table.findings()]:
        counts = ", ".join(f"{table.faulty.sum():,} in {table.label}" for table in faulty)
        findings.warnings.append(f"faulty rows ({counts}) are not used, and stop their own days: `check` lists them")
    findings.warnings = list(dict.fromkeys(findings.warnings))
    more = len(findings.warnings) - 2 * SHOWN
    warnings = (*findings.warnings[: 2 * SHOWN], *([f"and {more:,} more warnings"] if more > 0 else []))
    return replace(site, warnings=warnings), capped(list(dict.fromkeys(findings.errors)), "problems", 20 * SHOWN)


def _usable_settings(values: Mapping[str, Any] | None, findings: FindingLog) -> tuple[Settings, bool]:
    """The settings, less any bad ones so that the tables can still be checked, and whether days are well defined."""
    if values is None:
        return Settings(timezone="UTC"), False
    try:
        return Settings.from_values(values, SETTINGS_FILE), True
    except InputError as error:
        findings.errors += error.findings
    good = {key: value for key, value in values.items() if _is_valid({"timezone": "UTC", key: value})}
    bad = {nearest(key, Settings.model_fields) for key in values if key not in good}
    return Settings.from_values({"timezone": "UTC"} | good), "timezone" in good and "horizon_h" not in bad


def _is_valid(values: Mapping[str, Any]) -> bool:
    try:
        Settings.from_values(values)
    except InputError:
        return False
    return True


def _build_tables(raw_site: RawSite, zone: str, findings: FindingLog) -> dict[str, Table]:
    """Those of the network are there only if there are lines."""
    has_lines = "lines" in raw_site.sources or "lines" in raw_site.unreadable
    tables = {"lines": _build_table("lines", raw_site, zone, findings)} if has_lines else {}
    if tables and tables["lines"].frame.empty and tables["lines"].complete:
        findings.warnings.append(f"{tables.pop('lines').label} has no rows, so all is planned on one bus")
    elif not tables and "locations" in raw_site.sources:
        findings.warnings.append(f"locations is not read: {NO_LINES}")
    # Plant lists give an efficiency and a bus in many ways, and only a price or a line makes them matter.
    unwanted = ["efficiency"] * ("prices" not in raw_site.sources) + ["bus"] * (not tables)
    for name in [name for name in SITE_TABLES if name not in NETWORK_TABLES] + ["locations"] * bool(tables):
        tables[name] = _build_table(name, raw_site, zone, findings, () if name in PRICE_TABLES else unwanted)
    return tables


def _build_table(
    name: str, raw_site: RawSite, zone: str, findings: FindingLog, unwanted: Collection[str] = ()
) -> Table:
    sources = raw_site.sources.get(name, [])
    table = table_from_sources(name, SITE_TABLES[name], sources, zone, findings, unwanted)
    table.complete &= name not in raw_site.unreadable
    if name in SERIES_TABLES:
        _check_size(table)
    if table.complete and table.frame.empty:
        required = name in ("units", "demand") and "markets" not in {*raw_site.sources, *raw_site.unreadable}
        kind = missing_finding_type(name)
        if name not in raw_site.sources and required:
            remedy = f"Add {name}.parquet, {name}.csv, {name}.xlsx or {name}/, or an [[input]] that names its file"
            findings.errors.append(kind("the table is missing", name, remedy=remedy))
        elif name in raw_site.sources and (required or name in (*FORECAST_TABLES, "reserves", *PRICE_TABLES)):
            remedy = "Add them" if required else "Add them, or remove it"
            findings.errors.append(kind("the table has no rows", table.label, remedy=remedy))
    return table


def _no_units(findings: FindingLog, *, has_demand: bool) -> Table:
    if has_demand:
        findings.warnings.append("there are no units, so only markets, renewables and stores serve the demand")
    row = dict.fromkeys(("min_mw", "max_mw", "cost_per_mwh", "start_cost", "min_up_h", "min_down_h"), 0.0)
    source = InputSource(InputSpec(table="units"), [raw_from_frame(pd.DataFrame([{"unit": NO_UNITS, **row}]), "units")])
    return table_from_sources("units", SITE_TABLES["units"], [source], "UTC", findings)


def _check_size(table: Table) -> None:
    """Raises InputError for too many series or levels, before any array of series by steps is made."""
    keys = [column for column in ("series", "time", "issued_at") if column in table.frame]
    if "series" in keys:
        check_limit(table.frame["series"].nunique(), size_limits.MAX_SERIES, "series", table.label)
    if "issued_at" in keys and table.frame[list(FORMS[1:])].notna().sum().sum() > size_limits.MAX_LEVELS:
        most = int(table.frame.groupby(keys, dropna=False, sort=False).size().max())
        check_limit(most, size_limits.MAX_LEVELS, "levels of one series at one time", table.label, "Use fewer")


def _own_columns(table: Table, name: str) -> pd.DataFrame:
    return table.frame[list(SITE_TABLES[name].to_schema().columns)]


def _name_actuals(tables: dict[str, Table], findings: FindingLog) -> None:
    """Actuals that name no series are those of the one demand series."""
    actuals, unnamed = tables["actuals"], UNNAMED_SERIES["actuals"]
    names = tables["demand"].frame["series"].dropna().unique() if actuals.guessed == {unnamed} else []
    if len(names) == 1:
        actuals.frame = actuals.frame.assign(series=actuals.frame["series"].replace(unnamed, names[0]))
        if len(tables["renewables"].frame):
            findings.warnings.append(f"{actuals.label} is taken to hold the actuals of {names[0]}")


def _warn_of_added_columns(demand: Table, findings: FindingLog) -> None:
    """Warns that a wide table's columns are summed, as nothing in it says that they are parts of one demand."""
    if len(demand.wide) > 1 and len(added := sorted(demand.wide.intersection(demand.frame["series"].unique()))) > 1:
        remedy = "To say which of them count, list them under series in an [[input]]"
        findings.warnings.append(f"{demand.label}: the columns {listed(added)} are added up as demand. {remedy}")


def _check_series_names(site: Site, findings: FindingLog) -> None:
    demand, renewables = site.demand, site.renewables
    if both := sorted(set(demand.names) & set(renewables.names)):
        findings.error(f"{listed(both)} is also in {demand.label}", renewables.label, "Rename one of the two", "series")
    findings.errors += site.unknown_series_in_settings()
    known = demand.names + renewables.names
    for alike in look_alikes(known + site.actuals.names):
        message = f"{' and '.join(alike)} differ only by case or punctuation, and count as separate series"
        findings.warnings.append(f"{message}. If they are one, spell them alike")
    if unknown := sorted(set(site.actuals.names) - set(known)):
        guess = nearest(unknown[0], known)
        hint = f"; the nearest to {unknown[0]} is {guess}" if guess else ""
        findings.warnings.append(f"{site.actuals.label}: {listed(unknown)} is not used, as it has no forecast{hint}")


def _add_problems_of_days(site: Site, day: date | None, findings: FindingLog, *, with_gaps: bool) -> None:
    if day is None or not with_gaps:
        findings.errors += faulty_rows(site)
        if with_gaps:
            check_all_days(site, findings)
        return
    try:
        findings.errors += day_findings(site, published_horizon(site, day))
    except InputError as error:
        findings.errors += error.findings
