"""Stages 1 and 2 for one day: from a site to the `Problem` that every solver gets."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridanneal.config.prices import prices_for
from gridanneal.config.settings import Settings
from gridanneal.evaluation import settlement_warnings
from gridanneal.inputs.site import Site, day_inputs, read_site
from gridanneal.inputs.site.day.inputs import NO_DEMAND, DayInputs
from gridanneal.inputs.site.diagnostics.plausibility import day_plausibility_warnings
from gridanneal.inputs.site.tables.initial_conditions import with_state_file
from gridanneal.model import DeviationLimit, Floats, Forecast, Problem, Storage
from gridanneal.outputs.results import prepare_output
from gridanneal.planning.fingerprint import fingerprint
from gridanneal.planning.state import FROM_UNITS, StartingState, previous_state
from gridanneal.scenarios import build_scenarios, outcome_table, scenario_table
from gridanneal.scenarios.forced_outages import with_forced_outages
from gridanneal.scenarios.risk import with_risk


@dataclass(frozen=True, eq=False)
class PreparedDay:
    site_name: str
    day: date | None
    """None for a benchmark case."""
    times: pd.DatetimeIndex
    """The published steps; all NaT for a case."""
    settings: Settings
    problem: Problem
    actual_mw: Floats | None
    """[series, published step], NaN where there is no actual. For settlement: no solver sees it."""
    scenarios: pd.DataFrame
    outcomes: pd.DataFrame
    start: StartingState
    input_hashes: dict[str, str]
    warnings: tuple[str, ...]
    fuels: tuple[str, ...] = ()
    """By unit; none for a case."""
    fingerprint: dict[str, str] | None = None


@dataclass(frozen=True, eq=False)
class DaySlice:
    """All that a day takes from its site: quick to extract, and small enough to send to another machine."""

    site_name: str
    inputs: DayInputs
    outage_rate: Floats
    start: StartingState
    input_hashes: dict[str, str]
    warnings: tuple[str, ...]
    fingerprint: dict[str, str]


def open_site(site: Site | str | PathLike[str], day: date | None, **overrides: Any) -> Site:
    """The site with those of its settings replaced that are not None. A refusal covers the problems of `day`."""
    if not isinstance(site, Site):
        site = read_site(site, day)
    return site.with_settings(site.settings.with_overrides(**overrides))


def tomorrow(timezone: str) -> date:
    return datetime.now(ZoneInfo(timezone)).date() + timedelta(days=1)


def prepare_day(site: Site, day: date, start: StartingState = FROM_UNITS) -> PreparedDay:
    return prepare_slice(slice_day(site, day, start))


def prepare_in_chain(site: Site, day: date, out: Path, state_file: Path | None) -> PreparedDay:
    """The day as it follows on from the day before in OUT. Also makes sure that OUT can be written."""
    site = with_state_file(site, state_file, day)
    prepared = prepare_day(site, day, previous_state(site, day, out))
    prepare_output(out)
    return prepared


def slice_day(site: Site, day: date, start: StartingState) -> DaySlice:
    """Raises InputError."""
    inputs = day_inputs(site, day, start.table)
    outage_rate = site.units["outage_rate"].fillna(0.0).to_numpy()
    warnings = (*site.warnings, *start.warnings, *inputs.warnings, *day_plausibility_warnings(site, inputs))
    digests = fingerprint(inputs, outage_rate, start.table)
    return DaySlice(site.name, inputs, outage_rate, start, dict(site.input_hashes), warnings, digests)


def prepare_slice(day_slice: DaySlice) -> PreparedDay:
    inputs, outage_rate = day_slice.inputs, day_slice.outage_rate
    day, settings = inputs.day, inputs.settings
    scenarios = build_scenarios(inputs)
    outcomes = with_forced_outages(scenarios.outcomes, outage_rate, inputs.fleet.max_mw)
    prices = prices_for(settings, inputs.fleet, inputs.markets)
    problem = Problem(
        fleet=inputs.fleet,
        forecast=scenarios.forecast,
        outcomes=with_risk(outcomes, inputs.fleet, settings.risk_weight, settings.risk_level),
        step_h=inputs.step_h,
        published_steps=inputs.published_steps,
        reserve_mw=inputs.reserve_mw,
        shortfall_price=prices.shortfall,
        surplus_price=prices.surplus,
        reserve_price=prices.reserve,
        firm_load=prices.firm_load,
        storage=inputs.storage,
        outage_rate=outage_rate,
        deviation_limit=deviation_limit(inputs.storage) if settings.relaxed_within_storage else None,
        markets=inputs.markets.for_site_of(_size_mw(inputs, scenarios.forecast)),
        budgets=inputs.budgets,
        curtailment_price=settings.curtailment_price,
        network=inputs.network,
    )
    actual_mw = _actual_mw(inputs, scenarios.forecast.series)
    warnings = (*day_slice.warnings, *scenarios.warnings)
    warnings += settlement_warnings(problem, actual_mw)
    if settings.relaxed_within_storage and "relaxed" in settings.models and not len(inputs.storage):
        warnings += ("relaxed_within_storage is set, but there is no storage: a relaxed plan cannot deviate at all",)
    return PreparedDay(
        site_name=day_slice.site_name,
        day=day,
        times=inputs.times[: inputs.published_steps],
        settings=settings,
        problem=problem,
        actual_mw=actual_mw,
        scenarios=scenario_table(inputs, scenarios.forecast),
        outcomes=outcome_table(scenarios.outcomes, day, inputs.times[: inputs.published_steps]),
        start=day_slice.start,
        input_hashes=day_slice.input_hashes,
        warnings=tuple(dict.fromkeys(warnings)),
        fuels=inputs.fuels,
        fingerprint=day_slice.fingerprint,
    )


def _size_mw(inputs: DayInputs, forecast: Forecast) -> float:
    stores_mw = np.fmax(inputs.storage.power_mw, inputs.storage.charge_mw).sum()
    return float(inputs.fleet.max_mw.sum() + stores_mw + forecast.level_mw.max(axis=(1, 2)).sum())


def deviation_limit(storage: Storage) -> DeviationLimit:
    """What the stores can take up either way, in their weakest step."""
    power_mw = min(float(mw.sum(axis=0).min()) for mw in (storage.most_charge_mw, storage.most_discharge_mw))
    stored_mwh, floor_mwh = float(storage.initial_mwh.sum()), float(storage.floor_mwh.sum(axis=0).max())
    return DeviationLimit(power_mw, stored_mwh - floor_mwh, float(storage.energy_mwh.sum()) - stored_mwh)


def _actual_mw(inputs: DayInputs, series: tuple[str, ...]) -> Floats | None:
    by_series = inputs.actuals.pivot(index="series", columns="step", values="mw")
    actual_mw = by_series.reindex(index=list(series), columns=range(inputs.published_steps)).to_numpy(dtype=float)
    return None if np.isnan(actual_mw).all() else np.where(np.equal(series, NO_DEMAND)[:, None], 0.0, actual_mw)
