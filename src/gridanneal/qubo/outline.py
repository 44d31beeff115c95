"""A QUBO's size, terms and heat map, found without expanding its squares."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridanneal.model import Floats
from gridanneal.qubo.chip import ChipQubo
from gridanneal.qubo.factored import FactoredQubo, Squares

_MOST_CELLS = 72
"""Along each side of a heat map."""


@dataclass(frozen=True, eq=False)
class Outline:
    whole_day: bool
    variables: int
    couplers: int
    term_sizes: dict[str, int]
    """How many coefficients or squared forms each term holds."""
    cell_variables: int
    """Along each side of a cell."""
    heat_map: Floats
    """Upper triangular: the magnitudes in each cell of the linear biases and of each term's couplers, added up."""


def outline(qubo: ChipQubo | FactoredQubo) -> Outline:
    width = max(-(-qubo.variable_count // _MOST_CELLS), 1)
    if isinstance(qubo, FactoredQubo):
        return _of_factored(qubo, width)
    heat_map = _binned(sparse.csr_array(qubo.matrix), width, width).toarray()
    return Outline(False, qubo.variable_count, qubo.coupler_count, qubo.term_sizes, width, heat_map)


def _of_factored(qubo: FactoredQubo, width: int) -> Outline:
    first = np.arange(0, qubo.variable_count, width)
    heat_map, linear = np.zeros((len(first), len(first))), np.zeros(qubo.variable_count)
    term_sizes, coupled = {}, sparse.csr_array((qubo.variable_count, qubo.variable_count), dtype=bool)
    for name, term in qubo.terms.items():
        weight, biases = qubo.weights[name], term.linear()
        linear += weight * biases
        if isinstance(term, Squares):
            term_sizes[name] = len(term.target)
            heat_map += weight * _binned_square(term.forms, width)
        else:
            couplers = term.couplers()
            term_sizes[name] = int(np.count_nonzero(biases)) + couplers.nnz
            if couplers.nnz:
                heat_map += weight * _binned(couplers, width, width).toarray()
                coupled += couplers.astype(bool)
    heat_map += np.diag(np.add.reduceat(np.abs(linear), first))
    return Outline(True, qubo.variable_count, qubo.count_couplers(coupled), term_sizes, width, heat_map)


def _binned_square(forms: sparse.csr_array, width: int) -> Floats:
    """A form's couplers are twice the products of its coefficients, so binning the forms bins the couplers."""
    by_cell = _binned(forms, 1, width)
    by_cell.sum_duplicates()
    products = (by_cell.T @ by_cell).toarray()
    # A variable's product with itself is a linear bias.
    own = np.bincount(forms.indices // width, forms.data**2, len(products))
    return 2 * np.triu(products, 1) + np.diag(np.maximum(products.diagonal() - own, 0))


def _binned(matrix: sparse.csr_array, height: int, width: int) -> sparse.csr_array:
    """An entry moves to its cell, and counts with its magnitude. Entries that share a cell add up when used."""
    rows, columns = matrix.shape
    bounds = np.append(matrix.indptr[:-1:height], matrix.nnz)
    cells = np.abs(matrix.data), matrix.indices // width, bounds
    return sparse.csr_array(cells, shape=(-(-rows // height), -(-columns // width)))
