"""Array types, and a base class that keeps arrays from being changed."""

from dataclasses import Field, dataclass, field, fields
from typing import Any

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
        for each in fields(self):
            if each.type in _DTYPE_OF:
                array: np.ndarray = np.array(getattr(self, each.name), dtype=_DTYPE_OF[each.type], order="C")
                array.setflags(write=False)
                object.__setattr__(self, each.name, array)


def optional(default: Any) -> Any:
    """A field for a rule that most sites lack. While it `is_unset`, it changes no digest."""
    return field(default_factory=lambda: default, metadata={"unset": default})


def is_unset(record: object, its: Field[Any]) -> bool:
    """Whether an `optional` field holds nothing but its default."""
    if "unset" not in its.metadata:
        return False
    value, default = getattr(record, its.name), its.metadata["unset"]
    if isinstance(default, np.ndarray) and default.size:
        return bool(np.array_equal(value, np.broadcast_to(default, value.shape), equal_nan=True))
    return value is None or (default is not None and not len(value))


def sum_by(group: Ints, values: Floats, count: int) -> Floats:
    """[group, ...]: the sum of the rows of `values` in each of `count` groups."""
    width = int(np.prod(values.shape[1:]))
    place = (group[: len(values), None] * width + np.arange(width)).ravel()
    return np.bincount(place, values.ravel(), count * width).astype(float, copy=False).reshape(count, *values.shape[1:])
