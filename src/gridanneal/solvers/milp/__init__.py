"""The exact yardstick: the whole programme, solved by HiGHS."""

from gridanneal.solvers.milp.solver import solve, warm_ups
