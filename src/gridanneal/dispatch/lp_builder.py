"""A sparse linear or mixed-integer programme, put together from whole arrays and handed to HiGHS."""

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from gridanneal.model import Floats, Ints

ABSENT = -1
"""The index of a row or column that was left out. Terms that name it are dropped."""
_LEAST_COEFFICIENT = 1e-12
"""HiGHS drops smaller ones. Its default would lose shift factors that add up to more than the checker allows."""


class Program:
    """Minimises. Rows and columns come as arrays of indices in the caller's shape, and all arguments broadcast.

    Costs are given in money. HiGHS gets them in `money_unit`s, and so gives its objective and duals in those.
    """

    def __init__(self, money_unit: float = 1.0) -> None:
        self.money_unit = money_unit
        self._columns = _Table()
        self._rows = _Table()
        self._terms = _Table()

    def add_columns(
        self,
        cost: ArrayLike,
        upper: ArrayLike = np.inf,
        *,
        lower: ArrayLike = 0.0,
        where: ArrayLike = True,
        integer: bool = False,
    ) -> Ints:
        return self._columns.add_numbered(where, cost, lower, upper, integer)

    def add_rows(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, *, where: ArrayLike = True) -> Ints:
        return self._rows.add_numbered(where, lower, upper)

    def add_terms(self, rows: Ints, columns: Ints, coefficient: ArrayLike = 1.0) -> None:
        """Terms for the same row and column add up."""
        present = (rows != ABSENT) & (columns != ABSENT) & np.not_equal(coefficient, 0)
        self._terms.add(present, rows, columns, coefficient)

    @property
    def integer_columns(self) -> Ints:
        return np.flatnonzero(self._columns.joined()[-1])

    def to_highs(self, **options: float | str) -> highspy.Highs:
        """A silent solver that holds the programme.

        `threads` is left alone on purpose: HiGHS keeps its scheduler from one instance to the next, and refuses to run
        with any number but the first that it was given, perhaps by another library. The default suits every number.
        """
        highs = highspy.Highs()
        for name, value in {"output_flag": False, "small_matrix_value": _LEAST_COEFFICIENT, **options}.items():
            _require(highs.setOptionValue(name, value), f"the option {name} = {value}")
        cost, lower, upper, integer = self._columns.joined()
        rows, columns, coefficients = self._terms.joined()
        matrix = csc_array((coefficients, (rows, columns)), shape=(self._rows.count, self._columns.count), dtype=float)
        sizes = (self._columns.count, self._rows.count, matrix.nnz)
        form = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
        arrays = (
            cost / self.money_unit,
            lower,
            upper,
            *self._rows.joined(),
            matrix.indptr,
            matrix.indices,
            matrix.data,
            integer,
        )
        _require(highs.passModel(*sizes, *form, *arrays), "the programme")
        return highs


def values_at(values: ArrayLike, indices: Ints) -> Floats:
    """A solution's values for these rows or columns, and 0 for those left out."""
    return np.append(values, 0.0)[indices]


def _require(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS refused {what}")


class _Table:
    """Records that arrive in batches, as one array for each field."""

    def __init__(self) -> None:
        self.count = 0
        self._batches: list[list[np.ndarray]] = []

    def add(self, where: ArrayLike, *fields: ArrayLike) -> np.ndarray:
        kept, *arrays = np.broadcast_arrays(where, *fields)
        self._batches.append([array[kept] for array in arrays])
        self.count += len(self._batches[-1][0])
        return kept

    def add_numbered(self, where: ArrayLike, *fields: ArrayLike) -> Ints:
        first = self.count
        kept = self.add(where, *fields)
        indices = np.full(kept.shape, ABSENT)
        indices[kept] = np.arange(first, self.count)
        return indices

    def joined(self) -> list[np.ndarray]:
        return [np.concatenate(field) for field in zip(*self._batches, strict=True)]
