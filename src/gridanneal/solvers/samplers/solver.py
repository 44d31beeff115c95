"""Plans a day with any sampler: as one QUBO where the sampler can resolve that, else as a series of chip-sized ones."""

from dataclasses import replace

import dimod
import numpy as np
from neal import SimulatedAnnealingSampler

from gridanneal.model import Problem
from gridanneal.qubo import build_qubo, variable_count
from gridanneal.solvers import grid, subproblems
from gridanneal.solvers.core import Deadline, SearchContext
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.samplers.backend import Backend, DimodBackend
from gridanneal.solvers.samplers.decomposed import Decomposition
from gridanneal.solvers.samplers.network import plan_within_lines
from gridanneal.solvers.samplers.whole_day import solve_with_sampler
from gridanneal.util.kernel_loading import WarmUp, load_kernels

MAX_COEFFICIENT_RANGE = 100.0
"""Largest over smallest. An annealer's controls are good to about 1%, so smaller terms drown."""
SWEEPS = 300
"""For the whole-day QUBO."""
_CHIP_SWEEPS = 150
_CHIP_BETAS = (3.0, 3000.0)
"""Over the largest coefficient. The range that neal would choose spends half of the sweeps too hot or frozen."""


class ChipNeal(Backend):
    """neal, on a schedule that suits chip-sized QUBOs."""

    def sample(self, bqm: dimod.BinaryQuadraticModel, reads: int, seed: int, deadline: float) -> dimod.SampleSet:
        linear, (_, _, couplers), _ = bqm.to_numpy_vectors()
        largest = float(np.abs(np.concatenate([linear, couplers])).max()) or 1.0
        betas = [beta / largest for beta in _CHIP_BETAS]
        neal = DimodBackend(SimulatedAnnealingSampler(), num_sweeps=_CHIP_SWEEPS, beta_range=betas)
        return neal.sample(bqm, reads, seed, deadline)


def solve_neal(problem: Problem, model: str, options: SolveOptions) -> Solution:
    whole_day = DimodBackend(SimulatedAnnealingSampler(), num_sweeps=SWEEPS)
    return plan_with_sampler(problem, model, options, ChipNeal(), whole_day)


def plan_with_sampler(
    problem: Problem,
    model: str,
    options: SolveOptions,
    sampler: dimod.Sampler | Backend,
    for_whole_day: Backend | None = None,
) -> Solution:
    backend = sampler if isinstance(sampler, Backend) else DimodBackend(sampler)
    if options.decompose != "never":
        warm_up()
    if problem.network:
        return plan_within_lines(
            problem, model, options, lambda one_bus, its: plan_with_sampler(one_bus, model, its, backend, for_whole_day)
        )
    deadline = Deadline(options.time_limit_s or backend.default_time_limit_s)
    if options.decompose == "never" or (options.decompose == "auto" and _suits(problem, model, options, backend)):
        whole = solve_with_sampler(problem, model, options, for_whole_day or backend)
        worth_splitting = whole.status.startswith(("too large", "no valid plan"))
        if options.decompose == "never" or not worth_splitting:
            return replace(whole, details={**whole.details, "decomposed": False})
    context = SearchContext(problem, model)
    if reason := context.why_infeasible:
        return Solution(None, deadline.elapsed_s, reason)
    return Decomposition(context, options, backend, deadline).finish()


def _suits(problem: Problem, model: str, options: SolveOptions, backend: Backend) -> bool:
    if (
        model == "recourse"
        or options.sampler_start == "cold"
        or len(problem.storage)
        or variable_count(problem, model, options.bits) > backend.max_variables
    ):
        return False
    smallest, largest = build_qubo(problem, model, options.bits, options.recipe).coefficient_range()
    return largest <= MAX_COEFFICIENT_RANGE * smallest


def warm_up() -> None:
    load_kernels(subproblems.WARM_UPS)


def warm_ups(_: Problem | None, *, with_lines: bool) -> list[WarmUp]:
    return [*grid.WARM_UPS * with_lines, *subproblems.WARM_UPS]
