"""Validates a site without planning it, and says what was understood."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path

from gridanneal.config.input_spec import SERIES_TABLES
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site import calendar
from gridanneal.inputs.site.calendar import MINUTE, ONE_DAY, show_days
from gridanneal.inputs.site.day.completeness import check_all_days, faulty_rows
from gridanneal.inputs.site.day.history import all_days_warnings
from gridanneal.inputs.site.day.horizon import Horizon, published_horizon
from gridanneal.inputs.site.day.inputs import DayInputs, day_inputs
from gridanneal.inputs.site.day.prices import unbacked_sales
from gridanneal.inputs.site.diagnostics.network_text import network_lines
from gridanneal.inputs.site.diagnostics.plausibility import plausibility_warnings
from gridanneal.inputs.site.diagnostics.profile import Profile
from gridanneal.inputs.site.diagnostics.summary_text import (
    describe_files,
    fact,
    file_lines,
    fleet_lines,
    price_lines,
    series_lines,
)
from gridanneal.inputs.site.findings import SHOWN, FindingLog
from gridanneal.inputs.site.load import build_site
from gridanneal.inputs.site.mapping.folder import load_folder
from gridanneal.inputs.site.tables.site import Site
from gridanneal.util.text import counted


@dataclass(frozen=True)
class SiteSummary:
    site: Site
    days: tuple[date, ...]
    """Those that were checked and can be planned."""
    step_minutes: tuple[float, ...]
    warnings: tuple[str, ...]
    files: dict[str, list[str]]
    """How each was read."""
    profiles: dict[str, Profile]
    """By table: of the day that was asked for, or of all."""
    errors: tuple[Finding, ...] = ()

    def facts(self, *, in_full: bool = False) -> Iterator[str]:
        site, shown = self.site, None if in_full else SHOWN
        if self.files:
            yield from (*file_lines(self.files, shown), "")
        if profiles := {table: profile for table, profile in self.profiles.items() if profile}:
            yield from (*series_lines(profiles, site.settings.timezone, shown), "")
        if self.files:
            yield from fact("site", f"{site.name} ({site.settings.timezone})")
        if self.days:
            steps = " and ".join(f"{minutes:g}" for minutes in self.step_minutes)
            yield from fact("days", f"{show_days(list(self.days))} ({len(self.days)}), in {steps}-minute steps")
        yield from fleet_lines(site, self.profiles["demand"], self.profiles["renewables"])
        yield from network_lines(site, is_valid=not self.errors)
        yield from price_lines(site, shown)


def check_site(path: str | PathLike[str], day: date | None = None) -> SiteSummary:
    """The summary of a valid site. Raises InputError with every problem of `day`, or of every day."""
    summary = summarise_site(path, day)
    if summary.errors:
        raise InputError(summary.errors)
    return summary


def summarise_site(path: str | PathLike[str], day: date | None = None) -> SiteSummary:
    """What could be read, with the problems in `errors`. Raises InputError for no folder, or past a limit."""
    loading = FindingLog()
    raw_site = load_folder(Path(path), loading)
    site, errors = build_site(raw_site, loading, day)
    findings = FindingLog(errors, [*site.warnings, *_faulty_actuals(site)])
    horizons, inputs = ({}, None) if errors else _check_days(site, day, findings)
    profiles = _profiles(site, day, inputs)
    unlikely = plausibility_warnings(site, profiles["demand"], profiles["renewables"], profiles["actuals"])
    return SiteSummary(
        site,
        days=tuple(horizons),
        step_minutes=tuple(sorted({horizon.step / MINUTE for horizon in horizons.values()})),
        warnings=(*findings.warnings, *unlikely),
        files=describe_files(raw_site, site),
        profiles=profiles,
        errors=tuple(findings.errors),
    )


def _faulty_actuals(site: Site) -> Iterator[str]:
    """They stop no day. The first row of each kind of fault says where to look."""
    table = site.actuals
    for fault in table.faults:
        if len((placed := fault.among(table.frame.index)).rows):
            count = counted(len(placed.rows), "row")
            yield f"the actuals have {count} with a fault that stops no day. The first: {placed.findings()[0]}"


def _check_days(site: Site, day: date | None, findings: FindingLog) -> tuple[dict[date, Horizon], DayInputs | None]:
    """The days that can be planned, and the inputs of `day`."""
    if day is not None:
        try:
            inputs = day_inputs(site, day)
        except InputError as error:
            findings.errors += error.findings
            return {}, None
        findings.warnings += inputs.warnings
        return {day: published_horizon(site, day)}, inputs
    findings.errors += faulty_rows(site)
    if "shortfall_price" in site.settings.model_fields_set:
        findings.errors += unbacked_sales(site.markets.frame, site.settings.shortfall_price)
    horizons = check_all_days(site, findings)
    if horizons:
        findings.warnings += all_days_warnings(site, horizons[max(horizons)])
        # The initial state in the units table can only be meant for one day.
        try:
            findings.warnings += day_inputs(site, min(horizons)).warnings
        except InputError as error:
            # The files' problems are listed already; conflicts belong to no file, or to the lines.
            of_lines = [site.network.label, *site.network.lines["file"].unique()] if site.network else []
            findings.errors += [finding for finding in error.findings if finding.file in (None, *of_lines)]
    return horizons, None


def _profiles(site: Site, day: date | None, inputs: DayInputs | None) -> dict[str, Profile]:
    """A day that can be planned is shown as the solvers get it; any other as far as its rows go."""
    if day is None:
        return {table: Profile.of_table(getattr(site, table)) for table in SERIES_TABLES}
    period, gate = (0, 0), 0
    with suppress(OverflowError):
        start, end = (calendar.day_start(one, site.settings.timezone) for one in (day, day + ONE_DAY))
        period, gate = (start, end), calendar.gate(day, site.settings)
    profiles = {table: Profile.of_table(getattr(site, table), period, gate) for table in SERIES_TABLES}
    if inputs is not None:
        profiles |= {"demand": Profile.of_day(inputs, "demand"), "renewables": Profile.of_day(inputs, "renewable")}
    return profiles
