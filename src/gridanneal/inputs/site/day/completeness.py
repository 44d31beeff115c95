"""Lists what is wrong with the tables over time, for one day or for all."""

from dataclasses import replace
from datetime import date

from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site.calendar import ONE_DAY, show_days
from gridanneal.inputs.site.day.horizon import Horizon, coverage_findings, published_horizon
from gridanneal.inputs.site.findings import Report, capped
from gridanneal.inputs.site.tables.site import Site


def day_findings(site: Site, horizon: Horizon) -> list[Finding]:
    findings = site.actuals.findings(horizon.rows(site.actuals))
    for table in site.needed_every_step:
        findings += table.findings(horizon.rows(table)) + coverage_findings(table, horizon)
    return findings


def faulty_rows(site: Site) -> list[Finding]:
    return [finding for table in (*site.needed_every_step, site.actuals) for finding in table.findings()]


def audit_days(site: Site, report: Report) -> dict[date, Horizon]:
    """Reports the gaps of all days, and returns the days that have none."""
    days = site.days()
    complete = {}
    findings: dict[date, list[Finding]] = {}
    cut_off = []
    for day in days:
        try:
            horizon = published_horizon(site, day)
        except InputError as error:
            findings[day] = list(error.findings)
            continue
        findings[day] = [found for table in site.needed_every_step for found in coverage_findings(table, horizon)]
        if not findings[day]:
            complete[day] = horizon
        elif (day == days[0] and _lacks_step(site, horizon, 0)) or (
            day == days[-1] and _lacks_step(site, horizon, horizon.steps - 1)
        ):
            cut_off.append(day)
    # Forecasts commonly begin or end within a day, as a look-ahead does.
    for day in cut_off if complete else ():
        del findings[day]
        report.warnings.append(f"the forecasts cover only a part of {day}, so that day cannot be planned")
    report.errors += capped([found for of_day in findings.values() for found in of_day], "gaps on later days")
    if days and (absent := {days[0] + ONE_DAY * n for n in range((days[-1] - days[0]).days)} - set(days)):
        remedy = "Add their rows; the other days can be planned without them"
        report.error(f"gap: there is no forecast for {show_days(sorted(absent))}", site.demand.label, remedy, "time")
    return complete


def _lacks_step(site: Site, horizon: Horizon, step: int) -> bool:
    return not len(replace(horizon, start=horizon.start + step * horizon.step, steps=1).rows(site.demand))
