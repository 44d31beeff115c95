"""The net load as the search sees it: fixed, or for `relaxed` continuous between its extreme levels."""

from dataclasses import dataclass

import numpy as np

from gridanneal.model import Bools, Floats, NetLoad, Problem


@dataclass(frozen=True)
class DemandRange:
    """A net load between `low` and `high` in each step, whose residual adds up to `residual_sum_mw` or more."""

    low: NetLoad
    high: NetLoad
    residual_sum_mw: float

    @classmethod
    def fixed(cls, load: NetLoad) -> "DemandRange":
        return cls(load, load, float(load.residual_mw.sum()))

    @classmethod
    def of(cls, problem: Problem, model: str) -> "DemandRange":
        forecast = problem.forecast
        expected = forecast.net_load(forecast.expected_mw)
        if model != "relaxed":
            return cls.fixed(expected)
        least_mw, most_mw = forecast.level_mw[:, :, 0], forecast.level_mw[:, :, -1]
        is_demand = forecast.is_demand[:, None]
        low = forecast.net_load(np.where(is_demand, least_mw, most_mw))
        high = forecast.net_load(np.where(is_demand, most_mw, least_mw))
        if limit := problem.deviation_limit:
            # Keeping the highest demand throughout only makes surplus rarer, so the bound stays proven.
            least_mw, most_mw = expected.residual_mw - limit.power_mw, expected.residual_mw + limit.power_mw
            low, high = (
                NetLoad(high.demand_mw, high.demand_mw - np.clip(end.residual_mw, least_mw, most_mw))
                for end in (low, high)
            )
        return cls(low, high, float(expected.residual_mw.sum()))

    @property
    def is_flexible(self) -> bool:
        return bool((self.high.residual_mw > self.low.residual_mw).any())

    def narrowed(self, steps: Bools, load: NetLoad) -> "DemandRange":
        """The same, but held to `load` in the given steps."""
        low, high = (
            NetLoad(
                np.where(steps, load.demand_mw, end.demand_mw), np.where(steps, load.curtailable_mw, end.curtailable_mw)
            )
            for end in (self.low, self.high)
        )
        return DemandRange(low, high, self.residual_sum_mw)

    def cheapest(self, price: Floats, energy_price: float, curtailment_price: float) -> NetLoad:
        """The load that costs least at these prices, when the residual earns `energy_price` back."""
        if self.low is self.high:
            return self.low
        raise_curtailable = np.maximum(price, -curtailment_price) > energy_price
        return NetLoad(
            np.where(price < energy_price, self.high.demand_mw, self.low.demand_mw),
            np.where(raise_curtailable, self.low.curtailable_mw, self.high.curtailable_mw),
        )
