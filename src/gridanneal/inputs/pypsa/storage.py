"""Storage units and stores become rows of the storage table."""

from typing import Any

import numpy as np

from gridanneal.inputs.pypsa.draft import SiteDraft, varies
from gridanneal.inputs.pypsa.folder import Component
from gridanneal.inputs.rounding import PYPSA_ROUNDING_MW, SITE_ROUNDING_MW
from gridanneal.model import Floats


def add_storage_unit(draft: SiteDraft, store: Component) -> None:
    if not (size_mw := draft.capacity(store, "p_nom")):
        return
    into, out_of = draft.constant(store, "efficiency_store", 1), draft.constant(store, "efficiency_dispatch", 1)
    giving_mw = size_mw * np.maximum(store.values("p_max_pu", 1), 0)
    taking_mw = size_mw * np.maximum(-store.values("p_min_pu", -1), 0) * (into > 0)
    if out_of <= 0 or not (giving_mw.any() or taking_mw.any()):
        draft.leave_out(store, "having no power, or no efficiency_dispatch")
        return
    into = into if taking_mw.any() else out_of
    if into != out_of:
        draft.note(store, "energy is counted as for equal efficiencies both ways, which keeps the same flows")
    # A site's store loses the same share each way. Counting its energy in other units makes that exact.
    scale = np.sqrt(out_of / into)
    full_mwh, power_mw, charge_mw = size_mw * store.number("max_hours", 1), giving_mw.max(), taking_mw.max()
    initial_mwh, is_cyclic = _initial_mwh(draft, store, "state_of_charge", "cyclic_state_of_charge", full_mwh / 2)
    cost_per_mwh, inflow_mw = draft.constant(store, "marginal_cost", 0), store.values("inflow", 0)
    for attribute, lowest in (("marginal_cost", cost_per_mwh), ("inflow", inflow_mw.min())):
        if lowest < 0:
            draft.note(store, f"a negative {attribute} is raised to 0")
    name = _add(
        draft,
        store,
        np.array([0.0, initial_mwh, full_mwh]) * scale,
        np.maximum(inflow_mw, 0) * scale,
        is_cyclic,
        power_mw=power_mw,
        round_trip_efficiency=into * out_of,
        charge_mw=np.nan if charge_mw == power_mw else charge_mw,
        cost_per_mwh=max(cost_per_mwh, 0) * draft.snapshots.cost_scale or np.nan,
    )
    draft.add_periods(name, "max_mw", _limit_mw(draft, store, np.array([giving_mw, taking_mw])), np.inf)


def _limit_mw(draft: SiteDraft, store: Component, power_mw: Floats) -> Floats:
    """By snapshot: the one limit that a site has for both ways, from `power_mw[way, snapshot]`."""
    usual_mw = power_mw.max(axis=1, keepdims=True)
    limit_mw = np.where(power_mw < usual_mw, power_mw, np.inf).min(axis=0)
    if (np.minimum(usual_mw, limit_mw) < power_mw - PYPSA_ROUNDING_MW).any():
        draft.note(store, "where p_max_pu or p_min_pu is reduced, the lower power limits both ways")
    return np.asarray(limit_mw)


def add_store(draft: SiteDraft, store: Component) -> None:
    if not (size_mwh := draft.capacity(store, "e_nom")):
        return
    low_mwh, high_mwh = size_mwh * draft.constant(store, "e_min_pu", 0), size_mwh * draft.constant(store, "e_max_pu", 1)
    if low_mwh < 0:
        draft.note(store, "energy, and any standing_loss, is counted from the negative e_min_pu")
    initial_mwh, is_cyclic = _initial_mwh(draft, store, "e", "e_cyclic", (low_mwh + high_mwh) / 2)
    levels_mwh = np.array([low_mwh, initial_mwh, high_mwh]) - min(low_mwh, 0)
    # A store has no limit on power, and filling in one step is as good as none.
    power_mw = levels_mwh[-1] * draft.snapshots.energy_scale / draft.snapshots.step_h
    no_inflow_mw = np.zeros(len(draft.snapshots.labels))
    _add(draft, store, levels_mwh, no_inflow_mw, is_cyclic, power_mw=power_mw, round_trip_efficiency=1.0)


def _initial_mwh(draft: SiteDraft, store: Component, level: str, cyclic: str, half_mwh: float) -> tuple[float, bool]:
    """And whether the store is cyclic."""
    is_cyclic = bool(store.number(cyclic, 0))
    if (period := draft.snapshots.period) and period.is_multi_invest:
        cycles, restarts = (bool(store.number(f"{flag}_per_period", 0)) for flag in (cyclic, f"{level}_initial"))
        is_cyclic = cycles or (is_cyclic and not restarts)
    if not is_cyclic:
        return store.number(f"{level}_initial", 0), False
    draft.cyclic_stores += 1
    solved_mwh = float(store.values(level, np.nan)[-1])
    start = "half full" if np.isnan(solved_mwh) else "where the solved network has it"
    draft.note(store, f"cyclic: PyPSA chooses the first level; here it starts {start}, and ends each day no lower")
    return half_mwh if np.isnan(solved_mwh) else solved_mwh, True


def _add(
    draft: SiteDraft, store: Component, levels_mwh: Floats, inflow_mw: Floats, is_cyclic: bool, **columns: Any
) -> str:
    """`levels_mwh` are the lowest, the first and the highest."""
    snapshots = draft.snapshots
    if (scale := snapshots.energy_scale) != 1:
        draft.note(store, f"energy is multiplied by {scale:g}, as the stores' weighting is not the snapshots' length")
    low_mwh, initial_mwh, full_mwh = levels_mwh * scale
    if not low_mwh - SITE_ROUNDING_MW <= initial_mwh <= full_mwh + SITE_ROUNDING_MW:
        draft.note(store, "the first level is moved inside the store's range")
    initial_mwh = np.clip(initial_mwh, low_mwh, full_mwh) + 0.0
    if not 0 <= (loss := draft.constant(store, "standing_loss", 0)) <= 1:
        draft.note(store, "standing_loss is moved inside 0 to 1")
    kept_per_h = np.clip(1 - loss, 0, 1) ** (1 / scale)
    if loss and snapshots.steps_each > 1:
        draft.note(store, "standing_loss also acts between the steps of a snapshot")
    if loss and initial_mwh and not is_cyclic:
        draft.note(store, "the first level is raised by a snapshot's standing_loss, which PyPSA spares it")
        kept_share = kept_per_h**snapshots.length_h
        if (beyond_mwh := initial_mwh - full_mwh * kept_share) > 0:
            draft.note(store, "what does not fit of that raise is inflow, which may be spilled")
            inflow_mw[0] += beyond_mwh / snapshots.length_h
        initial_mwh = full_mwh if beyond_mwh > 0 else initial_mwh / kept_share
    usual_mw = 0.0 if varies(inflow_mw) else inflow_mw[0]
    details = {"min_mwh": low_mwh, "loss_per_h": 1 - kept_per_h, "inflow_mw": usual_mw}
    columns |= {column: value for column, value in details.items() if value}
    name = draft.add_row("storage", store, energy_mwh=full_mwh, initial_mwh=initial_mwh, **columns)
    draft.add_periods(name, "inflow_mw", inflow_mw, usual_mw)
    return name
