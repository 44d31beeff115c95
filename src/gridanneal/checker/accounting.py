"""The starts, the cost and the balance of a schedule as it is written."""

from dataclasses import dataclass

import numpy as np

from gridanneal.checker.buses import BusAccounts, account_buses
from gridanneal.model import Bools, Fleet, Floats, Ints, Plan, Problem

TOLERANCE_MW = 1e-5
"""Power by which a plan may miss any rule: rounding in a solver, far below what a meter shows."""


@dataclass(frozen=True)
class Switching:
    """Arrays are [unit, step]."""

    start: Bools
    """The first step on."""
    stop: Bools
    """The first step off."""
    held_steps: Ints
    """How long the unit had been in its previous step's state when this step began."""


def switching_of(fleet: Fleet, on: Bools) -> Switching:
    was_on = np.column_stack([fleet.initially_on, on[:, :-1]])
    step = np.arange(on.shape[1])
    initial_since = -np.abs(fleet.initial_steps)[:, None]
    since = np.maximum.accumulate(np.where(on != was_on, step, initial_since), axis=1)
    return Switching(on & ~was_on, ~on & was_on, step - np.hstack([initial_since, since[:, :-1]]))


@dataclass(frozen=True)
class Accounts:
    """Arrays are by step, over the whole horizon."""

    start: Bools
    """[unit, step]"""
    start_cost: Floats
    cost: Floats
    """Production, no-load, starts, wear, and purchases less sales."""
    objective: Floats
    """`cost`, and all that is priced: shortfall, surplus, curtailment, overloads, missing reserve, missed levels."""
    demand_mw: Floats
    renewable_mw: Floats
    curtailed_mw: Floats
    thermal_mw: Floats
    storage_mw: Floats
    """What the stores give, less what they take."""
    traded_mw: Floats
    """Purchases less sales."""
    shortfall_mw: Floats
    surplus_mw: Floats
    reserve_shortfall_mw: Floats
    reserve_shortfall_cost: Floats
    storage_shortfall_mwh: Floats
    """[store, step]: below the level that is wanted there."""
    storage_shortfall_cost: Floats
    overload_cost: Floats
    buses: BusAccounts | None

    @property
    def missed_rules_cost(self) -> Floats:
        return self.reserve_shortfall_cost + self.storage_shortfall_cost


def account(problem: Problem, plan: Plan) -> Accounts:
    forecast = problem.forecast
    switching = switching_of(problem.fleet, plan.on)
    start_cost = _start_cost(problem.fleet, switching)
    wear_per_h = (problem.storage.cost_per_mwh[:, None] * store_flows_mw(problem, plan)[1]).sum(axis=0)
    traded_per_h = (problem.markets.price * trades_mw(problem, plan)).sum(axis=0)
    cost = (_running_cost_per_h(problem.fleet, plan) + wear_per_h + traded_per_h) * problem.step_h + start_cost
    load = forecast.net_load(plan.assumed_mw).plus(plan.storing_mw - plan.bought_mw)
    thermal_mw = plan.mw.sum(axis=0)
    shortfall_mw = np.maximum(load.residual_mw - thermal_mw, 0.0)
    surplus_mw = np.maximum(thermal_mw - load.demand_mw, 0.0)
    curtailed_mw = np.clip(thermal_mw - load.residual_mw, 0.0, load.curtailable_mw)
    buses, overload_cost = None, np.zeros(problem.steps)
    if (network := problem.network) and (at_buses := plan.at_buses):
        buses = account_buses(problem, network, plan, at_buses)
        by_bus_mw = np.array([at_buses.shortfall_mw, at_buses.surplus_mw, at_buses.curtailed_mw])
        shortfall_mw, surplus_mw, curtailed_mw = by_bus_mw.sum(axis=1)
        priced = np.isfinite(network.overload_price)
        overload_cost = network.overload_price[priced] @ without_rounding(buses.flows.overload_mw[priced])
        overload_cost *= problem.step_h
    imbalance_cost = (shortfall_mw * problem.shortfall_price + surplus_mw * problem.surplus_price) * problem.step_h
    imbalance_cost += curtailed_mw * problem.curtailment_price * problem.step_h
    held_mw = held_reserve_mw(problem.fleet, plan).sum(axis=0) + store_reserve_mw(problem, plan).sum(axis=0)
    reserve_shortfall_mw = _beyond(problem.reserve_mw, held_mw)
    reserve_shortfall_cost = reserve_shortfall_mw * (problem.reserve_price or 0.0) * problem.step_h
    storage_shortfall_mwh = _beyond(problem.storage.least_mwh, np.maximum(stored_mwh(problem, plan), 0.0))
    storage_shortfall_cost = problem.missed_level_price @ storage_shortfall_mwh
    return Accounts(
        start=switching.start,
        start_cost=start_cost,
        cost=cost,
        objective=cost + imbalance_cost + overload_cost + reserve_shortfall_cost + storage_shortfall_cost,
        demand_mw=plan.assumed_mw[forecast.is_demand].sum(axis=0),
        renewable_mw=plan.assumed_mw[~forecast.is_demand].sum(axis=0),
        curtailed_mw=without_rounding(curtailed_mw),
        thermal_mw=thermal_mw,
        storage_mw=without_rounding(-plan.storing_mw),
        traded_mw=without_rounding(plan.bought_mw),
        shortfall_mw=without_rounding(shortfall_mw),
        surplus_mw=without_rounding(surplus_mw),
        reserve_shortfall_mw=reserve_shortfall_mw,
        reserve_shortfall_cost=reserve_shortfall_cost,
        storage_shortfall_mwh=storage_shortfall_mwh,
        storage_shortfall_cost=storage_shortfall_cost,
        overload_cost=overload_cost,
        buses=buses,
    )


def _beyond(wanted: Floats, reached: Floats) -> Floats:
    return without_rounding(np.maximum(wanted - reached, 0.0))


def held_reserve_mw(fleet: Fleet, plan: Plan) -> Floats:
    """[unit, step]: the most spinning reserve that each unit can hold beside its output."""
    switching = switching_of(fleet, plan.on)
    last_step_on = np.pad(switching.stop[:, 1:], ((0, 0), (0, 1)))
    ceiling_mw = np.minimum(fleet.available_mw, fleet.max_mw[:, None])
    ceiling_mw = np.minimum(ceiling_mw, np.where(switching.start, fleet.start_limit_mw[:, None], np.inf))
    ceiling_mw = np.minimum(ceiling_mw, np.where(last_step_on, fleet.stop_limit_mw[:, None], np.inf))
    room_mw = np.fmin(ceiling_mw - plan.mw, fleet.ramp_up_mw[:, None] - rise_above_minimum_mw(fleet, plan))
    return np.where(plan.on & fleet.holds_reserve[:, None], np.maximum(room_mw, 0.0), 0.0)


def rise_above_minimum_mw(fleet: Fleet, plan: Plan) -> Floats:
    """[unit, step]: the change in output above minimum. NaN in step 0 after an unknown output: no limit binds."""
    initial_above_mw = np.where(fleet.initially_on, fleet.initial_mw - fleet.min_mw, 0.0)
    above_mw = np.where(plan.on, plan.mw - fleet.min_mw[:, None], 0.0)
    return np.diff(above_mw, axis=1, prepend=initial_above_mw[:, None])


def store_flows_mw(problem: Problem, plan: Plan) -> tuple[Floats, Floats]:
    """[store, step]: charge and discharge. A plan that does not mention the stores leaves them idle."""
    if plan.charge_mw.size or plan.discharge_mw.size:
        return plan.charge_mw, plan.discharge_mw
    idle_mw = np.zeros((len(problem.storage), problem.steps))
    return idle_mw, idle_mw


def trades_mw(problem: Problem, plan: Plan) -> Floats:
    """[market, step]. A plan that does not mention the markets trades nothing."""
    return plan.traded_mw if plan.traded_mw.size else np.zeros((len(problem.markets), problem.steps))


def stored_mwh(problem: Problem, plan: Plan) -> Floats:
    """[store, step]: the level after each step."""
    return _level_and_spill(problem, plan)[0]


def _level_and_spill(problem: Problem, plan: Plan) -> tuple[Floats, Floats]:
    storage, step_h = problem.storage, problem.step_h
    charge_mw, discharge_mw = store_flows_mw(problem, plan)
    efficiency, inflow_mw = storage.efficiency[:, None], np.broadcast_to(storage.inflow_mw, charge_mw.shape)
    spill_mw = np.array(plan.spill_mw) if plan.spill_mw.size else np.zeros(charge_mw.shape)
    gain_mwh = (charge_mw * efficiency - discharge_mw / efficiency + inflow_mw - spill_mw) * step_h
    level_mwh, before_mwh = np.zeros(gain_mwh.shape), storage.initial_mwh
    for step in range(problem.steps if len(storage) else 0):
        before_mwh = before_mwh * (1 - storage.loss_share) + gain_mwh[:, step]
        if not plan.spill_mw.size:
            spill_mw[:, step] = np.clip((before_mwh - storage.energy_mwh) / step_h, 0.0, inflow_mw[:, step])
            before_mwh -= spill_mw[:, step] * step_h
        level_mwh[:, step] = before_mwh
    return level_mwh, spill_mw


def store_reserve_mw(problem: Problem, plan: Plan) -> Floats:
    """[store, step]: what each store that holds reserve could give on top of its plan, for the whole step."""
    storage, (charge_mw, discharge_mw) = problem.storage, store_flows_mw(problem, plan)
    if not storage.holds_reserve.any():
        return np.zeros(charge_mw.shape)
    by_power_mw = np.minimum(storage.power_mw[:, None], storage.available_mw) - discharge_mw + charge_mw
    by_energy_mw = (stored_mwh(problem, plan) - storage.floor_mwh) * storage.efficiency[:, None] / problem.step_h
    return np.maximum(np.minimum(by_power_mw, by_energy_mw), 0.0) * storage.holds_reserve[:, None]


def store_operation(problem: Problem, plan: Plan) -> dict[str, Floats]:
    """[store, step]: a valid plan's flows and levels, with rounding taken off so that they lie within their limits."""
    charge_mw, discharge_mw = store_flows_mw(problem, plan)
    level_mwh, spill_mw = _level_and_spill(problem, plan)
    return {
        "charge_mw": without_rounding(charge_mw),
        "discharge_mw": without_rounding(discharge_mw),
        "energy_mwh": np.clip(level_mwh, 0.0, problem.storage.energy_mwh[:, None]),
        "spill_mw": without_rounding(spill_mw),
        "reserve_mw": without_rounding(store_reserve_mw(problem, plan)),
    }


def without_rounding(mw: Floats) -> Floats:
    """Zero within the tolerance, so that nobody is alerted to a shortfall of 1e-12 MW."""
    return np.where(np.abs(mw) <= TOLERANCE_MW, 0.0, mw)


def _running_cost_per_h(fleet: Fleet, plan: Plan) -> Floats:
    above_mw = np.where(plan.on, plan.mw - fleet.min_mw[:, None], 0.0)
    cost_per_h = fleet.min_cost_per_h @ plan.on + (fleet.extra_cost_per_mwh * plan.mw * plan.on).sum(axis=0)
    for width_mw, cost_per_mwh in zip(fleet.segment_mw.T, fleet.segment_cost_per_mwh.T, strict=True):
        cost_per_h += cost_per_mwh @ np.clip(above_mw, 0.0, width_mw[:, None])
        above_mw -= width_mw[:, None]
    return cost_per_h


def _start_cost(fleet: Fleet, switching: Switching) -> Floats:
    unit, step = np.nonzero(switching.start)
    tier = (fleet.start_off_steps[unit] <= switching.held_steps[unit, step, None]).sum(axis=1) - 1
    cost = np.zeros(switching.start.shape[1])
    np.add.at(cost, step, fleet.start_cost[unit, tier])
    return cost
