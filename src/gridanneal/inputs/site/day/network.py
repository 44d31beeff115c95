"""Builds the `Network` of one horizon."""

import numpy as np
import pandas as pd

from gridanneal.inputs.site.day import periods
from gridanneal.inputs.site.day.horizon import Horizon
from gridanneal.inputs.site.size_limits import MAX_LINE_STEPS, check_limit
from gridanneal.inputs.site.tables.site import NO_DEMAND, NO_UNITS, Site
from gridanneal.model import Floats, Ints, Network


def build_network(site: Site, horizon: Horizon | None = None) -> Network | None:
    """None without lines. With no horizon it has one step, in which no line is derated or out."""
    if (tables := site.network) is None:
        return None
    lines, buses = tables.lines, pd.Index(tables.buses)
    available_mw = np.full((len(lines), 1), np.inf)
    if horizon is not None:
        remedy = "Use longer steps, or a shorter look-ahead"
        check_limit(len(lines) * horizon.steps, MAX_LINE_STEPS, "lines times steps", tables.label, remedy)
        available_mw = periods.lowest_mw(pd.Series(np.inf, pd.Index(lines["line"])), site.availability, horizon)

    def capped_mw(mw: pd.Series) -> Floats:
        return np.asarray(np.fmin(mw.to_numpy()[:, None], available_mw))

    def places(names: pd.Series) -> Ints:
        return buses.get_indexer(pd.Index(names))

    # What stands in for absent units or demand has no power, so any bus will do.
    unit_bus = tables.bus_of["units"].reindex(site.units["unit"]).fillna({NO_UNITS: buses[0]})
    located = tables.locations
    if not site.demand.names:
        located = pd.concat([pd.DataFrame([{"series": NO_DEMAND, "bus": buses[0], "share": 1.0}]), located])
    reverse_mw = lines["reverse_limit_mw"].fillna(lines["limit_mw"])
    return Network(
        buses=tables.buses,
        lines=tuple(lines["line"]),
        from_bus=places(lines["from_bus"]),
        to_bus=places(lines["to_bus"]),
        susceptance=(1 / lines["reactance"]).fillna(0.0).to_numpy(),
        limit_mw=capped_mw(lines["limit_mw"]),
        reverse_limit_mw=capped_mw(reverse_mw),
        emergency_mw=capped_mw(lines["emergency_mw"].fillna(lines["limit_mw"])),
        reverse_emergency_mw=capped_mw(lines["emergency_mw"].fillna(reverse_mw)),
        in_service=available_mw > 0,
        contingency=lines["reactance"].notna().to_numpy() & (site.settings.security == "n-1"),
        overload_price=np.full(len(lines), site.settings.overload_price or np.inf),
        unit_bus=places(unit_bus),
        store_bus=places(tables.bus_of["storage"].reindex(site.storage["unit"])),
        market_bus=places(tables.bus_of["markets"].reindex(site.markets.names)),
        located_series=tuple(located["series"]),
        located_bus=places(located["bus"]),
        located_share=located["share"].to_numpy(),
    )
