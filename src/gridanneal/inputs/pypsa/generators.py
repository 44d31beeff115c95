"""Generators become units or renewables, and loads become demand."""

from typing import Any

import numpy as np

from gridanneal.inputs.pypsa.draft import SiteDraft, varies
from gridanneal.inputs.pypsa.folder import Component
from gridanneal.inputs.rounding import PYPSA_ROUNDING_MW
from gridanneal.model import Floats


def add_load(draft: SiteDraft, load: Component) -> None:
    draft.add_fixed_infeed(load, load.number("sign", -1) * load.values("p_set", 0))


def add_generator(draft: SiteDraft, generator: Component) -> None:
    sign = generator.number("sign", 1)
    if not (size_mw := sign * draft.capacity(generator, "p_nom")):
        return
    low_mw, high_mw = size_mw * generator.values("p_min_pu", 0), size_mw * generator.values("p_max_pu", 1)
    if sign < 0:
        low_mw, high_mw = high_mw, low_mw
    cost_per_mwh = draft.constant(generator, "marginal_cost", 0) / sign * draft.snapshots.cost_scale
    if not generator.number("committable", 0):
        _add_always_on(draft, generator, size_mw, low_mw, high_mw, cost_per_mwh)
    elif sign < 0:
        draft.leave_out(generator, "being committable with a negative sign")
    else:
        _add_committable(draft, generator, size_mw, low_mw, np.maximum(high_mw, 0), cost_per_mwh)


def _add_always_on(
    draft: SiteDraft, generator: Component, size_mw: float, low_mw: Floats, high_mw: Floats, cost_per_mwh: float
) -> None:
    if (low_mw > high_mw + PYPSA_ROUNDING_MW).any():
        raise generator.refusal("is not committable and has p_min_pu above p_max_pu, so no plan exists")
    ramps_mw = _ramps_mw(draft, generator, size_mw)
    ramped = not np.isnan(ramps_mw).all()
    renewable = cost_per_mwh == 0 and varies(high_mw) and not ramped
    initial_mw = generator.number("p_init", np.nan) * generator.number("sign", 1)
    if varies(low_mw) or low_mw[0] < 0 or (renewable and low_mw[0] > 0):
        draft.note(generator, "the lowest output is a fixed series, and only the output above it is planned")
        draft.add_fixed_infeed(generator, low_mw)
        draft.constant_cost += cost_per_mwh * low_mw.sum() * draft.snapshots.length_h
        if ramped and varies(low_mw):
            draft.note(generator, "ramps bind only the output above the varying p_min_pu")
        initial_mw, low_mw, high_mw = initial_mw - low_mw[0], np.zeros_like(low_mw), np.maximum(high_mw - low_mw, 0)
    if not high_mw.any():
        return
    if renewable:
        draft.add_series("renewables", generator, high_mw)
        return
    rules = {"start_cost": 0, "min_up_h": 0, "min_down_h": 0, "initial_h": draft.snapshots.length_h, "must_run": True}
    high_mw = np.maximum(high_mw, low_mw)
    _add_unit(draft, generator, low_mw[0], high_mw, ramps_mw, initial_mw, {"cost_per_mwh": cost_per_mwh} | rules)


def _add_committable(
    draft: SiteDraft, generator: Component, size_mw: float, low_mw: Floats, high_mw: Floats, cost_per_mwh: float
) -> None:
    snapshot_h, min_mw = draft.snapshots.length_h, max(low_mw.min(), 0)
    if varies(low_mw):
        draft.note(generator, "p_min_pu varies in time, and its lowest value is used")
    if low_mw.min() < 0:
        draft.note(generator, "a negative p_min_pu is raised to 0")
    up, down = generator.number("up_time_before", 1), generator.number("down_time_before", 0)
    initial_h = snapshot_h * (-down if down > 0 else up if up > 0 else np.nan)
    ramps_mw = _ramps_mw(draft, generator, size_mw)
    rules = {
        "cost_per_mwh": cost_per_mwh,
        "start_cost": _start_cost(draft, generator),
        "min_up_h": generator.number("min_up_time", 0) * snapshot_h,
        "min_down_h": generator.number("min_down_time", 0) * snapshot_h,
        "initial_h": initial_h,
        "no_load_cost": draft.constant(generator, "stand_by_cost", 0) * draft.snapshots.cost_scale,
        "start_limit_mw": _switch_limit_mw(draft, generator, "start_up", size_mw, min_mw, ramps_mw[0]),
        "stop_limit_mw": _switch_limit_mw(draft, generator, "shut_down", size_mw, min_mw, ramps_mw[1]),
    }
    initial_mw = generator.number("p_init", np.nan) * generator.number("sign", 1) if initial_h > 0 else np.nan
    _add_unit(draft, generator, min_mw, high_mw, ramps_mw, initial_mw, rules)


def _start_cost(draft: SiteDraft, generator: Component) -> float:
    start, stop = (draft.constant(generator, attribute, 0) for attribute in ("start_up_cost", "shut_down_cost"))
    if stop:
        draft.note(
            generator,
            "shut_down_cost is paid with each start, so a unit that begins on has one stop free, and one that "
            "ends on has paid for its next",
        )
    if start + stop < 0:
        draft.note(generator, "a negative start cost is raised to 0")
    return max(start + stop, 0)


def _ramps_mw(draft: SiteDraft, generator: Component, size_mw: float) -> list[float]:
    """Up and down in a snapshot, as the bus sees them; NaN for no limit."""
    ramps_mw = [abs(size_mw) * draft.constant(generator, f"ramp_limit_{way}", np.nan) for way in ("up", "down")]
    return ramps_mw if size_mw > 0 else ramps_mw[::-1]


def _switch_limit_mw(
    draft: SiteDraft, generator: Component, switch: str, size_mw: float, min_mw: float, ramp_mw: float
) -> float:
    attribute = f"ramp_limit_{switch}"
    limit_mw = size_mw * generator.number(attribute, np.nan)
    if limit_mw < min_mw - PYPSA_ROUNDING_MW:
        draft.note(generator, f"{attribute} is below p_min_pu, which forbids the switch")
        return max(limit_mw, 0.0)
    if np.fmin(limit_mw, size_mw) > min_mw + ramp_mw + PYPSA_ROUNDING_MW:
        draft.note(generator, f"{attribute} (1 if not set) is cut to p_min_pu plus one ramp")
    return float(np.maximum(limit_mw, min_mw))


def _add_unit(
    draft: SiteDraft,
    generator: Component,
    min_mw: float,
    high_mw: Floats,
    ramps_mw: list[float],
    initial_mw: float,
    rules: dict[str, Any],
) -> None:
    max_mw = max(high_mw.max(), min_mw)
    if initial_mw < min_mw - PYPSA_ROUNDING_MW or initial_mw > max_mw + PYPSA_ROUNDING_MW:
        draft.note(generator, "p_init is moved inside the unit's range")
    unit = draft.add_row(
        "units",
        generator,
        min_mw=min_mw,
        max_mw=max_mw,
        **rules,
        initial_mw=np.clip(initial_mw, min_mw, max_mw),
        ramp_up_mw_per_h=ramps_mw[0] / draft.snapshots.length_h,
        ramp_down_mw_per_h=ramps_mw[1] / draft.snapshots.length_h,
        fuel=generator.text("carrier") or None,
    )
    draft.add_availability(unit, high_mw, max_mw)
