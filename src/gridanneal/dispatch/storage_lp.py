"""The columns and constraints of storage, for any programme that balances each step."""

from dataclasses import dataclass
from typing import Protocol

import highspy
import numpy as np

from gridanneal.dispatch.highs_runs import hold_columns
from gridanneal.dispatch.lp_builder import ABSENT, Program, values_at
from gridanneal.dispatch.offers import excess_mw
from gridanneal.model import Bools, Floats, Ints, Problem
from gridanneal.model.tolerance import TOLERANCE_MW

TIE_PRICE = 1e-6
"""In `money_unit`s per MW moved. It breaks ties, so that stores rest and nothing is traded unless that pays."""


@dataclass(frozen=True, eq=False)
class StorageColumns:
    """[store, step]"""

    charge: Ints
    discharge: Ints
    spill: Ints
    reserve: Ints
    problem: Problem

    def add_intake(self, program: Program, rows: Ints, coefficient: float) -> None:
        """Adds what all stores take, less what they give, to a row for each step."""
        program.add_terms(rows, self.charge, coefficient)
        program.add_terms(rows, self.discharge, -coefficient)

    def flows_mw(self, values: Floats) -> tuple[Floats, Floats]:
        return np.maximum(values[self.charge], 0.0), np.maximum(values[self.discharge], 0.0)

    def spill_mw(self, values: Floats) -> Floats:
        """As late as can be: a programme is free to spill now what would overflow later."""
        storage, step_h = self.problem.storage, self.problem.step_h
        spill_mw = np.clip(values_at(values, self.spill), 0.0, storage.inflow_mw)
        if not spill_mw.any():
            return spill_mw
        level_mwh = storage.level_mwh(*self.flows_mw(values), spill_mw, step_h)
        inflow_mw, kept_share = np.broadcast_to(storage.inflow_mw, spill_mw.shape), 1 - storage.loss_share
        # How much more each store could hold after a step, given that later steps may spill all their inflow.
        room_mwh = np.maximum(storage.energy_mwh[:, None] - level_mwh, 0.0)
        for step in range(spill_mw.shape[1] - 1, 0, -1):
            later_mwh = room_mwh[:, step] + (inflow_mw - spill_mw)[:, step] * step_h
            room_mwh[:, step - 1] = np.minimum(room_mwh[:, step - 1], later_mwh / np.maximum(kept_share, 1e-12))
        more_mwh = np.zeros(len(storage))
        for step_mw, step_room_mwh in zip(spill_mw.T, room_mwh.T, strict=True):
            unspilt_mwh = more_mwh * kept_share + step_mw * step_h
            more_mwh = np.minimum(unspilt_mwh, step_room_mwh)
            step_mw[:] = (unspilt_mwh - more_mwh) / step_h
        return spill_mw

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
        if not len(self.charge):
            return
        charging = program.add_columns(np.zeros(self.charge.shape), 1.0, integer=True)
        charge_mw, discharge_mw = self.problem.storage.most_charge_mw, self.problem.storage.most_discharge_mw
        for flow, limit_mw, change_mw in ((self.charge, 0.0, charge_mw), (self.discharge, discharge_mw, -discharge_mw)):
            rows = program.add_rows(upper=limit_mw + np.zeros(flow.shape))
            program.add_terms(rows, flow)
            program.add_terms(rows, charging, -change_mw)


def add_storage(program: Program, problem: Problem, cost_weight: float, tie_price: float) -> StorageColumns:
    """`cost_weight` turns money into the programme's objective. A store may work both ways, until that is barred."""
    storage, step_h = problem.storage, problem.step_h
    if not len(storage):
        none = np.zeros((0, problem.steps), np.int64)
        return StorageColumns(none, none, none, none, problem)
    charge_mw = storage.most_charge_mw
    discharge_mw = storage.most_discharge_mw
    tie_cost = tie_price * program.money_unit
    charge = program.add_columns(tie_cost, charge_mw)
    discharge = program.add_columns(tie_cost + storage.cost_per_mwh[:, None] * step_h * cost_weight, discharge_mw)
    shared_step = program.add_rows(upper=discharge_mw)
    program.add_terms(shared_step, charge, discharge_mw / np.where(charge_mw > 0, charge_mw, np.inf))
    program.add_terms(shared_step, discharge)
    level = program.add_columns(np.zeros(charge.shape), storage.energy_mwh[:, None], lower=storage.floor_mwh)
    inflow_mw = np.broadcast_to(storage.inflow_mw, charge.shape)
    spill = program.add_columns(0.0, inflow_mw, where=inflow_mw > 0)
    given_mwh = inflow_mw * step_h
    given_mwh[:, 0] += storage.initial_mwh * (1 - storage.loss_share)
    rows = program.add_rows(given_mwh, given_mwh)
    program.add_terms(rows, level)
    program.add_terms(rows[:, 1:], level[:, :-1], storage.loss_share[:, None] - 1)
    program.add_terms(rows, charge, -step_h * storage.efficiency[:, None])
    program.add_terms(rows, discharge, step_h / storage.efficiency[:, None])
    program.add_terms(rows, spill, step_h)
    wanted = storage.least_mwh > 0
    reached = program.add_rows(storage.least_mwh, where=wanted)
    missed = program.add_columns(problem.missed_level_price[:, None] * cost_weight, where=wanted)
    program.add_terms(reached, level)
    program.add_terms(reached, missed)
    return StorageColumns(charge, discharge, spill, _add_reserve(program, problem, charge, discharge, level), problem)


def _add_reserve(program: Program, problem: Problem, charge: Ints, discharge: Ints, level: Ints) -> Ints:
    storage = problem.storage
    holds = np.broadcast_to(storage.holds_reserve[:, None] & (problem.reserve_mw > 0), charge.shape)
    if not holds.any():
        return np.full(charge.shape, ABSENT)
    reserve = program.add_columns(0.0, where=holds)
    by_power = program.add_rows(upper=storage.most_discharge_mw, where=holds)
    for columns, sign in ((reserve, 1.0), (discharge, 1.0), (charge, -1.0)):
        program.add_terms(by_power, columns, sign)
    by_energy = program.add_rows(storage.floor_mwh, where=holds)
    program.add_terms(by_energy, level)
    program.add_terms(by_energy, reserve, -problem.step_h / storage.efficiency[:, None])
    return reserve


class StoreFlows(Protocol):
    """A plan, a dispatch or a schedule. Arrays are [store, step]."""

    @property
    def charge_mw(self) -> Floats: ...
    @property
    def discharge_mw(self) -> Floats: ...
    @property
    def spill_mw(self) -> Floats: ...


def missed_level_mwh(problem: Problem, flows: StoreFlows) -> Floats:
    """[store, step]"""
    return excess_mw(problem.storage.least_mwh, np.maximum(_level_mwh(problem, flows), 0.0))


def stores_hold_mw(problem: Problem, flows: StoreFlows) -> Floats:
    """By step: the reserve of all stores."""
    storage = problem.storage
    if not storage.holds_reserve.any():
        return np.zeros(problem.steps)
    by_energy_mw = (_level_mwh(problem, flows) - storage.floor_mwh) * storage.efficiency[:, None] / problem.step_h
    held_mw = np.minimum(storage.most_discharge_mw - flows.discharge_mw + flows.charge_mw, by_energy_mw)
    return (np.maximum(held_mw, 0.0) * storage.holds_reserve[:, None]).sum(axis=0)


def scheduled_cost(problem: Problem, discharge_mw: Floats, traded_mw: Floats) -> Floats:
    """By step: the stores' wear, and these trades."""
    cost_per_h = np.zeros(problem.steps)
    for price, mw in ((problem.storage.cost_per_mwh[:, None], discharge_mw), (problem.markets.price, traded_mw)):
        cost_per_h += (price * mw).sum(axis=0) if mw.size else 0.0
    return cost_per_h * problem.step_h


def _level_mwh(problem: Problem, flows: StoreFlows) -> Floats:
    spill_mw = flows.spill_mw if flows.spill_mw.size else np.zeros(flows.charge_mw.shape)
    return problem.storage.level_mwh(flows.charge_mw, flows.discharge_mw, spill_mw, problem.step_h)
