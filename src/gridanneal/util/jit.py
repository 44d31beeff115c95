"""The numba settings and the random numbers that every compiled kernel shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from gridanneal.util.kernel_cache import cached_njit

Singles = NDArray[np.float32]
Records = NDArray[Any]
Record = Any
RandomState = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

NEVER = 1e30
"""The cost of what the rules forbid. It is finite, because the kernels are compiled to assume no infinities."""


# Kernels allocate nothing, so reference counting is off: its atomic updates on shared arrays would stall the threads.
_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that only other kernels call."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined_kernel(function: _Function) -> _Function:
    """A kernel in an inner loop, where passing its arguments would cost more than its work."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def merged_kernel(function: _Function) -> _Function:
    """Compiled only as a part of its callers. Alone, it would have the large kernels that it calls compiled again."""
    return cast(_Function, numba.njit(inline="always", no_cpython_wrapper=True, **_OPTIONS)(function))


def entry_kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    return cast(_Function, cached_njit(**_OPTIONS)(function))


def random_state(*seeds: int) -> RandomState:
    return np.random.SeedSequence([seed % 2**64 for seed in seeds]).generate_state(1, np.uint64).astype(np.uint64)


@kernel
def uniform(state: RandomState) -> float:
    """A number in (0, 1), by SplitMix64. Each search owns its state, so threads cannot disturb each other."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64(bits >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def below(state: RandomState, count: int) -> int:
    return int(uniform(state) * count)
