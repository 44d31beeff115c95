"""Finds a day's steps, and whether every series has every one of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from gridanneal.errors import Finding, InputError, MissingForecast
from gridanneal.model import Bools, Ints
from gridanneal.site import calendar
from gridanneal.site.calendar import HOUR, MINUTE, ONE_DAY
from gridanneal.site.report import SHOWN, Fault, listed
from gridanneal.site.series import SeriesTable
from gridanneal.site.series_checks import FORMS
from gridanneal.site.site import Site


@dataclass(frozen=True)
class Horizon:
    """Times are instants, as in `calendar`."""

    zone: str
    start: int
    step: int
    steps: int
    gate: int

    @property
    def step_h(self) -> float:
        return self.step / HOUR

    @property
    def end(self) -> int:
        return self.start + self.steps * self.step

    @property
    def starts(self) -> Ints:
        return self.start + self.step * np.arange(self.steps)

    def rows(self, table: SeriesTable) -> Ints:
        return table.newest(table.between(self.start, self.end), self.gate)

    def step_of(self, at: Ints) -> Ints:
        return (at - self.start) // self.step

    def is_between_steps(self, at: Ints) -> Bools:
        return (at - self.start) % self.step != 0

    def show(self, step: int) -> str:
        return calendar.show_instant(self.start + step * self.step, self.zone)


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
    tables = (demand, site.renewables)
    at = np.unique(np.concatenate([t.at[t.newest(t.between(start, midnight), gate)] for t in tables]))
    at = at[at < end] if (at < end).sum() > 1 else at[:2]
    step = calendar.step_length(at) if len(at) > 1 else min(HOUR, max(end - start, 5 * MINUTE))
    if step < 5 * MINUTE:
        message = f"the forecasts for {day} are {step / MINUTE:g} minutes apart"
        raise InputError([Finding(message, demand.label, column="time", remedy="Use steps of 5 to 60 minutes")])
    return Horizon(zone, start, step, max(int(calendar.steps_up((end - start) / HOUR, step / HOUR)), 1), gate)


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
        rows = wanted.rows(table)
        forms = _forms(table, rows, wanted)
        usable[:-1] &= (forms == forms[:, :1]).all(axis=0)
        spoilt = table.faulty[rows] | wanted.is_between_steps(table.at[rows])
        usable[wanted.step_of(table.at[rows[spoilt]])] = False
    return replace(published, steps=published.steps + int(usable[published.steps :].argmin()))


def coverage_findings(table: SeriesTable, horizon: Horizon) -> list[Finding]:
    """Rows between steps, gaps, and series that change their form."""
    rows = horizon.rows(table)
    findings = []
    if len(stray := rows[horizon.is_between_steps(table.at[rows])]):
        template = f"the time is not on the day's {horizon.step / MINUTE:g}-minute steps from {horizon.show(0)}"
        remedy = "Give each time as the start of a step, and use one step length in all tables"
        findings += Fault(table.frame.iloc[stray], template, "time", remedy).findings()
    forms = _forms(table, rows, horizon)
    if (forms < 0).any():
        findings += _gaps(table, forms < 0, horizon)
    mixed = np.flatnonzero(((forms >= 0) & (forms != forms.max(axis=1, keepdims=True))).any(axis=1))
    for series in mixed[:SHOWN]:
        steps = {FORMS[form]: int((forms[series] == form).argmax()) for form in np.unique(forms[series]) if form >= 0}
        uses = " and ".join(f"{form} at {horizon.show(step)}" for form, step in steps.items())
        message = f"series {table.names[series]} changes its form within the day: {uses}"
        findings.append(Finding(message, table.label, remedy="Give a series one form for the whole day"))
    return findings


def _forms(table: SeriesTable, rows: Ints, horizon: Horizon) -> Ints:
    """[series, step]: a position in FORMS, or -1 where there is no row."""
    rows = rows[~horizon.is_between_steps(table.at[rows])]
    forms = np.full((len(table.names), horizon.steps), -1)
    np.maximum.at(forms, (table.series[rows], horizon.step_of(table.at[rows])), table.form[rows])
    return forms


def _gaps(table: SeriesTable, missing: Bools, horizon: Horizon) -> Iterator[Finding]:
    """One finding for all the series that lack the same steps."""
    too_late = _forms(table, table.between(horizon.start, horizon.end), horizon) >= 0
    incomplete = np.flatnonzero(missing.any(axis=1))
    patterns, pattern_of = np.unique(missing[incomplete], axis=0, return_inverse=True)
    minutes = horizon.step / MINUTE
    for number, pattern in enumerate(patterns[:SHOWN]):
        series = incomplete[pattern_of == number]
        spans = calendar.runs(np.flatnonzero(pattern))
        times = listed(" to ".join(horizon.show(step) for step in sorted(set(span))) for span in spans)
        remedy = "Add the missing rows, with 0 where there is no power"
        spacing = int(np.gcd.reduce(np.diff(np.flatnonzero(~pattern))))
        if too_late[series][:, pattern].any():
            gate = calendar.show_instant(horizon.gate, horizon.zone)
            remedy = f"Rows whose issued_at is not before gate_closure ({gate}) do not count: add an earlier issue"
        elif spacing > 1:
            remedy = f"Its rows are {spacing * minutes:g} minutes apart: give every series a row for every step"
        elif len(spans) == 1 and pattern[-1] and not pattern[0] and len(series) == len(table.names):
            remedy = "Add the missing rows, or set horizon_h to plan only the first hours of the day"
        message = (
            f"gap in series {listed(table.names[s] for s in series)}: {pattern.sum()} of the {horizon.steps} "
            f"{minutes:g}-minute steps missing, at {times}"
        )
        yield MissingForecast(message, table.label, column="time", remedy=remedy)
    if len(patterns) > SHOWN:
        yield MissingForecast(f"and gaps in {(pattern_of >= SHOWN).sum()} more series", table.label, column="time")
