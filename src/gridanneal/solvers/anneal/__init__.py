"""`anneal`: simulated annealing over whole on/off paths of units, guided by the Lagrangian dual that also bounds it."""

import numpy as np

from gridanneal.model import Problem
from gridanneal.solvers import grid
from gridanneal.solvers.anneal.edges import Cooling, EdgeSearch, hash_of
from gridanneal.solvers.anneal.moves import anneal, perturb
from gridanneal.solvers.anneal.network import NetworkRun
from gridanneal.solvers.anneal.run import Run, takes_walks
from gridanneal.solvers.core import Deadline, bound_and_sweep, random_state, tiny_problem, tiny_search
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.programme.fixed_commitment import solve_if_fixed
from gridanneal.util.kernel_loading import WarmUp, load_kernels


def solve(problem: Problem, model: str, options: SolveOptions) -> Solution:
    return _solve(problem, model, options, may_finish=True)


def solve_without_finish(problem: Problem, model: str, options: SolveOptions) -> Solution:
    """For a caller that goes on with HiGHS itself."""
    return _solve(problem, model, options, may_finish=False)


def _solve(problem: Problem, model: str, options: SolveOptions, *, may_finish: bool) -> Solution:
    warm_up(problem)
    if fixed := solve_if_fixed(problem, model, options):
        return fixed
    return (NetworkRun if problem.network else Run)(problem, model, options, may_finish=may_finish).solve()


def warm_up(problem: Problem | None = None) -> None:
    """Loads the kernels for that problem, or else all of them."""
    if problem is None:
        load_kernels([_walk, *warm_ups(None, with_lines=True)])
    else:
        load_kernels(warm_ups(problem, with_lines=problem.network is not None))


def warm_ups(problem: Problem | None, *, with_lines: bool) -> list[WarmUp]:
    for_walks = [_walk] if problem and takes_walks(problem) else []
    return [*grid.WARM_UPS * with_lines, _anneal, *for_walks, bound_and_sweep]


def _anneal() -> None:
    search = tiny_search()
    anneal(search, 1, 1.0)
    perturb(search)


def _walk() -> None:
    problem, on = tiny_problem(), np.ones((1, 2), np.bool_)
    edges = EdgeSearch(problem, "expected", problem.forecast.expected_mw, 1.0)
    edges.cool(on, Cooling(0, (1.0, 1.0), (0, 0)), [hash_of(on)], random_state(0), Deadline(0.0))
