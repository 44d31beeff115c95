"""The single-unit subproblem, solved by dynamic programming."""
