"""Plans a day with any sampler: as one QUBO where the sampler can resolve that, else as a series of small ones."""

import threading
from dataclasses import replace

import dimod

from gridanneal.model import Problem
from gridanneal.qubo import build_qubo, variable_count
from gridanneal.solvers import anneal
from gridanneal.solvers.core.deadline import Clock
from gridanneal.solvers.core.search.objective import Terrain
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.samplers import kernels
from gridanneal.solvers.samplers.backend import Backend, DimodBackend
from gridanneal.solvers.samplers.decomposed import Decomposition
from gridanneal.solvers.samplers.whole_day import DEFAULT_TIME_LIMIT_S, solve_with_sampler

MAX_COEFFICIENT_RANGE = 100.0
"""Largest over smallest. An annealer's controls are good to about 1%, so smaller terms drown."""

_COMPILING = threading.Lock()


def plan_with_sampler(
    problem: Problem, model: str, options: SolveOptions, sampler: dimod.Sampler | Backend
) -> Solution:
    backend = sampler if isinstance(sampler, Backend) else DimodBackend(sampler)
    if options.decompose != "never":
        warm_up()
    clock = Clock(options.time_limit_s or DEFAULT_TIME_LIMIT_S)
    if options.decompose == "never" or (options.decompose == "auto" and _suits(problem, model, options, backend)):
        whole = solve_with_sampler(problem, model, options, backend)
        worth_splitting = whole.status.startswith(("too large", "no valid plan"))
        if options.decompose == "never" or not worth_splitting:
            return replace(whole, details={**whole.details, "decomposed": False})
    terrain = Terrain(problem, model)
    if reason := terrain.dead_end:
        return Solution(None, clock.elapsed_s, reason)
    return Decomposition(terrain, options, backend, clock).finish()


def warm_up() -> None:
    """Load the kernels, compiling them if this is their first use, so that no time limit pays for it."""
    anneal.warm_up()
    with _COMPILING:
        kernels.load()


def _suits(problem: Problem, model: str, options: SolveOptions, backend: Backend) -> bool:
    if (
        model == "recourse"
        or len(problem.storage)
        or variable_count(problem, model, options.bits) > backend.max_variables
    ):
        return False
    smallest, largest = build_qubo(problem, model, options.bits, options.recipe).coefficient_range()
    return largest <= MAX_COEFFICIENT_RANGE * smallest
