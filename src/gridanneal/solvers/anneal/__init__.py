"""`anneal`: simulated annealing over whole on/off paths of units, guided by the Lagrangian dual that also bounds it."""

from gridanneal.model import Problem
from gridanneal.solvers.anneal.moves import anneal, perturb
from gridanneal.solvers.anneal.run import Run
from gridanneal.solvers.core import SearchState, load_kernels
from gridanneal.solvers.interface import Solution, SolveOptions


def solve(problem: Problem, model: str, options: SolveOptions) -> Solution:
    warm_up()
    return Run(problem, model, options).finish()


def warm_up() -> None:
    load_kernels(_run_kernels)


def _run_kernels(search: SearchState) -> None:
    anneal(search, 1, 1.0)
    perturb(search)
