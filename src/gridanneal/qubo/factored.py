"""A QUBO as a sum of named terms, each a sum of squared linear forms or a sparse quadratic form."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gridanneal.model import Bools, Floats, Ints

if TYPE_CHECKING:
    import dimod

MAX_BQM_COUPLERS = 10_000_000

Entries = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, columns and values, which broadcast against each other."""


class QuboTooLargeError(ValueError):
    """The QUBO does not fit where it was to go."""


def _broadcast(entries: Entries) -> list[np.ndarray]:
    """Views, whose axes are ordered so that the columns rise: a large QUBO is then read and written in sequence."""
    arrays = np.broadcast_arrays(*entries)
    strides = [stride or arrays[0].strides[axis] for axis, stride in enumerate(arrays[1].strides)]
    return [array.transpose(np.argsort(strides)[::-1]) for array in arrays]


def _matrix(shape: tuple[int, int], entries: Iterable[Entries]) -> sparse.csr_array:
    parts = [_broadcast(part) for part in entries]
    if not parts:
        return sparse.csr_array(shape)
    index = np.int32 if max(shape) < 2**31 else np.int64
    rows, columns, values = (
        np.concatenate(arrays, axis=None, dtype=dtype)
        for arrays, dtype in zip(zip(*parts, strict=True), (index, index, np.float64), strict=True)
    )
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix.eliminate_zeros()
    return matrix


class Squares:
    """The sum over forms of (form . x - target)**2. No variable is in two forms of one term."""

    def __init__(self, size: int, target: ArrayLike, *entries: Entries) -> None:
        """Entries are (form, variable, coefficient)."""
        self.target: Floats = np.ravel(target).astype(np.float64)
        self.forms = _matrix((len(self.target), size), entries)
        self.constant = float(self.target @ self.target)

    def value(self, samples: Bools, target_shift: ArrayLike = 0.0) -> Floats:
        return ((samples @ self.forms.T - self.target - target_shift) ** 2).sum(axis=-1)

    def linear(self) -> Floats:
        forms = self.forms
        biases = forms.data * (forms.data - 2 * np.repeat(self.target, np.diff(forms.indptr)))
        return np.bincount(forms.indices, biases, forms.shape[1]).astype(np.float64, copy=False)

    def couplers(self) -> sparse.csr_array:
        return 2 * sparse.triu(self.forms.T @ self.forms, k=1, format="csr")

    def extreme_couplers(self) -> Floats:
        """Magnitudes among which are the smallest and the largest."""
        form = self.forms.tocoo().row
        magnitude = np.abs(self.forms.data)
        rising = magnitude[np.lexsort((magnitude, form))]
        return (2 * rising[:-1] * rising[1:])[form[:-1] == form[1:]]

    def form_of_variable(self) -> Ints:
        """-1 for a variable that is in no form."""
        form = np.full(self.forms.shape[1], -1, self.forms.indices.dtype)
        form[self.forms.indices] = np.repeat(np.arange(len(self.target)), np.diff(self.forms.indptr))
        return form


class Products:
    """A constant plus a sparse sum of value * x[i] * x[j]. Since x * x = x, an entry with i = j is linear.

    The entries are kept as given: an energy needs no matrix, which for a large fleet is slow to sort, and large.
    """

    def __init__(self, size: int, *entries: Entries, constant: float = 0.0) -> None:
        self._size, self.constant = size, constant
        self._entries = [_broadcast(part) for part in entries]

    @property
    def upper(self) -> sparse.csr_array:
        return self.couplers() + sparse.diags_array(self.linear(), format="csr")

    def value(self, samples: Bools) -> Floats:
        total = np.full(samples.shape[:-1], self.constant)
        for i, j, value in self._entries:
            total = total + ((samples[..., i] & samples[..., j]) * value).sum(axis=tuple(range(-i.ndim, 0)))
        return total

    def linear(self) -> Floats:
        linear = np.zeros(self._size)
        for i, j, value in self._entries:
            if (same := i == j).any():
                np.add.at(linear, i[same], value[same].astype(np.float64, copy=False))
        return linear

    def couplers(self) -> sparse.csr_array:
        pairs = [(i[kept], j[kept], value[kept]) for i, j, value in self._entries if (kept := i != j).any()]
        return _matrix((self._size, self._size), ((np.minimum(i, j), np.maximum(i, j), value) for i, j, value in pairs))

    def extreme_couplers(self) -> Floats:
        return np.abs(self.couplers().data)


Term = Squares | Products


@dataclass(frozen=True, eq=False)
class FactoredQubo:
    """Memory and the time for an energy are linear in the variables, however many couplers the squares stand for."""

    variable_count: int
    terms: Mapping[str, Term]
    weights: Mapping[str, float]

    def energy_by_term(self, samples: ArrayLike) -> dict[str, Floats]:
        """Weighted, for one sample [variable] or for many [sample, variable]."""
        values = self._checked(samples) == 1
        return {name: self.weights[name] * term.value(values) for name, term in self.terms.items()}

    def energy(self, samples: ArrayLike) -> Floats:
        """Constants included, so a term that is satisfied adds nothing."""
        return np.sum(list(self.energy_by_term(samples).values()), axis=0)

    @cached_property
    def coupler_count(self) -> int:
        """The pairs of variables that some term couples, counted without expanding the squares."""
        products = (abs(term.couplers()) for term in self.terms.values() if isinstance(term, Products))
        return self.count_couplers(sum(products, self._empty()))

    def count_couplers(self, in_products: sparse.csr_array) -> int:
        """`coupler_count`, for a caller that already has an entry for each pair that a `Products` term couples."""
        forms = [term.form_of_variable() for term in self.terms.values() if isinstance(term, Squares)]
        in_squares = sum(
            (-1) ** (count + 1) * _pairs_sharing(subset)
            for count in range(1, len(forms) + 1)
            for subset in combinations(forms, count)
        )
        i, j = in_products.tocoo(copy=False).coords
        counted = np.zeros(len(i), dtype=bool)
        for form in forms:
            counted |= ((of_i := form[i]) == form[j]) & (of_i >= 0)
        return in_squares + int((~counted).sum())

    def coefficient_range(self) -> tuple[float, float]:
        """The smallest and largest magnitude, zeros aside, among the linear biases and each term's couplers."""
        couplers = [self.weights[name] * term.extreme_couplers() for name, term in self.terms.items()]
        magnitudes = np.concatenate([np.abs(self._linear()), *couplers])
        largest = float(magnitudes.max(initial=0.0))
        return float(magnitudes[magnitudes > 0].min(initial=largest)), largest

    def to_bqm(self, max_couplers: int = MAX_BQM_COUPLERS) -> "dimod.BinaryQuadraticModel":
        """The same energies as a dimod model on the variables 0, 1, 2 and so on."""
        import dimod  # slow to import, and only samplers need it

        if self.coupler_count > max_couplers:
            raise QuboTooLargeError(f"the QUBO has {self.coupler_count:,} couplers, the limit is {max_couplers:,}")
        upper = sum((self.weights[name] * term.couplers() for name, term in self.terms.items()), self._empty()).tocoo()
        offset = sum(self.weights[name] * term.constant for name, term in self.terms.items())
        return dimod.BinaryQuadraticModel.from_numpy_vectors(
            self._linear(), (upper.row, upper.col, upper.data), offset, dimod.BINARY
        )

    def _linear(self) -> Floats:
        return np.sum([self.weights[name] * term.linear() for name, term in self.terms.items()], axis=0)

    def _empty(self) -> sparse.csr_array:
        return sparse.csr_array((self.variable_count, self.variable_count))

    def _checked(self, samples: ArrayLike) -> np.ndarray:
        values = np.asarray(samples)
        if values.shape[-1:] != (self.variable_count,) or not ((values == 0) | (values == 1)).all():
            raise ValueError(f"a sample is an array of {self.variable_count:,} values, each 0 or 1")
        return values


def _pairs_sharing(forms: tuple[Ints, ...]) -> int:
    """How many pairs of variables lie in one form in every one of these terms."""
    in_all = np.logical_and.reduce([form >= 0 for form in forms])
    if not in_all.any():
        return 0
    members = tuple(form[in_all] for form in forms)
    if len(members) == 1:
        sizes = np.bincount(members[0])
    else:
        _, sizes = np.unique(np.ravel_multi_index(members, [form.max() + 1 for form in members]), return_counts=True)
    return int((sizes * (sizes - 1) // 2).sum())
