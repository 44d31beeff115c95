"""Which fast-start units to start, or to keep on, in one step."""

import numpy as np

from gridanneal.evaluation.replay.balance import Balance, Balancer
from gridanneal.evaluation.replay.commitment import Commitment
from gridanneal.evaluation.replay.outlook import Outlook
from gridanneal.evaluation.replay.runs import RunFinder, Runs
from gridanneal.evaluation.replay.stores import Stores
from gridanneal.evaluation.replay.supply import Supply, dearest_price, negligible_mw
from gridanneal.model import Bools, Floats, Ints, Problem

_NOTICEABLE_SHARE = 0.05
"""Of a unit's `max_mw`. While there is no scarcity, a smaller error is no reason to overrule the plan for it."""
_LIKE_PRICE_SHARE = 0.1


class FastStarts:
    def __init__(
        self, problem: Problem, commitment: Commitment, balancer: Balancer, outlook: Outlook, stores: Stores | None
    ) -> None:
        self._problem, self._commitment, self._balancer = problem, commitment, balancer
        self._outlook, self._stores, self._finder = outlook, stores, RunFinder(problem, commitment)
        self._negligible_mw, self._dearest_price = negligible_mw(problem), dearest_price(problem)

    def call(self, step: int, now: Balance) -> Balance:
        """Adds runs to the commitment, the best per MW first, while any gains. Returns the step's balance with them."""
        commitment, gained = self._commitment, 0.0
        later_mw = self._outlook.load_after_mw(step, now.residual_mw)
        ahead_mw = later_mw - self._outlook.planned_load_mw[step + 1 :]
        considered = self._considered(step, now, ahead_mw)
        if not considered.any():
            return now
        later_mw = later_mw - self._committed_mw(step, ahead_mw)
        # Small units that are cheap per MW can leave a rest for a large one, which would have done alone.
        shortcut_gain, shortcut_on = 0.0, commitment.on
        while len(units := np.flatnonzero(considered & self._finder.possible(step, now.unit_price))):
            runs = self._finder.find(step, units, now, self._later_supply(step, now), later_mw)
            if not len(chosen := self._choice(runs, now)):
                break
            best = runs.gain.argmax(axis=0, keepdims=True)
            if gained + runs.gain[best[0]] > shortcut_gain and runs.mw[best[0], 0] >= now.shortfall_mw:
                shortcut_gain, shortcut_on = gained + runs.gain[best[0]], commitment.on.copy()
                shortcut_on[units[best]] = self._rows(step, runs, best)
            chosen, now = self._added(step, runs, chosen, now)
            gained += runs.gain[chosen].sum()
            later_mw = later_mw - runs.mw[chosen, 1:].sum(axis=0)
        if shortcut_gain > gained:
            return self._cheaper_way(step, now, shortcut_on)
        return now

    def _considered(self, step: int, now: Balance, ahead_mw: Floats) -> Bools:
        """By unit. The plan has weighed every run against its own load, so only more load reopens the question."""
        fleet, commitment = self._problem.fleet, self._commitment
        if now.beyond_plan_mw > self._negligible_mw and now.price > self._dearest_price:
            return fleet.fast_start
        unplanned = commitment.was_on & ~commitment.planned_on[:, max(step - 1, 0)] & (step > 0)
        beyond_mw = np.where(commitment.was_on, ahead_mw.max(initial=now.beyond_plan_mw), now.beyond_plan_mw)
        return fleet.fast_start & (unplanned | (beyond_mw > _NOTICEABLE_SHARE * fleet.max_mw))

    def _committed_mw(self, step: int, ahead_mw: Floats) -> Floats:
        """By later step: what the runs of earlier steps will make of the load beyond the plan."""
        commitment, later = self._commitment, slice(step + 1, None)
        added = commitment.on[:, later] & ~commitment.planned_on[:, later]
        least_mw = self._problem.fleet.min_mw @ added
        return np.clip(ahead_mw, least_mw, least_mw + (commitment.ceiling_mw[:, later] * added).sum(axis=0))

    def _later_supply(self, step: int, now: Balance) -> Supply:
        supply = self._outlook.supply.since(step + 1)
        return self._stores.added_to(supply, step, now.flow_mw) if self._stores else supply

    def _choice(self, runs: Runs, now: Balance) -> Ints:
        """The run that gains most per MW that is wanted, and with it the next best while they fill half of that."""
        fleet = self._problem.fleet
        gaining = np.flatnonzero(runs.gain > self._negligible_mw * self._problem.shortfall_price * self._problem.step_h)
        if not len(gaining):
            return gaining
        if now.lines:
            wanted_mw = now.lines.dearer_mw(now.lines.unit_price[runs.unit[gaining]].max())
        else:
            wanted_mw = now.residual_mw - now.supply.below_mw(now.price)[0]
        wanted_mw = max(wanted_mw, self._negligible_mw)
        max_mw = np.maximum(fleet.max_mw[runs.unit[gaining]], self._negligible_mw)
        order = np.argsort(-runs.gain[gaining] / np.minimum(max_mw, wanted_mw), kind="stable")
        return gaining[order[: max(int(np.searchsorted(max_mw[order].cumsum(), wanted_mw / 2)), 1)]]

    def _added(self, step: int, runs: Runs, chosen: Ints, now: Balance) -> tuple[Ints, Balance]:
        """Commits these runs, or only the first if they turn out to meet the same need behind a line."""
        commitment, units = self._commitment, runs.unit[chosen]
        rows = commitment.on[units]
        commitment.set_rows(units, self._rows(step, runs, chosen))
        after = self._balancer.balance(step)
        if len(chosen) > 1 and now.lines and after.lines:
            before = now.lines.unit_price[units]
            if (before - after.lines.unit_price[units] > _LIKE_PRICE_SHARE * np.abs(before)).any():
                commitment.set_rows(units, rows)
                return self._added(step, runs, chosen[: len(chosen) // 2], now)
        return chosen, after

    def _rows(self, step: int, runs: Runs, chosen: Ints) -> Bools:
        since = np.arange(self._problem.steps) - step
        return self._commitment.on[runs.unit[chosen]] | (since >= 0) & (since < runs.least_steps[chosen, None])

    def _cheaper_way(self, step: int, now: Balance, on: Bools) -> Balance:
        """Takes this commitment instead, unless it sheds more."""
        commitment = self._commitment
        units = np.flatnonzero((on != commitment.on).any(axis=1))
        rows = commitment.on[units]
        commitment.set_rows(units, on[units])
        other = self._balancer.balance(step)
        if other.shortfall_mw <= now.shortfall_mw + self._negligible_mw:
            return other
        commitment.set_rows(units, rows)
        return now
