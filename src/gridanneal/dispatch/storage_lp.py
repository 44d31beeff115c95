"""The columns and constraints of storage, for any programme that balances each step."""

from dataclasses import dataclass

import highspy
import numpy as np

from gridanneal.dispatch.highs_runs import hold_columns
from gridanneal.dispatch.lp_builder import Program
from gridanneal.dispatch.offers import excess_mw
from gridanneal.model import Bools, Floats, Ints, Problem
from gridanneal.model.tolerance import TOLERANCE_MW

WEAR_PRICE = 1e-6
"""In `money_unit`s per MW moved. It breaks ties, so that a store rests unless working pays. No cost includes it."""


@dataclass(frozen=True, eq=False)
class StorageColumns:
    """[store, step]"""

    charge: Ints
    discharge: Ints
    power_mw: Floats

    def add_intake(self, program: Program, rows: Ints, coefficient: float) -> None:
        """Adds what all stores take, less what they give, to a row for each step."""
        program.add_terms(rows, self.charge, coefficient)
        program.add_terms(rows, self.discharge, -coefficient)

    def flows_mw(self, values: Floats) -> tuple[Floats, Floats]:
        return np.maximum(values[self.charge], 0.0), np.maximum(values[self.discharge], 0.0)

    def works_both_ways(self, values: Floats) -> Bools:
        """A linear programme does that at a negative price, to burn energy in the losses."""
        return np.asarray(np.minimum(*self.flows_mw(values)) > TOLERANCE_MW)

    def round_directions(self, highs: highspy.Highs, values: Floats) -> bool:
        """Bars the smaller flow wherever a store works both ways. Returns whether there was any."""
        smaller = np.where(values[self.charge] < values[self.discharge], self.charge, self.discharge)
        barred = smaller[self.works_both_ways(values)]
        if len(barred):
            hold_columns(highs, barred, 0.0)
        return bool(len(barred))

    def add_directions(self, program: Program) -> None:
        """A binary for each store and step: 1 lets it charge, and 0 discharge."""
        charging = program.add_columns(np.zeros(self.charge.shape), 1.0, integer=True)
        for flow, limit_mw, sign in ((self.charge, 0.0, -1.0), (self.discharge, self.power_mw, 1.0)):
            rows = program.add_rows(upper=limit_mw + np.zeros(flow.shape))
            program.add_terms(rows, flow)
            program.add_terms(rows, charging, sign * self.power_mw)


def add_storage(program: Program, problem: Problem, cost_weight: float, wear_price: float) -> StorageColumns:
    """`cost_weight` turns money into the programme's objective. A store may work both ways, until that is barred."""
    storage, step_h = problem.storage, problem.step_h
    power_mw = np.broadcast_to(storage.power_mw[:, None], (len(storage), problem.steps))
    charge, discharge = (program.add_columns(wear_price * program.money_unit, power_mw) for _ in range(2))
    shared_step = program.add_rows(upper=power_mw)
    program.add_terms(shared_step, charge)
    program.add_terms(shared_step, discharge)

    level = program.add_columns(np.zeros(power_mw.shape), storage.energy_mwh[:, None])
    before_mwh = np.zeros(power_mw.shape)
    before_mwh[:, 0] = storage.initial_mwh
    rows = program.add_rows(before_mwh, before_mwh)
    program.add_terms(rows, level)
    program.add_terms(rows[:, 1:], level[:, :-1], -1.0)
    program.add_terms(rows, charge, -step_h * storage.efficiency[:, None])
    program.add_terms(rows, discharge, step_h / storage.efficiency[:, None])

    wanted = storage.least_mwh > 0
    reached = program.add_rows(storage.least_mwh, where=wanted)
    program.add_terms(reached, level)
    program.add_terms(reached, program.add_columns(problem.missed_level_price[:, None] * cost_weight, where=wanted))
    return StorageColumns(charge, discharge, power_mw)


def missed_level_mwh(problem: Problem, charge_mw: Floats, discharge_mw: Floats) -> Floats:
    """[store, step]"""
    storage = problem.storage
    efficiency = storage.efficiency[:, None]
    gain_mwh = (charge_mw * efficiency - discharge_mw / efficiency).cumsum(axis=1) * problem.step_h
    return excess_mw(storage.least_mwh, np.maximum(storage.initial_mwh[:, None] + gain_mwh, 0.0))
