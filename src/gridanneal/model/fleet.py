"""The thermal units over one horizon, with every duration and ramp in steps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridanneal.util.arrays import Bools, Floats, FrozenArrays, Ints, optional

LONG_STEPS = 1_000_000
"""Stands for "longer than any rule looks back"."""


@dataclass(frozen=True, eq=False)
class Fleet(FrozenArrays):
    """Arrays are by unit unless they say otherwise. A limit that does not apply is `inf`.

    The rules are those of pglib-uc. With `above` the output above `min_mw` (0 when off) and `reserve` the spinning
    reserve that a unit holds, in every step, starts and stops included:

        above[t] + reserve[t] - above[t - 1] <= ramp_up_mw
        above[t - 1] - above[t] <= ramp_down_mw
        output + reserve <= available_mw; <= start_limit_mw in a first step on; <= stop_limit_mw in a last step on

    The horizon's last step is no stop. A minimum time may run past the horizon.
    """

    names: tuple[str, ...]
    min_mw: Floats
    max_mw: Floats
    available_mw: Floats
    """[unit, step]: `max_mw` less outages and deratings. Below `min_mw`, the unit must be off."""
    min_cost_per_h: Floats
    """The cost of running at `min_mw`, no-load cost included."""
    segment_mw: Floats
    """[unit, segment]: widths that add up to `max_mw - min_mw`, padded with zeros."""
    segment_cost_per_mwh: Floats
    """[unit, segment]: padding repeats the last one. They fall where the cost curve is not convex."""
    start_off_steps: Ints
    """[unit, tier]: rising from 0. A start pays for the last tier whose time off it has reached."""
    start_cost: Floats
    """[unit, tier]: never falling; padding repeats the last tier, here and in `start_off_steps`."""
    min_up_steps: Ints
    """At least 1, as is `min_down_steps`."""
    min_down_steps: Ints
    initial_steps: Ints
    """Steps on (+) or off (-) before step 0; never 0."""
    initial_mw: Floats
    """Output before step 0: 0 when off, NaN when on at an unknown output (then no ramp or stop limit binds)."""
    must_run: Bools
    """On in every step in which its outages and minimum times let it run."""
    fast_start: Bools
    ramp_up_mw: Floats
    ramp_down_mw: Floats
    start_limit_mw: Floats
    stop_limit_mw: Floats
    extra_cost_per_mwh: Floats = optional(np.zeros((1, 1)))
    """[unit, step], or a lone 0: what each MWh costs beyond the cost curve. See `with_extra_cost`."""
    must_make_mw: Floats = optional(np.zeros((1, 1)))
    """[unit, step], or a lone 0. Where it is above 0, the unit is on and makes at least this."""
    co2_t_per_mwh: Floats = optional(np.zeros(0))
    """Empty where the site gives none. Its price is already in the costs."""
    holds_reserve: Bools = optional(np.ones(1, np.bool_))
    """Or a lone True. Only a problem with a network may have a unit that holds none."""

    def __len__(self) -> int:
        return len(self.names)

    def with_extra_cost(self, cost_per_mwh: Floats) -> "Fleet":
        """With each MWh dearer by [unit, step].

        A unit's mean goes into its cost curve, so the curves rank the units, and steady prices leave nothing by step.
        """
        extra = np.broadcast_to(self.extra_cost_per_mwh + cost_per_mwh, self.available_mw.shape)
        mean = np.where(np.ptp(extra, axis=1) > 0, extra.mean(axis=1), extra[:, 0])
        by_step = extra - mean[:, None]
        return replace(
            self,
            min_cost_per_h=self.min_cost_per_h + mean * self.min_mw,
            segment_cost_per_mwh=self.segment_cost_per_mwh + mean[:, None],
            extra_cost_per_mwh=by_step if by_step.any() else np.zeros((1, 1)),
        )

    @property
    def min_cost_by_step(self) -> Floats:
        """[unit, step], per hour. Like `by_step`, it has one column where no cost varies."""
        return self.min_cost_per_h[:, None] + self.min_mw[:, None] * self.extra_cost_per_mwh

    def by_step(self, cost_per_mwh: Floats) -> Floats:
        """[unit, segment, step] from [unit, segment], with each step's extra cost."""
        return cost_per_mwh[..., None] + self.extra_cost_per_mwh[:, None]

    @property
    def initially_on(self) -> Bools:
        return self.initial_steps > 0

    @property
    def full_load_cost_per_h(self) -> Floats:
        return self.min_cost_per_h + (self.segment_mw * self.segment_cost_per_mwh).sum(axis=1)

    @property
    def full_load_cost_per_mwh(self) -> Floats:
        """What a priority list ranks the units by."""
        return self.full_load_cost_per_h / np.maximum(self.max_mw, 1e-9)

    @property
    def typical_cost_per_mwh(self) -> float:
        """The size of the fleet's prices: at full load, weighted by capacity, and without their signs."""
        return float(np.abs(self.full_load_cost_per_h).sum() / (self.max_mw.sum() or 1.0))

    @cached_property
    def non_convex(self) -> Bools:
        return np.any(np.diff(self.segment_cost_per_mwh, axis=1) < 0, axis=1)

    @cached_property
    def hull_cost_per_mwh(self) -> Floats:
        """[unit, segment]: the slopes of the highest convex curve below each cost curve. They never fall."""
        hull = self.segment_cost_per_mwh.copy()
        for unit in np.flatnonzero(self.non_convex):
            hull[unit] = _convex_slopes(self.segment_mw[unit], hull[unit])
        hull.setflags(write=False)
        return hull

    @property
    def ramp_limited(self) -> Bools:
        """Units whose ramps can bind, and so link one step's dispatch to the next."""
        return np.minimum(self.ramp_up_mw, self.ramp_down_mw) < self.max_mw - self.min_mw


def _convex_slopes(width_mw: Floats, slope: Floats) -> Floats:
    """From each corner of the hull, the next is the point that the flattest chord reaches."""
    hull, first = slope.copy(), 0
    while first < len(slope) and width_mw[first:].any():
        reach_mw = width_mw[first:].cumsum()
        rise = (width_mw * slope)[first:].cumsum()
        chord = np.divide(rise, reach_mw, out=np.full(len(rise), np.inf), where=reach_mw > 0)
        hull[first:] = chord.min()
        first += int(chord.argmin()) + 1
    return np.maximum.accumulate(hull)
