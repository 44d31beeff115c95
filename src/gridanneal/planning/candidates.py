"""A candidate is one model on one solver. Solves and evaluates it; any failure becomes its status, not an exception."""

import logging
import math
import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import product

from gridanneal.config.settings import Settings
from gridanneal.config.solvers import spec_of
from gridanneal.evaluation import Evaluation, evaluate
from gridanneal.model import Floats, Plan, Problem
from gridanneal.planning.firm_load import with_load_served
from gridanneal.qubo import variable_count
from gridanneal.solvers import SampledQubo, Solution, SolveOptions, Solver, load_solver
from gridanneal.solvers.qpu_access import QpuAccess, QpuAllowance, SimulatedChip
from gridanneal.util.blas import one_blas_thread

log = logging.getLogger(__name__)

_BOUND_TOLERANCE = 1e-6
_STATUS_LENGTH = 300


@dataclass(frozen=True, eq=False)
class Candidate:
    model: str
    solver: str
    status: str
    seconds: float = 0.0
    plan: Plan | None = None
    """Only a plan that the checker has passed."""
    evaluation: Evaluation | None = None
    lower_bound: float | None = None
    qubo_variables: int | None = None
    details: Mapping[str, float | int | str | bool | None] = field(default_factory=dict)
    sampled: tuple[SampledQubo, ...] = ()
    qubo_energy: float | None = None

    @property
    def simulated(self) -> bool:
        return spec_of(self.solver).simulated

    @property
    def label(self) -> str:
        return f"{self.model} by {self.solver}{' (simulated)' if self.simulated else ''}"

    @property
    def gap(self) -> float | None:
        if self.plan is None or self.evaluation is None or self.lower_bound is None:
            return None
        return max(self.evaluation.objective - self.lower_bound, 0.0) / max(abs(self.evaluation.objective), 1.0)


def candidate_names(settings: Settings) -> list[tuple[str, str]]:
    """Each (model, solver) that the day fans out to."""
    return list(dict.fromkeys(product(settings.models, settings.solvers)))


def needed_solvers(settings: Settings) -> tuple[str, ...]:
    """Those named, and the annealer if it is to warm-start `milp`."""
    return (*settings.solvers, "anneal") if settings.warm_start and "milp" in settings.solvers else settings.solvers


def has_sampler(settings: Settings) -> bool:
    return any(spec_of(solver).package == "samplers" for solver in settings.solvers)


def solve_options(settings: Settings) -> SolveOptions:
    """Call it once for a run: its candidates share the budget of QPU time through these options."""
    allowance = QpuAllowance(settings.qpu_budget_s, settings.qpu_max_jobs, solves_per_day=len(set(settings.models)))
    return SolveOptions(
        time_limit_s=settings.time_limit_s,
        seed=settings.seed,
        reads=settings.reads,
        gap=settings.gap,
        bits=settings.bits,
        recipe=settings.recipe,
        decompose=settings.decompose,
        sampler_variables=settings.sampler_variables,
        sampler_problems=settings.sampler_problems,
        sampler_start=settings.sampler_start,
        keep_qubos=settings.keep_qubos,
        anneal_first=settings.warm_start,
        qpu=QpuAccess(allowance, settings.qpu_timeout_s),
        simulated_chip=SimulatedChip(settings.qpu_sim_topology, settings.qpu_sim_dead_share, settings.qpu_sim_noise),
    )


def run_candidate(
    problem: Problem,
    actual_mw: Floats | None,
    model: str,
    solver: str,
    options: SolveOptions,
    solve: Solver | None = None,
) -> Candidate:
    """`solve` stands in for the built-in solver of that name."""
    with one_blas_thread() if problem.network else nullcontext():
        return _solved(problem, actual_mw, model, solver, options, solve)


def _solved(
    problem: Problem, actual_mw: Floats | None, model: str, solver: str, options: SolveOptions, solve: Solver | None
) -> Candidate:
    candidate = Candidate(model, solver, status="not run")
    problem = problem.for_model(model)
    started = time.perf_counter()
    try:
        candidate = replace(candidate, qubo_variables=variable_count(problem, model, options.bits))
        if refusal := spec_of(solver).refusal(problem, model):
            return replace(candidate, status=refusal)
        solution = (solve or load_solver(solver))(problem, model, options)
        solution = with_load_served(problem, model, solver, options, solution)
        candidate = replace(candidate, seconds=solution.seconds, details=solution.details, sampled=solution.sampled)
        candidate = _checked(candidate, solution, problem, actual_mw)
    except Exception as error:
        log.debug("%s failed", candidate.label, exc_info=True)
        status = one_line(f"failed: {type(error).__name__}: {error}")
        candidate = replace(candidate, status=status, seconds=candidate.seconds or time.perf_counter() - started)
    log.info("Finished %s: %s", candidate.label, "ok" if candidate.plan else "no plan")
    return candidate


def _checked(candidate: Candidate, solution: Solution, problem: Problem, actual_mw: Floats | None) -> Candidate:
    bound = solution.lower_bound if solution.lower_bound is not None and math.isfinite(solution.lower_bound) else None
    if solution.plan is None:
        status = "no plan" if solution.status == "ok" else one_line(solution.status)
        return replace(candidate, status=status, lower_bound=bound)
    evaluation = evaluate(problem, candidate.model, solution.plan, actual_mw)
    if violations := evaluation.violations:
        status = one_line(f"rejected by the checker with {len(violations)} violation(s), first {violations[0]}")
        return replace(candidate, status=status, evaluation=evaluation, lower_bound=bound)
    if bound is not None and bound > evaluation.objective + _BOUND_TOLERANCE * max(abs(evaluation.objective), 1.0):
        # A valid plan below the bound disproves it.
        candidate, bound = replace(candidate, details={**candidate.details, "disproved_bound": bound}), None
    bound = None if bound is None else min(bound, evaluation.objective)
    return replace(candidate, status="ok", plan=solution.plan, evaluation=evaluation, lower_bound=bound)


def one_line(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= _STATUS_LENGTH else line[: _STATUS_LENGTH - 3] + "..."
