"""Between plans and binary samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridanneal.model import Bools, Floats, Plan, Problem
from gridanneal.model.unit_rules import starts
from gridanneal.qubo.layout import Layout

Samples = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Encoding:
    problem: Problem
    layout: Layout
    span_mw: Floats
    """[unit, step]: the output above `min_mw` with all bits set."""

    @property
    def bit_mw(self) -> Floats:
        """Equation 2: [unit, step, bit]."""
        place = 2.0 ** np.arange(self.layout.output.shape[2])
        return self.span_mw[..., None] * place / place.sum()

    def encode(self, plan: Plan) -> Samples:
        layout, fleet = self.layout, self.problem.fleet
        bits = layout.output.shape[2]
        above_mw = np.clip(plan.mw - fleet.min_mw[:, None], 0, self.span_mw) * plan.on
        share = np.divide(above_mw, self.span_mw, out=np.zeros(above_mw.shape), where=self.span_mw > 0)
        sample = np.zeros(layout.size, dtype=np.int8)
        sample[layout.output] = np.rint(share * (2.0**bits - 1)).astype(np.int64)[..., None] >> np.arange(bits) & 1
        sample[layout.on] = plan.on
        sample[layout.start] = starts(fleet, plan.on)
        for series in np.unique(layout.option_series):
            options = layout.options_of(series)
            nearest = np.abs(layout.option_mw[options] - plan.assumed_mw[series]).argmin(axis=0)
            sample[layout.option[options][nearest, np.arange(self.problem.steps)]] = 1
        return sample

    def decode(self, sample: Samples) -> Plan:
        """Equations 3 and 14."""
        layout = self.layout
        on = sample[layout.on] == 1
        mw = self.problem.fleet.min_mw[:, None] * on + (self.bit_mw * sample[layout.output]).sum(axis=2)
        if not layout.option.size:
            return Plan(on, mw, self.problem.forecast.expected_mw)
        return Plan(on, mw, self._sum_by_series(layout.option_mw * sample[layout.option]))

    def has_one_level_each(self, samples: Samples) -> Bools:
        return (self.levels_chosen(samples) == 1).all(axis=(-2, -1))

    def levels_chosen(self, samples: Samples) -> Floats:
        """[..., series, step]; no series in the `expected` model."""
        return self._sum_by_series(samples[..., self.layout.option].astype(np.float64))

    def _sum_by_series(self, by_option: Floats) -> Floats:
        _, first = np.unique(self.layout.option_series, return_index=True)
        return np.add.reduceat(by_option, first, axis=-2)
