"""The columns and constraints of storage, for any programme that balances each step."""

from dataclasses import dataclass

import numpy as np

from gridanneal.dispatch.lp_builder import Program
from gridanneal.model import Floats, Ints, Storage

WEAR_PRICE = 1e-6
"""Per MW moved. It only breaks ties, so that a store rests unless working saves money, and no cost includes it."""


@dataclass(frozen=True, eq=False)
class StorageColumns:
    """[store, step]"""

    charge: Ints
    discharge: Ints

    def add_intake(self, program: Program, rows: Ints, coefficient: float) -> None:
        """Adds what all stores take, less what they give, to a row for each step."""
        program.add_terms(rows, self.charge, coefficient)
        program.add_terms(rows, self.discharge, -coefficient)

    def flows_mw(self, values: Floats) -> tuple[Floats, Floats]:
        return np.maximum(values[self.charge], 0.0), np.maximum(values[self.discharge], 0.0)


def add_storage(program: Program, storage: Storage, steps: int, step_h: float, wear_price: float) -> StorageColumns:
    power_mw = np.broadcast_to(storage.power_mw[:, None], (len(storage), steps))
    columns = StorageColumns(program.add_columns(wear_price, power_mw), program.add_columns(wear_price, power_mw))
    shared_step = program.add_rows(upper=power_mw)
    program.add_terms(shared_step, columns.charge)
    program.add_terms(shared_step, columns.discharge)

    level = program.add_columns(np.zeros(power_mw.shape), storage.energy_mwh[:, None], lower=storage.least_mwh)
    before_mwh = np.zeros(power_mw.shape)
    before_mwh[:, 0] = storage.initial_mwh
    rows = program.add_rows(before_mwh, before_mwh)
    program.add_terms(rows, level)
    program.add_terms(rows[:, 1:], level[:, :-1], -1.0)
    program.add_terms(rows, columns.charge, -step_h * storage.efficiency[:, None])
    program.add_terms(rows, columns.discharge, step_h / storage.efficiency[:, None])
    return columns
