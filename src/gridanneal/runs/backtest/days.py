"""Each day's problem and actuals. The distributions are built once for all strategies, whose initial states differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from threading import Lock

import numpy as np
import pandas as pd

from gridanneal.config.prices import Prices, prices_for
from gridanneal.errors import Finding, InputError
from gridanneal.evaluation import Replay, replay
from gridanneal.inputs.site import Site, day_inputs
from gridanneal.inputs.site.calendar import show_days
from gridanneal.inputs.site.day.completeness import day_findings
from gridanneal.inputs.site.day.history import day_actuals, day_readings
from gridanneal.inputs.site.day.horizon import published_horizon
from gridanneal.inputs.site.day.inputs import DayInputs
from gridanneal.inputs.site.findings import capped
from gridanneal.model import MODELS, Bools, Floats, Plan, Problem
from gridanneal.planning import StartingState
from gridanneal.planning.prepare import deviation_limit, prepare_slice, slice_day
from gridanneal.runs.backtest.strategies import as_certain, margin_mw, with_margin
from gridanneal.scenarios import build_scenarios, score_day


@dataclass(frozen=True, eq=False)
class _Shared:
    problem: Problem
    """From the state of the strategy that came first."""
    raw_mw: Floats
    """[series, step]: the expected values with nothing learned."""
    true_mw: Floats
    """[series, step], look-ahead included: the actual, or the expected value where there is none."""
    scores: pd.DataFrame | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Day:
    problem: Problem
    """As `gridanneal plan` would pose it from this state."""
    has_actuals: Bools
    """By series, on any day."""
    shared: _Shared

    def problem_of(self, strategy: str) -> Problem:
        if strategy in MODELS:
            return self.problem
        if strategy == "perfect":
            return as_certain(self.problem, self.shared.true_mw)
        margin = margin_mw(strategy) or 0.0
        series_mw = with_margin(self.shared.raw_mw, self.problem.forecast.is_demand, self.has_actuals, margin)
        return as_certain(self.problem, series_mw)

    def replayed(self, strategy: str, plan: Plan) -> Replay:
        """All strategies have the same control room, with the learned forecast. That of `perfect` knows the day."""
        known = self.problem_of(strategy) if strategy == "perfect" else self.problem
        return replay(known, plan, self.shared.true_mw[:, : known.published_steps])


class Days:
    def __init__(self, site: Site) -> None:
        # The actuals hold no forced outages, so a plan that hedged against them would only ever show the cost.
        self._has_outage_rates = bool((site.units["outage_rate"] > 0).any())
        self.site = site = replace(site, units=site.units.assign(outage_rate=0.0))
        # With nothing to learn from, a day is quick to prepare, and its expected values are the raw forecast.
        raw = site.settings.model_copy(update={"history_days": 0, "forecast_error": None})
        self._raw_site = site.with_settings(raw)
        self._shared: dict[tuple[date, int], _Shared] = {}
        self._learning = Lock()

    def starting_from(self, day: date, start: StartingState) -> Day:
        raw = day_inputs(self._raw_site, day, start.table)
        # The initial state can shorten the look-ahead, so the key includes the number of steps.
        key = day, len(raw.times)
        with self._learning:
            if key not in self._shared:
                self._shared[key] = self._learn(day, start, raw)
        shared = self._shared[key]
        limit = deviation_limit(raw.storage) if shared.problem.deviation_limit else None
        problem = replace(
            shared.problem, fleet=raw.fleet, storage=raw.storage, budgets=raw.budgets, deviation_limit=limit
        )
        return Day(problem, np.isin(problem.forecast.series, self.site.actuals.names), shared)

    def peak_mw(self, day: date) -> float:
        """Of demand or, where there is none, of renewables."""
        forecast = build_scenarios(day_inputs(self._raw_site, day)).forecast
        peaks_mw = (forecast.expected_mw[kind].sum(axis=0).max() for kind in (forecast.is_demand, ~forecast.is_demand))
        return float(next(filter(None, peaks_mw), 0.0))

    def prices(self, day: date) -> Prices:
        raw = day_inputs(self._raw_site, day)
        return prices_for(self.site.settings, raw.fleet, raw.markets)

    def audit(self, days: Sequence[date]) -> tuple[str, ...]:
        """Warnings. Raises InputError if a day's rows are faulty, or if no day has actuals."""
        horizons = {day: published_horizon(self.site, day) for day in days}
        if findings := [found for horizon in horizons.values() for found in day_findings(self.site, horizon)]:
            raise InputError(capped(findings, "problems"))
        bare = [day for day, horizon in horizons.items() if day_readings(self.site, horizon, []).empty]
        if len(bare) == len(days):
            message = f"there are no actuals for {show_days(bare)}, so nothing can be settled"
            raise InputError(
                [Finding(message, remedy="Add an actuals table (time, series, mw) at the forecast's step")]
            )
        warning = f"No actuals at all on {show_days(bare)}: settled at the expected values, which flatters `expected`."
        unused = "outage_rate is left out of the backtest, since no unit fails in the actuals."
        return (warning,) * bool(bare) + (unused,) * self._has_outage_rates

    def _learn(self, day: date, start: StartingState, raw: DayInputs) -> _Shared:
        raw_mw = build_scenarios(raw).forecast.expected_mw
        day_slice = slice_day(self.site, day, start)
        inputs, prepared = day_slice.inputs, prepare_slice(day_slice)
        problem, forecast = prepared.problem, prepared.problem.forecast
        true_mw = forecast.expected_mw
        if problem.steps > problem.published_steps:
            horizon = replace(published_horizon(self.site, day), steps=problem.steps)
            ahead = day_actuals(self.site, horizon, inputs.forecasts, inputs.history, [])
            ahead = ahead[ahead["step"] >= problem.published_steps]
            series = pd.Index(forecast.series).get_indexer(pd.Index(ahead["series"]))
            true_mw[series, ahead["step"].to_numpy(np.int64)] = ahead["mw"].to_numpy(float)
        published, scores = slice(problem.published_steps), None
        if (actual_mw := prepared.actual_mw) is not None:
            np.copyto(true_mw[:, published], actual_mw, where=~np.isnan(actual_mw))
            scores = score_day(problem, actual_mw, raw_mw).assign(day=day)
        return _Shared(problem, raw_mw, true_mw, scores, prepared.warnings)
