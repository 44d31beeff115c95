"""A chip-sized QUBO. Its variables move units onto other valid paths, so it needs no penalty for the unit rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridanneal.model import Bools, Floats, Ints
from gridanneal.qubo.encoding import Samples

if TYPE_CHECKING:
    import dimod

GRADES = 4096
"""Coefficients are whole multiples of the largest over this: no annealer's controls resolve finer ones."""


@dataclass(frozen=True, eq=False)
class PathMoves:
    """What the variables mean. A move is one unit on another path; in a large fleet a variable makes several."""

    on: Bools
    """[unit, step]: the commitment when every variable is 0."""
    variable: Ints
    """By move, rising."""
    unit: Ints
    path: Bools
    """[move, step]"""

    @property
    def variable_count(self) -> int:
        return int(self.variable.max(initial=-1)) + 1

    @cached_property
    def rivals(self) -> Bools:
        """[variable, variable], above the diagonal: both move the same unit."""
        _, unit = np.unique(self.unit, return_inverse=True)
        moved = np.zeros((self.variable_count, unit.max(initial=-1) + 1), np.float32)
        moved[self.variable, unit] = 1
        return np.triu(moved @ moved.T > 0, 1)

    def is_valid(self, samples: Samples) -> Bools:
        """For each of [sample, variable]: it gives no unit two paths."""
        return ((samples @ self.rivals.astype(np.float32)) * samples).sum(axis=-1) == 0

    def commitment(self, sample: Samples) -> Bools:
        """Of one valid sample."""
        on, taken = self.on.copy(), sample[self.variable] > 0
        on[self.unit[taken]] = self.path[taken]
        return on


@dataclass(frozen=True, eq=False)
class ChipQubo:
    """The change in cost, to second order: `linear` . x, plus the square of each form . x, plus `repulsion`."""

    moves: PathMoves
    linear: Floats
    squares: Mapping[str, Floats]
    """By term: [form, variable]."""
    repulsion: Floats
    """By variable: two rivals cost the lesser of theirs more."""

    @property
    def variable_count(self) -> int:
        return len(self.linear)

    @property
    def coupler_count(self) -> int:
        return int(np.count_nonzero(np.triu(self.matrix, 1)))

    @property
    def term_sizes(self) -> dict[str, int]:
        """How many coefficients, squared forms or pairs of rivals each term holds."""
        forms = {name: len(forms) for name, forms in self.squares.items()}
        return {"cost": self.variable_count, **forms, "one_path": int(self.moves.rivals.sum())}

    @property
    def cost_per_energy(self) -> float:
        return self._scaled[1]

    @property
    def matrix(self) -> Floats:
        """Upper triangular, with the linear biases on the diagonal. As an Ising problem, |h| <= 1 and |J| <= 1/4."""
        return self._scaled[0]

    def energy(self, samples: Samples) -> Floats:
        """Of one sample [variable], or of many [sample, variable]."""
        return ((samples @ self.matrix) * samples).sum(axis=-1)

    def to_bqm(self) -> "dimod.BinaryQuadraticModel":
        """The same energies as a dimod model on the variables 0, 1, 2 and so on."""
        import dimod  # slow to import, and only samplers need it

        rows, columns = np.nonzero(np.triu(self.matrix, 1))
        couplers = rows, columns, self.matrix[rows, columns]
        return dimod.BinaryQuadraticModel.from_numpy_vectors(self.matrix.diagonal(), couplers, 0.0, dimod.BINARY)

    @cached_property
    def _scaled(self) -> tuple[Floats, float]:
        products = sum((forms.T @ forms for forms in self.squares.values()), np.zeros(self.moves.rivals.shape))
        couplers = 2 * np.triu(products, 1) + self.moves.rivals * np.minimum.outer(self.repulsion, self.repulsion)
        matrix = couplers + np.diag(self.linear + products.diagonal())
        largest = float(np.abs(matrix).max(initial=0.0)) or 1.0
        graded = np.round(matrix / largest * GRADES) / GRADES
        fields = np.abs(graded.sum(axis=0) + graded.sum(axis=1)) / 4
        # A power of two, so that the grades stay exact.
        shrink = float(2.0 ** np.ceil(np.log2(fields.max(initial=1.0))))
        return graded / shrink, largest * shrink
