"""A case's storage units, where our stores follow the same rules."""

from collections.abc import Iterator

import numpy as np

from gridanneal.inputs.rounding import PGLIB_ROUNDING_MW
from gridanneal.inputs.ucjl.document import Document
from gridanneal.inputs.ucjl.records import Store
from gridanneal.model import Floats
from gridanneal.model.storage import NO_STORAGE, Storage


def read_storage(document: Document) -> Storage:
    stores = document.stores
    if not stores:
        return NO_STORAGE

    def column(field: str) -> Floats:
        return np.array([getattr(store, field) for store in stores.values()])

    floor_mwh = document.by_step(store.min_mwh for store in stores.values())
    floor_mwh[:, -1] = np.maximum(floor_mwh[:, -1], column("last_min_mwh"))
    storage = Storage(
        names=tuple(stores),
        power_mw=column("max_discharge_mw"),
        charge_mw=column("max_charge_mw"),
        energy_mwh=column("max_mwh"),
        efficiency=column("charge_efficiency"),
        initial_mwh=column("initial_mwh"),
        least_mwh=np.zeros(floor_mwh.shape),
        floor_mwh=floor_mwh,
        cost_per_mwh=column("discharge_cost") * document.steps_per_h,
        loss_share=column("loss_share"),
    )
    out_of_reach = floor_mwh > storage.highest_level_mwh(1 / document.steps_per_h) + PGLIB_ROUNDING_MW
    for (name, store), is_short in zip(stores.items(), out_of_reach, strict=True):
        document.faults.add("Storage units", name, _faults(store))
        if is_short.any():
            document.faults.add("Storage units", name, ["it cannot charge up to its minimum levels"])
    return storage


def _faults(store: Store) -> Iterator[str]:
    lacking = {
        "Charge cost ($/MW)": any(store.charge_cost),
        "Minimum charge rate (MW)": any(store.min_charge_mw),
        "Minimum discharge rate (MW)": any(store.min_discharge_mw),
        "Last period maximum level (MWh)": store.last_max_mwh < store.max_mwh,
        "Initial level (MWh) above Maximum level (MWh)": store.initial_mwh > store.max_mwh,
        "a Charge efficiency other than the Discharge efficiency": store.charge_efficiency
        != store.discharge_efficiency,
        # Only a store with losses gains by it.
        "Allow simultaneous charging and discharging (true by default) with an efficiency below 1": (
            any(store.both_at_once) and store.charge_efficiency < 1
        ),
    }
    return (f"{feature} is not supported" for feature, is_used in lacking.items() if is_used)
