"""Builds the `Fleet` of one horizon: hours become steps, and tables become arrays."""

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import meant_h, steps_up
from gridanneal.inputs.site.day import periods
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.day.prices import with_prices
from gridanneal.inputs.site.tables.site import Site
from gridanneal.model import LONG_STEPS, Fleet, Floats, Ints
from gridanneal.model.switching_limits import without_impossible_switches

_LONGEST_RULE_STEPS = LONG_STEPS // 2
_SLOPE_ROUNDING = 1e-6
"""The share by which a slope may fall, and its curve still count as convex."""


def build_fleet(site: Site, units: pd.DataFrame, horizon: Horizon) -> Fleet:
    step_h, by_name = horizon.step_h, units["max_mw"].set_axis(pd.Index(units["unit"]))
    min_mw, max_mw = units["min_mw"].to_numpy(), units["max_mw"].to_numpy()
    min_up, min_down, initial = _minimum_times(units, step_h)
    min_cost_per_h, segment_mw, segment_cost = _running_costs(units, site.cost_curves)
    start_off_steps, start_cost = _start_tiers(units, site.start_costs, min_down, step_h)
    limits = units[["ramp_up_mw_per_h", "ramp_down_mw_per_h", "start_limit_mw", "stop_limit_mw"]].fillna(np.inf)
    ramp_up_mw_per_h, ramp_down_mw_per_h, start_limit_mw, stop_limit_mw = limits.to_numpy().T
    fleet = Fleet(
        names=tuple(units["unit"].tolist()),
        min_mw=min_mw,
        max_mw=max_mw,
        available_mw=periods.lowest_mw(by_name, site.availability, horizon),
        min_cost_per_h=min_cost_per_h,
        segment_mw=segment_mw,
        segment_cost_per_mwh=segment_cost,
        start_off_steps=start_off_steps,
        start_cost=start_cost,
        min_up_steps=min_up,
        min_down_steps=min_down,
        initial_steps=initial,
        initial_mw=np.where(initial > 0, np.clip(units["initial_mw"].to_numpy(), min_mw, max_mw), 0.0),
        must_run=units["must_run"].to_numpy(),
        fast_start=units["fast_start"].to_numpy(),
        ramp_up_mw=ramp_up_mw_per_h * step_h,
        ramp_down_mw=ramp_down_mw_per_h * step_h,
        start_limit_mw=start_limit_mw,
        stop_limit_mw=stop_limit_mw,
        must_make_mw=periods.must_make_mw(by_name, site.availability, horizon),
    )
    return with_prices(without_impossible_switches(fleet), units, site.prices, horizon)


def _rule_steps(hours: Floats, step_h: float) -> Ints:
    return np.clip(steps_up(hours, step_h), 0, _LONGEST_RULE_STEPS)


def _minimum_times(units: pd.DataFrame, step_h: float) -> tuple[Ints, Ints, Ints]:
    """Minimum up, minimum down and initial steps, such that what is left of a minimum time is rounded up."""
    initial_h = meant_h(units["initial_h"].fillna(-LONG_STEPS * step_h).to_numpy(), step_h)
    up_h, down_h = meant_h(units[["min_up_h", "min_down_h"]].to_numpy().T, step_h)
    on, so_far_h = initial_h > 0, np.abs(initial_h)
    up, down = np.maximum(_rule_steps(up_h, step_h), 1), np.maximum(_rule_steps(down_h, step_h), 1)
    left = _rule_steps(np.where(on, up_h, down_h) - so_far_h, step_h)
    # The time so far counts as at least one step. Where it is less, the minimum must grow to leave enough.
    minimum = np.maximum(np.where(on, up, down), left + 1)
    so_far = np.where(left > 0, minimum - left, np.clip(-steps_up(-so_far_h, step_h), minimum, LONG_STEPS))
    return np.where(on, minimum, up), np.where(on, down, minimum), np.where(on, so_far, -so_far)


def _positions(units: pd.DataFrame, rows: pd.DataFrame) -> Ints:
    return pd.Index(units["unit"]).get_indexer(pd.Index(rows["unit"]))


def _padded(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """[unit, rank] from rows with a `position` in the fleet. Ranks that a unit does not have are NaN."""
    return rows.assign(rank=rows.groupby("position").cumcount()).pivot(index="position", columns="rank", values=column)


def _running_costs(units: pd.DataFrame, curves: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """The cost per hour at `min_mw`, and the width and cost per MWh of each segment above it."""
    min_mw, max_mw = units["min_mw"].to_numpy(), units["max_mw"].to_numpy()
    slope = units["cost_per_mwh"].fillna(0).to_numpy()
    min_cost_per_h = units["no_load_cost"].fillna(0).to_numpy() + slope * min_mw
    if curves.empty:
        return min_cost_per_h, (max_mw - min_mw)[:, None], slope[:, None]
    points = curves.assign(position=_positions(units, curves)).sort_values(["position", "mw"], ignore_index=True)
    low_mw, high_mw = min_mw[points["position"]], max_mw[points["position"]]
    ahead = points.groupby("position")[["mw", "cost_per_h"]].shift(-1)
    points["slope"] = (ahead["cost_per_h"] - points["cost_per_h"]) / (ahead["mw"] - points["mw"])
    points["width"] = ahead["mw"].clip(low_mw, high_mw) - points["mw"].clip(low_mw, high_mw)
    points["at_min"] = points["cost_per_h"] + points["slope"].fillna(0) * (low_mw - points["mw"])
    before = points.groupby("position")["slope"].shift()
    falls = points["slope"] < before - _SLOPE_ROUNDING * before.abs().clip(lower=1)
    convex = ~np.isin(np.arange(len(units)), points["position"][falls])
    # A convex curve is the highest of its segments' lines. Of any other, only the segment at min_mw counts.
    reached = (points["mw"] <= low_mw) | ~points.duplicated("position")
    lines = points[points["slope"].notna() | ~points.duplicated("position", keep=False)]  # A lone point has no slope.
    at_min = lines[reached[lines.index]].groupby("position")["at_min"].last()
    at_min = at_min.mask(convex[at_min.index], lines.groupby("position")["at_min"].max())
    min_cost_per_h[at_min.index] = at_min
    segments = points[points["width"] > 0]
    linear = pd.DataFrame({"position": np.arange(len(units)), "width": max_mw - min_mw, "slope": slope})
    # A unit of fixed output has no segment. Its cost is all in min_cost_per_h, but its slope is still asked for.
    segments = pd.concat([segments, linear[~linear["position"].isin(segments["position"])]], ignore_index=True)
    width_mw = _padded(segments, "width").fillna(0).to_numpy(copy=True)
    width_mw[:, 0] += max_mw - min_mw - width_mw.sum(axis=1)  # A curve may end a rounding error short.
    slopes = _padded(segments, "slope").ffill(axis=1).to_numpy()
    return min_cost_per_h, width_mw, np.where(convex[:, None], np.maximum.accumulate(slopes, axis=1), slopes)


def _start_tiers(units: pd.DataFrame, tiers: pd.DataFrame, min_down: Ints, step_h: float) -> tuple[Ints, Floats]:
    flat_cost = units["start_cost"].to_numpy()
    if tiers.empty:
        return np.zeros((len(units), 1), dtype=np.int64), flat_cost[:, None]
    tiers = tiers.assign(position=_positions(units, tiers), off=_rule_steps(tiers["off_h"].to_numpy(), step_h))
    tiers = tiers.sort_values(["position", "off_h"]).drop_duplicates(["position", "off"], keep="last")
    first = tiers.drop_duplicates("position")
    # A start that comes before the first tier pays the unit's own start_cost, if that is lower.
    cheaper = (first["off"] > min_down[first["position"]]) & (flat_cost[first["position"]] < first["cost"])
    tiers.loc[first.index[~cheaper], "off"] = 0
    flat = pd.DataFrame({"position": np.arange(len(units)), "off": 0, "cost": flat_cost})
    tiers = pd.concat([flat[~flat["position"].isin(first["position"][~cheaper])], tiers], ignore_index=True)
    off_steps, cost = (np.fmax.accumulate(_padded(tiers, name).to_numpy(), axis=1) for name in ("off", "cost"))
    return off_steps.astype(np.int64), cost
