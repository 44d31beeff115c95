"""The runs that could be added to fast-start units in one step, and what each is expected to gain.

A run starts an idle unit, or keeps one on beyond its stop. It may join the unit's next planned run.
"""

from dataclasses import dataclass

import numpy as np

from gridanneal.evaluation.replay.balance import Balance
from gridanneal.evaluation.replay.commitment import Commitment
from gridanneal.evaluation.replay.outlook import remaining_share
from gridanneal.evaluation.replay.supply import Supply, in_steps, negligible_mw
from gridanneal.model import LAST_RESORT, LONG_STEPS, Bools, Floats, Ints, Problem, unit_rules


@dataclass(frozen=True, eq=False)
class Runs:
    """Arrays are by run, one for each unit. Steps count from the present one."""

    unit: Ints
    gain: Floats
    """At the best length; -inf where there is no valid one, or where waiting is better."""
    least_steps: Ints
    """The shortest valid length. Only that is committed: the rest is decided when more is known."""
    mw: Floats
    """[run, step]: the output that it adds, at the best length."""


class RunFinder:
    def __init__(self, problem: Problem, commitment: Commitment) -> None:
        self._problem, self._commitment = problem, commitment
        fleet, self._negligible_mw = problem.fleet, negligible_mw(problem)
        range_mw = fleet.max_mw - fleet.min_mw
        extra_per_h = fleet.full_load_cost_per_h - fleet.min_cost_per_h
        slope = np.divide(extra_per_h, range_mw, out=np.zeros(len(fleet)), where=range_mw > 0)
        at_min = np.divide(fleet.min_cost_per_h, fleet.min_mw, out=np.full(len(fleet), np.inf), where=fleet.min_mw > 0)
        self._cost_per_mwh = slope[:, None] + fleet.extra_cost_per_mwh
        self._least_cost_per_mwh = np.minimum(fleet.full_load_cost_per_mwh, at_min)[:, None] + fleet.extra_cost_per_mwh
        self._min_cost_per_h, self._remaining_share = fleet.min_cost_by_step, remaining_share(problem)
        self._planned_start_cost = unit_rules.start_cost_after(
            fleet, unit_rules.steps_in_state(fleet, commitment.planned_on)
        )

    def possible(self, step: int, price: Floats | float) -> Bools:
        """By unit: whether a run would change this step, and could pay at this price."""
        fleet, commitment = self._problem.fleet, self._commitment
        rested = commitment.off_steps >= fleet.min_down_steps
        now = step % self._cost_per_mwh.shape[1]
        may_run = commitment.was_on | rested & (price > self._least_cost_per_mwh[:, now])
        reach_mw = np.minimum(commitment.most_mw, commitment.open_ceiling_mw[:, step])
        coming_down = commitment.ceiling_mw[:, step] < reach_mw - self._negligible_mw
        coming_down &= price > self._cost_per_mwh[:, now]
        return ~fleet.must_run & commitment.available[:, step] & np.where(commitment.on[:, step], coming_down, may_run)

    def find(self, step: int, units: Ints, now: Balance, later: Supply, later_mw: Floats) -> Runs:
        """`later_mw` is the load that `later` is expected to meet in each later step."""
        fleet, commitment, each = self._problem.fleet, self._commitment, np.arange(len(units))
        on = commitment.on[units, step:]
        length = np.arange(1, on.shape[1] + 1)
        in_this_run = np.logical_and.accumulate(on, axis=1)
        in_next_run = on & ~in_this_run
        next_start = np.where(in_next_run.any(axis=1), in_next_run.argmax(axis=1), 2 * LONG_STEPS)[:, None]
        added, joins = ~in_this_run & (length <= next_start), length == next_start
        runs_on = commitment.was_on[units] & ~on[:, 0]
        starts = ~commitment.was_on[units] & ~on[:, 0]

        may_stop = next_start - length >= fleet.min_down_steps[units, None]
        may_stop &= length >= (fleet.min_up_steps[units] * starts)[:, None]
        may_stop[:, -1] = True
        valid = added & (may_stop | joins) & np.logical_and.accumulate(commitment.available[units, step:], axis=1)

        # What is short later, and not now, can have a start of its own then. A unit that stops may not be back in time.
        capped_mw = np.minimum(later_mw, later.below_mw(self._problem.shortfall_price) + now.shortfall_mw)
        later_mw = np.where(runs_on[:, None], later_mw, capped_mw)
        mw, step_gain = self._step_gains(step, units, added, in_this_run, now, later, later_mw)
        gain = step_gain.cumsum(axis=1)

        tier = (commitment.off_steps[units, None] >= fleet.start_off_steps[units, 1:]).sum(axis=1)
        start_cost = fleet.start_cost[units, tier][:, None]
        restart_is_better = (length >= fleet.min_down_steps[units, None]) & (gain < -start_cost) & runs_on[:, None]
        worthwhile = valid & ~np.logical_or.accumulate(restart_is_better, axis=1)
        gain -= start_cost * starts[:, None]
        gain[:, :-1] += self._planned_start_cost[units, step + 1 :] * joins[:, :-1]
        gain = np.where(worthwhile, gain, -np.inf)
        best = gain.argmax(axis=1)

        # A run that gains nothing yet can wait, unless load is being shed and the unit needs time to come up.
        slow = commitment.start_mw[units] < (fleet.max_mw - fleet.min_mw)[units]
        due = runs_on | (step_gain[:, 0] > 0) | (starts & slow & (now.shortfall_mw > self._negligible_mw))
        best_gain = np.where(due, gain[each, best], -np.inf)
        return Runs(units, best_gain, valid.argmax(axis=1) + 1, mw * (length <= best[:, None] + 1))

    def _step_gains(
        self, step: int, units: Ints, added: Bools, in_this_run: Bools, now: Balance, later: Supply, later_mw: Floats
    ) -> tuple[Floats, Floats]:
        """[run, step]: the output that is added, and the cost that it displaces less its own."""
        fleet, commitment = self._problem.fleet, self._commitment
        rise_mw = np.minimum(fleet.ramp_up_mw, fleet.max_mw)[units, None] * np.arange(added.shape[1])
        reach_mw = commitment.most_mw[units, None] + rise_mw
        reach_mw = np.minimum(reach_mw, commitment.open_ceiling_mw[units, step:])
        room_mw = np.maximum(reach_mw - commitment.ceiling_mw[units, step:], 0.0) * (added | in_this_run)
        min_mw, price = fleet.min_mw[units, None] * added, in_steps(self._cost_per_mwh[units], slice(step, None))

        below_mw = now.supply.below_mw(price[:, :1]), later.below_mw(in_steps(price, slice(1, None)))
        dearer_mw = np.concatenate([now.residual_mw - below_mw[0], later_mw - below_mw[1]], axis=1)
        above_mw = np.minimum(np.maximum(dearer_mw - min_mw, 0.0), room_mw)
        mw = min_mw + above_mw
        saved_per_h = np.hstack(
            [_saved_per_h(now.supply, np.array([now.residual_mw]), mw[:, :1]), _saved_per_h(later, later_mw, mw[:, 1:])]
        )
        floor_per_h = in_steps(self._min_cost_per_h[units], slice(step, None)) * added
        gain_per_h = saved_per_h - (floor_per_h + price * above_mw)
        if now.lines:
            tried = now.lines.tried(units, min_mw[:, 0], room_mw[:, 0], price[:, 0])
            by_lines_per_h = self._within_lines(gain_per_h, tried.gain_per_h - floor_per_h[:, 0])
            gain_per_h = np.where(added | (room_mw > 0), by_lines_per_h, gain_per_h)
            mw[:, 0] = min_mw[:, 0] + tried.above_mw
        if self._problem.firm_load:
            if now.lines:
                served_mw, fits = tried.served_mw, tried.fits
            else:
                served_mw = mw[:, 0]
                fits = min_mw[:, 0] <= now.residual_mw - now.supply.below_mw(-self._problem.curtailment_price)
            # Output that nothing can take is no way to meet the load.
            served_mw = np.minimum(served_mw, np.clip(now.beyond_plan_mw, 0.0, now.shortfall_mw)) * fits
            gain_per_h[:, 0] += LAST_RESORT * self._problem.shortfall_price * served_mw
        return mw, gain_per_h * self._problem.step_h

    def _within_lines(self, one_bus_per_h: Floats, now_per_h: Floats) -> Floats:
        """[run, step]. What the lines change now fades like the error, and takes no gain past the present one."""
        most_per_h = np.outer(now_per_h - one_bus_per_h[:, 0], self._remaining_share[: one_bus_per_h.shape[1]])
        change_per_h = now_per_h[:, None] - one_bus_per_h
        return one_bus_per_h + np.clip(change_per_h, np.minimum(most_per_h, 0.0), np.maximum(most_per_h, 0.0))


def _saved_per_h(supply: Supply, load_mw: Floats, less_mw: Floats) -> Floats:
    return supply.cost_per_h(load_mw) - supply.cost_per_h(load_mw - less_mw)
