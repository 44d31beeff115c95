"""A case's buses, lines and contingencies."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import refusal
from gridanneal.inputs.site.size_limits import check_limit
from gridanneal.inputs.ucjl.document import Document
from gridanneal.inputs.ucjl.injections import Injections
from gridanneal.inputs.ucjl.records import Contingency, Line, Unit
from gridanneal.model import Ints
from gridanneal.model.network import Network
from gridanneal.model.power_flow import SingularNetworkError, power_flow

_ONE_BUS = "system"


def check_lines(document: Document) -> None:
    for name, line in document.lines.items():
        document.faults.add("Transmission lines", name, _line_faults(line, document))
    for name, contingency in document.contingencies.items():
        document.faults.add("Contingencies", name, _contingency_faults(contingency, document))


def _line_faults(line: Line, document: Document) -> Iterator[str]:
    for field, bus in (("Source bus", line.source), ("Target bus", line.target)):
        if bus not in document.sections.buses:
            yield f"{field} {bus!r:.40} is not among the Buses"
    if line.source == line.target:
        yield "Source bus and Target bus are the same"
    if not line.susceptance:
        yield "Susceptance (S) must not be 0"


def _contingency_faults(contingency: Contingency, document: Document) -> Iterator[str]:
    if contingency.generators or contingency.units:
        yield f"Affected {'generators' if contingency.generators else 'units'} is not supported"
    if len(set(contingency.lines)) > 1:
        yield "Affected lines with more than one line is not supported"
    for line in contingency.lines:
        if line not in document.sections.lines:
            yield f"{line!r:.40} is not among the Transmission lines"


def read_network(document: Document, units: Mapping[str, Unit], injections: Injections) -> Network:
    """For a case without faults. With no lines, all its buses are one. Raises InputError."""
    lines = document.lines.values()
    buses = tuple(document.buses) if lines or len(document.buses) == 1 else (_ONE_BUS,)
    index = {name: place if lines else 0 for place, name in enumerate(document.buses)}

    def places(names: Iterable[str]) -> Ints:
        return np.array([index[name] for name in names], np.int64)

    limit_mw = document.by_step(line.limit_mw for line in lines)
    emergency_mw = document.by_step(line.emergency_mw for line in lines)
    lost = {line for contingency in document.contingencies.values() for line in contingency.lines}
    network = Network(
        buses=buses,
        lines=tuple(document.lines),
        from_bus=places(line.source for line in lines),
        to_bus=places(line.target for line in lines),
        susceptance=np.array([line.susceptance for line in lines]),
        limit_mw=limit_mw,
        reverse_limit_mw=limit_mw,
        emergency_mw=emergency_mw,
        reverse_emergency_mw=emergency_mw,
        in_service=np.ones(limit_mw.shape, np.bool_),
        contingency=np.array([name in lost for name in document.lines], np.bool_),
        overload_price=np.array([line.penalty for line in lines]) * document.steps_per_h,
        unit_bus=places(unit.bus for unit in units.values()),
        store_bus=places(store.bus for store in document.stores.values()),
        market_bus=places(market.bus for market in injections.traded.values()),
        located_series=tuple(injections.series),
        located_bus=places(series.bus for series in injections.series.values()),
        located_share=np.ones(len(injections.series)),
    )
    _check_topology(network, document)
    return network


def _check_topology(network: Network, document: Document) -> None:
    try:
        [topology] = power_flow(network).topologies
    except SingularNetworkError:
        reason = "Transmission lines: the values of Susceptance (S) cancel out, so the flows are not determined"
        raise refusal(reason, document.path, "Check those that are negative or tiny") from None
    islands = int(topology.island.max()) + 1
    check_limit(islands, size_limits.MAX_ZONES, "islands", str(document.path), "Join them by lines")
    if islands > 1:
        document.warnings.add("Buses", "", [f"the lines leave {islands} islands, and each is balanced by itself"])
    for line in np.setdiff1d(np.flatnonzero(network.contingency), topology.losses):
        warning = "its loss would leave an island, so that contingency is left out"
        document.warnings.add("Transmission lines", network.lines[line], [warning])
