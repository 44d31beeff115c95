"""The repeated runs of one trial."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridanneal.evaluation import Evaluation
from gridanneal.model import Plan
from gridanneal.study.design import Design, Trial
from gridanneal.study.sets import example_set

log = logging.getLogger(__name__)

_SOFT_RULES = {"residual_energy"}
"""The checker refuses a plan for this, but to the paper it is a cost (equation 12), not a hard constraint."""


@dataclass(frozen=True, eq=False)
class Answer:
    """A solver's answer in the paper's terms."""

    plan: Plan
    cost: float
    mismatch_mwh: float
    broken_rules: tuple[str, ...]

    @classmethod
    def of(cls, plan: Plan, evaluation: Evaluation, *further_rules: str) -> "Answer":
        rules = {violation.rule for violation in evaluation.violations}.union(further_rules) - _SOFT_RULES
        mismatch_mw = evaluation.thermal_mw + evaluation.renewable_mw - evaluation.demand_mw
        return cls(plan, evaluation.cost, float(np.abs(mismatch_mw).sum()), tuple(sorted(rules)))  # steps are hours


@dataclass(frozen=True, eq=False)
class Run:
    trial: Trial
    index: int
    status: str = "ok"
    seconds: float | None = None
    answer: Answer | None = None
    after_descent: Answer | None = None
    plan_objective: float | None = None
    """Of a plan that the checker has passed."""
    details: Mapping[str, Any] = field(default_factory=dict)


def run_trial(design: Design, trial: Trial) -> list[Run]:
    """Never raises. A fault ends the trial: too large or no token stays so with another seed."""
    from gridanneal.solvers.samplers.backend import SamplerError  # the samplers are slow to import
    from gridanneal.study import methods

    problem, runs = example_set(trial.set, design.seed), []
    log.info("Running %s", trial.label)
    run_once = methods.sample_whole_day if trial.method == "whole-day" else methods.solve
    for index in range(design.runs):
        try:
            runs.append(run_once(design, trial, problem, index))
        except Exception as error:
            log.debug("%s failed", trial.label, exc_info=True)
            reason = str(error) if isinstance(error, SamplerError) else f"failed: {type(error).__name__}: {error}"
            return [*runs, Run(trial, index, " ".join(reason.split()))]
    return runs
