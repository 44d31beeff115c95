"""The independent checker. It reads only the problem and the plan, and shares no code with any solver."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridanneal.checker.accounting import (
    TOLERANCE_MW,
    Switching,
    account,
    rise_above_minimum_mw,
    store_flows_mw,
    stored_mwh,
    switching_of,
    trades_mw,
)
from gridanneal.checker.buses import BusAccounts
from gridanneal.model import MODELS, Bools, Fleet, Floats, Network, Plan, Problem

_INPUT_TOLERANCE_MW = 1e-7

_WORDING = {
    "shape": "the plan's arrays do not fit the problem",
    "not_finite": "the value is not a finite number",
    "off_output": "makes {:.6g} MW while off",
    "min_output": "{:.6g} MW below its minimum output",
    "max_output": "{:.6g} MW above its maximum output",
    "availability": "{:.6g} MW above what is available",
    "must_run": "is off but must run",
    "must_make": "{:.6g} MW below what it must make",
    "energy_budget": "makes {:.6g} MWh more than its day's budget",
    "market_limit": "trades {:.6g} MW above the market's limit",
    "min_up": "stops {:.6g} step(s) before its minimum time on has passed",
    "min_down": "starts {:.6g} step(s) before its minimum time off has passed",
    "ramp_up": "rises {:.6g} MW more than its ramp allows",
    "ramp_down": "falls {:.6g} MW more than its ramp allows",
    "start_limit": "starts {:.6g} MW above its start limit",
    "stop_limit": "stops from {:.6g} MW above its stop limit",
    "reserve": "{:.6g} MW of spinning reserve is missing",
    "shortfall": "{:.6g} MW of demand is not met",
    "surplus": "{:.6g} MW is left over",
    "bus_shortfall": "sheds {:.6g} MW below zero, or more than is drawn there",
    "bus_surplus": "leaves over {:.6g} MW below zero, or more than is fed in there",
    "bus_curtailment": "curtails {:.6g} MW below zero, or more than its renewables allow",
    "island_balance": "the buses that its lines join are {:.6g} MW out of balance",
    "closed_link": "is set to carry {:.6g} MW, but is out, closed that way, or has a reactance",
    "line_limit": "carries {:.6g} MW above its limit",
    "emergency_limit": "carries {:.6g} MW above its emergency limit after the loss of another line",
    "expected_value": "the assumed value is {:.6g} MW from the expected one",
    "level": "the assumed value is {:.6g} MW from the nearest level",
    "residual_energy": "the chosen residual energy is {:.6g} MWh below the expected one",
    "storage_flow": "charges or discharges {:.6g} MW below zero",
    "storage_both_ways": "charges and discharges {:.6g} MW at once",
    "storage_power": "charges or discharges {:.6g} MW above its power",
    "storage_full": "holds {:.6g} MWh more than it can",
    "storage_empty": "holds {:.6g} MWh less than its floor",
    "storage_spill": "spills {:.6g} MW below zero or above its inflow",
    "deviation_power": "the chosen residual is {:.6g} MW further from the expected one than the stores can make up",
    "deviation_energy": "the chosen residuals so far need {:.6g} MWh more than the stores have, or have room for",
}


@dataclass(frozen=True)
class Violation:
    """One broken rule."""

    rule: str
    unit: str | None
    """The unit, store, market, series, bus or line; None for a rule of the whole system."""
    step: int | None
    amount: float
    """By how much: MW, but steps for minimum times and must-run, and MWh for rules on energy."""

    def __str__(self) -> str:
        place = (self.rule, self.unit, None if self.step is None else f"step {self.step}")
        return f"{', '.join(part for part in place if part)}: {_WORDING[self.rule].format(self.amount)}"


def check_plan(problem: Problem, model: str, plan: Plan) -> tuple[Violation, ...]:
    """Every rule that the plan breaks over the whole horizon. An empty result means that it is valid."""
    if model not in MODELS:
        raise ValueError(f"unknown model {model!r}: choose from {', '.join(MODELS)}")
    problem = problem.for_model(model)
    if malformed := check_form(problem, plan):
        return malformed
    fleet = problem.fleet
    switching = switching_of(fleet, plan.on)
    return (
        *_output_limits(fleet, plan),
        *_commitment(fleet, plan, switching),
        *_ramps(fleet, plan),
        *_start_and_stop_limits(fleet, plan, switching),
        *_hard_rules(problem, plan),
        *_stores(problem, plan),
        *_budgets(problem, plan),
        *_trades(problem, plan),
        *(_chosen_levels(problem, plan) if model == "relaxed" else _expected_values(problem, plan)),
    )


def check_form(problem: Problem, plan: Plan) -> tuple[Violation, ...]:
    """The faults that leave nothing else to check or to cost."""
    units, series = problem.fleet.names, problem.forecast.series
    by_unit, by_series = (len(units), problem.steps), (len(series), problem.steps)
    stores, (charge_mw, discharge_mw) = problem.storage.names, store_flows_mw(problem, plan)
    by_store = (len(stores), problem.steps)
    shapes = (plan.on.shape, plan.mw.shape, plan.assumed_mw.shape, charge_mw.shape, discharge_mw.shape)
    traded_mw, spill_mw = trades_mw(problem, plan), plan.spill_mw if plan.spill_mw.size else np.zeros(by_store)
    fit = traded_mw.shape == (len(problem.markets), problem.steps) and spill_mw.shape == by_store
    at_buses, network = list(vars(plan.at_buses).values()) if plan.at_buses else [], problem.network
    owners = [*[network.buses] * 3, network.lines] if network else []
    fit &= [mw.shape for mw in at_buses] == [(len(names), problem.steps) for names in owners]
    if not fit or shapes != (by_unit, by_unit, by_series, by_store, by_store):
        return (Violation("shape", None, None, 1.0),)
    by_owner = [(plan.mw, units), (plan.assumed_mw, series), (charge_mw + discharge_mw + spill_mw, stores)]
    by_owner += [(traded_mw, problem.markets.names), *zip(at_buses, owners, strict=True)]
    return tuple(
        breach for mw, names in by_owner for breach in _breaches("not_finite", np.where(np.isfinite(mw), 0, 1.0), names)
    )


def _output_limits(fleet: Fleet, plan: Plan) -> Iterator[Violation]:
    min_mw, max_mw = fleet.min_mw[:, None], fleet.max_mw[:, None]
    derated = fleet.available_mw < max_mw
    yield from _breaches("off_output", np.where(plan.on, 0.0, np.abs(plan.mw)), fleet.names)
    yield from _breaches("min_output", np.where(plan.on, min_mw - plan.mw, 0.0), fleet.names)
    yield from _breaches("max_output", np.where(plan.on, plan.mw - max_mw, 0.0), fleet.names)
    yield from _breaches("availability", np.where(plan.on & derated, plan.mw - fleet.available_mw, 0.0), fleet.names)
    yield from _breaches("must_make", np.where(fleet.must_make_mw > 0, fleet.must_make_mw - plan.mw, 0.0), fleet.names)


def _commitment(fleet: Fleet, plan: Plan, switching: Switching) -> Iterator[Violation]:
    up_steps_left = fleet.min_up_steps[:, None] - switching.held_steps
    down_steps_left = fleet.min_down_steps[:, None] - switching.held_steps
    yield from _breaches("must_run", np.where(_due_to_run(fleet, switching) & ~plan.on, 1.0, 0.0), fleet.names)
    yield from _breaches("min_up", np.where(switching.stop, up_steps_left, 0.0), fleet.names)
    yield from _breaches("min_down", np.where(switching.start, down_steps_left, 0.0), fleet.names)


def _due_to_run(fleet: Fleet, switching: Switching) -> Bools:
    """[unit, step]: a must-run unit that could have stayed on, or has rested and could start a whole run."""
    steps = np.arange(fleet.available_mw.shape[1])
    out = fleet.available_mw < fleet.min_mw[:, None] - _INPUT_TOLERANCE_MW
    next_outage = np.minimum.accumulate(np.where(out, steps, np.inf)[:, ::-1], axis=1)[:, ::-1]
    rested = switching.held_steps >= fleet.min_down_steps[:, None]
    could_start = rested & (next_outage - steps >= fleet.min_up_steps[:, None])
    return fleet.must_run[:, None] & ~out & (switching.stop | could_start)


def _ramps(fleet: Fleet, plan: Plan) -> Iterator[Violation]:
    rise_mw = rise_above_minimum_mw(fleet, plan)
    yield from _breaches("ramp_up", rise_mw - fleet.ramp_up_mw[:, None], fleet.names)
    yield from _breaches("ramp_down", -rise_mw - fleet.ramp_down_mw[:, None], fleet.names)


def _start_and_stop_limits(fleet: Fleet, plan: Plan, switching: Switching) -> Iterator[Violation]:
    previous_mw = np.column_stack([fleet.initial_mw, plan.mw[:, :-1]])
    over_start_mw = np.where(switching.start, plan.mw - fleet.start_limit_mw[:, None], 0.0)
    over_stop_mw = np.where(switching.stop, previous_mw - fleet.stop_limit_mw[:, None], 0.0)
    yield from _breaches("start_limit", over_start_mw, fleet.names)
    yield from _breaches("stop_limit", over_stop_mw, fleet.names)


def _hard_rules(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """The reserve, the balance and the lines, where they have no price."""
    if problem.reserve_price is not None and not problem.hard_balance and not problem.network:
        return
    accounts = account(problem, plan)
    if problem.reserve_price is None:
        yield from _system_breaches("reserve", accounts.reserve_shortfall_mw)
    if problem.hard_balance:
        yield from _system_breaches("shortfall", accounts.shortfall_mw)
    if problem.hard_balance or problem.hard_surplus:
        yield from _system_breaches("surplus", accounts.surplus_mw)
    if problem.network and accounts.buses:
        yield from _buses_and_lines(problem.network, accounts.buses)


def _buses_and_lines(network: Network, buses: BusAccounts) -> Iterator[Violation]:
    plan, flows = buses.plan, buses.flows
    for rule, mw, most_mw in (
        ("bus_shortfall", plan.shortfall_mw, buses.drawn_mw),
        ("bus_surplus", plan.surplus_mw, buses.fed_mw),
        ("bus_curtailment", plan.curtailed_mw, buses.curtailable_mw),
    ):
        yield from _breaches(rule, np.maximum(-mw, mw - most_mw), network.buses)
    yield from _breaches("island_balance", np.abs(flows.unbalanced_mw), network.buses)
    is_open = np.where(plan.link_mw > 0, network.limit_mw, network.reverse_limit_mw) > 0
    is_open &= network.in_service & (network.susceptance == 0)[:, None]
    yield from _breaches("closed_link", np.abs(plan.link_mw) * ~is_open, network.lines)
    overload_mw = flows.overload_mw * np.isinf(network.overload_price)[:, None]
    yield from _breaches("line_limit", overload_mw * (flows.lost_line < 0), network.lines)
    yield from _breaches("emergency_limit", overload_mw * (flows.lost_line >= 0), network.lines)


def _stores(problem: Problem, plan: Plan) -> Iterator[Violation]:
    storage, names = problem.storage, problem.storage.names
    charge_mw, discharge_mw = store_flows_mw(problem, plan)
    level_mwh = stored_mwh(problem, plan)
    yield from _breaches("storage_flow", -np.minimum(charge_mw, discharge_mw), names)
    yield from _breaches("storage_both_ways", np.minimum(charge_mw, discharge_mw), names)
    power_mw, own_mw = storage.power_mw[:, None], storage.charge_mw[:, None]
    over_mw = np.maximum(charge_mw - np.where(np.isnan(own_mw), power_mw, own_mw), discharge_mw - power_mw)
    over_mw = np.maximum(over_mw, np.maximum(charge_mw, discharge_mw) - storage.available_mw)
    yield from _breaches("storage_power", over_mw, names)
    yield from _breaches("storage_full", level_mwh - storage.energy_mwh[:, None], names)
    yield from _breaches("storage_empty", storage.floor_mwh - level_mwh, names)
    if plan.spill_mw.size:
        yield from _breaches("storage_spill", np.maximum(-plan.spill_mw, plan.spill_mw - storage.inflow_mw), names)


def _budgets(problem: Problem, plan: Plan) -> Iterator[Violation]:
    budgets = problem.budgets
    for unit, steps, most_mwh in zip(budgets.unit, budgets.steps, budgets.mwh, strict=True):
        if (over_mwh := plan.mw[unit, steps].sum() * problem.step_h - most_mwh) > TOLERANCE_MW:
            yield Violation("energy_budget", problem.fleet.names[unit], int(np.flatnonzero(steps)[-1]), float(over_mwh))


def _trades(problem: Problem, plan: Plan) -> Iterator[Violation]:
    markets, traded_mw = problem.markets, trades_mw(problem, plan)
    over_mw = np.maximum(traded_mw - markets.buy_mw, -traded_mw - markets.sell_mw)
    yield from _breaches("market_limit", over_mw, markets.names)


def _expected_values(problem: Problem, plan: Plan) -> Iterator[Violation]:
    forecast = problem.forecast
    yield from _breaches("expected_value", np.abs(plan.assumed_mw - forecast.expected_mw), forecast.series)


def _chosen_levels(problem: Problem, plan: Plan) -> Iterator[Violation]:
    forecast = problem.forecast
    distance_mw = np.where(forecast.probability > 0, np.abs(forecast.level_mw - plan.assumed_mw[:, :, None]), np.inf)
    yield from _breaches("level", distance_mw.min(axis=2), forecast.series)
    missing_mw = forecast.residual_sign @ (forecast.expected_mw - plan.assumed_mw)
    if missing_mw.mean() > TOLERANCE_MW:
        yield Violation("residual_energy", None, None, float(missing_mw.sum() * problem.step_h))
    if limit := problem.deviation_limit:
        taken_mwh = -missing_mw.cumsum() * problem.step_h
        yield from _system_breaches("deviation_power", np.abs(missing_mw) - limit.power_mw)
        yield from _system_breaches(
            "deviation_energy", np.maximum(taken_mwh - limit.room_mwh, -taken_mwh - limit.stored_mwh)
        )


def _breaches(rule: str, excess: Floats, names: Sequence[str | None]) -> Iterator[Violation]:
    for row, step in np.argwhere(excess > TOLERANCE_MW):
        yield Violation(rule, names[row], int(step), float(excess[row, step]))


def _system_breaches(rule: str, excess: Floats) -> Iterator[Violation]:
    return _breaches(rule, excess[None, :], [None])
