"""`qpu`, a D-Wave quantum annealer, and `qpu-sim`, a simulation that takes the same embedded problem."""

from contextlib import closing

from gridanneal.model import Problem
from gridanneal.solvers.interface import Solution, SolveOptions
from gridanneal.solvers.samplers.qpu.simulated import SimulatedQpu
from gridanneal.solvers.samplers.solver import plan_with_sampler


def solve_qpu_sim(problem: Problem, model: str, options: SolveOptions) -> Solution:
    return plan_with_sampler(problem, model, options, SimulatedQpu(options.simulated_chip))


def solve_qpu(problem: Problem, model: str, options: SolveOptions) -> Solution:
    # D-Wave's client is slow to import, and no other solver needs it.
    from gridanneal.solvers.samplers.qpu.hardware import DWaveQpu

    with closing(DWaveQpu(options.qpu, options.sampler_problems)) as qpu:
        return plan_with_sampler(problem, model, options, qpu)
