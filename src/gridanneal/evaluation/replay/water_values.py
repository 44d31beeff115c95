"""Stored energy is worth what it would cost to replace, or would save, later in the day."""

import numpy as np

from gridanneal.evaluation.replay.outlook import Outlook
from gridanneal.evaluation.replay.supply import Supply, dearest_price, imbalance_prices
from gridanneal.model import Floats, Plan, Problem, Storage, unit_rules

_MOST_PRICES = 32
_LEAST_KEPT_SHARE = 1e-9


def safe_floor_mwh(problem: Problem) -> Floats:
    """[store, step]: the least level from which every later floor can be kept, against losses and outages."""
    storage = problem.storage
    gain_mwh = (storage.most_charge_mw * storage.efficiency[:, None] + storage.inflow_mw) * problem.step_h
    floor_mwh = storage.floor_mwh + np.zeros(gain_mwh.shape)
    for step in range(problem.steps - 1 if floor_mwh.any() else 0, 0, -1):
        before_mwh = (floor_mwh[:, step] - gain_mwh[:, step]) / _kept_share(storage)
        floor_mwh[:, step - 1] = np.clip(before_mwh, floor_mwh[:, step - 1], storage.energy_mwh)
    return floor_mwh


def water_values(
    problem: Problem, plan: Plan, outlook: Outlook, planned_mw: Floats, handed_on_mwh: Floats, floor_mwh: Floats
) -> tuple[Floats, Floats]:
    """Rising values per MWh [store, value], and the levels [step, store, value + 1] between which each holds.

    Backwards from the day's end: at any one value, a store buys all that is cheaper and displaces all that is
    dearer, which tells the level that it wants a step earlier. Stores share the supply by their power.
    Levels are before the step's spill, so its inflow is room of no value on top of a full store.
    """
    storage, supply = problem.storage, _with_fast_starts(problem, plan, outlook.supply)
    efficiency, wear = storage.efficiency[:, None], storage.cost_per_mwh[:, None]
    # Energy that the plan hands on to the next day is as dear as any unit, even where no rule asks for it.
    handed_on = dearest_price(problem) / efficiency
    missed = problem.missed_level_price[:, None]
    price = _some_prices(problem, supply)
    value = np.sort(np.hstack([(price - wear) * efficiency, price / efficiency, handed_on, missed]), axis=1)
    trial = (value[:, 1:] + value[:, :-1]) / 2

    share = storage.power_mw[:, None, None] / max(storage.power_mw.sum(), np.finfo(float).tiny)
    discharge_mw, minus_charge_mw = (
        planned_mw[:, None] + share * (outlook.load_mw - supply.below_mw(at_grid[..., None]))
        for at_grid in (trial / efficiency + wear, trial * efficiency)
    )
    inflow_mwh = np.broadcast_to(storage.inflow_mw * problem.step_h, planned_mw.shape)
    spilled_mwh = inflow_mwh[:, None] * (trial < 0)[..., None]
    taken_mwh = (spilled_mwh - inflow_mwh[:, None]) + problem.step_h * (
        np.clip(discharge_mw, 0.0, storage.most_discharge_mw[:, None]) / efficiency[..., None]
        + np.clip(minus_charge_mw, -storage.most_charge_mw[:, None], 0.0) * efficiency[..., None]
    )

    full_mwh, kept_share, day = storage.energy_mwh[:, None], _kept_share(storage)[:, None], problem.published_steps
    least_mwh = np.maximum(storage.least_mwh.T[:day, :, None] * (trial < missed), floor_mwh.T[:day, :, None])
    wanted_mwh = np.zeros((day, len(storage), value.shape[1] + 1))
    level_mwh = np.where(trial < 0, full_mwh, handed_on_mwh[:, None] * (trial < handed_on))
    for step in range(day - 1, -1, -1):
        wanted_mwh[step, :, 1:-1] = level_mwh = np.minimum(np.maximum(level_mwh, least_mwh[step]), full_mwh)
        level_mwh = (level_mwh + taken_mwh[:, :, step]) / kept_share
    wanted_mwh[:, :, 1:-1] += spilled_mwh.transpose(2, 0, 1)[:day]
    wanted_mwh[:, :, 0], wanted_mwh[:, :, -1] = (full_mwh + inflow_mwh).T[:day], floor_mwh.T[:day]
    return value, wanted_mwh


def _kept_share(storage: Storage) -> Floats:
    return np.maximum(1 - storage.loss_share, _LEAST_KEPT_SHARE)


def _with_fast_starts(problem: Problem, plan: Plan, supply: Supply) -> Supply:
    """Idle ones can refill a store too, at about the cost of an hour at full load after a cold start."""
    fleet = problem.fleet
    fast = np.flatnonzero(fleet.fast_start & (fleet.max_mw > 0))
    idle_mw = (fleet.available_mw * ~(plan.on | unit_rules.forced_off(fleet)))[fast]
    price = (fleet.full_load_cost_per_h + fleet.start_cost[:, -1]) / np.where(fleet.max_mw > 0, fleet.max_mw, 1.0)
    return supply.merged(np.zeros(problem.steps), idle_mw.T, (price[:, None] + fleet.extra_cost_per_mwh)[fast].T)


def _some_prices(problem: Problem, supply: Supply) -> Floats:
    price = np.unique(supply.price)
    chosen = np.linspace(0, len(price) - 1, min(len(price), _MOST_PRICES)).round().astype(np.int64)
    return np.union1d(price[chosen], [0.0, *imbalance_prices(problem)])
