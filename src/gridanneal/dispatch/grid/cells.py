"""The load at each bus, and the prices of not meeting it, for some cells."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from gridanneal.model import Floats, Ints, NetLoad, Network, Outcomes, Problem


class Scheduled(Protocol):
    """A plan or a schedule. Arrays are [store, step] and [market, step]."""

    @property
    def charge_mw(self) -> Floats: ...
    @property
    def discharge_mw(self) -> Floats: ...
    @property
    def traded_mw(self) -> Floats: ...


@dataclass(frozen=True, eq=False)
class BusLoad:
    """Arrays are [bus, cell]."""

    network: Network
    step: Ints
    """By cell."""
    drawn_mw: Floats
    """The most that can be shed."""
    fed_mw: Floats
    """What must be taken, and so the most that can be left over."""
    curtailable_mw: Floats

    @classmethod
    def of(cls, problem: Problem, series_mw: Floats, step: Ints | None = None) -> "BusLoad":
        """From `series_mw[series, cell]`. Without `step`, the cells are the horizon's steps."""
        network, step = network_of(problem), np.arange(problem.steps) if step is None else step
        series, share = network.series_index(problem.forecast.series), network.located_share[:, None]
        parts_mw = series_parts_mw(problem, series_mw, step)
        return cls(network, step, *(network.by_bus(network.located_bus, mw[series] * share) for mw in parts_mw))

    @classmethod
    def of_outcomes(cls, problem: Problem, outcomes: Outcomes, outcome: Ints, step: Ints) -> "BusLoad":
        is_known = bool(outcomes.series_mw.size)
        series_mw = outcomes.series_mw[:, outcome, step] if is_known else problem.forecast.expected_mw[:, step]
        return cls.of(problem, series_mw, step)

    @property
    def injection_mw(self) -> Floats:
        return self.fed_mw + self.curtailable_mw - self.drawn_mw

    @property
    def total(self) -> NetLoad:
        return NetLoad((self.drawn_mw - self.fed_mw).sum(axis=0), self.curtailable_mw.sum(axis=0))

    def plus(self, bus: Ints, injection_mw: Floats) -> "BusLoad":
        """With things at these buses that feed in `injection_mw[thing, cell]`, or draw where it is negative."""
        fed_mw, drawn_mw = (self.network.by_bus(bus, np.maximum(sign * injection_mw, 0.0)) for sign in (1, -1))
        return replace(self, drawn_mw=self.drawn_mw + drawn_mw, fed_mw=self.fed_mw + fed_mw)

    def with_schedule(self, problem: Problem, schedule: Scheduled) -> "BusLoad":
        """With the stores' flows and the firm trades."""
        load = self
        if schedule.charge_mw.size:
            load = load.plus(self.network.store_bus, (schedule.discharge_mw - schedule.charge_mw)[:, self.step])
        if schedule.traded_mw.size:
            load = load.plus(self.network.market_bus, (schedule.traded_mw * problem.markets.firm)[:, self.step])
        return load

    def part(self, cells: Ints) -> "BusLoad":
        by_bus_mw = (mw[:, cells] for mw in (self.drawn_mw, self.fed_mw, self.curtailable_mw))
        return BusLoad(self.network, self.step[cells], *by_bus_mw)


def network_of(problem: Problem) -> Network:
    assert problem.network is not None
    return problem.network


def series_parts_mw(problem: Problem, series_mw: Floats, step: Ints) -> tuple[Floats, Floats, Floats]:
    """What `series_mw[..., series, cell]` draws, feeds in, and leaves free to be curtailed."""
    forecast = problem.forecast
    curtailable_mw = np.maximum(series_mw, 0.0) * ~forecast.is_demand[:, None] * (1 - forecast.must_take_share[:, step])
    fixed_mw = -forecast.residual_sign[:, None] * series_mw - curtailable_mw
    return np.maximum(-fixed_mw, 0.0), np.maximum(fixed_mw, 0.0), curtailable_mw


class Penalties(NamedTuple):
    """Per MW, by cell."""

    shortfall: Floats
    surplus: Floats
    curtailment: Floats
    overload: Floats
    """[line, cell]: `inf` where the limits are hard."""

    @classmethod
    def uniform(cls, cells: int, shortfall: float, surplus: float, curtailment: float, overload: Floats) -> "Penalties":
        by_cell = (np.full(cells, price) for price in (shortfall, surplus, curtailment))
        return cls._make([*by_cell, np.broadcast_to(overload[:, None], (len(overload), cells))])

    def part(self, cells: Ints) -> "Penalties":
        return Penalties._make(price[..., cells] for price in self)

    def times(self, weight: Floats | float) -> "Penalties":
        """No weight may be 0."""
        return Penalties._make(price * weight for price in self)


def link_ranges_mw(network: Network, step: Ints, ample_mw: float) -> tuple[Floats, Floats]:
    """[direction, link, cell], forward first: what each link may carry within its limit, and beyond it at a price."""
    links = network.is_link
    limit_mw = np.array([network.limit_mw[links], network.reverse_limit_mw[links]])
    limit_mw = np.where(network.in_service[links], limit_mw, 0.0)[..., step]
    may_overload = (limit_mw > 0) & np.isfinite(limit_mw) & np.isfinite(network.overload_price[links, None])
    return np.minimum(limit_mw, ample_mw), np.where(may_overload, ample_mw, 0.0)
