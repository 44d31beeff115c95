"""Plans a day with any sampler: as one QUBO where the sampler can resolve that, else as a series of small ones."""

from dataclasses import replace

import dimod
from neal import SimulatedAnnealingSampler

from gridanneal.model import Problem
from gridanneal.qubo import build_qubo, variable_count
from gridanneal.solvers.core import Deadline, SearchContext, load_kernels, run_path_kernels
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.samplers.backend import Backend, DimodBackend
from gridanneal.solvers.samplers.decomposed import Decomposition
from gridanneal.solvers.samplers.whole_day import DEFAULT_TIME_LIMIT_S, solve_with_sampler

MAX_COEFFICIENT_RANGE = 100.0
"""Largest over smallest. An annealer's controls are good to about 1%, so smaller terms drown."""


SWEEPS = 300


def solve_neal(problem: Problem, model: str, options: SolveOptions) -> Solution:
    return plan_with_sampler(problem, model, options, DimodBackend(SimulatedAnnealingSampler(), num_sweeps=SWEEPS))


def plan_with_sampler(
    problem: Problem, model: str, options: SolveOptions, sampler: dimod.Sampler | Backend
) -> Solution:
    backend = sampler if isinstance(sampler, Backend) else DimodBackend(sampler)
    if options.decompose != "never":
        warm_up()
    deadline = Deadline(options.time_limit_s or DEFAULT_TIME_LIMIT_S)
    if options.decompose == "never" or (options.decompose == "auto" and _suits(problem, model, options, backend)):
        whole = solve_with_sampler(problem, model, options, backend)
        worth_splitting = whole.status.startswith(("too large", "no valid plan"))
        if options.decompose == "never" or not worth_splitting:
            return replace(whole, details={**whole.details, "decomposed": False})
    context = SearchContext(problem, model)
    if reason := context.why_infeasible:
        return Solution(None, deadline.elapsed_s, reason)
    return Decomposition(context, options, backend, deadline).finish()


def warm_up() -> None:
    load_kernels(run_path_kernels)


def _suits(problem: Problem, model: str, options: SolveOptions, backend: Backend) -> bool:
    if (
        model == "recourse"
        or len(problem.storage)
        or variable_count(problem, model, options.bits) > backend.max_variables
    ):
        return False
    smallest, largest = build_qubo(problem, model, options.bits, options.recipe).coefficient_range()
    return largest <= MAX_COEFFICIENT_RANGE * smallest
