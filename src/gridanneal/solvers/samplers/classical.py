"""`neal`: simulated annealing on the QUBOs as they are, with no embedding."""

from neal import SimulatedAnnealingSampler

from gridanneal.model import Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.samplers.backend import DimodBackend
from gridanneal.solvers.samplers.solver import plan_with_sampler

SWEEPS = 300


def solve_neal(problem: Problem, model: str, options: SolveOptions) -> Solution:
    return plan_with_sampler(problem, model, options, DimodBackend(SimulatedAnnealingSampler(), num_sweeps=SWEEPS))
