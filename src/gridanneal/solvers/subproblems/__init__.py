"""Chip-sized QUBOs: each a second-order model of the cost about the plan in hand. No sampler is needed to build one."""

from gridanneal.solvers.subproblems.series import (
    MOST_VARIABLES,
    WARM_UPS,
    QuboSeries,
    build_a_qubo,
    first_qubo,
    plan_commitment,
)
