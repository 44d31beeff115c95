"""Stage 4 for one day: each model's QUBO, and every plan's energy on it. Neither can cost the day its plan."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gridanneal.config.solvers import spec_of
from gridanneal.model import Problem
from gridanneal.planning.candidates import Candidate, one_line, solve_options
from gridanneal.planning.prepare import PreparedDay
from gridanneal.qubo import DayQubo, Outline, build_qubo, outline, plan_energy

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class ModelQubo:
    model: str
    outline: Outline | None = None
    """None if it was skipped, or failed."""
    whole_day: DayQubo | None = None
    fault: str | None = None
    solver: str | None = None
    """The sampler whose first QUBO this is. None for the model's own."""
    skipped: str | None = None
    """Why."""

    def __str__(self) -> str:
        if self.fault:
            return f"The QUBO of {self.model} could not be {'outlined' if self.solver else 'built'}: {self.fault}"
        if self.outline is None:
            return f"No QUBO for {self.model}: {self.skipped}"
        size = f"{self.outline.variables:,} variables and {self.outline.couplers:,} couplers"
        return f"The {'whole-day' if self.whole_day else 'chip-sized'} QUBO of {self.model} has {size}"


def build_model_qubo(prepared: PreparedDay, model: str, solvers: Sequence[str]) -> ModelQubo:
    """The whole-day QUBO. `recourse` has none, and gets its first chip-sized one from a cold start.

    That takes the compiled kernels, so it is skipped unless one of `solvers` has loaded them anyway.
    A day with lines has neither: no QUBO holds them, so an energy would score the plan for another problem.
    """
    settings, problem = prepared.settings, prepared.problem.for_model(model)
    if problem.network:
        return ModelQubo(model, skipped="the day has lines, which no QUBO holds")
    try:
        if model != "recourse":
            qubo = build_qubo(problem, model, settings.bits, settings.recipe)
            return ModelQubo(model, outline(qubo), qubo)
        if not builds_chip_qubo(problem, solvers):
            return ModelQubo(model, skipped="it has only chip-sized ones, which none of these solvers would use")
        from gridanneal.solvers.subproblems import first_qubo  # imports numba, which is slow

        options = replace(solve_options(settings), sampler_start="cold")
        return ModelQubo(model, outline(first_qubo(problem, model, options)))
    except Exception as error:
        return ModelQubo(model, fault=_fault(error))


def builds_chip_qubo(problem: Problem, solvers: Sequence[str]) -> bool:
    return not problem.network and any(spec_of(solver).compiled for solver in solvers)


def first_sampled(candidates: Sequence[Candidate]) -> Iterator[ModelQubo]:
    """The first QUBO that each sampler answered."""
    for candidate in candidates:
        if candidate.sampled and (qubo := candidate.sampled[0].qubo):
            try:
                yield ModelQubo(candidate.model, outline(qubo), solver=candidate.solver)
            except Exception as error:
                yield ModelQubo(candidate.model, fault=_fault(error), solver=candidate.solver)


def with_energies(
    candidates: Sequence[Candidate], qubos: Sequence[ModelQubo], recipe: str
) -> tuple[list[Candidate], list[str]]:
    """The candidates with their `qubo_energy`, and a warning for each QUBO or energy that failed."""
    whole_day = {qubo.model: qubo.whole_day for qubo in qubos if qubo.whole_day}
    scored, warnings = [], [str(qubo) for qubo in qubos if qubo.fault]
    for candidate in candidates:
        energy = None
        if candidate.plan and (qubo := whole_day.get(candidate.model)):
            try:
                energy = plan_energy(qubo, recipe, candidate.plan)
            except Exception as error:
                warnings.append(f"{candidate.label} has no qubo_energy: {_fault(error)}")
        scored.append(replace(candidate, qubo_energy=energy))
    return scored, warnings


def _fault(error: Exception) -> str:
    log.debug("The day goes on after this error", exc_info=error)
    return one_line(f"{type(error).__name__}: {error}")
