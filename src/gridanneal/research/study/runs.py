"""The record of one run of a trial."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridanneal.evaluation import Evaluation
from gridanneal.model import Plan
from gridanneal.research.study.design import Trial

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
        accounts = evaluation.accounts
        mismatch_mw = accounts.thermal_mw + accounts.renewable_mw - accounts.demand_mw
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
