"""An outline, found from the factored form, agrees with the expanded matrix."""

import numpy as np
import pytest

from gridanneal.qubo import ChipQubo, PathMoves, build_qubo, outline
from support.problems import make_problem, random_problem


def binned(matrix, width):
    first = np.arange(0, len(matrix), width)
    return np.add.reduceat(np.add.reduceat(matrix, first, axis=0), first, axis=1)


@pytest.mark.parametrize("bits", [1, 11])
@pytest.mark.parametrize(("model", "recipe"), [("expected", "tuned"), ("relaxed", "tuned"), ("relaxed", "paper")])
def test_a_whole_day(model, recipe, bits):
    qubo = build_qubo(random_problem(1, rules=True), model, bits, recipe)
    found, linear = outline(qubo), qubo.to_bqm().linear
    couplers = sum(qubo.weights[name] * abs(term.couplers()) for name, term in qubo.terms.items())
    matrix = couplers.toarray() + np.diag([abs(linear[variable]) for variable in range(qubo.variable_count)])
    assert (found.variables, found.couplers) == (qubo.variable_count, couplers.nnz)
    assert list(found.term_sizes) == list(qubo.terms)
    assert found.heat_map == pytest.approx(binned(matrix, found.cell_variables), rel=1e-6)


def test_billions_of_couplers_make_a_small_map():
    units = [{"min_mw": 10, "max_mw": 50 + n, "cost_per_mwh": 20, "start_cost": 5} for n in range(500)]
    found = outline(build_qubo(make_problem(units, [9000.0] * 24), "expected", 10, "paper"))
    assert (found.couplers, found.cell_variables, found.term_sizes["demand"]) == (144_000 * 143_999 // 2, 2000, 24)
    assert ((found.heat_map > 0) == np.triu(np.ones((72, 72), bool))).all()


def test_a_chip_sized_qubo():
    rng, variable = np.random.default_rng(0), np.arange(101)
    moves = PathMoves(np.ones((51, 2), bool), variable, variable // 2, np.zeros((101, 2), bool))
    qubo = ChipQubo(moves, rng.normal(size=101), {"balance": rng.normal(size=(3, 101))}, np.ones(101))
    found = outline(qubo)
    assert (found.whole_day, found.cell_variables, found.term_sizes) == (False, 2, qubo.term_sizes)
    assert found.heat_map == pytest.approx(binned(np.abs(qubo.matrix), 2))
