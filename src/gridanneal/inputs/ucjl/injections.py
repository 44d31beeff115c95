"""A case's loads and profiled generators, as series and markets."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridanneal.inputs.ucjl.document import Document
from gridanneal.inputs.ucjl.records import Profiled, Unit
from gridanneal.model import Floats, Forecast
from gridanneal.model.markets import NO_MARKETS, Markets


class _Series(NamedTuple):
    bus: str
    is_demand: bool
    mw: Floats
    must_take_share: Floats


class _Market(NamedTuple):
    bus: str
    price: Floats
    buy_mw: Floats
    sell_mw: Floats


@dataclass
class Injections:
    series: dict[str, _Series] = field(default_factory=dict)
    traded: dict[str, _Market] = field(default_factory=dict)
    blocks: dict[str, Unit] = field(default_factory=dict)
    """Minimum outputs that have a cost. A market has no minimum, and a series no cost."""

    def forecast(self) -> Forecast:
        _, is_demand, mw, must_take_share = map(np.array, zip(*self.series.values(), strict=True))
        return Forecast(
            series=tuple(self.series),
            is_demand=is_demand,
            level_mw=mw[:, :, None],
            probability=np.ones((*mw.shape, 1)),
            level_count=np.ones(len(mw), np.int64),
            must_take_share=must_take_share,
        )

    def markets(self) -> Markets:
        if not self.traded:
            return NO_MARKETS
        _, price, buy_mw, sell_mw = map(np.array, zip(*self.traded.values(), strict=True))
        return Markets(tuple(self.traded), price, buy_mw, sell_mw, firm=np.zeros(price.shape, np.bool_))


def read_injections(document: Document) -> Injections:
    found, nothing = Injections(), np.zeros(document.steps)
    loaded = [name for name, bus in document.buses.items() if any(bus.load_mw)] or list(document.buses)[:1]
    for name, load_mw in zip(loaded, document.by_step(document.buses[name].load_mw for name in loaded), strict=True):
        found.series[name] = _Series(name, True, load_mw, nothing)
    for name, generator in document.profiled.items():
        _add_profiled(found, document, name, generator)
    for name, load in document.loads.items():
        revenue, demand_mw = document.by_step([load.revenue, load.demand_mw])
        if revenue.max() > document.parameters.balance_penalty:
            # We could shed it, and still be paid for it.
            fault = "Revenue ($/MW) above Power balance penalty ($/MW) is not supported"
            document.faults.add("Price-sensitive loads", name, [fault])
        market = _Market(load.bus, revenue * document.steps_per_h, nothing, demand_mw)
        found.traded[_unused(name, found.traded)] = market
    return found


def _add_profiled(found: Injections, document: Document, name: str, generator: Profiled) -> None:
    min_mw, max_mw, cost = document.by_step([generator.min_mw, generator.max_mw, generator.cost])
    if (min_mw > max_mw).any():
        document.faults.add("Generators", name, ["Minimum power (MW) is above Maximum power (MW)"])
    elif not cost.any():
        must_take_share = np.divide(min_mw, max_mw, out=np.zeros(document.steps), where=max_mw > 0)
        found.series[_unused(name, found.series)] = _Series(generator.bus, False, max_mw, must_take_share)
    elif np.ptp(min_mw) or np.ptp(min_mw * cost):
        fault = "Minimum power (MW) together with Cost ($/MW) is not supported where either varies by step"
        document.faults.add("Generators", name, [fault])
    else:
        found.traded[name] = _Market(generator.bus, cost * document.steps_per_h, max_mw - min_mw, 0 * max_mw)
        if mw := float(min_mw[0]):
            found.blocks[name] = Unit.model_construct(
                bus=generator.bus, curve_mw=[mw], curve_cost=[mw * cost[0]], must_run=True, initial_h=1.0, initial_mw=mw
            )
            warning = "the schedule shows its Minimum power (MW), and the trades show the rest of its output"
            document.warnings.add("Generators", name, [warning])


def _unused(name: str, taken: dict[str, _Series] | dict[str, _Market]) -> str:
    while name in taken:
        name += "_"
    return name
