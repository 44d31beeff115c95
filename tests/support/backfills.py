"""A small site whose days depend on each other, and backfills of it without Prefect."""

from datetime import date, timedelta

from gridanneal import read_results
from gridanneal.runs.backfill import define_backfill, run_backfill
from support.small_site import series, write_site

DAYS = [date(2030, 1, 1) + timedelta(days=offset) for offset in range(6)]
UNITS = (
    {"min_mw": 20, "cost_per_mwh": 10, "start_cost": 500, "fuel": "coal"},
    {"min_mw": 10, "cost_per_mwh": 30, "start_cost": 100, "min_up_h": 4},
)


def day_mw(noon_mw=60, last_mw=150):
    """The last hour needs the second unit, whose minimum time then runs past midnight."""
    return [60] * 12 + [noon_mw] + [60] * 10 + [last_mw]


def chain_site(folder, *days_mw, **tables):
    return write_site(folder, UNITS, series([mw for day in days_mw for mw in day]), **tables)


def backfill(site, out, days=3, settings=None, **choices):
    return run_backfill(define_backfill(site, DAYS[0], DAYS[days - 1], out, settings, **choices))


def reasons(done):
    return {day.day: planned.reason for day, planned in done.planned.items()}


def schedules(out):
    return read_results(out, tables=["schedule"])["schedule"]
