"""What is known of demand and renewables over one horizon."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from gridanneal.util.arrays import Bools, Floats, FrozenArrays, Ints


@dataclass(frozen=True, eq=False)
class NetLoad(FrozenArrays):
    """What the fleet faces, by step: it must make at least `residual_mw`, and has surplus above `demand_mw`."""

    demand_mw: Floats
    """Demand less the renewables that must be taken."""
    curtailable_mw: Floats

    @property
    def residual_mw(self) -> Floats:
        return self.demand_mw - self.curtailable_mw

    def served_mw(self, price: Floats, curtailment_price: float) -> Floats:
        """What is asked of the fleet at a price: renewables give way below minus the price of curtailment."""
        return np.where(price > -curtailment_price, self.residual_mw, self.demand_mw)

    def cost_at(self, price: Floats, curtailment_price: float) -> Floats:
        """The least that the load costs if the fleet is paid this price, curtailment included."""
        return price * self.demand_mw + np.minimum(-price, curtailment_price) * self.curtailable_mw

    def plus(self, extra_mw: Floats) -> Self:
        """With more demand in each step, such as what the stores take."""
        return replace(self, demand_mw=self.demand_mw + extra_mw)


@dataclass(frozen=True, eq=False)
class Outcomes(NetLoad):
    """The distribution of the net load. Arrays are [outcome, step], ordered in each step by rising residual.

    Each step has its own distribution: a row is a rank, not a path through the day. Padding has probability 0.
    """

    probability: Floats
    failed: Bools = field(default_factory=lambda: np.zeros((0, 0, 0), np.bool_))
    """[outcome, step, unit], or empty where no unit can fail. A failed unit makes, offers and costs nothing."""
    risk_weight: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """Shaped like `probability` and adding up like it, with more on the bad outcomes; empty when risk-neutral."""
    series_mw: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    """[series, outcome, step]: what the net load is made of. Only a network needs it."""

    @property
    def weight(self) -> Floats:
        """What each outcome counts for in the objective of the recourse model."""
        return self.risk_weight if self.risk_weight.size else self.probability


@dataclass(frozen=True, eq=False)
class Forecast(FrozenArrays):
    """A discrete distribution for each series and step."""

    series: tuple[str, ...]
    is_demand: Bools
    level_mw: Floats
    """[series, step, level]: never falling. Every entry is a possible value; padding repeats the last one."""
    probability: Floats
    """[series, step, level]: padding has 0."""
    level_count: Ints
    """By series: how many levels come before the padding in its widest step. Levels may coincide."""
    must_take_share: Floats
    """[series, step]: the part of a renewable series that cannot be curtailed; 0 for demand."""

    @property
    def expected_mw(self) -> Floats:
        """[series, step]"""
        return (self.level_mw * self.probability).sum(axis=2)

    @property
    def residual_sign(self) -> Floats:
        """By series: +1 for demand, -1 for renewables."""
        return np.where(self.is_demand, 1.0, -1.0)

    def net_load(self, series_mw: Floats) -> NetLoad:
        """The net load when each series takes the value in `series_mw[series, step]`."""
        renewable_mw = series_mw[~self.is_demand]
        must_take_mw = (renewable_mw * self.must_take_share[~self.is_demand]).sum(axis=0)
        return NetLoad(series_mw[self.is_demand].sum(axis=0) - must_take_mw, renewable_mw.sum(axis=0) - must_take_mw)
