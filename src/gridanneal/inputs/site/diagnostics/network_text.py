"""The network's part of the summary that `check` prints."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gridanneal.inputs.site.day.network import build_network
from gridanneal.inputs.site.diagnostics.summary_text import fact
from gridanneal.inputs.site.tables.site import Site
from gridanneal.model.power_flow import SingularNetworkError, power_flow
from gridanneal.util.text import counted


def network_lines(site: Site, *, is_valid: bool) -> Iterator[str]:
    """With every line in service. Of a site with errors, only the counts."""
    if (tables := site.network) is None:
        return
    meshed, unlimited = int(tables.lines["reactance"].count()), int((~np.isfinite(tables.lines["limit_mw"])).sum())
    text = f"{len(tables.buses):,} buses, {counted(meshed, 'line')} with a reactance"
    text += f" and {counted(len(tables.lines) - meshed, 'controllable link')}"
    yield from fact("network", text + f"; {unlimited:,} with no limit" * bool(unlimited))
    if not is_valid or (network := build_network(site)) is None:
        return
    price = site.settings.overload_price
    limits = "limits are hard" if price is None else f"an overload costs {price:,.10g} per MW and hour"
    with suppress(SingularNetworkError):  # The days that were checked have an outage that undoes it.
        (topology,) = power_flow(network).topologies
        yield from fact("", f"{counted(int(topology.island.max()) + 1, 'island')}, not counting links; {limits}")
        if site.settings.security == "n-1":
            skipped = f"{meshed - len(topology.losses):,} skipped for leaving an island"
            yield from fact("N-1", f"{counted(len(topology.losses), 'outage')} counted, {skipped}")
