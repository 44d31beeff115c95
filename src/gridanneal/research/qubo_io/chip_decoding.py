"""Decodes samples of a chip-sized QUBO. Its energy only approximates a change in cost, so exact costs decide."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridanneal.dispatch import DispatchError, plan_from_commitment
from gridanneal.errors import PlanningError
from gridanneal.evaluation import Evaluation, evaluate
from gridanneal.model import Plan, Problem
from gridanneal.qubo import ChipQubo
from gridanneal.qubo.encoding import Samples
from gridanneal.research.qubo_io.decoding import DecodedSample

COSTED_SAMPLES = 20
"""Each takes an exact dispatch."""


def decode_cheapest(qubo: ChipQubo, problem: Problem, model: str, samples: Samples) -> DecodedSample:
    """The cheapest that the checker passes among the lowest in energy, else the lowest. Raises PlanningError."""
    one_path = qubo.moves.is_valid(samples)
    if not one_path.any():
        raise PlanningError("Every sample gives some unit two paths at once, so none stands for a plan.")
    distinct = np.unique(samples[one_path], axis=0)
    lowest = distinct[np.argsort(qubo.energy(distinct), kind="stable")[:COSTED_SAMPLES]]
    costed = [(sample, *found) for sample in lowest if (found := _costed(qubo, problem, model, sample))]
    if not costed:
        raise PlanningError("No sample's commitment can be dispatched.")
    sample, plan, evaluation = min(costed, key=lambda each: np.inf if each[2].violations else each[2].objective)
    unmoved = _costed(qubo, problem, model, np.zeros_like(sample))
    comparable = unmoved is not None and not unmoved[1].violations and not evaluation.violations
    return DecodedSample(
        sample_count=len(samples),
        energy=float(qubo.energy(sample)),
        energy_by_term=_energy_by_term(qubo, sample),
        encoding_faults={},
        dispatched=True,
        plan=plan,
        evaluation=evaluation,
        two_path_count=int((~one_path).sum()),
        saving=unmoved[1].objective - evaluation.objective if unmoved and comparable else None,
    )


def _costed(qubo: ChipQubo, problem: Problem, model: str, sample: Samples) -> tuple[Plan, Evaluation] | None:
    from gridanneal.solvers.subproblems import plan_commitment  # imports numba, which is slow

    with suppress(DispatchError):
        plan = plan_commitment(
            replace(problem.for_model(model), network=None), model, qubo.moves.commitment(sample)
        ).plan
        if problem.network:
            # One bus only chose the levels.
            plan = plan_from_commitment(problem, model, plan.on, plan.assumed_mw).plan
        return plan, evaluate(problem, model, plan)
    return None


def _energy_by_term(qubo: ChipQubo, sample: Samples) -> dict[str, float]:
    """Of a sample with no rivals. `rounding` is what the grading of the coefficients adds."""
    costs = {"cost": qubo.linear @ sample} | {name: ((f @ sample) ** 2).sum() for name, f in qubo.squares.items()}
    energies = {name: float(cost) / qubo.cost_per_energy for name, cost in costs.items()}
    return energies | {"rounding": float(qubo.energy(sample)) - sum(energies.values())}
