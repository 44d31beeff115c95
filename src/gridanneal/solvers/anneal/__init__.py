"""`anneal`: simulated annealing over whole on/off paths of units, guided by the Lagrangian dual that also bounds it."""

import numpy as np

from gridanneal.model import Problem
from gridanneal.solvers import grid
from gridanneal.solvers.anneal.edges import Cooling, EdgeSearch, hash_of
from gridanneal.solvers.anneal.moves import anneal, perturb
from gridanneal.solvers.anneal.network import NetworkRun
from gridanneal.solvers.anneal.run import Run
from gridanneal.solvers.core import Deadline, SearchState, load_kernels, tiny_problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.programme.fixed_commitment import solve_if_fixed


def solve(problem: Problem, model: str, options: SolveOptions) -> Solution:
    return _solve(problem, model, options, may_finish=True)


def solve_without_finish(problem: Problem, model: str, options: SolveOptions) -> Solution:
    """For a caller that goes on with HiGHS itself."""
    return _solve(problem, model, options, may_finish=False)


def _solve(problem: Problem, model: str, options: SolveOptions, *, may_finish: bool) -> Solution:
    warm_up(with_lines=problem.network is not None)
    if fixed := solve_if_fixed(problem, model, options):
        return fixed
    return (NetworkRun if problem.network else Run)(problem, model, options, may_finish=may_finish).solve()


def warm_up(*, with_lines: bool = False) -> None:
    load_kernels(_run_kernels)
    if with_lines:
        grid.warm_up()


def _run_kernels(search: SearchState) -> None:
    anneal(search, 1, 1.0)
    perturb(search)
    problem, on = tiny_problem(), np.array(search.best_on)
    edges = EdgeSearch(problem, "expected", problem.forecast.expected_mw, 1.0)
    edges.cool(on, Cooling(0, (1.0, 1.0), (0, 0)), [hash_of(on)], search.random, Deadline(0.0))
