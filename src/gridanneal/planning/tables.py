"""Builds a result's DataFrames from the candidates' plans and evaluations."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from gridanneal.checker import held_reserve_mw, store_operation, trades_mw
from gridanneal.checker.accounting import without_rounding
from gridanneal.evaluation import Evaluation, reliability
from gridanneal.model import Bools, Fleet, Floats, Network, Plan, Problem, unit_rules
from gridanneal.planning.candidates import Candidate
from gridanneal.planning.prepare import PreparedDay
from gridanneal.scenarios.risk import tail_weights
from gridanneal.schemas.results import Buses, Flows

_BALANCE_COLUMNS = (
    "demand_mw",
    "renewable_mw",
    "curtailed_mw",
    "thermal_mw",
    "shortfall_mw",
    "surplus_mw",
    "price",
    "storage_mw",
    "fast_start_mw",
)
_EVALUATION_COLUMNS = (
    "cost",
    "objective",
    "expected_cost",
    "realised_cost",
    "day_objective",
    "shortfall_mwh",
    "surplus_mwh",
    "realised_shortfall_mwh",
    "implied_storage_mw",
    "implied_storage_mwh",
    "uncovered_mwh",
    "reserve_shortfall_mwh",
    "storage_shortfall_mwh",
    "unmet_firm_mwh",
)
_RISK_COLUMNS = (
    "cvar_cost",
    "loss_of_load_probability",
    "peak_loss_of_load_probability",
    "loss_of_load_h",
    "expected_unserved_mwh",
)


def plan_tables(prepared: PreparedDay, plan: Plan, evaluation: Evaluation) -> dict[str, pd.DataFrame]:
    """One plan's schedule, balance, choices, storage, trades, flows and buses, for the published steps."""
    problem, markets, times = prepared.problem, prepared.problem.markets, prepared.times
    by_step = vars(evaluation.accounts) | vars(evaluation)
    balance = {column: by_step[column][: len(times)] for column in _BALANCE_COLUMNS}
    reserve_mw = held_reserve_mw(problem.fleet, plan)
    stores = _stores(problem, plan, evaluation.accounts.storage_shortfall_mwh)
    balance["reserve_required_mw"] = problem.reserve_mw[: len(times)]
    balance["reserve_held_mw"] = (reserve_mw.sum(axis=0) + stores["reserve_mw"].sum(axis=0))[: len(times)]
    balance["reserve_shortfall_mw"] = evaluation.accounts.reserve_shortfall_mw[: len(times)]
    balance["traded_mw"] = evaluation.accounts.traded_mw[: len(times)]
    fast_start = np.broadcast_to(problem.fleet.fast_start[:, None], plan.on.shape)
    trades = {"mw": without_rounding(trades_mw(problem, plan)), "price": markets.price, "firm": markets.firm}
    schedule = {"on": plan.on, "start": evaluation.accounts.start, "mw": plan.mw, "reserve_mw": reserve_mw}
    fuels = [fuel or None for fuel in prepared.fuels] or [None] * len(problem.fleet)
    schedule["fuel"] = np.broadcast_to(np.array(fuels, dtype=object)[:, None], plan.on.shape)
    schedule |= {"fast_start": fast_start, "standby_mw": _standby_mw(problem.fleet, plan.on)}
    return {
        "schedule": _by_step(times, "unit", problem.fleet.names, **schedule).astype({"fuel": "str"}),
        "balance": pd.DataFrame({"step": np.arange(len(times)), "time": times, **balance}),
        "choices": _by_step(times, "series", problem.forecast.series, mw=plan.assumed_mw),
        "storage": _by_step(times, "unit", problem.storage.names, **stores),
        "trades": _by_step(times, "market", markets.names, **trades),
        **_network_tables(times, problem.network, evaluation),
    }


def _network_tables(
    times: pd.DatetimeIndex, network: Network | None, evaluation: Evaluation
) -> dict[str, pd.DataFrame]:
    if network is None or (buses := evaluation.accounts.buses) is None:
        return {"flows": _without_rows(Flows, times.dtype), "buses": _without_rows(Buses, times.dtype)}
    flows, unknown = buses.flows, np.full((1, 1), np.nan)
    lines = _by_step(
        times,
        "line",
        network.lines,
        mw=without_rounding(flows.mw),
        overload_mw=without_rounding(flows.overload_mw),
        shadow_price=unknown if evaluation.shadow_price is None else evaluation.shadow_price,
        from_bus=network.from_bus[:, None],
        to_bus=network.to_bus[:, None],
        limit_mw=_limit_mw(network, without_rounding(flows.mw)),
        binds=flows.at_limit,
        lost_line=flows.lost_line,
    )
    for column, names in (("from_bus", network.buses), ("to_bus", network.buses), ("lost_line", network.lines)):
        lines[column] = pd.array(names, dtype="str").take(lines[column].to_numpy(), allow_fill=True)
    at_buses = {
        "price": unknown if evaluation.bus_price is None else evaluation.bus_price,
        "shortfall_mw": without_rounding(buses.plan.shortfall_mw),
        "surplus_mw": without_rounding(buses.plan.surplus_mw),
        "curtailed_mw": without_rounding(buses.plan.curtailed_mw),
        "load_mw": buses.drawn_mw,
        "supply_mw": buses.fed_mw + buses.curtailable_mw,
    }
    return {"flows": lines, "buses": _by_step(times, "bus", network.buses, **at_buses)}


def _limit_mw(network: Network, mw: Floats) -> Floats:
    """[line, step]: in the flow's direction, 0 for a line that is out, and NaN for none."""
    limit_mw = np.where(network.in_service, np.where(mw < 0, network.reverse_limit_mw, network.limit_mw), 0.0)
    return np.where(np.isinf(limit_mw), np.nan, limit_mw)


@cache
def _without_rows(table: type[Flows | Buses], time_type: Any) -> pd.DataFrame:
    """From `step` on, as the labels come later."""
    types = {name: column.dtype and str(column.dtype) for name, column in table.to_schema().columns.items()}
    types |= {name: "str" for name, kind in types.items() if kind and kind.startswith("str")} | {"time": time_type}
    return pd.DataFrame(
        {name: pd.Series(dtype=kind) for name, kind in list(types.items())[list(types).index("step") :]}
    )


def _stores(problem: Problem, plan: Plan, missed_mwh: Floats) -> dict[str, Floats]:
    """[store, step]. The newer columns come last, for readers that go by position."""
    stores = store_operation(problem, plan)
    spill_mw, reserve_mw = stores.pop("spill_mw"), stores.pop("reserve_mw")
    if not len(missed_mwh):
        # A relaxed plan that keeps the stores for its deviations has no level to miss, and no reserve in them.
        missed_mwh = reserve_mw = np.zeros_like(reserve_mw)
    return stores | {"shortfall_mwh": missed_mwh, "spill_mw": spill_mw, "reserve_mw": reserve_mw}


def _standby_mw(fleet: Fleet, on: Bools) -> Floats:
    """[unit, step]: what a fast start that is off could give in that step, if it were called."""
    off_steps = unit_rules.steps_off(fleet, on)
    # With a minimum down time of one step, a unit that is about to stop can as well stay on.
    rested = np.maximum(off_steps, 1) >= fleet.min_down_steps[:, None]
    stands_by = fleet.fast_start[:, None] & ~on & rested & ~unit_rules.forced_off(fleet)
    first_mw = fleet.min_mw + unit_rules.start_capability_mw(fleet)
    return np.where(stands_by, np.minimum(fleet.available_mw, first_mw[:, None]), 0.0)


def actuals_table(prepared: PreparedDay) -> pd.DataFrame:
    series, times = prepared.problem.forecast.series, prepared.times
    mw = np.full((len(series), len(times)), np.nan) if prepared.actual_mw is None else prepared.actual_mw
    table = _by_step(times, "series", series, mw=mw)
    table.insert(0, "day", prepared.day)
    return table.dropna(subset="mw", ignore_index=True)


def labelled(table: pd.DataFrame, prepared: PreparedDay, candidate: Candidate, selected: bool) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(_labels(prepared, candidate, selected), index=table.index), table], axis=1)


def metrics_table(prepared: PreparedDay, candidates: Sequence[Candidate], selected: Candidate) -> pd.DataFrame:
    rows = [_labels(prepared, each, each is selected) | _metrics(each) | _risks(prepared, each) for each in candidates]
    table = pd.DataFrame(rows).assign(
        co2_t=[_co2_t(prepared.problem, each.plan) for each in candidates],
        overload_mwh=[_overload_mwh(prepared.problem, each) for each in candidates],
    )
    floats = dict.fromkeys(
        (*_EVALUATION_COLUMNS, *_RISK_COLUMNS, "lower_bound", "gap", "seconds", "qubo_energy"), "float64"
    )
    table = table.astype(floats | {"violations": "Int64", "qubo_variables": "Int64"})
    details = dict.fromkeys(name for candidate in candidates for name in candidate.details if name not in table)
    return table.assign(**{name: _detail([each.details.get(name) for each in candidates]) for name in details})


def _labels(prepared: PreparedDay, candidate: Candidate, selected: bool) -> dict[str, Any]:
    return {"day": prepared.day, "model": candidate.model, "solver": candidate.solver, "selected": selected}


def _metrics(candidate: Candidate) -> dict[str, Any]:
    evaluation = candidate.evaluation
    return {
        "status": candidate.status,
        "simulated": candidate.simulated,
        # A rejected plan's costs are left out, so that nobody takes them for achievable.
        **{column: getattr(evaluation, column) if candidate.plan else None for column in _EVALUATION_COLUMNS},
        "lower_bound": candidate.lower_bound,
        "gap": candidate.gap,
        "violations": None if evaluation is None else len(evaluation.violations),
        "seconds": candidate.seconds,
        "qubo_variables": candidate.qubo_variables,
        "qubo_energy": candidate.qubo_energy,
    }


def _co2_t(problem: Problem, plan: Plan | None) -> float:
    """Of the site's own units: what it buys has no known source."""
    if plan is None or not problem.fleet.co2_t_per_mwh.size:
        return np.nan
    return float(problem.fleet.co2_t_per_mwh @ plan.mw[:, : problem.published_steps].sum(axis=1)) * problem.step_h


def _overload_mwh(problem: Problem, candidate: Candidate) -> float:
    if candidate.plan is None or candidate.evaluation is None:
        return np.nan
    if (buses := candidate.evaluation.accounts.buses) is None:
        return 0.0
    return float(without_rounding(buses.flows.overload_mw[:, : problem.published_steps]).sum()) * problem.step_h


def _risks(prepared: PreparedDay, candidate: Candidate) -> dict[str, float | None]:
    if candidate.plan is None or candidate.evaluation is None:
        return dict.fromkeys(_RISK_COLUMNS)
    problem, cost = prepared.problem, candidate.evaluation.outcome_cost
    tail_cost = cost * tail_weights(problem.outcomes.probability, cost, prepared.settings.risk_level)
    losses = reliability(problem, candidate.plan)
    return {
        "cvar_cost": tail_cost[:, : problem.published_steps].sum(),
        "loss_of_load_probability": losses.loss_probability.mean(),
        "peak_loss_of_load_probability": losses.loss_probability.max(),
        "loss_of_load_h": losses.loss_probability.sum() * problem.step_h,
        "expected_unserved_mwh": losses.unserved_mw.sum() * problem.step_h,
    }


def _detail(values: list[Any]) -> Any:
    """A solver's own column, in a type that allows nulls. Where solvers disagree on the type, it is text."""
    if all(value is None for value in values):
        return pd.array(values, dtype="Float64")
    column = pd.array(values)
    return column.astype("string") if pd.api.types.is_object_dtype(column) else column


def _by_step(times: pd.DatetimeIndex, key: str, names: Sequence[str], **arrays: np.ndarray) -> pd.DataFrame:
    """Arrays that are [name, step], or broadcast to that, as one long table, ordered by step."""
    step, place = np.indices((len(times), len(names))).reshape(2, -1)
    shape = (len(names), len(times))
    values = {column: np.broadcast_to(array[:, : len(times)], shape).T.ravel() for column, array in arrays.items()}
    return pd.DataFrame({"step": step, "time": times[step], key: pd.array(names, dtype="str").take(place), **values})
