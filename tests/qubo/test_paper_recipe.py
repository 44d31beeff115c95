"""The `paper` recipe against the printed equations, written out again as plain loops."""

import numpy as np
import pytest

from gridanneal.model import Plan
from gridanneal.qubo import build_qubo, variable_count
from support.problems import paper_problem

VARCOST, STARTCOST, MINGEN, MAXGEN = (65, 25), (20_000, 50_000), (34, 250), (505, 900)
MINUP, MINDOWN, RESIDUAL = (2, 2), (1, 2), (468, 1245, 560)
N, T, B = 2, 3, 10


def printed_terms(x, relaxed):
    levels = paper_problem().forecast.level_mw
    p = [[2**b * (MAXGEN[k] - MINGEN[k]) / (2**B - 1) for b in range(B)] for k in range(N)]
    steps = x[:72].reshape(T, -1)
    bit, on, start = steps[:, : N * B].reshape(T, N, B), steps[:, N * B : N * B + N], steps[:, N * B + N :]
    every = [(t, k) for t in range(T) for k in range(N)]
    later = [(t, k) for t, k in every if t > 0]
    gen = {(t, k): MINGEN[k] * on[t, k] + p[k] @ bit[t, k] for t, k in every}
    scale = N**2 * max(VARCOST[k] * (MAXGEN[k] - MINGEN[k]) + STARTCOST[k] for k in range(N)) ** 2
    p_demand, d, terms = 2 * scale / np.min(p) ** 2, RESIDUAL, {}
    if relaxed:
        e_re, e_d = x[72:90].reshape(T, 2, 3), x[90:].reshape(T, 3)
        d = [e_d[t] @ levels[0, t] - sum(e_re[t, r] @ levels[1 + r, t] for r in range(2)) for t in range(T)]
        terms["energy_balance"] = 1e-2 * p_demand * (sum(d) - sum(RESIDUAL)) ** 2
        terms["one_level"] = 1e8 * p_demand * (((e_d.sum(1) - 1) ** 2).sum() + ((e_re.sum(2) - 1) ** 2).sum())
    stop = {(t, k): on[t - 1, k] - on[t, k] + start[t, k] for t, k in later}
    logic = [(on[t, k] - start[t, k]) ** 2 + on[t - 1, k] * (start[t, k] - on[t, k]) for t, k in later]
    up = [start[t, k] * (MINUP[k] * start[t, k] - on[t : t + MINUP[k], k].sum()) for t, k in every]
    return terms | {
        "cost": sum(VARCOST[k] * gen[t, k] + STARTCOST[k] * start[t, k] for t, k in every) ** 2,
        "demand": p_demand * sum((gen[t, 0] + gen[t, 1] - d[t]) ** 2 for t in range(T)),
        "min_up": 1e2 * scale * sum(up),
        "min_down": 1e2 * scale * sum(stop[t, k] * on[t : t + MINDOWN[k], k].sum() for t, k in later),
        "bits_only_when_on": 1e4 * scale * sum(bit[t, k].sum() * (1 - on[t, k]) for t, k in every),
        "start_logic": 1e6 * scale * sum(logic),
    }


@pytest.mark.parametrize("recipe", ["paper", "tuned"])
@pytest.mark.parametrize(("model", "count"), [("expected", 72), ("relaxed", 99)])
def test_variable_counts(model, count, recipe):
    assert variable_count(paper_problem(), model, 10) == count
    assert build_qubo(paper_problem(), model, 10, recipe).to_bqm().num_variables == count


@pytest.mark.parametrize("model", ["expected", "relaxed"])
def test_every_term_is_as_printed_and_in_the_printed_order(model):
    qubo = build_qubo(paper_problem(), model, 10, "paper")
    for sample in np.random.default_rng(0).integers(0, 2, (30, qubo.variable_count)):
        assert qubo.energy_by_term(sample) == pytest.approx(printed_terms(sample, model == "relaxed"), rel=1e-9)


def test_linear_cost_of_the_optimum():
    problem = paper_problem()
    optimum = Plan([[0, 1, 1], [1, 1, 1]], [[0, 345, 34], [468, 900, 526]], problem.forecast.expected_mw)
    qubo = build_qubo(problem, "expected", 20, "paper", squared_cost=False)
    assert qubo.energy_by_term(qubo.encode(optimum))["cost"] == pytest.approx(141_985, abs=0.1)
