"""Forecast fans: each step's distribution, the levels that plans chose, and what happened."""

from typing import Any

import numpy as np
import pandas as pd

from gridanneal.inputs.site.day.inputs import NO_DEMAND
from gridanneal.outputs.report.formatting import rounded
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import Row, plan_name, selected

_SHARES = {"lowest": 0.0, "p10": 0.1, "p90": 0.9, "highest": 1.0}


def fans_view(result: Result, most_series: int) -> dict[str, Any] | None:
    """The net load, and the `most_series` largest series, if there are any. Arrays are [series, step]."""
    scenarios, steps = result.scenarios[result.scenarios["series"] != NO_DEMAND], result.run["steps"]
    if scenarios.empty:
        return None
    series, names = pd.factorize(scenarios["series"])
    kinds = scenarios["kind"].to_numpy()[np.unique(series, return_index=True)[1]]
    bands = _bands(series * steps + scenarios["step"].to_numpy(), scenarios["mw"], scenarios["probability"], steps)
    relaxed = _unselected_relaxed_plan(result)
    tables = {"chosen": selected(result.choices), "actual": result.actuals}
    if relaxed:
        choices = result.choices
        tables["relaxed"] = choices[(choices["model"] == "relaxed") & (choices["solver"] == relaxed["solver"])]
    lines = {key: _by_series(table, names, steps) for key, table in tables.items()}
    largest = np.argsort(-bands["expected"].sum(axis=1), kind="stable")[:most_series]
    return {
        "count": len(names),
        "relaxed": relaxed and plan_name(relaxed),
        "net": _net_load(result, np.where(kinds == "demand", 1.0, -1.0), bands["expected"], lines),
        "series": [
            {"name": names[index], "kind": kinds[index]}
            | _curves({key: mw[index] for key, mw in (bands | lines).items()})
            for index in largest
        ],
    }


def _net_load(result: Result, sign: np.ndarray, expected_mw: np.ndarray, lines: dict[str, np.ndarray]) -> Any:
    """Quantiles of series do not add up, so the band comes from the outcomes. None where it would say nothing new."""
    outcomes = result.outcomes
    if outcomes.empty or len(sign) == 1:
        return None
    bands = _bands(outcomes["step"].to_numpy(), outcomes["residual_mw"], outcomes["probability"], result.run["steps"])
    totals = {
        key: np.where(np.isnan(mw).all(axis=0), np.nan, sign @ np.where(np.isnan(mw), expected_mw, mw))
        for key, mw in lines.items()
    }
    missing = np.isnan(lines["actual"])
    partly = bool(missing.any() and not missing.all())
    return {"partlyActual": partly} | _curves({key: mw[0] for key, mw in bands.items()} | totals)


def _bands(cell: np.ndarray, level_mw: pd.Series, probability: pd.Series, steps: int) -> dict[str, np.ndarray]:
    """`cell` numbers each level's series and step. One running sum of probabilities serves all the cells."""
    order = np.lexsort((level_mw.to_numpy(), cell))
    cell, mw, weight = cell[order], level_mw.to_numpy()[order], probability.to_numpy()[order]
    first = np.flatnonzero(np.diff(cell, prepend=-1))
    last = np.append(first[1:], len(cell)) - 1
    running = weight.cumsum()
    before = running[first] - weight[first]
    at = {key: np.searchsorted(running, before + share - 1e-9).clip(first, last) for key, share in _SHARES.items()}
    bands = {key: mw[index] for key, index in at.items()} | {"expected": np.add.reduceat(mw * weight, first)}
    return {key: values.reshape(-1, steps) for key, values in bands.items()}


def _by_series(table: pd.DataFrame, names: pd.Index, steps: int) -> np.ndarray:
    mw = np.full((len(names), steps), np.nan)
    series = names.get_indexer(pd.Index(table["series"]))
    known = series >= 0
    mw[series[known], table["step"].to_numpy(dtype=int)[known]] = table["mw"].to_numpy(dtype=float)[known]
    return mw


def _curves(curves: dict[str, np.ndarray]) -> dict[str, Any]:
    return {key: rounded(mw) for key, mw in curves.items() if not np.isnan(mw).all()}


def _unselected_relaxed_plan(result: Result) -> Row | None:
    """Only the relaxed model chooses levels, so its best plan is worth showing even where another was selected."""
    metrics = result.metrics
    plans = metrics[(metrics["model"] == "relaxed") & (metrics["status"] == "ok")]
    if plans.empty or plans["selected"].any():
        return None
    return min(plans.to_dict("records"), key=lambda row: row["expected_cost"])
