"""Finds a day's steps, and whether every series has every one of them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from gridanneal.errors import Finding, InputError, MissingForecast
from gridanneal.inputs.site import calendar
from gridanneal.inputs.site.calendar import HOUR, MINUTE, ONE_DAY
from gridanneal.inputs.site.day.coverage import cover
from gridanneal.inputs.site.day.time_grid import Horizon
from gridanneal.inputs.site.findings import SHOWN, Fault, listed
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.inputs.site.tables.series_checks import FORMS
from gridanneal.inputs.site.tables.site import Site
from gridanneal.inputs.site.vocabulary import look_alikes
from gridanneal.model import Bools, Ints

__all__ = ["Horizon", "coverage_findings", "published_horizon", "with_lookahead"]


def published_horizon(site: Site, day: date) -> Horizon:
    """Raises InputError when the day has no forecasts, or none at a usable step."""
    settings, zone, demand = site.settings, site.settings.timezone, site.demand
    # No table holds a time in these years, and date arithmetic overflows at their far ends.
    if not 1800 < day.year < 2300:
        raise InputError([_no_forecasts(site, day)])
    start, midnight = calendar.day_start(day, zone), calendar.day_start(day + ONE_DAY, zone)
    gate = calendar.gate(day, settings)
    if not len(demand.between(start, midnight)):
        raise InputError([_no_forecasts(site, day)])
    end = min(midnight, start + round((settings.horizon_h or 25) * HOUR))
    step = (settings.step_minutes or 0) * MINUTE or _finest_step(site, start, end, gate)
    if step < 5 * MINUTE:
        message = f"the forecasts for {day} are {step / MINUTE:g} minutes apart"
        remedy = "Use steps of 5 to 60 minutes, or set step_minutes to have them averaged"
        raise InputError([Finding(message, demand.label, column="time", remedy=remedy)])
    steps = max(int(calendar.steps_up((end - start) / HOUR, step / HOUR)), 1)
    fill_limit = round(settings.fill_limit_h * HOUR)
    return Horizon(zone, start, step, steps, gate, start + steps * step, settings.fill_gaps, fill_limit)


def _finest_step(site: Site, start: int, end: int, gate: int) -> int:
    spans = np.concatenate([t.span[t.newest(t.between(start, end), gate)] for t in (site.demand, site.renewables)])
    return int(spans[spans > 0].min()) if spans.any() else min(HOUR, max(end - start, 5 * MINUTE))


def _no_forecasts(site: Site, day: date) -> Finding:
    message = f"there is no forecast for {day}; the days with forecasts are {calendar.show_days(site.days()) or 'none'}"
    remedy = "Plan one of those days, or add this one's rows"
    return MissingForecast(message, site.demand.label, column="time", remedy=remedy)


def with_lookahead(site: Site, published: Horizon) -> Horizon:
    """Extends the horizon by `lookahead_h`, up to the first step in which any series is missing or faulty."""
    extra = int(calendar.steps_up(site.settings.lookahead_h, published.step_h))
    if not extra:
        return published
    wanted = replace(published, steps=published.steps + extra)
    usable = np.ones(wanted.steps + 1, dtype=bool)
    usable[-1] = False
    for table in site.needed_every_step:
        found = cover(table, wanted)
        usable[:-1] &= ((found.forms == found.forms[:, :1, :1]) & ~found.blocks.faulty[found.block]).all(axis=(0, 2))
        usable[wanted.step_of(table.at[found.stray])] = False
    return replace(published, steps=published.steps + int(usable[published.steps :].argmin()))


def coverage_findings(table: SeriesTable, horizon: Horizon) -> list[Finding]:
    """Rows between steps, gaps, and series that change their form."""
    if not table.names:
        return []
    found = cover(table, horizon)
    findings = []
    if len(found.stray):
        template = f"the time is not on the day's {horizon.step / MINUTE:g}-minute steps from {horizon.show(0)}"
        if (table.span[found.stray] > horizon.step).any():
            template += ", or not on the longer steps of its own series"
        remedy = "Give each time as the start of a step, or set step_minutes to a step that they fall on"
        findings += Fault(table.frame.iloc[found.stray], template, "time", remedy).findings()
    # A long row can reach into steps from before midnight, or from under a newer issue.
    blocks = found.blocks
    for block in np.unique(found.block[blocks.faulty[found.block]]):
        if blocks.first[block] not in horizon.rows(table):
            findings += table.findings(blocks.first[block] + np.arange(blocks.count[block]))
    if found.missing.any():
        findings += _gaps(table, found.missing, horizon)
    forms = found.forms.reshape(len(table.names), -1)
    mixed = np.flatnonzero(((forms >= 0) & (forms != forms.max(axis=1, keepdims=True))).any(axis=1))
    for series in mixed[:SHOWN]:
        own = found.forms[series]
        steps = {FORMS[form]: int((own == form).any(axis=1).argmax()) for form in np.unique(own) if form >= 0}
        uses = " and ".join(f"{form} at {horizon.show(step)}" for form, step in steps.items())
        message = f"series {table.names[series]} changes its form within the day: {uses}"
        findings.append(Finding(message, table.label, remedy="Give a series one form for the whole day"))
    return findings


def _gaps(table: SeriesTable, missing: Bools, horizon: Horizon) -> Iterator[Finding]:
    """One finding for all the series that lack the same steps."""
    too_late = ~cover(table, replace(horizon, gate=np.iinfo(np.int64).max)).missing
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
