"""Builds the `Storage` of one horizon."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridanneal.inputs.site.day import periods
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.tables.site import Site
from gridanneal.model import NO_STORAGE, Floats, Storage
from gridanneal.model.tolerance import NOTICEABLE_SHARE


def build_storage(site: Site, state: pd.DataFrame | None, horizon: Horizon, warnings: list[str]) -> Storage:
    """`state` is a checked one, indexed by name. It moves where a store starts, but not where it must end."""
    stores = site.storage.set_index("unit")
    if stores.empty:
        return NO_STORAGE
    energy_mwh, min_mwh = stores["energy_mwh"].to_numpy(), _or(stores["min_mwh"], 0.0)
    usual_mwh = _or(stores["initial_mwh"], (min_mwh + energy_mwh) / 2)
    initial_mwh = usual_mwh if state is None else _or(_carried_mwh(stores, state, warnings), usual_mwh)
    if len(low := stores.index[initial_mwh < min_mwh - NOTICEABLE_SHARE * energy_mwh]):
        warnings.append(f"{listed(low)} starts below min_mwh, so its starting level is its floor for the day")
    storage = Storage(
        names=tuple(stores.index),
        power_mw=stores["power_mw"].to_numpy(),
        energy_mwh=energy_mwh,
        efficiency=np.sqrt(stores["round_trip_efficiency"].to_numpy()),
        initial_mwh=initial_mwh,
        least_mwh=np.zeros((len(stores), horizon.steps)),
        charge_mw=stores["charge_mw"].to_numpy(),
        available_mw=periods.lowest_mw(pd.Series(np.inf, stores.index), site.availability, horizon),
        cost_per_mwh=_or(stores["cost_per_mwh"], 0.0),
        loss_share=1 - (1 - _or(stores["loss_per_h"], 0.0)) ** horizon.step_h,
        inflow_mw=periods.inflow_mw(stores["inflow_mw"].fillna(0.0), site.availability, horizon),
        holds_reserve=stores["holds_reserve"].to_numpy(),
    )
    highest_mwh = storage.highest_level_mwh(horizon.step_h)
    floor_mwh = np.minimum(np.minimum(min_mwh, initial_mwh)[:, None], highest_mwh)
    storage = replace(storage, floor_mwh=floor_mwh)
    if site.settings.storage_end == "free":
        return storage
    wanted_mwh = np.maximum(usual_mwh, min_mwh)
    return replace(storage, least_mwh=_end_levels(storage, wanted_mwh, highest_mwh, horizon, warnings))


def _or(given: pd.Series, default: Floats | float) -> Floats:
    return np.where(np.isnan(given.to_numpy()), default, given.to_numpy())


def _end_levels(
    storage: Storage, wanted_mwh: Floats, highest_mwh: Floats, horizon: Horizon, warnings: list[str]
) -> Floats:
    least_mwh, published_steps = np.zeros(highest_mwh.shape), (horizon.day_end - horizon.start) // horizon.step
    for steps in {published_steps, horizon.steps}:
        reach_mwh = highest_mwh[:, steps - 1]
        if storage.is_plain:  # The same but for its last digit, on which the digests of stored days rest.
            reach_mwh = storage.initial_mwh + storage.power_mw * storage.efficiency * steps * horizon.step_h
        least_mwh[:, steps - 1] = np.minimum(wanted_mwh, reach_mwh)
        slow = np.array(storage.names)[reach_mwh < wanted_mwh * (1 - NOTICEABLE_SHARE)]
        if steps == published_steps and len(slow):
            warnings.append(f"{listed(slow)} cannot get back to initial_mwh within the day, and aims as high as it can")
    return least_mwh


def most_reserve_mw(storage: Storage, step_h: float) -> Floats | float:
    """By step: a bound on the reserve that the stores can hold."""
    if not storage.holds_reserve.any():
        return 0.0
    usable_mwh = (storage.highest_level_mwh(step_h) - storage.floor_mwh) * storage.efficiency[:, None]
    most_mw = np.minimum(storage.most_discharge_mw + storage.most_charge_mw, usable_mwh / step_h)
    return np.asarray(most_mw[storage.holds_reserve].sum(axis=0))


def _carried_mwh(stores: pd.DataFrame, state: pd.DataFrame, warnings: list[str]) -> pd.Series:
    level_mwh = state["initial_mwh"].reindex(stores.index)
    if len(lacking := stores.index[level_mwh.isna()]):
        warnings.append(f"the starting state lacks {listed(lacking)}: the storage table's is used")
    if len(overfull := stores.index[level_mwh > stores["energy_mwh"] * (1 + NOTICEABLE_SHARE)]):
        warnings.append(f"the starting level of {listed(overfull)} is above energy_mwh: it starts full")
    return level_mwh.clip(upper=stores["energy_mwh"])
