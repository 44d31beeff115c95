"""Small runs of the `qpu` backend against the fake API."""

import math
import time
from contextlib import closing

import dimod

from gridanneal.solvers.qpu_access import QpuAccess
from gridanneal.solvers.samplers.qpu.hardware import DWaveQpu

BQM = dimod.generators.ran_r(500, 8, seed=1).change_vartype("BINARY", inplace=False)
LOWEST_ENERGY = dimod.ExactSolver().sample(BQM).first.energy


def sample(access=None, reads=20, time_limit_s=math.inf):
    """The time limit starts once the chip is known."""
    with closing(DWaveQpu(access or QpuAccess())) as backend:
        backend.capacity(math.inf)
        return backend.sample(BQM, reads, 0, time.perf_counter() + time_limit_s), backend.details()
