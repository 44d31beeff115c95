"""Builds the stores of one horizon."""

import numpy as np
import pandas as pd

from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.tables.site import Site
from gridanneal.model import NO_STORAGE, Storage

_ROUNDING_MWH = 1e-3


def build_storage(
    site: Site, state: pd.DataFrame | None, horizon: Horizon, published_steps: int, warnings: list[str]
) -> Storage:
    """`state` is a checked one, indexed by name. It moves where a store starts, but not where it must end."""
    stores = site.storage.set_index("unit")
    if stores.empty:
        return NO_STORAGE
    usual_mwh = stores["initial_mwh"].fillna(stores["energy_mwh"] / 2)
    initial_mwh = usual_mwh if state is None else _carried_mwh(stores, state, warnings).fillna(usual_mwh)
    efficiency = np.sqrt(stores["round_trip_efficiency"].to_numpy())
    least_mwh = np.zeros((len(stores), horizon.steps))
    for steps in {published_steps, horizon.steps} if site.settings.storage_end == "initial" else ():
        reach_mwh = initial_mwh + stores["power_mw"] * efficiency * steps * horizon.step_h
        least_mwh[:, steps - 1] = np.minimum(usual_mwh, reach_mwh)
        if steps == published_steps and len(slow := stores.index[reach_mwh < usual_mwh - _ROUNDING_MWH]):
            warnings.append(f"{listed(slow)} cannot get back to initial_mwh within the day, and charges throughout")
    return Storage(
        names=tuple(stores.index),
        power_mw=stores["power_mw"].to_numpy(),
        energy_mwh=stores["energy_mwh"].to_numpy(),
        efficiency=efficiency,
        initial_mwh=initial_mwh.to_numpy(),
        least_mwh=least_mwh,
    )


def _carried_mwh(stores: pd.DataFrame, state: pd.DataFrame, warnings: list[str]) -> pd.Series:
    level_mwh = state["initial_mwh"].reindex(stores.index)
    if len(lacking := stores.index[level_mwh.isna()]):
        warnings.append(f"the starting state lacks {listed(lacking)}: the storage table's is used")
    if len(overfull := stores.index[level_mwh > stores["energy_mwh"] + _ROUNDING_MWH]):
        warnings.append(f"the starting level of {listed(overfull)} is above energy_mwh: it starts full")
    return level_mwh.clip(upper=stores["energy_mwh"])
