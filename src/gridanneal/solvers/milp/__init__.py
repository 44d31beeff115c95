"""The exact yardstick: a tight three-binary formulation, solved by HiGHS."""

from gridanneal.solvers.milp.solver import solve
