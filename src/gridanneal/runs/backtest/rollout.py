"""Simulates one strategy over the period. Each day starts from the state that its own plan for the day before left."""

import logging
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from gridanneal.checker.accounting import account
from gridanneal.config.settings import Settings
from gridanneal.errors import InputError, PlanningError
from gridanneal.evaluation.settlement import realised_running_cost
from gridanneal.model import Plan, Problem
from gridanneal.planning import (
    FROM_UNITS,
    Candidate,
    StartingState,
    load_solvers,
    needed_solvers,
    run_candidate,
    solve_options,
)
from gridanneal.planning.state import end_state
from gridanneal.runs.backtest.days import Day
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
    failure: str | None = None
    """Why the strategy stopped before the last day."""

    @property
    def total(self) -> float:
        return float(sum(row["realised_cost"] for row in self.rows))


def roll_forward(job: Job, strategy: str) -> Rollout:
    days, rollout, start = job.source.open(), Rollout(strategy), FROM_UNITS
    settings = days.site.settings
    load_solvers(needed_solvers(settings))
    for number, today in enumerate(job.days, start=1):
        try:
            day = days.starting_from(today, start)
            candidate = _best_candidate(job, settings, day.problem_of(strategy), strategy)
        except (InputError, PlanningError) as error:
            return replace(rollout, failure=f"no valid plan for {today}: {' '.join(str(error).split())}")
        assert candidate.plan is not None
        plan = _with_idle_storage(day.problem, candidate.plan)
        rollout.rows.append({"day": today, "strategy": strategy} | _settled(day, plan) | _as_planned(candidate))
        rollout.warnings[today] = day.shared.warnings
        if day.shared.scores is not None:
            rollout.scores.append(day.shared.scores)
        start = StartingState(end_state(day.problem, plan), "previous_day", f"the {strategy} plan for {today}")
        if number % _DAYS_BETWEEN_REPORTS == 0 or today == job.last_day:
            log.info("%s: %d of %d days", strategy, number, len(job.days))
    return rollout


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


def _with_idle_storage(problem: Problem, plan: Plan) -> Plan:
    """A relaxed plan that reserves the storage units for its deviations schedules none, but settlement needs them."""
    if len(plan.charge_mw) == len(problem.storage):
        return plan
    idle_mw = np.zeros((len(problem.storage), problem.steps))
    return replace(plan, charge_mw=idle_mw, discharge_mw=idle_mw)


def _settled(day: Day, plan: Plan) -> dict[str, Any]:
    """The realised cost, under the day's true problem and not the one that the strategy assumed."""
    published = slice(day.problem.published_steps)
    start_cost = float(account(day.problem, plan).start_cost[published].sum())
    running_cost, shortfall_mwh = realised_running_cost(day.problem, plan, day.shared.true_mw[:, published])
    return {"realised_cost": start_cost + running_cost, "shortfall_mwh": shortfall_mwh, "start_cost": start_cost}


def _as_planned(candidate: Candidate) -> dict[str, Any]:
    assert candidate.evaluation is not None
    return {
        "cost": candidate.evaluation.cost,
        "gap": np.nan if candidate.gap is None else candidate.gap,
        "seconds": candidate.seconds,
        "solver": candidate.solver,
        "simulated": candidate.simulated,
    }
