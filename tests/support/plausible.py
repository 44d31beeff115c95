"""Small fleets such as an operator might have, with any chosen set of features."""

import numpy as np

from gridanneal.model import Feature
from support.networks import with_random_network
from support.problems import make_problem


def plausible_problem(seed, features, *, units=6, steps=8):
    """Base load to peakers against a daily peak and some wind. The fleet can serve every outcome."""
    rng, steps = np.random.default_rng(seed), steps // 2 if Feature.NETWORK in features else steps
    sizes_mw = np.sort(rng.uniform(40, 200, units))[::-1]
    fleet = [_unit(rng, mw, rank / (units - 1), features) for rank, mw in enumerate(sizes_mw)]
    load_mw = sizes_mw.sum() * (0.42 + 0.22 * np.sin(np.linspace(0, np.pi, steps)) + rng.uniform(-0.04, 0.04, steps))
    store = {"power_mw": 30, "energy_mwh": 90, "efficiency": 0.93, "initial_mwh": 45}
    swing = np.sin(np.linspace(0, 2 * np.pi, steps))
    if Feature.COSTS_BY_STEP in features:
        for unit in fleet[::2]:
            unit["extra_cost"] = 5 + 15 * swing
    if Feature.MUST_RUN_HOURS in features:
        fleet[-2]["must_make_mw"] = 0.8 * sizes_mw[-2] * (np.arange(steps) == steps // 2)
    if Feature.ENERGY_BUDGETS in features:
        fleet[1]["budget_mwh"] = 0.45 * sizes_mw[1] * steps
    if Feature.DETAILED_STORAGE in features:
        store |= {"floor_mwh": 10, "charge_mw": 20, "cost_per_mwh": 2, "loss_share": 0.01, "inflow_mw": 3}
        store |= {"available_mw": np.where(np.arange(steps) == 2, 0, np.inf), "holds_reserve": True}
    auction = {"price": 35 - 45 * swing, "buy_mw": 50, "sell_mw": 50, "firm": True}
    markets = [auction, {"price": 55 + 10 * swing, "buy_mw": 30}, {"price": 25, "sell_mw": 20}]
    # A price on curtailment needs a step with wind to spare.
    windy = 1 + 4 * (np.arange(steps) == steps - 2) * (Feature.CURTAILMENT_PRICE in features)
    problem = make_problem(
        fleet,
        [_levels(mw, 0.05) for mw in load_mw],
        [_levels(mw, 0.4) for mw in load_mw * rng.uniform(0.05, 0.25, steps) * windy],
        shortfall_price=1_000.0,
        reserve_mw=0.08 * load_mw * (Feature.RESERVE in features),
        storage=[store] * (Feature.STORAGE in features),
        outage_rate=0.05 * (np.arange(units) == 1) if Feature.FORCED_OUTAGES in features else None,
        hard_balance=Feature.HARD_BALANCE in features,
        deviation_limit=(20, 40, 40) if Feature.DEVIATION_LIMIT in features else None,
        markets=markets * (Feature.MARKETS in features),
        curtailment_price=60.0 * (Feature.CURTAILMENT_PRICE in features),
    )
    return with_random_network(problem, seed) if Feature.NETWORK in features else problem


def _unit(rng, max_mw, peaking, features):
    min_mw, cost, ramp_mw = max_mw * rng.uniform(0.25, 0.5), 20 + 50 * peaking + rng.uniform(-5, 5), max_mw * 0.3
    rises = (1.1, 1.0) if Feature.NON_CONVEX_COSTS in features else (1.0, 1.15)
    start_cost, min_steps = max_mw * rng.uniform(5, 30), round(4 - 3 * peaking)
    unit = {
        "min_mw": min_mw,
        "max_mw": max_mw,
        "cost_per_mwh": cost,
        "no_load_cost": max_mw * rng.uniform(1, 3),
        "segments": [((max_mw - min_mw) / 2, cost * rise) for rise in rises],
        "start_tiers": [(0, start_cost), (5, 1.5 * start_cost)],
        "min_up_steps": min_steps,
        "min_down_steps": min_steps,
        "fast_start": peaking == 1,
    }
    unit |= {"initial_steps": 2, "initial_mw": 0.7 * max_mw} if peaking < 0.5 else {"initial_steps": -3}
    if Feature.RAMPS in features:
        unit |= dict.fromkeys(["ramp_up_mw", "ramp_down_mw"], ramp_mw)
        unit |= dict.fromkeys(["start_limit_mw", "stop_limit_mw"], min_mw + ramp_mw / 2)
    return unit


def _levels(mw, spread):
    return [(mw * (1 - spread), 0.25), (mw, 0.5), (mw * (1 + spread), 0.25)]
