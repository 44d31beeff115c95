"""Storage units and stores become rows of the storage table."""

import numpy as np

from gridanneal.inputs.pypsa.draft import SiteDraft
from gridanneal.inputs.pypsa.folder import Component
from gridanneal.inputs.rounding import SITE_ROUNDING_MW


def add_storage_unit(draft: SiteDraft, store: Component) -> None:
    if not (size_mw := draft.capacity(store, "p_nom")):
        return
    giving, taking = draft.constant(store, "p_max_pu", 1), -draft.constant(store, "p_min_pu", -1)
    into, out_of = draft.constant(store, "efficiency_store", 1), draft.constant(store, "efficiency_dispatch", 1)
    if min(giving, taking, into, out_of) <= 0:
        draft.leave_out(store, "as it cannot both charge and discharge")
        return
    if giving != taking:
        draft.note(store, "charging and discharging power differ, and the lower is used for both")
    if into != out_of:
        draft.note(store, "energy is counted as for equal efficiencies both ways, which keeps the same flows")
    # A site's store loses the same share each way. Counting its energy in other units makes that exact.
    scale = np.sqrt(out_of / into)
    full_mwh = size_mw * store.number("max_hours", 1)
    initial_mwh = _initial_mwh(draft, store, "state_of_charge", "cyclic_state_of_charge", full_mwh / 2)
    _add(draft, store, size_mw * min(giving, taking), full_mwh * scale, initial_mwh * scale, into * out_of)


def add_store(draft: SiteDraft, store: Component) -> None:
    if not (size_mwh := draft.capacity(store, "e_nom")):
        return
    low_mwh, high_mwh = size_mwh * draft.constant(store, "e_min_pu", 0), size_mwh * draft.constant(store, "e_max_pu", 1)
    if low_mwh:
        draft.note(store, "energy is counted from e_min_pu")
    initial_mwh = _initial_mwh(draft, store, "e", "e_cyclic", (low_mwh + high_mwh) / 2)
    # A store has no limit on power, and filling in one step is as good as none.
    power_mw = (high_mwh - low_mwh) * draft.snapshots.energy_scale / draft.snapshots.step_h
    _add(draft, store, power_mw, high_mwh - low_mwh, initial_mwh - low_mwh, 1.0)


def _initial_mwh(draft: SiteDraft, store: Component, level: str, cyclic: str, half_mwh: float) -> float:
    is_cyclic = bool(store.number(cyclic, 0))
    if (period := draft.snapshots.period) and period.is_multi_invest:
        cycles, restarts = (bool(store.number(f"{flag}_per_period", 0)) for flag in (cyclic, f"{level}_initial"))
        is_cyclic = cycles or (is_cyclic and not restarts)
    if not is_cyclic:
        return store.number(f"{level}_initial", 0)
    draft.cyclic_stores += 1
    solved_mwh = float(store.values(level, np.nan)[-1])
    start = "half full" if np.isnan(solved_mwh) else "where the solved network has it"
    draft.note(store, f"cyclic: PyPSA chooses the first level; here it starts {start}, and ends each day no lower")
    return half_mwh if np.isnan(solved_mwh) else solved_mwh


def _add(
    draft: SiteDraft, store: Component, power_mw: float, full_mwh: float, initial_mwh: float, round_trip: float
) -> None:
    scale = draft.snapshots.energy_scale
    if scale != 1:
        draft.note(store, f"energy is multiplied by {scale:g}, as the stores' weighting is not the snapshots' length")
    if not -SITE_ROUNDING_MW <= initial_mwh <= full_mwh + SITE_ROUNDING_MW:
        draft.note(store, "the first level is moved inside the store's range")
    draft.add_row(
        "storage",
        store,
        power_mw=power_mw,
        energy_mwh=full_mwh * scale,
        round_trip_efficiency=round_trip,
        initial_mwh=np.clip(initial_mwh, 0, full_mwh) * scale,
    )
