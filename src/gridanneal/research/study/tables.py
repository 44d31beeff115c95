"""The study's two tables: a row for each run, and a summary of each trial."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from gridanneal.config.solvers import spec_of
from gridanneal.qubo import variable_count
from gridanneal.research.study.design import Design
from gridanneal.research.study.quality import quality, time_to_target_s
from gridanneal.research.study.reference import Reference
from gridanneal.research.study.runs import Run
from gridanneal.research.study.sets import example_set
from gridanneal.schemas.study import TRIAL_KEY, Runs, Summary

References = Mapping[tuple[str, str], Reference]
"""By set and model."""

_CONSTANT = [*TRIAL_KEY, "simulated", "qubo_variables", "c_min", "c_min_source"]
_AVERAGED = ["cost", "mismatch_mwh", "cost_after_descent", "plan_objective", "seconds", "qpu_access_seconds"]
_TEXT = dict.fromkeys(["recipe", "cost_term"], "str")


def runs_table(design: Design, references: References, runs: Sequence[Run]) -> pd.DataFrame:
    table = pd.DataFrame([_row(design, references[run.trial.set, run.trial.model], run) for run in runs])
    types = dict.fromkeys([*_AVERAGED, "c_min"], "float64") | _TEXT | {"broken_rules": "str"}
    table = table.astype(types | dict.fromkeys(["violated", "violated_after_descent"], "boolean"))
    names = [name for run in runs for name, value in run.details.items() if value is not None and name not in table]
    details = {name: pd.array([run.details.get(name) for run in runs]) for name in dict.fromkeys(names)}
    return Runs.validate(table.assign(**details))


def _row(design: Design, reference: Reference, run: Run) -> dict[str, Any]:
    trial, answer, descended = run.trial, run.answer, run.after_descent
    return {name: getattr(trial, name) for name in TRIAL_KEY} | {
        "simulated": spec_of(trial.solver).simulated,
        "qubo_variables": variable_count(example_set(trial.set, design.seed), trial.model, trial.bits),
        "c_min": reference.c_min,
        "c_min_source": reference.source,
        "run": run.index,
        "seed": design.seed + run.index,
        "status": run.status,
        "violated": answer and bool(answer.broken_rules),
        "broken_rules": answer and ", ".join(answer.broken_rules),
        "cost": answer and answer.cost,
        "mismatch_mwh": answer and answer.mismatch_mwh,
        "violated_after_descent": descended and bool(descended.broken_rules),
        "cost_after_descent": descended and descended.cost,
        "plan_objective": run.plan_objective,
        "seconds": run.seconds,
        "qpu_access_seconds": run.details.get("qpu_access_seconds"),
    }


def summary_table(runs: pd.DataFrame, nu_crit: float, target: float) -> pd.DataFrame:
    rows = [_summary_row(own, nu_crit, target) for _, own in runs.groupby(TRIAL_KEY, sort=False, dropna=False)]
    return Summary.validate(pd.DataFrame(rows).astype(_TEXT))


def _summary_row(runs: pd.DataFrame, nu_crit: float, target: float) -> dict[str, Any]:
    c_min, faults = runs["c_min"].iloc[0], runs.loc[runs["status"] != "ok", "status"]
    # A run that came back without an answer counts against the solver, unless none has one.
    counted = runs if runs["cost"].notna().any() else runs.iloc[:0]
    excess = counted["plan_objective"] / c_min - 1
    row = runs[_CONSTANT].iloc[0].to_dict() | {"status": next(iter(faults), "ok"), "runs": len(counted)}
    row["nu_crit"] = nu_crit
    for stage in ("", "_after_descent"):
        row[f"nu{stage}"], row[f"quality{stage}"] = _nu_and_quality(
            counted[f"violated{stage}"], counted[f"cost{stage}"], c_min, nu_crit
        )
    row |= counted[_AVERAGED].mean().to_dict()
    return {str(name): value for name, value in row.items()} | {
        "valid_plan_share": counted["plan_objective"].notna().mean(),
        "plan_excess": excess.mean(),
        "time_to_target_s": time_to_target_s(counted["seconds"].mean(), float((excess <= target).mean())),
    }


def _nu_and_quality(violated: pd.Series, cost: pd.Series, c_min: float, nu_crit: float) -> tuple[float, float]:
    if cost.isna().all():
        return float("nan"), float("nan")
    nu = float(violated.fillna(True).mean())
    return nu, float(pd.Series([quality(nu, each, c_min, nu_crit) for each in cost.dropna()]).mean())
