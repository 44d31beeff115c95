"""The solvers by name. Each is imported on first use, since each brings a heavy library."""

from importlib import import_module

from gridanneal.solvers.interface import Solution, SolveOptions, Solver

_ENTRY_POINTS = {
    "anneal": ("anneal", "solve"),
    "milp": ("milp", "solve"),
    "neal": ("samplers", "solve_neal"),
    "qpu": ("samplers", "solve_qpu"),
    "qpu-sim": ("samplers", "solve_qpu_sim"),
}
SOLVERS = tuple(_ENTRY_POINTS)

__all__ = ["SOLVERS", "Solution", "SolveOptions", "Solver", "load_solver"]


def load_solver(name: str) -> Solver:
    module, function = _ENTRY_POINTS[name]
    return getattr(import_module(f"{__name__}.{module}"), function)
