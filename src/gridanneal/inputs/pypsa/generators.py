"""Generators become units, renewables or markets, and loads become demand."""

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
    cost_per_mwh = generator.values("marginal_cost", 0) / sign * draft.snapshots.cost_scale
    if not generator.number("committable", 0):
        _add_always_on(draft, generator, size_mw, low_mw, high_mw, cost_per_mwh)
    elif sign < 0:
        draft.leave_out(generator, "being committable with a negative sign")
    else:
        _add_committable(draft, generator, size_mw, low_mw, np.maximum(high_mw, 0), cost_per_mwh)


def _add_always_on(
    draft: SiteDraft, generator: Component, size_mw: float, low_mw: Floats, high_mw: Floats, cost_per_mwh: Floats
) -> None:
    if (low_mw > high_mw + PYPSA_ROUNDING_MW).any():
        raise generator.refusal("is not committable and has p_min_pu above p_max_pu, so no plan exists")
    high_mw, snapshot_h = np.maximum(high_mw, low_mw), draft.snapshots.length_h
    ramps_mw, budget_mwh = _ramps_mw(draft, generator, size_mw), _budget_mwh(draft, generator)
    unlinked = np.isnan([*ramps_mw, budget_mwh]).all()
    is_market = unlinked and low_mw.min() < 0
    is_renewable = unlinked and not cost_per_mwh.any() and varies(high_mw)
    # Markets and renewables can always do nothing, and a unit makes at least nothing. What is beyond that is fixed.
    fixed_mw = (
        np.clip(0.0, low_mw, high_mw) if is_market or is_renewable else np.full(len(low_mw), min(low_mw.min(), 0))
    )
    if fixed_mw.any():
        draft.note(generator, "part of its output is a fixed series, and only the rest is planned")
        draft.add_fixed_infeed(generator, fixed_mw)
        draft.constant_cost += float(cost_per_mwh @ fixed_mw) * snapshot_h
    low_mw, high_mw = low_mw - fixed_mw, high_mw - fixed_mw
    if not (low_mw.any() or high_mw.any()):
        return
    if is_market:
        draft.add_market(generator, price=cost_per_mwh, buy_mw=high_mw, sell_mw=-low_mw)
    elif is_renewable:
        draft.add_series("renewables", generator, high_mw)
    else:
        rules = {"start_cost": 0, "min_up_h": 0, "min_down_h": 0, "initial_h": snapshot_h, "must_run": True}
        rules["max_mwh_per_day"] = budget_mwh - fixed_mw.sum() * snapshot_h
        initial_mw = generator.number("p_init", np.nan) * generator.number("sign", 1) - fixed_mw[0]
        unit = _add_unit(draft, generator, low_mw.min(), high_mw, cost_per_mwh, ramps_mw, initial_mw, rules)
        draft.add_periods(unit, "min_mw", low_mw, low_mw.min())


def _add_committable(
    draft: SiteDraft, generator: Component, size_mw: float, low_mw: Floats, high_mw: Floats, cost_per_mwh: Floats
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
        "start_cost": _start_cost(draft, generator),
        "min_up_h": generator.number("min_up_time", 0) * snapshot_h,
        "min_down_h": generator.number("min_down_time", 0) * snapshot_h,
        "initial_h": initial_h,
        "no_load_cost": draft.constant(generator, "stand_by_cost", 0) * draft.snapshots.cost_scale,
        "start_limit_mw": _switch_limit_mw(draft, generator, "start_up", size_mw, min_mw, ramps_mw[0]),
        "stop_limit_mw": _switch_limit_mw(draft, generator, "shut_down", size_mw, min_mw, ramps_mw[1]),
        "max_mwh_per_day": _budget_mwh(draft, generator),
    }
    initial_mw = generator.number("p_init", np.nan) * generator.number("sign", 1) if initial_h > 0 else np.nan
    _add_unit(draft, generator, min_mw, high_mw, cost_per_mwh, ramps_mw, initial_mw, rules)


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
    cost_per_mwh: Floats,
    ramps_mw: list[float],
    initial_mw: float,
    rules: dict[str, Any],
) -> str:
    max_mw = max(high_mw.max(), min_mw)
    if initial_mw < min_mw - PYPSA_ROUNDING_MW or initial_mw > max_mw + PYPSA_ROUNDING_MW:
        draft.note(generator, "p_init is moved inside the unit's range")
    unit = draft.add_unit(
        generator,
        cost_per_mwh,
        min_mw=min_mw,
        max_mw=max_mw,
        **rules,
        initial_mw=np.clip(initial_mw, min_mw, max_mw),
        ramp_up_mw_per_h=ramps_mw[0] / draft.snapshots.length_h,
        ramp_down_mw_per_h=ramps_mw[1] / draft.snapshots.length_h,
        fuel=generator.text("carrier") or None,
        co2_t_per_mwh=_co2_t_per_mwh(draft, generator),
    )
    draft.add_periods(unit, "max_mw", high_mw, max_mw)
    return unit


def _co2_t_per_mwh(draft: SiteDraft, generator: Component) -> float:
    """Of what reaches the bus; NaN for none."""
    if not (of_fuel := draft.carriers.co2_t_per_mwh(generator.text("carrier"))):
        return np.nan
    if (made_mwh := draft.constant(generator, "efficiency", 1) * generator.number("sign", 1)) > 0:
        return of_fuel / made_mwh
    draft.note(generator, "its emissions are not counted, as its efficiency or sign is not positive")
    return np.nan


def _budget_mwh(draft: SiteDraft, generator: Component) -> float:
    """NaN for none. Where `e_sum_max` is no day's budget it stays unread, and so is listed."""
    scale, sign = draft.snapshots.budget_scale, generator.number("sign", 1)
    mwh = generator.number("e_sum_max", np.inf) * sign * scale if scale and sign > 0 else np.inf
    return mwh if np.isfinite(mwh) else np.nan
