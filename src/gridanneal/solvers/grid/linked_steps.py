"""Ramps, stores and budgets link the steps, which the search costs one by one. It sees them around a known plan."""

import numpy as np

from gridanneal.dispatch import CostedPlan
from gridanneal.dispatch.grid.blocks import Blocks
from gridanneal.dispatch.grid.cells import network_of
from gridanneal.dispatch.limits import reachable_limits
from gridanneal.model import Bools, Plan, Problem, unit_rules
from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.solvers.core import UnitData

_LEAST_GIVE = 0.02
_PREMIUM = 0.1


def within_ramps_of(problem: Problem, units: UnitData, plan: Plan) -> UnitData:
    """Each output within a ramp of the plan's before and after, unless a start or stop held those down."""
    fleet, limits = problem.fleet, units.limits
    above_mw = plan.mw - fleet.min_mw[:, None]
    high_mw = reachable_limits(fleet, plan.on).high_mw
    is_held_down = (above_mw > high_mw - ROUNDING_MW) & (high_mw < limits["max_output_mw"] - ROUNDING_MW)
    padded_mw = np.pad(np.where(plan.on & ~is_held_down, above_mw, np.nan), ((0, 0), (1, 1)), constant_values=np.nan)
    before_mw, after_mw = padded_mw[:, :-2], padded_mw[:, 2:]
    up_mw, down_mw = fleet.ramp_up_mw[:, None], fleet.ramp_down_mw[:, None]
    floor_mw = np.fmax(
        limits["floor_mw"], np.fmax(before_mw - down_mw, after_mw - up_mw) * np.where(plan.on, 1, np.nan)
    )
    max_available_mw = np.fmin(limits["max_available_mw"], before_mw + up_mw)
    max_output_mw = np.fmin(limits["max_output_mw"], np.fmin(before_mw + up_mw, after_mw + down_mw))
    return units.within(floor_mw, max_output_mw, max_available_mw)


def store_leeway(problem: Problem, costed: CostedPlan, rng: np.random.Generator) -> Blocks | None:
    """By step: the stores may give or take more than planned, for a little more than their bus's price then."""
    storage, plan, bus, grid = problem.storage, costed.plan, network_of(problem).store_bus, costed.outputs.grid
    if grid is None or rng.random() < 0.3:
        return None
    given_mw, give = plan.discharge_mw - plan.charge_mw, _LEAST_GIVE ** rng.random()
    more_mw, less_mw = give * (storage.most_discharge_mw - given_mw), give * (storage.most_charge_mw + given_mw)
    price = grid.bus_price[bus]
    price += rng.random() * (np.median(price, axis=1, keepdims=True) - price)
    premium, none_mw = _PREMIUM * rng.random() * np.abs(price), np.zeros(given_mw.shape)
    low_mw, high_mw = np.vstack([none_mw, -np.maximum(less_mw, 0.0)]), np.vstack([np.maximum(more_mw, 0.0), none_mw])
    return Blocks(np.tile(bus, 2), low_mw, high_mw, np.vstack([price + premium, price - premium]))


def within_budgets(problem: Problem, on: Bools) -> Bools:
    """Every move keeps the budgets, so a search must begin within them."""
    budgets, fleet = problem.budgets, problem.fleet
    most_steps = unit_rules.most_steps_on(fleet, budgets, problem.step_h)
    overdrawn = np.isin(np.arange(len(on)), budgets.unit[budgets.used_mwh(on.astype(float), 1.0) > most_steps])
    return np.where(overdrawn[:, None], unit_rules.fewest_steps_on(fleet), on) if overdrawn.any() else on
