"""What is wrong or doubtful in a horizon's network, once its outages and the settings are known."""

from collections import deque

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gridanneal.errors import Finding
from gridanneal.inputs.site.findings import Fault, listed
from gridanneal.inputs.site.size_limits import MAX_ZONES
from gridanneal.inputs.site.tables.network import NetworkTables
from gridanneal.inputs.site.tables.site import Site
from gridanneal.model import Bools, Network
from gridanneal.model.power_flow import SingularNetworkError, power_flow

_SAFE_RATIO = 1e8
"""Positive reactances that are no further apart determine the flows after any loss."""


def network_conflicts(site: Site, network: Network | None) -> list[Finding]:
    """What would keep a solver from working out the flows. The solvers go on with the same factorisation."""
    if network is None or site.network is None:
        return []
    when = "" if network.in_service.all() else " during the outages in availability"
    try:
        topologies = power_flow(network).topologies
    except SingularNetworkError:
        return _undetermined(site.network, when)
    if (zones := max(int(topology.island.max()) + 1 for topology in topologies)) > MAX_ZONES:
        message = f"has {zones:,} zones that no line with a reactance joins{when}; the limit is {MAX_ZONES:,}"
        return [Finding(message, site.network.label, remedy="Give the lines their reactance, or merge zones")]
    meshed = network.susceptance[~network.is_link]
    try:
        for topology in topologies if len(meshed) and _SAFE_RATIO * meshed.min() < meshed.max() else ():
            deque(topology.outage_factors(), maxlen=0)
    except SingularNetworkError:
        return _undetermined(site.network, f" after the loss of a line{when}")
    return []


def _undetermined(tables: NetworkTables, when: str) -> list[Finding]:
    reactance = tables.lines["reactance"]
    suspects, why = tables.lines[reactance < 0], "may cancel the other reactances of a loop"
    if suspects.empty:
        suspects, why = tables.lines.loc[[reactance.idxmin(), reactance.idxmax()]], "is too far from the others"
    remedy = "Correct it, or merge the line with one in series with it"
    return Fault(suspects, f"the flows are not determined{when}: {{reactance}} {why}", "reactance", remedy).findings()


def network_warnings(site: Site, network: Network | None) -> list[str]:
    """For a network with no conflicts. They hold no figure of the day, so that a backfill shows each only once."""
    settings = site.settings
    if network is None:
        given = {"security": settings.security != "none", "overload_price": settings.overload_price is not None}
        return [f"{key} has no effect without a lines table" for key, is_set in given.items() if is_set]
    warnings = []
    if settings.security == "n-1" and not any(len(one.losses) for one in power_flow(network).topologies):
        warnings.append(
            'security = "n-1" has no effect: no line with a reactance can be lost without leaving an island'
        )
    unsupplied = _unsupplied(site, network)
    always = unsupplied.all(axis=0)
    for buses, when in ((always, ""), (unsupplied.any(axis=0) & ~always, " during an outage in availability")):
        if buses.any():
            names = listed(np.array(network.buses)[buses])
            warnings.append(f"no supply can reach the demand at bus {names}{when}, so it is all shortfall")
    return warnings


def _unsupplied(site: Site, network: Network) -> Bools:
    """[set of open lines, bus]: where there is demand, and no path from a unit, store, market or renewable."""
    is_demand = np.isin(network.located_series, site.demand.names)
    has_demand = np.isin(np.arange(len(network.buses)), network.located_bus[is_demand])
    can_buy = site.markets.name[site.markets.frame["buy_mw"].to_numpy() > 0]
    is_renewable = np.isin(network.located_series, site.renewables.names)
    producing = network.unit_bus[site.units["max_mw"] > 0], network.located_bus[is_renewable]
    sources = np.unique(np.concatenate([*producing, network.store_bus, network.market_bus[can_buy]]))
    limits_mw = network.limit_mw, network.reverse_limit_mw
    is_open = np.vstack([network.in_service & ((mw > 0) | ~network.is_link[:, None]) for mw in limits_mw])
    ends = np.hstack([[network.from_bus, network.to_bus], [network.to_bus, network.from_bus]])
    unsupplied = []
    for step in (0, *np.flatnonzero((is_open[:, 1:] != is_open[:, :-1]).any(axis=0)) + 1):
        tails, heads = ends[:, is_open[:, step]].astype(np.int32)
        paths = csr_array((np.ones(len(tails)), (tails, heads)), (len(network.buses),) * 2)
        unsupplied.append(has_demand & np.isinf(dijkstra(paths, indices=sources, min_only=True)))
    return np.array(unsupplied)
