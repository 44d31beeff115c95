"""The numba settings and the random numbers that every compiled kernel shares."""

import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Records = NDArray[Any]
Record = Any
RandomState = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_FOR_LINES = "grid"
"""The kernels in packages of this name are called by no others."""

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


def entry_kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    users_folder, digest = numba.config.CACHE_DIR, _source_digest(_FOR_LINES in function.__module__.split("."))
    numba.config.CACHE_DIR = os.path.join(users_folder or Path(__file__).with_name("__pycache__"), digest)
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


@functools.cache
def _source_digest(for_lines: bool) -> str:
    """Numba notices a change to a function's own file only, though its machine code holds that of all it calls."""
    root = Path(__file__).parents[1]
    paths = (path for path in sorted(root.rglob("*.py")) if for_lines or _FOR_LINES not in path.relative_to(root).parts)
    compiled = (source for source in map(Path.read_bytes, paths) if b"@kernel" in source or b"@entry_kernel" in source)
    return hashlib.sha256(b"".join([*compiled, (root / "model/tolerance.py").read_bytes()])).hexdigest()[:16]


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
