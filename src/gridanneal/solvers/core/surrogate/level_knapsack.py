"""The relaxed model's choice of levels, as a knapsack over the steps. No combinations are enumerated."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridanneal.model import Floats, Ints, NetLoad, Problem
from gridanneal.model.tolerance import TOLERANCE_MW
from gridanneal.model.unit_rules import within_deviation_limit
from gridanneal.solvers.core.surrogate.demand import DemandRange
from gridanneal.util.jit import NEVER, entry_kernel

_OPTIONS = 512
_KNAPSACK_WORK = 6_000_000
"""Bins times items: about 10 ms."""


class Sums(NamedTuple):
    """Sums of one item from each stage: for each narrow bin of the key, the one with the least score."""

    key: Floats
    score: Floats
    """`NEVER` marks an empty bin."""
    trail: NDArray[np.int16]
    """[stage, bin]: the item taken, and the bin before."""

    def items(self, bins: Ints) -> Ints:
        """[stage, sum]"""
        taken = np.empty((len(self.trail), len(bins)), np.int64)
        for stage in range(len(self.trail) - 1, -1, -1):
            taken[stage], bins = self.trail[stage, bins].T
        return taken

    def best(self, least_key: float, price: float) -> Ints | None:
        """The items of the sum with the least score plus `price` times its key, if any reaches `least_key`."""
        total = np.where(self.key >= least_key, self.score + price * self.key, NEVER)
        return self.items(np.array([total.argmin()]))[:, 0] if total.min() < NEVER / 2 else None


def binned_sums(keys: Floats, scores: Floats, bins: int, window: tuple[float, float] = (-NEVER, NEVER)) -> Sums:
    """`keys` and `scores` are [stage, item]. Every partial sum of keys lies in `window`; the extremes are kept."""
    key, score = np.zeros((2, bins)), np.full((2, bins), NEVER)
    trail = np.zeros((len(keys), bins, 2), np.int16)
    _add_stages(np.array(keys, order="C"), np.array(scores, order="C"), *window, key, score, trail)
    return Sums(key[len(keys) % 2], score[len(keys) % 2], trail)


@entry_kernel
def _add_stages(
    keys: Floats, scores: Floats, low: float, high: float, key: Floats, score: Floats, trail: NDArray[np.int16]
) -> None:
    bins = key.shape[1]
    score[0, 0] = least = most = 0.0
    for stage in range(len(keys)):
        old, new = stage % 2, 1 - stage % 2
        stage_least, stage_most = NEVER, -NEVER
        for item in range(keys.shape[1]):
            if scores[stage, item] < NEVER:
                stage_least, stage_most = min(stage_least, keys[stage, item]), max(stage_most, keys[stage, item])
        least, most = max(least + stage_least, low), min(most + stage_most, high)
        bins_per_key = (bins - 2) / max(most - least, TOLERANCE_MW)
        for slot in range(bins):
            score[new, slot] = NEVER
        for before in range(bins):
            if score[old, before] >= NEVER:
                continue
            for item in range(keys.shape[1]):
                if scores[stage, item] >= NEVER:
                    continue
                total_key, total_score = key[old, before] + keys[stage, item], score[old, before] + scores[stage, item]
                if not low <= total_key <= high:
                    continue
                slot = 1 + min(int((total_key - least) * bins_per_key), bins - 3)
                if total_key <= least + TOLERANCE_MW / len(keys):
                    slot = 0
                elif total_key >= most - TOLERANCE_MW / len(keys):
                    slot = bins - 1
                if total_score < score[new, slot]:
                    key[new, slot], score[new, slot] = total_key, total_score
                    trail[stage, slot, 0], trail[stage, slot, 1] = item, before


def _knapsack_bins(scores: Floats) -> int:
    """Few items need fine bins, to find the one sum that fits. Many items leave a near fit in any bin."""
    return int(np.clip(_KNAPSACK_WORK // np.count_nonzero(scores < NEVER), 256, 4096))


class LevelKnapsack:
    """A multiple-choice knapsack. Each step has up to some hundreds of options, each a level for every series."""

    def __init__(self, problem: Problem) -> None:
        forecast, self._limit, self._step_h = problem.forecast, problem.deviation_limit, problem.step_h
        self._level_mw = forecast.level_mw
        expected_mw = forecast.net_load(forecast.expected_mw).residual_mw
        self._least_sum_mw = float(expected_mw.sum()) - TOLERANCE_MW
        firm_share = np.where(forecast.is_demand[:, None], 1.0, -forecast.must_take_share)
        self._sums = []
        for step in range(forecast.level_mw.shape[1]):
            level_mw = forecast.level_mw[:, step]
            # Of two choices with one residual, that with more demand leaves more to curtail.
            score_mw = -firm_share[:, step, None] * level_mw
            score_mw[:, 1:][np.diff(level_mw) == 0] = NEVER
            self._sums.append(binned_sums(forecast.residual_sign[:, None] * level_mw, score_mw, _OPTIONS))
        filled = [np.flatnonzero(sums.score < NEVER) for sums in self._sums]
        width = max(map(len, filled))
        self._bins = np.array([np.pad(bins, (0, width - len(bins)), mode="edge") for bins in filled])
        residual_mw = np.array([sums.key[bins] for sums, bins in zip(self._sums, self._bins, strict=True)])
        demand_mw = -np.array([sums.score[bins] for sums, bins in zip(self._sums, self._bins, strict=True)])
        self.options = NetLoad(demand_mw, demand_mw - residual_mw)
        """[step, option], by rising residual."""
        self._deviation_mw = residual_mw - expected_mw[:, None]
        self.nearest: Ints | None = np.minimum((self._deviation_mw < 0).sum(axis=1), width - 1)
        """A plain choice that keeps the rules, near the expected residual. None if the storage allows none."""
        if self._limit:
            self.nearest = self._choose_within_storage(np.abs(self._deviation_mw), 0.0)

    def fits_storage(self, choice: Ints) -> bool:
        deviation_mw = self._deviation_mw[np.arange(len(choice)), choice]
        return within_deviation_limit(self._limit, deviation_mw, self._step_h)

    def narrowed(self, demand: DemandRange, rng: np.random.Generator) -> DemandRange:
        """Held to random options in a few random steps."""
        steps, options = self._bins.shape
        return demand.narrowed(rng.random(steps) < 2 / (steps + 1), self.load(rng.integers(0, np.full(steps, options))))

    def load(self, choice: Ints) -> NetLoad:
        chosen = np.arange(len(choice)), choice
        return NetLoad(self.options.demand_mw[chosen], self.options.curtailable_mw[chosen])

    def series_mw(self, choice: Ints) -> Floats:
        """[series, step]"""
        bins = np.take_along_axis(self._bins, choice[:, None], axis=1)
        levels = np.column_stack([sums.items(slot) for sums, slot in zip(self._sums, bins, strict=True)])
        return np.take_along_axis(self._level_mw, levels[:, :, None], axis=2)[:, :, 0]

    def choose(self, cost: Floats) -> Ints:
        """The option for each step, by `cost[step, option]`, such that the residual adds up to the expected one."""
        choice, price = self._choose_by_price(cost)
        choice = self._refine(cost, choice, price)
        if self.nearest is None or self.fits_storage(choice):
            return choice
        fitting = self._choose_within_storage(cost, price)
        return self.nearest if fitting is None else fitting

    def _choose_within_storage(self, cost: Floats, price: float) -> Ints | None:
        assert self._limit is not None
        deviation_mw = self._deviation_mw
        loss = np.where(np.abs(deviation_mw) <= self._limit.power_mw + TOLERANCE_MW, cost - price * deviation_mw, NEVER)
        if (loss.min(axis=1) >= NEVER).any():
            return None
        low_mw, high_mw = -self._limit.stored_mwh / self._step_h, self._limit.room_mwh / self._step_h
        window_mw = low_mw - TOLERANCE_MW, high_mw + TOLERANCE_MW
        return binned_sums(deviation_mw, loss, _knapsack_bins(loss), window_mw).best(-TOLERANCE_MW, price)

    def _refine(self, cost: Floats, choice: Ints, price: float) -> Ints:
        residual_mw, steps = self.options.residual_mw, np.arange(len(cost))
        # An option that loses more at that price than this whole choice does is in no better one.
        loss = cost - price * residual_mw
        loss -= loss.min(axis=1, keepdims=True)
        allowed = loss[steps, choice].sum() + price * (residual_mw[steps, choice].sum() - self._least_sum_mw)
        loss[loss > max(allowed, 0.0)] = NEVER
        sums = binned_sums(residual_mw, loss, _knapsack_bins(loss))
        if (packed := sums.best(self._least_sum_mw, price)) is not None:
            choice = min(choice, packed, key=lambda options: cost[steps, options].sum())
        while True:
            spare_mw = residual_mw[steps, choice].sum() - self._least_sum_mw
            fits = residual_mw >= residual_mw[steps, choice, None] - spare_mw
            saving = np.where(fits, cost[steps, choice, None] - cost, 0.0)
            step, option = np.unravel_index(saving.argmax(), saving.shape)
            if saving[step, option] <= 0:
                return choice
            choice[step] = option

    def _choose_by_price(self, cost: Floats) -> tuple[Ints, float]:
        """Bisect for the least reward on the residual at which each step's own best option keeps the rule."""
        residual_mw, steps = self.options.residual_mw, np.arange(len(cost))
        choice = np.full(len(cost), cost.shape[1] - 1)
        slopes = np.diff(cost) / np.maximum(np.diff(residual_mw), TOLERANCE_MW)
        low, high = 0.0, float(slopes.max(initial=0.0)) + 1.0
        for _ in range(40):
            price = (low + high) / 2
            tried = (cost - price * residual_mw).argmin(axis=1)
            if residual_mw[steps, tried].sum() >= self._least_sum_mw:
                choice, high = tried, price
            else:
                low = price
        return choice, high
