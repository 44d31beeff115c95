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


def build_chip_qubo(search: SearchState, expansion: Expansion, moves: PathMoves) -> ChipQubo:
    model, count = expansion.model, moves.variable_count
    linear, supply_mw = np.zeros(count), np.zeros((count, *model.curvature.shape), np.float32)
    for sign, paths in ((1.0, moves.path), (-1.0, moves.on[moves.unit])):
        add_paths(search, model, moves.variable, moves.unit, paths, sign, linear, supply_mw)
    forms = (supply_mw * np.sqrt(model.curvature / 2)).transpose(2, 1, 0)
    rows = {name: np.vstack([*forms[measures], np.zeros(count)]) for name, measures in _MEASURES_BY_TERM.items()}
    rows["energy"] = np.einsum("vtm,tm->mv", supply_mw, expansion.energy_forms)
    squares = {name: each[each.any(axis=1)] for name, each in rows.items() if each.any()}
    largest = (np.abs(linear) + sum(np.square(each).sum(axis=0) for each in squares.values())).max(initial=0.0)
    return ChipQubo(moves, linear, squares, np.full(count, largest or 1.0))
