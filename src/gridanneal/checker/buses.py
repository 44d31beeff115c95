"""What a plan feeds in and draws at each bus, and the flows that follow."""

from dataclasses import dataclass

import numpy as np

from gridanneal.checker.flows import LineFlows, line_flows
from gridanneal.model import BusPlan, Floats, Network, Plan, Problem

_AT_LIMIT_MW = 1e-3


@dataclass(frozen=True)
class BusAccounts:
    """Arrays are [bus, step]."""

    drawn_mw: Floats
    """Demand, charging and sales."""
    fed_mw: Floats
    """Output, discharge, purchases, and renewables that must be taken."""
    curtailable_mw: Floats
    plan: BusPlan
    flows: LineFlows


def account_buses(problem: Problem, network: Network, plan: Plan, at_buses: BusPlan) -> BusAccounts:
    forecast, series = problem.forecast, network.series_index(problem.forecast.series)
    located_mw = plan.assumed_mw[series] * network.located_share[:, None]
    is_demand = forecast.is_demand[series, None]
    curtailable_mw = np.where(is_demand, 0.0, np.maximum(located_mw, 0.0) * (1 - forecast.must_take_share[series]))
    injections = [
        (network.located_bus, np.where(is_demand, -located_mw, located_mw - curtailable_mw)),
        (network.unit_bus, plan.mw),
        (network.store_bus, plan.discharge_mw - plan.charge_mw),
        (network.market_bus, plan.traded_mw),
    ]
    fed_mw, drawn_mw = (
        np.sum([network.by_bus(bus, np.maximum(sign * mw, 0.0)) for bus, mw in injections if mw.size], axis=0)
        for sign in (1, -1)
    )
    curtailable_mw = network.by_bus(network.located_bus, curtailable_mw)
    injection_mw = fed_mw + curtailable_mw - drawn_mw
    injection_mw += at_buses.shortfall_mw - at_buses.surplus_mw - at_buses.curtailed_mw
    flows = line_flows(network, injection_mw, at_buses.link_mw, _AT_LIMIT_MW)
    return BusAccounts(drawn_mw, fed_mw, curtailable_mw, at_buses, flows)
