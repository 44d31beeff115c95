"""One day's slice of a site: all that scenarios, solvers and settlement need."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from gridanneal.config.prices import price_conflicts, price_warnings, prices_for
from gridanneal.config.settings import Settings
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site.calendar import local_times, steps_up
from gridanneal.inputs.site.day.completeness import day_findings, with_lookahead
from gridanneal.inputs.site.day.ensembles import with_members_paired
from gridanneal.inputs.site.day.fleet import build_fleet, build_storage
from gridanneal.inputs.site.day.history import day_actuals, history
from gridanneal.inputs.site.day.horizon import Horizon, published_horizon
from gridanneal.inputs.site.day.outages import must_run_warnings, ready_for_later_outages
from gridanneal.inputs.site.day.resampling import forecast_rows, reserve_by_step
from gridanneal.inputs.site.findings import capped, show
from gridanneal.inputs.site.tables.initial_conditions import checked_state, units_in_state
from gridanneal.inputs.site.tables.series_checks import FORMS
from gridanneal.inputs.site.tables.site import Site
from gridanneal.model import NO_STORAGE, Fleet, Floats, Storage
from gridanneal.model.conflicts import find_conflicts
from gridanneal.model.switching_limits import switching_warnings


@dataclass(frozen=True, eq=False)
class DayInputs:
    day: date
    settings: Settings
    times: pd.DatetimeIndex
    """The start of each step in the site's zone, look-ahead included."""
    step_h: float
    published_steps: int
    fleet: Fleet
    fuels: tuple[str, ...]
    """By unit; empty text where none is given."""
    reserve_mw: Floats
    forecasts: pd.DataFrame
    """`step, series, kind, form, mw, probability, quantile, member`, with every series in every step.

    `kind` is demand or renewable; `form` is probability, quantile, member or point, and is the same throughout a
    series. `member` is text. Sorted by kind, series, step, and then by quantile, member or mw. On a day with a
    filled gap there is also the flag `filled`.
    """
    history: pd.DataFrame
    """`time, series, forecast_mw, actual_mw` of the point series, strictly before the day; sorted by series, time.

    An actual that looks faulty is NaN.
    """
    actuals: pd.DataFrame
    """`step, series, mw` for the published steps, less any false readings. For settlement only."""
    warnings: tuple[str, ...] = ()
    """Those of this day; the site has its own."""
    storage: Storage = NO_STORAGE


@dataclass(frozen=True, eq=False)
class _HardRules:
    fleet: Fleet
    reserve_mw: Floats
    conflicts: list[Finding]
    warnings: list[str]


def day_inputs(site: Site, day: date, state: pd.DataFrame | None = None) -> DayInputs:
    """Cuts one day out of a site. `state` overrides the initial conditions. Raises InputError with every problem."""
    warnings: list[str] = []
    published = published_horizon(site, day)
    state = None if state is None else checked_state(site, state, warnings)
    units = site.units if state is None else units_in_state(site.units, state, warnings)
    rules = _hard_rules(site, units, published)
    if findings := day_findings(site, published) + capped(rules.conflicts, "conflicts"):
        raise InputError(findings)
    horizon = with_lookahead(site, published)
    extra_steps = horizon.steps - published.steps
    if extra_steps < steps_up(site.settings.lookahead_h, horizon.step_h):
        warnings.append(
            f"the look-ahead is {extra_steps * horizon.step_h:g} h, not {site.settings.lookahead_h:g} h: from "
            f"{horizon.show(horizon.steps)} a series is missing or faulty, or changes its form"
        )
    if extra_steps:
        longer = _hard_rules(site, units, horizon)
        if longer.conflicts:
            horizon = published
            warnings.append(f"there is no look-ahead, as its rules conflict: {longer.conflicts[0].message}")
        else:
            rules = longer
    warnings += rules.warnings
    storage = build_storage(site, state, horizon, published.steps, warnings)
    forecasts = with_members_paired(_forecasts(site, horizon, warnings), horizon, warnings)
    past = history(site, day, published, forecasts, warnings)
    return DayInputs(
        day=day,
        settings=site.settings,
        times=local_times(horizon.starts, horizon.zone),
        step_h=horizon.step_h,
        published_steps=published.steps,
        fleet=rules.fleet,
        fuels=tuple(units["fuel"].fillna("").tolist()),
        reserve_mw=rules.reserve_mw,
        forecasts=forecasts,
        history=past,
        actuals=day_actuals(site, published, forecasts, past, warnings),
        warnings=tuple(warnings),
        storage=storage,
    )


def _hard_rules(site: Site, units: pd.DataFrame, horizon: Horizon) -> _HardRules:
    fleet = build_fleet(site, units, horizon)
    prices = prices_for(site.settings, fleet)
    warnings = price_warnings(site.settings, prices) + switching_warnings(fleet) + must_run_warnings(fleet, horizon)
    reserve_mw = reserve_by_step(site.reserves, horizon, warnings)
    step_names = [show(time) for time in local_times(horizon.starts, horizon.zone)]
    hard_reserve_mw = reserve_mw * site.settings.hard_reserve
    conflicts = price_conflicts(prices) + find_conflicts(fleet, hard_reserve_mw, step_names)
    rules = _HardRules(fleet, reserve_mw, conflicts, warnings)
    ready, limits = ready_for_later_outages(fleet, site.availability, horizon)
    if rules.conflicts or not limits:
        return rules
    # Today's reserve comes before a later outage, unless it is out of reach anyway.
    kept_mw = hard_reserve_mw if find_conflicts(fleet, reserve_mw) else reserve_mw
    if conflicts := find_conflicts(ready, kept_mw, step_names):
        warning = f"no unit is brought down for a later outage or derating, as then in {conflicts[0].message}"
        return replace(rules, warnings=[*warnings, warning])
    return replace(rules, fleet=ready, warnings=warnings + limits)


def _forecasts(site: Site, horizon: Horizon, warnings: list[str]) -> pd.DataFrame:
    tables = {"demand": site.demand, "renewable": site.renewables}
    parts = [forecast_rows(table, horizon, warnings).assign(kind=kind) for kind, table in tables.items() if table.names]
    rows = pd.concat(parts, ignore_index=True)
    return rows[["step", "series", "kind", "form", "mw", *FORMS[1:], *(["filled"] if rows["filled"].any() else [])]]
