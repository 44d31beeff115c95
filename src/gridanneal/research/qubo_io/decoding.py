"""Decodes a QUBO sample into a plan and evaluates it, for outside solvers and for the study's own samplers alike."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from gridanneal.dispatch import DispatchError, plan_from_commitment
from gridanneal.evaluation import Evaluation, evaluate
from gridanneal.model import BusPlan, Plan, Problem
from gridanneal.outputs.results import Result
from gridanneal.qubo import DayQubo
from gridanneal.qubo.encoding import Samples


@dataclass(frozen=True, eq=False)
class DecodedSample:
    """The sample that was chosen among those given, as the checker sees it."""

    sample_count: int
    energy: float
    energy_by_term: dict[str, float]
    encoding_faults: dict[str, int]
    """Wrong start bits, and steps of a series without exactly one level."""
    dispatched: bool
    """The outputs and trades come from an exact dispatch, not from the sample's bits."""
    plan: Plan = field(repr=False)
    evaluation: Evaluation = field(repr=False)
    result: Result | None = field(default=None, repr=False)
    two_path_count: int = 0
    """Samples of a chip-sized QUBO that were set aside, since they give some unit two paths."""
    saving: float | None = None
    """For a chip-sized QUBO: the objective of the all-zero sample less this one's, if both plans are valid."""

    @property
    def valid(self) -> bool:
        return not self.evaluation.violations

    @property
    def violations(self) -> dict[str, int]:
        """How often each of the checker's rules is broken."""
        return dict(Counter(violation.rule for violation in self.evaluation.violations))

    @property
    def cost(self) -> float:
        return self.evaluation.cost

    @property
    def objective(self) -> float:
        return self.evaluation.objective


def decode_lowest(qubo: DayQubo, model: str, samples: Samples, *, redispatch: bool = False) -> DecodedSample:
    """Chooses by energy alone, so a valid sample is never preferred to a lower one that breaks a rule."""
    sample, problem = samples[np.argmin(qubo.energy(samples))], qubo.encoding.problem
    idle_mw = np.zeros((len(problem.storage), problem.steps))
    literal = replace(qubo.decode(sample), charge_mw=idle_mw, discharge_mw=idle_mw)
    if network := problem.network:
        # The bits know no lines, so only a dispatch can keep to them.
        nothing_mw = np.zeros((len(network.buses), problem.steps))
        at_buses = BusPlan(nothing_mw, nothing_mw, nothing_mw, np.zeros(network.limit_mw.shape))
        literal, redispatch = replace(literal, at_buses=at_buses), True
    dispatched = _dispatched(problem, model, literal) if redispatch and qubo.keeps_hard_rules(sample) else None
    plan = dispatched or literal
    by_term = {name: float(energy) for name, energy in qubo.energy_by_term(sample).items()}
    return DecodedSample(
        sample_count=len(samples),
        energy=sum(by_term.values()),
        energy_by_term=by_term,
        encoding_faults=qubo.encoding_faults(sample),
        dispatched=dispatched is not None,
        plan=plan,
        evaluation=evaluate(problem, model, plan),
    )


def _dispatched(problem: Problem, model: str, plan: Plan) -> Plan | None:
    try:
        return plan_from_commitment(problem, model, plan.on, plan.assumed_mw).plan
    except DispatchError:
        return None
