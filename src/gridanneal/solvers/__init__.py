"""Stage 5: from a problem to a plan. Each solver is imported on first use, since each brings a heavy library."""

from importlib import import_module

from gridanneal.config.solvers import SOLVERS
from gridanneal.solvers.interface import SampledQubo, Solution, SolveOptions, Solver


def load_solver(name: str) -> Solver:
    spec = SOLVERS[name]
    return getattr(import_module(f"{__name__}.{spec.package}"), spec.function)
