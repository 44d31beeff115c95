"""Simulates one strategy over the period. Each day starts from the state that its own plan for the day before left."""

import logging
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from gridanneal.config.settings import Settings
from gridanneal.errors import InputError, PlanningError
from gridanneal.evaluation import Replay
from gridanneal.model import Plan, Problem
from gridanneal.planning import (
    FROM_UNITS,
    Candidate,
    StartingState,
    load_for_site,
    run_candidate,
    solve_options,
)
from gridanneal.planning.state import end_state
from gridanneal.runs.backtest.days import Day, Days
from gridanneal.runs.backtest.job import Job
from gridanneal.runs.backtest.strategies import model_of

log = logging.getLogger(__name__)

_READS, _RECOURSE_READS = 3, 4
_DAYS_BETWEEN_REPORTS = 15


@dataclass(eq=False)
class Rollout:
    strategy: str
    rows: list[dict[str, Any]] = field(default_factory=list)
    scores: list[pd.DataFrame] = field(default_factory=list)
    """Of each day's distributions. They and the warnings belong to the days, whatever the strategy."""
    warnings: dict[date, tuple[str, ...]] = field(default_factory=dict)
    reset_days: list[date] = field(default_factory=list)
    """Those that had no plan from the replayed state, and began with the units as planned the day before."""
    failure: str | None = None
    """Why the strategy stopped before the last day."""

    @property
    def total(self) -> float:
        return float(sum(row["realised_cost"] for row in self.rows))


def roll_forward(job: Job, strategy: str) -> Rollout:
    days, rollout, starts = job.source.open(), Rollout(strategy), [FROM_UNITS]
    load_for_site(days.site)
    for number, today in enumerate(job.days, start=1):
        try:
            start, day, candidate = _planned_day(job, days, today, strategy, starts)
        except (InputError, PlanningError) as error:
            return replace(rollout, failure=f"no valid plan for {today}: {' '.join(str(error).split())}")
        assert candidate.plan is not None
        replayed = day.replayed(strategy, candidate.plan)
        rollout.rows.append({"day": today, "strategy": strategy} | _as_replayed(replayed) | _as_planned(candidate))
        rollout.warnings[today] = day.shared.warnings
        if start is not starts[0]:
            rollout.reset_days.append(today)
        if day.shared.scores is not None:
            rollout.scores.append(day.shared.scores)
        starts = _next_starts(day.problem, candidate.plan, replayed.schedule, f"{strategy} on {today}")
        if number % _DAYS_BETWEEN_REPORTS == 0 or today == job.last_day:
            log.info("%s: %d of %d days", strategy, number, len(job.days))
    return rollout


def _next_starts(problem: Problem, plan: Plan, replayed: Plan, name: str) -> list[StartingState]:
    """The replayed state, and a stand-in with the units as planned.

    A replay sees no further than its horizon, so it can leave a unit held on into an outage, or out of reach of a hard
    reserve. That must not cost the strategy its next day.
    """
    return [
        StartingState(end_state(problem, schedule), "previous_day", f"the replay of {name}")
        for schedule in (replayed, replace(replayed, on=plan.on, mw=plan.mw))
    ]


def _planned_day(
    job: Job, days: Days, today: date, strategy: str, starts: list[StartingState]
) -> tuple[StartingState, Day, Candidate]:
    """From the first of the states that has a valid plan."""
    try:
        day = days.starting_from(today, starts[0])
        return starts[0], day, _best_candidate(job, days.site.settings, day.problem_of(strategy), strategy)
    except (InputError, PlanningError):
        if len(starts) == 1:
            raise
        return _planned_day(job, days, today, strategy, starts[1:])


def _best_candidate(job: Job, settings: Settings, problem: Problem, strategy: str) -> Candidate:
    """Of the solvers' plans that the checker passes, the lowest in the strategy's own objective."""
    options, candidates = solve_options(settings), []
    for solver in settings.solvers:
        reads = settings.reads
        if solver == "anneal" and not reads and not job.runs_to_time_limit:
            reads = _RECOURSE_READS if model_of(strategy) == "recourse" else _READS
        candidates.append(run_candidate(problem, None, model_of(strategy), solver, replace(options, reads=reads)))
    objectives = {each: each.evaluation.objective for each in candidates if each.plan and each.evaluation}
    if not objectives:
        raise PlanningError("; ".join(f"{each.label}: {each.status}" for each in candidates))
    return min(objectives, key=objectives.__getitem__)


def _as_replayed(replayed: Replay) -> dict[str, Any]:
    return {
        "realised_cost": replayed.cost,
        "shortfall_mwh": replayed.shortfall_mwh,
        "start_cost": replayed.start_cost,
        "unplanned_starts": replayed.unplanned_starts,
    }


def _as_planned(candidate: Candidate) -> dict[str, Any]:
    assert candidate.evaluation is not None
    return {
        "cost": candidate.evaluation.cost,
        "gap": np.nan if candidate.gap is None else candidate.gap,
        "seconds": candidate.seconds,
        "solver": candidate.solver,
        "simulated": candidate.simulated,
    }
