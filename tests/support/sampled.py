"""A stand-in for a sampler, which needs no compiled kernel: the plan of `milp`, with a record of three QUBOs."""

from dataclasses import replace

import numpy as np

from gridanneal.qubo import ChipQubo, PathMoves
from gridanneal.solvers import SampledQubo, load_solver

OBJECTIVES = (30_000.0, 30_000.0, 24_000.0)


def recorded_sampler(**details):
    def solve(problem, model, options):
        solution, variable = load_solver("milp")(problem, model, options), np.arange(2)
        moves = PathMoves(solution.plan.on, variable, 0 * variable, np.zeros((2, problem.steps), bool))
        qubo = ChipQubo(moves, np.array([-1.0, 2.0]), {"balance": np.ones((1, 2))}, np.ones(2))
        samples = np.zeros((5, 2), np.int8) if options.keep_qubos else None
        sampled = [SampledQubo(2, 1, 5, 0.1, objective, qubo, samples) for objective in OBJECTIVES]
        start = {"objective_before_sampler": 36_000.0}
        return replace(solution, details=start | details, sampled=tuple(sampled[: options.sampler_problems]))

    return solve
