"""A site's day as a PyPSA user would write it: one bus, committable generators, and HiGHS."""

import logging

import highspy
import numpy as np
import pandas as pd
import pypsa

from gridanneal.model import Problem

pypsa.options.general.allow_network_requests = False
pypsa.options.api.legacy_string_dtype = False
logging.disable(logging.INFO)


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
    }
    return [rule for rule, is_used in used.items() if is_used]


def unit_names(problem: Problem) -> pd.Index:
    return pd.Index([f"unit {name}" for name in problem.fleet.names])


def network(problem: Problem) -> pypsa.Network:
    fleet, load = problem.fleet, problem.forecast.net_load(problem.forecast.expected_mw)
    grid = pypsa.Network()
    grid.set_snapshots(pd.RangeIndex(problem.steps))
    grid.snapshot_weightings.loc[:, :] = problem.step_h
    grid.add("Carrier", "AC")
    grid.add("Bus", "bus", carrier="AC")
    grid.add("Load", "demand", bus="bus", p_set=pd.Series(load.demand_mw, grid.snapshots))
    cost_per_mwh = fleet.segment_cost_per_mwh[:, 0]
    grid.add(
        "Generator",
        unit_names(problem),
        bus="bus",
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
    peak_mw = max(load.curtailable_mw.max(), 1.0)
    share = pd.Series(load.curtailable_mw / peak_mw, grid.snapshots)
    grid.add("Generator", "renewables", bus="bus", p_nom=peak_mw, p_max_pu=share)
    ample_mw = fleet.max_mw.sum() + np.abs(load.demand_mw).max()
    grid.add("Generator", "shortfall", bus="bus", p_nom=ample_mw, marginal_cost=problem.shortfall_price)
    grid.add("Generator", "surplus", bus="bus", p_nom=ample_mw, sign=-1, marginal_cost=problem.surplus_price)
    return grid


def to_highs(problem: Problem) -> highspy.Highs:
    """Through linopy's direct interface: its fastest, and the one that lets a callback see each plan."""
    model = network(problem).optimize.create_model(include_objective_constant=False)
    if must_run := list(unit_names(problem)[problem.fleet.must_run]):
        model.add_constraints(model["Generator-status"].sel(name=must_run) == 1, name="must-run")
    return model.to_highspy(set_names=False)
