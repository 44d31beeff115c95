"""A QUBO as a sum of named terms, each a sum of squared linear forms or a sparse quadratic form."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gridanneal.model import Floats, Ints

if TYPE_CHECKING:
    import dimod

MAX_BQM_COUPLERS = 10_000_000

Entries = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, columns and values, which broadcast against each other."""


class QuboTooLargeError(ValueError):
    """The QUBO does not fit where it was to go."""


def _matrix(shape: tuple[int, int], entries: Iterable[Entries]) -> sparse.csr_array:
    flat = [[array.ravel() for array in np.broadcast_arrays(*part)] for part in entries]
    rows, columns, values = (np.concatenate(arrays) for arrays in zip(*flat, strict=True))
    matrix = sparse.csr_array((values.astype(np.float64), (rows, columns)), shape=shape)
    matrix.eliminate_zeros()
    return matrix


class Squares:
    """The sum over forms of (form . x - target)**2. No variable is in two forms of one term."""

    def __init__(self, size: int, target: ArrayLike, *entries: Entries) -> None:
        """Entries are (form, variable, coefficient)."""
        self.target: Floats = np.ravel(target).astype(np.float64)
        self.forms = _matrix((len(self.target), size), entries)
        self.constant = float(self.target @ self.target)

    def value(self, samples: Floats) -> Floats:
        return ((samples @ self.forms.T - self.target) ** 2).sum(axis=-1)

    def linear(self) -> Floats:
        return self.forms.power(2).sum(axis=0) - 2 * self.target @ self.forms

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
        entries = self.forms.tocoo()
        form = np.full(self.forms.shape[1], -1)
        form[entries.col] = entries.row
        return form


class Products:
    """A constant plus a sparse sum of value * x[i] * x[j]. Since x * x = x, an entry with i = j is linear."""

    def __init__(self, size: int, *entries: Entries, constant: float = 0.0) -> None:
        self.upper = _matrix((size, size), ((np.minimum(i, j), np.maximum(i, j), value) for i, j, value in entries))
        self.constant = constant

    def value(self, samples: Floats) -> Floats:
        return ((samples @ self.upper) * samples).sum(axis=-1) + self.constant

    def linear(self) -> Floats:
        return self.upper.diagonal()

    def couplers(self) -> sparse.csr_array:
        return sparse.triu(self.upper, k=1, format="csr")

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
        values = self._checked(samples).astype(np.float64)
        return {name: self.weights[name] * term.value(values) for name, term in self.terms.items()}

    def energy(self, samples: ArrayLike) -> Floats:
        """Constants included, so a term that is satisfied adds nothing."""
        return np.sum(list(self.energy_by_term(samples).values()), axis=0)

    @cached_property
    def coupler_count(self) -> int:
        """The pairs of variables that some term couples, counted without expanding the squares."""
        forms = [term.form_of_variable() for term in self.terms.values() if isinstance(term, Squares)]
        in_squares = sum(
            (-1) ** (count + 1) * _pairs_sharing(subset)
            for count in range(1, len(forms) + 1)
            for subset in combinations(forms, count)
        )
        i, j = sum((abs(t.couplers()) for t in self.terms.values() if isinstance(t, Products)), self._empty()).nonzero()
        counted = np.zeros(len(i), dtype=bool)
        for form in forms:
            counted |= (form[i] == form[j]) & (form[i] >= 0)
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
    _, sizes = np.unique(np.ravel_multi_index(members, [form.max() + 1 for form in members]), return_counts=True)
    return int((sizes * (sizes - 1) // 2).sum())
