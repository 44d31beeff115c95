"""The structured annealer: whole-unit moves, steered by the prices of a proven lower bound."""

from gridanneal.solvers.anneal.solver import solve, warm_up

__all__ = ["solve", "warm_up"]
