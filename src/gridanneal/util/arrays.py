"""Array types, and a base class that keeps arrays from being changed."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_DTYPE_OF = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}


@dataclass(frozen=True, eq=False)
class FrozenArrays:
    """Holds each array field as a read-only copy of its declared type, so that concurrent solvers can share it."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type in _DTYPE_OF:
                array: np.ndarray = np.array(getattr(self, field.name), dtype=_DTYPE_OF[field.type], order="C")
                array.setflags(write=False)
                object.__setattr__(self, field.name, array)
