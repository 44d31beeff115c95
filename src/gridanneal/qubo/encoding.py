"""Between plans and binary samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gridanneal.model import Bools, Floats, Ints, Plan, Problem
from gridanneal.model.unit_rules import starts
from gridanneal.qubo.layout import Layout, step_limits

Samples = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Encoding:
    problem: Problem
    layout: Layout
    base_mw: Floats
    """[unit, step], or one column: the output when on with no bit set."""
    span_mw: Floats
    """[unit, step]: the output above that with all bits set."""

    @property
    def bit_mw(self) -> Floats:
        """Equation 2: [unit, step, bit]."""
        return self._by_bit(self.span_mw)

    @cached_property
    def trade_range_mw(self) -> tuple[Floats, Floats]:
        """[market, step]: the trade with no bit set, and with all. A limit beyond any use would only coarsen them."""
        problem, markets = self.problem, self.problem.markets
        highest_mw, is_demand = problem.forecast.level_mw.max(axis=2, initial=0.0), problem.forecast.is_demand
        takes_mw = highest_mw[is_demand].sum(axis=0) + problem.storage.most_charge_mw.sum(axis=0)
        gives_mw = highest_mw[~is_demand].sum(axis=0) + problem.storage.most_discharge_mw.sum(axis=0)
        others = ~np.eye(len(markets), dtype=bool)[..., None]
        takes_mw = takes_mw + np.where(others, markets.sell_mw, 0.0).sum(axis=1)
        gives_mw = gives_mw + np.where(others, markets.buy_mw, 0.0).sum(axis=1) + problem.fleet.max_mw.sum()
        return -np.minimum(markets.sell_mw, gives_mw), np.minimum(markets.buy_mw, takes_mw)

    @property
    def trade_bit_mw(self) -> Floats:
        """[market, step, bit]"""
        low_mw, high_mw = self.trade_range_mw
        return self._by_bit(high_mw - low_mw)

    @property
    def budget_mwh(self) -> Floats:
        """At most what the unit can make, for the same reason."""
        budgets = self.problem.budgets
        return np.minimum(budgets.mwh, budgets.used_mwh(self.base_mw + self.span_mw, self.problem.step_h))

    @property
    def spare_bit_mwh(self) -> Floats:
        """[budget, bit]"""
        return self._by_bit(self.budget_mwh)

    def spare_steps(self, on: Bools) -> Ints:
        """[..., limit]: how many more steps on each of the `step_limits` allows."""
        budgets, (tight, most_steps) = self.problem.budgets, step_limits(self.problem)
        return most_steps - (on[..., budgets.unit[tight], :] & budgets.steps[tight]).sum(axis=-1)

    def encode(self, plan: Plan) -> Samples:
        problem, layout, (low_mw, high_mw) = self.problem, self.layout, self.trade_range_mw
        sample = np.zeros(layout.size, dtype=np.int8)
        sample[layout.output] = self._nearest_bits((plan.mw - self.base_mw) * plan.on, self.span_mw)
        sample[layout.on] = plan.on
        sample[layout.start] = starts(problem.fleet, plan.on)
        traded_mw = plan.traded_mw if plan.traded_mw.size else 0.0
        sample[layout.trade] = self._nearest_bits(traded_mw - low_mw, high_mw - low_mw)
        if len(problem.budgets):
            spare_mwh = self.budget_mwh - problem.budgets.used_mwh(self._output_mw(sample), problem.step_h)
            sample[layout.spare_energy] = self._nearest_bits(spare_mwh, self.budget_mwh)
            sample[layout.spare_steps] = _binary(self.spare_steps(plan.on).clip(min=0), layout.spare_steps.shape[1])
        for series in np.unique(layout.option_series):
            options = layout.options_of(series)
            nearest = np.abs(layout.option_mw[options] - plan.assumed_mw[series]).argmin(axis=0)
            sample[layout.option[options][nearest, np.arange(self.problem.steps)]] = 1
        return sample

    def decode(self, sample: Samples) -> Plan:
        """Equations 3 and 14."""
        layout = self.layout
        assumed_mw = self.problem.forecast.expected_mw
        if layout.option.size:
            assumed_mw = self._sum_by_series(layout.option_mw * sample[layout.option])
        traded_mw = self.trade_range_mw[0] + (self.trade_bit_mw * sample[layout.trade]).sum(axis=2)
        return Plan(sample[layout.on] == 1, self._output_mw(sample), assumed_mw, traded_mw=traded_mw)

    def has_one_level_each(self, samples: Samples) -> Bools:
        return (self.levels_chosen(samples) == 1).all(axis=(-2, -1))

    def levels_chosen(self, samples: Samples) -> Floats:
        """[..., series, step]; no series in the `expected` model."""
        return self._sum_by_series(samples[..., self.layout.option].astype(np.float64))

    def _sum_by_series(self, by_option: Floats) -> Floats:
        _, first = np.unique(self.layout.option_series, return_index=True)
        return np.add.reduceat(by_option, first, axis=-2)

    def _output_mw(self, sample: Samples) -> Floats:
        return self.base_mw * sample[self.layout.on] + (self.bit_mw * sample[self.layout.output]).sum(axis=2)

    def _by_bit(self, span: Floats) -> Floats:
        place = 2.0 ** np.arange(self.layout.output.shape[2])
        return span[..., None] * place / place.sum()

    def _nearest_bits(self, value: Floats, span: Floats) -> Ints:
        bits = self.layout.output.shape[2]
        share = np.divide(np.clip(value, 0, span), span, out=np.zeros(span.shape), where=span > 0)
        return _binary(np.rint(share * (2.0**bits - 1)).astype(np.int64), bits)


def _binary(number: Ints, bits: int) -> Ints:
    return number[..., None] >> np.arange(bits) & 1
