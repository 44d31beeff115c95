"""One day as the data that the page draws."""

from typing import Any

import numpy as np
import pandas as pd

from gridanneal.outputs.report.commitment import commitment_view
from gridanneal.outputs.report.fans import fans_view
from gridanneal.outputs.report.formatting import alert, energy, figure, rounded, table, time_axis
from gridanneal.outputs.report.layers import FuelPalette, Layer
from gridanneal.outputs.report.network import network_view
from gridanneal.outputs.report.qubos import qubos_view
from gridanneal.outputs.report.totals import cost_figures, day_totals, energy_figures
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import (
    Row,
    implied_storage,
    is_passed_over,
    noticed_mwh,
    plan_name,
    qubo_energy,
    selected,
    selected_metrics,
    unit_count,
)
from gridanneal.util.quantities import amount, money
from gridanneal.util.text import counted, number

# Shared by all the days of a page, which keeps it to a few MB.
_UNIT_CHARACTERS = 8_000_000
_SERIES_STEPS = 100_000
_BUS_STEPS = 400_000
_SERIES_RANGE = (4, 300)
_BUS_RANGE = (8, 600)
_CHARACTERS_BESIDE_STEPS = 100
MOST_MARKETS = 4
_WIDE_GAP = 0.01
MISSES = (
    ("reserve_shortfall_mwh", "Missing reserve", "asked for, but not held"),
    ("storage_shortfall_mwh", "Missed store levels", "below the end levels"),
    ("overload_mwh", "Overloads", "above the lines' limits"),
)
"""A column of the metrics, and its figure's name and note. Shown only where there is any."""


def day_view(result: Result, layers: list[Layer], palette: FuelPalette, days_on_page: int) -> dict[str, Any]:
    balance, steps = selected(result.balance), result.run["steps"]
    rows = result.metrics.to_dict("records")
    most_units = _UNIT_CHARACTERS // ((steps + _CHARACTERS_BESIDE_STEPS) * days_on_page)
    return {
        "heading": f"{result.day:%A}, {result.day}" if result.day else "A benchmark case",
        "summary": _summary(result),
        "alerts": [alert(text, loud=text.startswith("SHORTFALL")) for text in day_warnings(result)],
        "figures": _figures(result, selected_metrics(result)),
        "axis": time_axis(result),
        "layers": [layer_view(layer, layer.mw) for layer in layers],
        "demand": rounded(balance["demand_mw"]),
        "price": rounded(balance["price"]),
        "markets": [{"name": name, "values": rounded(price)} for name, price in market_prices(result).items()],
        "reserve": _reserve(balance) if noticed_mwh(result, "reserve_shortfall_mwh") else None,
        "commitment": commitment_view(result, palette, most_units) if unit_count(result) else None,
        "fans": fans_view(result, int(np.clip(_SERIES_STEPS // (steps * days_on_page), *_SERIES_RANGE))),
        "network": network_view(result, int(np.clip(_BUS_STEPS // (steps * days_on_page), *_BUS_RANGE))),
        "candidates": _candidates(rows),
        "qubos": qubos_view(result),
        "failures": [f"No plan from {plan_name(row)}: {row['status']}" for row in rows if row["status"] != "ok"],
    }


def layer_view(layer: Layer, values: Any) -> dict[str, Any]:
    return {"name": layer.name, "colour": layer.colour, "hatched": layer.hatched, "values": rounded(values)}


def market_prices(result: Result) -> dict[str, pd.Series]:
    """By step, for the few markets with the most trade."""
    by_market = selected(result.trades).groupby("market", sort=False)
    busiest = by_market["mw"].agg(lambda mw: mw.abs().sum()).astype(float).nlargest(MOST_MARKETS).index
    return {str(name): rows["price"] for name, rows in by_market if name in busiest}


def _reserve(balance: pd.DataFrame) -> dict[str, Any]:
    missing_mw = balance["reserve_shortfall_mw"]
    return {"held": rounded(balance["reserve_required_mw"] - missing_mw), "missing": rounded(missing_mw)}


def _summary(result: Result) -> str:
    run = result.run
    size = f"{counted(run['steps'], 'step')} of {run['step_h'] * 60:g} min ({run['steps'] * run['step_h']:g} h)"
    return f"Selected: {plan_name(run['selected'])}. {size}. Started from {run['starting_state']['description']}."


def day_warnings(result: Result) -> list[str]:
    caution = "The selected plan is relaxed: it assumes levels that nobody controls, so judge it by its expected cost."
    return [*result.warnings, *([caution] if result.run["selected"]["model"] == "relaxed" else [])]


def _figures(result: Result, row: Row) -> list[dict[str, Any]]:
    totals, unmet = day_totals(result), noticed_mwh(result, "shortfall_mwh")
    figures = [
        figure("Shortfall", energy(unmet), "demand that the plan leaves unmet", loud=unmet > 0),
        *(figure(name, energy(mwh), note) for column, name, note in MISSES if (mwh := noticed_mwh(result, column))),
        *cost_figures(totals),
    ]
    if pd.notna(row["realised_cost"]):
        lost = noticed_mwh(result, "realised_shortfall_mwh")
        note = f"on actuals, with {energy(lost)} unmet" if lost else "settled against actuals"
        figures.append(figure("Realised cost", money(row["realised_cost"]), note, loud=lost > 0))
    proof = "at most this far from the optimum" if pd.notna(row["gap"]) else "the solver proves no bound"
    if row["gap"] > _WIDE_GAP:
        # Where sales cancel costs, a large share is little money.
        proof = f"at most {money(row['objective'] - row['lower_bound'])} from the optimum"
    figures.append(figure("Proven gap", number(row["gap"], ".3%"), proof))
    figures += energy_figures(totals, selected(result.balance)["demand_mw"].max(), "of CO2, from the site's units")
    if row.get("peak_loss_of_load_probability", 0) > 0:
        note = f"in the worst step; {energy(row['expected_unserved_mwh'])} expected unserved"
        note += ", ignoring the lines" * (not result.flows.empty)
        figures.append(figure("Chance of losing load", number(row["peak_loss_of_load_probability"], ".2%"), note))
    if row["model"] == "relaxed":
        figures.append(figure("Implied storage", _implied_storage(row), "what the chosen levels stand for"))
    return figures


def _implied_storage(row: Row) -> str:
    return implied_storage(row) if row["model"] == "relaxed" and row["status"] == "ok" else "-"


def _status(row: Row, rows: list[Row]) -> str:
    if row["status"] != "ok":
        return "no plan"
    return "selected" if row["selected"] else "misses load" if is_passed_over(row, rows) else "valid"


def _candidates(rows: list[Row]) -> dict[str, Any]:
    def column(name: str, style: str | None = None) -> list[str]:
        return [number(row[name], style) if style else money(row[name]) for row in rows]

    columns = {
        "Candidate": [plan_name(row) for row in rows],
        "Status": [_status(row, rows) for row in rows],
        "Plan cost": column("cost"),
        "Expected cost": column("expected_cost"),
        "Realised cost": column("realised_cost"),
        "Gap": column("gap", ".3%"),
        "QUBO energy": [qubo_energy(row) for row in rows],
        "Shortfall (MWh)": [amount(row["shortfall_mwh"], 1) for row in rows],
        "CO2 (t)": [amount(row.get("co2_t")) for row in rows],
        "Implied storage": [_implied_storage(row) for row in rows],
        "Time (s)": column("seconds", ".1f"),
    }
    return table(columns, marked=[row["selected"] for row in rows])
