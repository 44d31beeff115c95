"""Solvers that hand a QUBO to a dimod sampler."""

from gridanneal.solvers.samplers.backend import DimodBackend, SharedDimodBackend
from gridanneal.solvers.samplers.qaoa import solve_qaoa_sim
from gridanneal.solvers.samplers.qpu import solve_qpu, solve_qpu_sim
from gridanneal.solvers.samplers.solver import plan_with_sampler, solve_neal, warm_up, warm_ups
from gridanneal.solvers.samplers.whole_day import solve_with_sampler
