"""Builds the QUBO of a set of moves."""

import numpy as np

from gridanneal.qubo import ChipQubo, PathMoves
from gridanneal.solvers.core import AVAILABLE, FOOT_ROOM, HOLDABLE, OUTPUT, SearchState, add_paths
from gridanneal.solvers.subproblems.expansion import Expansion

_MEASURES_BY_TERM: dict[str, slice | list[int]] = {
    "price_layers": slice(OUTPUT),
    "capacity": [OUTPUT, AVAILABLE],
    "surplus": [FOOT_ROOM],
    "reserve": [HOLDABLE],
}
_LARGE_QUANTILE = 1.0
_REPULSION = 1.0


def build_chip_qubo(search: SearchState, expansion: Expansion, moves: PathMoves) -> ChipQubo:
    model, count = expansion.model, moves.variable_count
    linear, supply_mw = np.zeros(count), np.zeros((count, *model.curvature.shape), np.float32)
    for sign, paths in ((1.0, moves.path), (-1.0, moves.on[moves.unit])):
        add_paths(search, model, moves.variable, moves.unit, paths, sign, linear, supply_mw)
    forms = (supply_mw * np.sqrt(model.curvature / 2)).transpose(2, 1, 0)
    squares = {
        name: np.concatenate(forms[measures]) for name, measures in _MEASURES_BY_TERM.items() if forms[measures].any()
    }
    squares["energy"] = np.einsum("vtm,tm->mv", supply_mw, expansion.energy_forms.astype(np.float32))
    squares = {name: rows[rows.any(axis=1)].astype(np.float64) for name, rows in squares.items() if rows.any()}
    size = np.abs(linear) + sum(np.square(rows).sum(axis=0) for rows in squares.values())
    largest = float(np.quantile(size, _LARGE_QUANTILE)) if count else 0.0
    # A few large moves would drown the rest. Shrunk so, each keeps the sign of its cost, alone or beside its like.
    shrink = largest / np.maximum(size, largest or 1.0)
    squares = {name: rows * np.sqrt(shrink) for name, rows in squares.items()}
    return ChipQubo(moves, linear * shrink, squares, np.full(count, _REPULSION * (largest or 1.0)))
