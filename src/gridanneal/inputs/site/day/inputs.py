"""One day's slice of a site: all that scenarios, solvers and settlement need."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from gridanneal.config.prices import price_conflicts, price_warnings, prices_for
from gridanneal.config.settings import Settings
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site.calendar import local_times, steps_up
from gridanneal.inputs.site.day.budgets import build_budgets
from gridanneal.inputs.site.day.completeness import day_findings, with_lookahead
from gridanneal.inputs.site.day.ensembles import with_members_paired
from gridanneal.inputs.site.day.fleet import build_fleet
from gridanneal.inputs.site.day.history import day_actuals, history
from gridanneal.inputs.site.day.horizon import Horizon, published_horizon
from gridanneal.inputs.site.day.network import build_network
from gridanneal.inputs.site.day.network_checks import network_conflicts, network_warnings
from gridanneal.inputs.site.day.outages import must_run_warnings, ready_for_later_outages, ready_for_later_running
from gridanneal.inputs.site.day.prices import build_markets, stale_price_warnings, unbacked_trades
from gridanneal.inputs.site.day.resampling import forecast_rows, reserve_by_step
from gridanneal.inputs.site.day.storage import build_storage, most_reserve_mw
from gridanneal.inputs.site.findings import capped, show
from gridanneal.inputs.site.tables.initial_conditions import checked_state, units_in_state
from gridanneal.inputs.site.tables.series_checks import FORMS
from gridanneal.inputs.site.tables.site import NO_DEMAND, Site
from gridanneal.model import NO_BUDGETS, NO_MARKETS, NO_STORAGE, Budgets, Fleet, Floats, Markets, Network, Storage
from gridanneal.model.conflicts import budget_conflicts, find_conflicts
from gridanneal.model.switching_limits import switching_warnings
from gridanneal.util.arrays import optional

_LATER_PERIODS = (
    (ready_for_later_outages, "down for a later outage or derating"),
    (ready_for_later_running, "up for later must-run hours"),
)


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
    markets: Markets = optional(NO_MARKETS)
    budgets: Budgets = optional(NO_BUDGETS)
    network: Network | None = optional(None)


@dataclass(frozen=True, eq=False)
class _HardRules:
    fleet: Fleet
    reserve_mw: Floats
    storage: Storage
    markets: Markets
    budgets: Budgets
    network: Network | None
    conflicts: list[Finding]
    warnings: list[str]


def day_inputs(site: Site, day: date, state: pd.DataFrame | None = None) -> DayInputs:
    """Cuts one day out of a site. `state` overrides the initial conditions. Raises InputError with every problem."""
    warnings: list[str] = []
    published = published_horizon(site, day)
    state = None if state is None else checked_state(site, state, warnings)
    units = site.units if state is None else units_in_state(site.units, state, warnings)
    rules = _hard_rules(site, units, state, published)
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
        longer = _hard_rules(site, units, state, horizon)
        if longer.conflicts:
            horizon = published
            warnings.append(f"there is no look-ahead, as its rules conflict: {longer.conflicts[0].message}")
        else:
            rules = longer
    warnings += rules.warnings
    warnings += [warning for table in site.price_tables for warning in stale_price_warnings(table, published)]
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
        storage=rules.storage,
        markets=rules.markets,
        budgets=rules.budgets,
        network=rules.network,
    )


def _hard_rules(site: Site, units: pd.DataFrame, state: pd.DataFrame | None, horizon: Horizon) -> _HardRules:
    settings, fleet, markets = site.settings, build_fleet(site, units, horizon), build_markets(site.markets, horizon)
    prices = prices_for(settings, fleet, markets)
    conflicts, warnings = unbacked_trades(markets, site.markets, horizon, prices)
    warnings += price_warnings(settings, prices) + switching_warnings(fleet) + must_run_warnings(fleet, horizon)
    reserve_mw = reserve_by_step(site.reserves, horizon, warnings)
    storage = build_storage(site, state, horizon, warnings)
    step_names = [show(time) for time in local_times(horizon.starts, horizon.zone)]
    per_day_mwh, of_stores_mw = units["max_mwh_per_day"].to_numpy(), most_reserve_mw(storage, horizon.step_h)

    def conflicts_of(fleet: Fleet, hard_mw: Floats) -> list[Finding]:
        if (found := find_conflicts(fleet, hard_mw, step_names, of_stores_mw)) or np.isnan(per_day_mwh).all():
            return found
        return budget_conflicts(fleet, build_budgets(fleet, per_day_mwh, horizon), horizon.step_h)

    hard_reserve_mw = reserve_mw * settings.hard_reserve
    conflicts += price_conflicts(settings, prices) + conflicts_of(fleet, hard_reserve_mw)
    for get_ready, what in () if conflicts else _LATER_PERIODS:
        ready, limits = get_ready(fleet, site.availability, horizon)
        # Today's reserve comes before a later period, unless it is out of reach anyway.
        if limits and (
            found := conflicts_of(ready, hard_reserve_mw if conflicts_of(fleet, reserve_mw) else reserve_mw)
        ):
            ready, limits = fleet, [f"no unit is brought {what}, as then in {found[0].message}"]
        fleet, warnings = ready, warnings + limits
    if len(budgets := build_budgets(fleet, per_day_mwh, horizon)):
        # Settlement goes step by step, and could not tell how much of a day's energy to spare.
        fleet = replace(fleet, fast_start=fleet.fast_start & ~budgets.limits_unit(len(fleet)))
    network = build_network(site, horizon)
    conflicts += network_conflicts(site, network)
    warnings += [] if conflicts else network_warnings(site, network)
    return _HardRules(fleet, reserve_mw, storage, markets, budgets, network, conflicts, warnings)


def _forecasts(site: Site, horizon: Horizon, warnings: list[str]) -> pd.DataFrame:
    tables = {"demand": site.demand, "renewable": site.renewables}
    parts = [forecast_rows(table, horizon, warnings).assign(kind=kind) for kind, table in tables.items() if table.names]
    rows = pd.concat(parts if site.demand.names else [_no_demand(horizon), *parts], ignore_index=True)
    return rows[["step", "series", "kind", "form", "mw", *FORMS[1:], *(["filled"] if rows["filled"].any() else [])]]


def _no_demand(horizon: Horizon) -> pd.DataFrame:
    """A sure 0, so that no spread is learned or assumed for it."""
    rows = pd.DataFrame(
        {"step": np.arange(horizon.steps), "series": NO_DEMAND, "kind": "demand", "form": "probability"}
    )
    return rows.assign(mw=0.0, probability=1.0, quantile=np.nan, member=pd.Series(dtype="str"), filled=False)
