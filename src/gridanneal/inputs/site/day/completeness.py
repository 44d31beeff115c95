"""Checks that every series has a valid value in every step: of one day, of its look-ahead, or of all days."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from gridanneal.errors import Finding, InputError, MissingForecast
from gridanneal.inputs.site import calendar
from gridanneal.inputs.site.calendar import HOUR, MINUTE, show_days
from gridanneal.inputs.site.day.coverage import step_coverage
from gridanneal.inputs.site.day.horizon import Horizon, published_horizon
from gridanneal.inputs.site.day.prices import price_findings
from gridanneal.inputs.site.findings import SHOWN, Fault, FindingLog, capped, listed
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.inputs.site.tables.series_checks import FORMS
from gridanneal.inputs.site.tables.site import Site
from gridanneal.inputs.site.vocabulary import look_alikes
from gridanneal.model import Bools, Ints


def day_findings(site: Site, horizon: Horizon) -> list[Finding]:
    """The faulty rows and gaps that stop this horizon from being planned. Actuals never do: they are screened."""
    findings = []
    for table in site.needed_every_step:
        findings += table.findings(horizon.rows(table)) + coverage_findings(table, horizon)
    return findings + [finding for table in site.price_tables for finding in price_findings(table, horizon)]


def faulty_rows(site: Site) -> list[Finding]:
    return [finding for table in site.checked_by_day for finding in table.findings()]


def check_all_days(site: Site, findings: FindingLog) -> dict[date, Horizon]:
    """Reports the gaps of all days, and returns the days that have none."""
    days = site.days()
    complete = {}
    gaps: dict[date, list[Finding]] = {}
    cut_off = []
    for day in days:
        try:
            horizon = published_horizon(site, day)
        except InputError as error:
            gaps[day] = list(error.findings)
            continue
        gaps[day] = [gap for table in site.needed_every_step for gap in coverage_findings(table, horizon)]
        of_prices = [found for table in site.price_tables for found in price_findings(table, horizon)]
        gaps[day] += [found for found in of_prices if isinstance(found, MissingForecast)]
        if not gaps[day]:
            complete[day] = horizon
        elif (day == days[0] and _lacks_step(site, horizon, 0)) or (
            day == days[-1] and _lacks_step(site, horizon, horizon.steps - 1)
        ):
            cut_off.append(day)
    # Forecasts commonly begin or end within a day, as a look-ahead does.
    for day in cut_off if complete else ():
        del gaps[day]
        findings.warnings.append(f"the forecasts cover only a part of {day}, so that day cannot be planned")
    findings.errors += capped([gap for of_day in gaps.values() for gap in of_day], "gaps on later days")
    if days and (absent := set(calendar.days_between(days[0], days[-1])) - set(days)):
        remedy = "Add their rows; the other days can be planned without them"
        findings.error(f"gap: there is no forecast for {show_days(sorted(absent))}", site.leading.label, remedy, "time")
    return complete


def _lacks_step(site: Site, horizon: Horizon, step: int) -> bool:
    return not len(replace(horizon, start=horizon.start + step * horizon.step, steps=1).rows(site.leading))


def with_lookahead(site: Site, published: Horizon) -> Horizon:
    """Extends the horizon by `lookahead_h`, up to the first step in which any series is missing or faulty."""
    extra = int(calendar.steps_up(site.settings.lookahead_h, published.step_h))
    if not extra:
        return published
    wanted = replace(published, steps=published.steps + extra)
    usable = np.ones(wanted.steps + 1, dtype=bool)
    usable[-1] = False
    for table in site.needed_every_step:
        coverage = step_coverage(table, wanted)
        same_form = coverage.forms == coverage.forms[:, :1, :1]
        usable[:-1] &= (same_form & ~coverage.blocks.faulty[coverage.block]).all(axis=(0, 2))
        usable[wanted.step_of(table.at[coverage.off_grid])] = False
    return replace(published, steps=published.steps + int(usable[published.steps :].argmin()))


def coverage_findings(table: SeriesTable, horizon: Horizon) -> list[Finding]:
    """Rows between steps, gaps, and series that change their form."""
    if not table.names:
        return []
    coverage = step_coverage(table, horizon)
    findings = []
    if len(coverage.off_grid):
        template = f"the time is not on the day's {horizon.step / MINUTE:g}-minute steps from {horizon.show(0)}"
        if (table.resolution[coverage.off_grid] > horizon.step).any():
            template += ", or not on the longer steps of its own series"
        remedy = "Give each time as the start of a step, or set step_minutes to a step that they fall on"
        findings += Fault(table.frame.iloc[coverage.off_grid], template, "time", remedy).findings()
    # A long row can reach into steps from before midnight, or from under a newer issue.
    blocks = coverage.blocks
    for block in np.unique(coverage.block[blocks.faulty[coverage.block]]):
        if blocks.first[block] not in horizon.rows(table):
            findings += table.findings(blocks.first[block] + np.arange(blocks.count[block]))
    if coverage.missing.any():
        findings += _gaps(table, coverage.missing, horizon)
    forms = coverage.forms.reshape(len(table.names), -1)
    mixed = np.flatnonzero(((forms >= 0) & (forms != forms.max(axis=1, keepdims=True))).any(axis=1))
    for series in mixed[:SHOWN]:
        own = coverage.forms[series]
        steps = {FORMS[form]: int((own == form).any(axis=1).argmax()) for form in np.unique(own) if form >= 0}
        uses = " and ".join(f"{form} at {horizon.show(step)}" for form, step in steps.items())
        message = f"series {table.names[series]} changes its form within the day: {uses}"
        findings.append(Finding(message, table.label, remedy="Give a series one form for the whole day"))
    return findings


def _gaps(table: SeriesTable, missing: Bools, horizon: Horizon) -> Iterator[Finding]:
    """One finding for all the series that lack the same steps."""
    too_late = ~step_coverage(table, replace(horizon, gate=np.iinfo(np.int64).max)).missing
    incomplete = np.flatnonzero(missing.any(axis=1))
    patterns, pattern_of = np.unique(missing[incomplete], axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns[:SHOWN]):
        series = incomplete[pattern_of == number]
        message = (
            f"gap in series {listed(table.names[s] for s in series)}: {pattern.sum()} of the {horizon.steps} "
            f"{horizon.step / MINUTE:g}-minute steps missing, at {horizon.show_runs(np.flatnonzero(pattern))}"
        )
        remedy = _gap_remedy(table, series, pattern, horizon)
        if too_late[series][:, pattern].any():
            gate = calendar.show_instant(horizon.gate, horizon.zone)
            remedy = f"Rows whose issued_at is not before gate_closure ({gate}) do not count: add an earlier issue"
        if len(empty := _blanks_in(table, series, pattern, horizon)):
            rows = table.blanks.frame.iloc[empty]
            first = rows.iloc[rows["mw"].isna().argmax()]
            message = f"the value is missing, which leaves a {message}"
            yield MissingForecast(message, first["file"], int(first["row"]), "mw", remedy)
        else:
            yield MissingForecast(message, table.label, column="time", remedy=remedy)
    if len(patterns) > SHOWN:
        yield MissingForecast(f"and gaps in {(pattern_of >= SHOWN).sum()} more series", table.label, column="time")


def _blanks_in(table: SeriesTable, series: Ints, missing: Bools, horizon: Horizon) -> Ints:
    blanks = table.blanks
    rows = np.arange(*np.searchsorted(blanks.at, [horizon.start, horizon.end]))
    in_gap = missing[horizon.step_of(blanks.at[rows])] & np.isin(blanks.series[rows], series)
    return rows[in_gap & (blanks.issued[rows] < horizon.gate)]


def _gap_remedy(table: SeriesTable, series: Ints, missing: Bools, horizon: Horizon) -> str:
    remedy = "Add the missing values, with 0 where there is no power"
    names = {table.names[one] for one in series}
    if alike := next((group for group in look_alikes(table.names) if names.intersection(group)), None):
        remedy = f"If {' and '.join(alike)} are one series, spell them alike. {remedy}"
    if missing.all():
        return remedy
    if horizon.fill_gaps:
        limit = f"fill_limit_h ({horizon.fill_limit / HOUR:g} h)"
        remedy += f"; fill_gaps fills only gaps of up to {limit} between sound rows of one form"
    else:
        remedy += ', or set fill_gaps = "linear" or "previous"'
    only_one = len(calendar.runs(np.flatnonzero(missing))) == 1
    if only_one and missing[0] and missing.sum() * horizon.step <= HOUR:
        return f'{remedy}. If each time is the end of its step, set time_marks = "end" in the file\'s [[input]]'
    if only_one and missing[-1] and len(series) == len(table.names):
        return f"{remedy}. To plan only the first hours of the day, set horizon_h"
    return remedy
