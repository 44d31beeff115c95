"""The stores' subproblem: their most profitable schedule at given prices for energy and reserve."""

from typing import NamedTuple

import numpy as np

from gridanneal.dispatch import stores_hold_mw
from gridanneal.dispatch.highs_runs import run_until
from gridanneal.dispatch.lp_builder import Program, values_at
from gridanneal.dispatch.storage_lp import add_storage
from gridanneal.model import Floats, Problem
from gridanneal.solvers.core.surrogate.storage import best_storing


class Response(NamedTuple):
    storing_mw: Floats
    """By step, as is `held_mw`."""
    held_mw: Floats
    cost: float
    """Of wear and missed levels."""


class _Flows(NamedTuple):
    charge_mw: Floats
    discharge_mw: Floats
    spill_mw: Floats


class StoreSubproblem:
    """Plain stores have a programme of their own, which takes microseconds. Others get the dispatch's rows."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._highs = problem, None
        if not problem.storage.is_plain:
            program = Program(problem.money_unit)
            self._stores = add_storage(program, problem, 1.0, tie_price=0.0)
            totals = program.add_columns(np.zeros((2, problem.steps)), lower=-np.inf)
            rows = program.add_rows(np.zeros(totals.shape), 0.0)
            program.add_terms(rows, totals, -1.0)
            self._stores.add_intake(program, rows[0], 1.0)
            program.add_terms(rows[1], self._stores.reserve)
            self._totals, self._highs = totals.astype(np.int32), program.to_highs(presolve="off", solver="simplex")

    def respond(self, price: Floats, reserve_price: Floats) -> Response:
        """A store may work both ways here, which only lowers a bound."""
        problem, highs = self._problem, self._highs
        if highs is None:
            storing_mw, missed_cost = best_storing(problem, price)
            return Response(storing_mw, np.zeros(problem.steps), missed_cost)
        cost = np.array([price, -reserve_price])
        highs.changeColsCost(cost.size, self._totals.ravel(), cost.ravel() / problem.money_unit)
        values = np.array(run_until(highs, np.inf).col_value)
        own_cost = highs.getObjectiveValue() * problem.money_unit - (cost * values[self._totals]).sum()
        flows = _Flows(*self._stores.flows_mw(values), values_at(values, self._stores.spill))
        held_mw = stores_hold_mw(problem, flows) * (problem.reserve_mw > 0)
        return Response(values[self._totals[0]], held_mw, float(own_cost))
