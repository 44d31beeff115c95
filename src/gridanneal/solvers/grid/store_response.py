"""The stores' part of the dual function with lines."""

import numpy as np

from gridanneal.dispatch.grid.blocks import CellProgrammes
from gridanneal.dispatch.grid.cells import network_of
from gridanneal.dispatch.highs_runs import run_until
from gridanneal.dispatch.lp_builder import Program
from gridanneal.dispatch.storage_lp import add_storage
from gridanneal.model import Floats, Problem
from gridanneal.solvers.grid.dual_function import Dual
from gridanneal.util.arrays import sum_by


class StoreResponse:
    """Their best schedule, each at its own bus's prices. A store may work both ways, which only lowers a bound."""

    def __init__(self, problem: Problem) -> None:
        self._problem, program = problem, Program(problem.money_unit)
        stores = add_storage(program, problem, 1.0, tie_price=0.0)
        own = np.array([stores.charge, stores.discharge, stores.reserve])
        self._columns = program.add_columns(np.zeros(own.shape))
        rows = program.add_rows(np.zeros(own.shape), 0.0)
        program.add_terms(rows, own)
        program.add_terms(rows, self._columns, -1.0)
        self._highs = program.to_highs(presolve="off", solver="simplex")

    def respond(
        self, programmes: CellProgrammes, dual: Dual, weight: Floats, multipliers: Floats, slope: Floats
    ) -> float:
        """Returns their loss, and takes their flows off the slope."""
        problem, highs, (layers, steps) = self._problem, self._highs, weight.shape
        entries = programmes.by_bus[:, network_of(problem).store_bus][dual.row]
        price = sum_by(dual.cell, entries * multipliers[:, None], weight.size)
        # A store's intake may be shed, and its output left over.
        shortfall, surplus = (each[:, None] * problem.step_h for each in programmes.penalties[:2])
        prices = np.array(
            [np.minimum(price, shortfall), -np.maximum(price, -surplus), 0 * price - dual.node_price[:, -1:]]
        )
        cost = np.einsum("klts,lt->kst", prices.reshape(3, layers, steps, -1), weight) / problem.money_unit
        highs.changeColsCost(cost.size, self._columns.ravel().astype(np.int32), cost.ravel())
        charge_mw, discharge_mw, held_mw = np.array(run_until(highs, np.inf).col_value)[self._columns]
        step = np.arange(weight.size) % steps
        given_mw = discharge_mw.T[step] * (price >= -surplus) - charge_mw.T[step] * (price <= shortfall)
        slope -= (entries * given_mw[dual.cell]).sum(axis=1)
        slope += held_mw.sum(axis=0)[step[dual.cell]] * (dual.row == programmes.balances)
        return float(highs.getObjectiveValue() * problem.money_unit)
