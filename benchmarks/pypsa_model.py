"""A site's day as a PyPSA user would write it: buses, lines, committable generators, and HiGHS."""

import logging

import highspy
import numpy as np
import pandas as pd
import pypsa

from gridanneal.model import Floats, Network, Problem

pypsa.options.general.allow_network_requests = False
pypsa.options.api.legacy_string_dtype = False
logging.disable(logging.INFO)

_NO_LIMIT_MW = 1e7


def rules_left_out(problem: Problem) -> list[str]:
    """The problem's rules that this model does not hold. With any, PyPSA would be solving another problem."""
    fleet = problem.fleet
    used = {
        "reserve": problem.reserve_mw.any(),
        "ramps": fleet.ramp_limited.any(),
        "start and stop limits": (np.minimum(fleet.start_limit_mw, fleet.stop_limit_mw) < fleet.max_mw).any(),
        "piecewise costs": np.ptp(fleet.segment_cost_per_mwh, axis=1).any(),
        "start tiers": np.ptp(fleet.start_cost, axis=1).any(),
        "availability": (fleet.available_mw < fleet.max_mw[:, None]).any(),
        "hard balance": problem.hard_balance,
        "stores": len(problem.storage),
        "markets": len(problem.markets),
    }
    if layout := problem.network:
        used |= {
            "N-1 security": layout.contingency.any(),
            "priced overloads": np.isfinite(layout.overload_price).any(),
            "line outages": not layout.in_service[~layout.is_link].all(),
            "one-way line limits": (layout.limit_mw != layout.reverse_limit_mw)[~layout.is_link].any(),
        }
    return [rule for rule, is_used in used.items() if is_used]


def unit_names(problem: Problem) -> pd.Index:
    return pd.Index([f"unit {name}" for name in problem.fleet.names])


def network(problem: Problem) -> pypsa.Network:
    grid = pypsa.Network()
    grid.set_snapshots(pd.RangeIndex(problem.steps))
    grid.snapshot_weightings.loc[:, :] = problem.step_h
    grid.add("Carrier", "AC")
    buses = pd.Index(problem.network.buses if problem.network else ["bus"])
    grid.add("Bus", buses, carrier="AC")
    _add_units(grid, problem, buses[problem.network.unit_bus if problem.network else [0] * len(problem.fleet)])
    _add_series(grid, problem, buses)
    if problem.network:
        _add_lines(grid, problem.network)
    return grid


def _add_units(grid: pypsa.Network, problem: Problem, buses: pd.Index) -> None:
    fleet = problem.fleet
    cost_per_mwh = fleet.segment_cost_per_mwh[:, 0]
    grid.add(
        "Generator",
        unit_names(problem),
        bus=list(buses),
        committable=True,
        p_nom=fleet.max_mw,
        p_min_pu=fleet.min_mw / fleet.max_mw,
        marginal_cost=cost_per_mwh,
        stand_by_cost=fleet.min_cost_per_h - cost_per_mwh * fleet.min_mw,
        start_up_cost=fleet.start_cost[:, 0],
        min_up_time=fleet.min_up_steps,
        min_down_time=fleet.min_down_steps,
        up_time_before=np.clip(fleet.initial_steps, 0, fleet.min_up_steps),
        down_time_before=np.clip(-fleet.initial_steps, 0, fleet.min_down_steps),
    )


def _add_series(grid: pypsa.Network, problem: Problem, buses: pd.Index) -> None:
    """A bus gets a load, a renewable generator, and generators for imbalance, only where it can use them."""
    drawn_mw, must_take_mw, curtailable_mw = _series_by_bus(problem)
    by_unit_mw = problem.fleet.max_mw
    units_mw = problem.network.by_bus(problem.network.unit_bus, by_unit_mw) if problem.network else by_unit_mw.sum()

    def add_generators(kind: str, most_mw: Floats, **attributes: float) -> None:
        if (used := most_mw.any(axis=1)).any():
            names, peak_mw = kind + " " + buses[used], most_mw[used].max(axis=1)
            share = pd.DataFrame(most_mw[used].T / peak_mw, grid.snapshots, names)
            grid.add("Generator", names, bus=list(buses[used]), p_nom=peak_mw, p_max_pu=share, **attributes)

    loaded = (drawn_mw != must_take_mw).any(axis=1)
    load_mw = pd.DataFrame((drawn_mw - must_take_mw)[loaded].T, grid.snapshots, buses[loaded])
    grid.add("Load", buses[loaded], bus=list(buses[loaded]), p_set=load_mw)
    add_generators("renewables", curtailable_mw)
    add_generators("shortfall", drawn_mw, marginal_cost=problem.shortfall_price)
    if not problem.hard_surplus:
        fed_mw = must_take_mw + np.reshape(units_mw, (-1, 1))
        add_generators("surplus", fed_mw, sign=-1, marginal_cost=problem.surplus_price)


def _series_by_bus(problem: Problem) -> list[Floats]:
    """[bus, step]: what is drawn, what must be taken, and what may be curtailed."""
    forecast, layout = problem.forecast, problem.network
    infeed_mw = -forecast.residual_sign[:, None] * forecast.expected_mw
    fed_mw = np.maximum(infeed_mw, 0.0)
    must_take_mw = fed_mw * np.where(forecast.is_demand[:, None], 1.0, forecast.must_take_share)
    parts_mw = fed_mw - infeed_mw, must_take_mw, fed_mw - must_take_mw
    if layout is None:
        return [mw.sum(axis=0, keepdims=True) for mw in parts_mw]
    series = layout.series_index(forecast.series)
    return [layout.by_bus(layout.located_bus, mw[series] * layout.located_share[:, None]) for mw in parts_mw]


def _add_lines(grid: pypsa.Network, layout: Network) -> None:
    for kind, chosen in (("Line", ~layout.is_link), ("Link", layout.is_link)):
        if not chosen.any():
            continue
        names, buses = pd.Index(layout.lines)[chosen], np.array(layout.buses)
        ends = {"bus0": buses[layout.from_bus[chosen]], "bus1": buses[layout.to_bus[chosen]], "carrier": "AC"}
        by_way_mw = np.minimum([layout.limit_mw[chosen], layout.reverse_limit_mw[chosen]], _NO_LIMIT_MW)
        size_mw = np.maximum(by_way_mw.max(axis=(0, 2)), 1.0)
        forward, reverse = (
            pd.DataFrame((mw * layout.in_service[chosen]).T / size_mw, grid.snapshots, names) for mw in by_way_mw
        )
        if kind == "Line":
            grid.add(kind, names, **ends, x=1 / layout.susceptance[chosen], s_nom=size_mw, s_max_pu=forward)
        else:
            grid.add(kind, names, **ends, p_nom=size_mw, p_max_pu=forward, p_min_pu=-reverse)


def to_highs(problem: Problem) -> highspy.Highs:
    """Through linopy's direct interface: its fastest, and the one that lets a callback see each plan."""
    model = network(problem).optimize.create_model(include_objective_constant=False)
    if must_run := list(unit_names(problem)[problem.fleet.must_run]):
        model.add_constraints(model["Generator-status"].sel(name=must_run) == 1, name="must-run")
    return model.to_highspy(set_names=False)
