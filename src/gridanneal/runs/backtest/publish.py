"""Builds the backtest's tables from the finished strategies, and writes its files."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from gridanneal.errors import Finding, InputError, PlanningError
from gridanneal.inputs.site.calendar import show_days
from gridanneal.outputs.parquet import write_table
from gridanneal.outputs.results import prepare_output
from gridanneal.outputs.results.warned_days import warned_days
from gridanneal.runs.backtest.job import Job
from gridanneal.runs.backtest.rollout import Rollout
from gridanneal.runs.backtest.strategies import in_order, margin_mw
from gridanneal.runs.backtest.summary import summarise
from gridanneal.runs.backtest.sweep import edge_warnings
from gridanneal.schemas.backtest import BacktestCalibration, BacktestDays, BacktestSummary
from gridanneal.util.atomic import replacing_files

_FORMAT_VERSION = 1
_MOST_DAY_WARNINGS = 8
_LEAST_GAP = 0.005


@dataclass(frozen=True, eq=False)
class Backtest:
    days: pd.DataFrame
    summary: pd.DataFrame
    calibration: pd.DataFrame
    warnings: tuple[str, ...]


def publish_backtest(job: Job, rollouts: Sequence[Rollout], out: Path) -> Backtest:
    """Writes all files or none. Raises PlanningError when no strategy reached the last day, or InputError."""
    finished = {rollout.strategy: rollout for rollout in rollouts if not rollout.failure}
    failures = [f"{rollout.strategy} is left out, with {rollout.failure}" for rollout in rollouts if rollout.failure]
    if not finished:
        raise PlanningError("\n  ".join(["No strategy reached the last day, so nothing was written.", *failures]))
    ordered, site = [finished[name] for name in in_order(finished)], job.source.open().site
    if not ordered[0].scores:
        message = f"every actual for {show_days(job.days)} looks faulty, so nothing can be settled"
        raise InputError([Finding(message, site.actuals.label, remedy="Check their unit; `check` names the faults")])
    days = BacktestDays.validate(pd.DataFrame([row for rollout in ordered for row in rollout.rows]))
    summary = BacktestSummary.validate(summarise(days, site.settings.seed))
    scores = pd.concat(ordered[0].scores, ignore_index=True)
    calibration = BacktestCalibration.validate(scores[list(BacktestCalibration.to_schema().columns)])
    warnings = (*job.warnings, *_grouped(ordered[0].warnings), *edge_warnings(ordered), *_resets(ordered), *failures)
    warnings += _loose_plans(days)
    prices = job.source.open().prices(job.first_day)
    as_used = {"shortfall_price": prices.shortfall, "surplus_price": prices.surplus}
    record = {
        "format_version": _FORMAT_VERSION,
        "site": site.name,
        "first_day": job.first_day.isoformat(),
        "last_day": job.last_day.isoformat(),
        "warnings": warnings,
        "settings": site.settings.model_dump(mode="json") | as_used,
        "firm_load": prices.firm_load,
        "input_hashes": site.input_hashes,
    }
    from gridanneal.runs.backtest.picture import cumulative_cost  # matplotlib is slow to import

    prepare_output(out)
    with replacing_files(out) as staging:
        write_table(days, BacktestDays, staging / "backtest.parquet")
        write_table(summary, BacktestSummary, staging / "summary.parquet")
        write_table(calibration, BacktestCalibration, staging / "calibration.parquet")
        cumulative_cost(days, summary, site.name).savefig(staging / "cumulative_cost.png", dpi=120)
        (staging / "backtest.json").write_text(json.dumps(record, indent=2) + "\n")
    return Backtest(days, summary, calibration, warnings)


def _loose_plans(days: pd.DataFrame) -> tuple[str, ...]:
    """A few restarts can miss a small fleet's optimum by more than any strategy gains."""
    groups = days[days["strategy"].map(margin_mw).isna()].groupby("strategy")
    totals, gap = groups["realised_cost"].sum(), groups["gap"].mean().min()
    if len(totals) < 2 or not gap * totals.abs().min() > totals.max() - totals.min() or gap < _LEAST_GAP:
        return ()
    return (
        f"Plans are proven only within {gap:.1%} or more, which exceeds the differences between strategies, so these "
        "may be the solver's. A --time-limit, or a longer one, gives better plans; 2 s suits a small fleet.",
    )


def _resets(rollouts: Sequence[Rollout]) -> list[str]:
    return [
        f"{rollout.strategy} had no valid plan from the replayed state on {show_days(rollout.reset_days)}, so its "
        "units began as planned the day before. A look-ahead lets the replay see such a conflict coming."
        for rollout in rollouts
        if rollout.reset_days
    ]


def _grouped(by_day: Mapping[date, Sequence[str]]) -> list[str]:
    """Each warning once, with its days."""
    commonest = warned_days(by_day.items())
    lines = [text if len(days) == len(by_day) else f"On {show_days(days)}: {text}" for text, days in commonest]
    if (further := len(lines) - _MOST_DAY_WARNINGS) > 1:
        return [*lines[:_MOST_DAY_WARNINGS], f"And {further} rarer warnings, which `solve` shows for each day."]
    return lines
