"""The headline figures that a day and a range of days share, from one day's totals or their sums."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gridanneal.outputs.report.formatting import energy, figure
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.rows import selected, selected_metrics, trade_totals
from gridanneal.util.quantities import amount, money


def day_totals(result: Result) -> dict[str, float]:
    """Trades and `co2_t` are missing or NaN where the site has none, or the day was stored without them."""
    row, demand_mwh = selected_metrics(result), selected(result.balance)["demand_mw"].sum() * result.run["step_h"]
    costs = {name: row[name] for name in ("cost", "expected_cost")}
    return costs | trade_totals(result) | {"co2_t": row.get("co2_t", float("nan")), "demand_mwh": demand_mwh}


def cost_figures(totals: Mapping[str, float]) -> list[dict[str, Any]]:
    parts = "production, starts and trades" if "paid" in totals else "production, no-load and starts"
    return [
        figure("Plan cost", money(totals["cost"]), "a net income" if totals["cost"] < 0 else parts),
        figure("Expected cost", money(totals["expected_cost"]), "settled against the forecast"),
    ]


def energy_figures(totals: Mapping[str, float], peak_mw: float, co2_note: str) -> list[dict[str, Any]]:
    figures = []
    if peak_mw > 0 or "paid" not in totals:
        figures.append(figure("Peak demand", f"{amount(peak_mw)} MW", f"{energy(totals['demand_mwh'])} in all"))
    if "paid" in totals:
        figures.append(_trade("Bought", totals["bought_mwh"], totals["paid"]))
        figures.append(_trade("Sold", totals["sold_mwh"], totals["earned"]))
    if pd.notna(totals["co2_t"]):
        figures.append(figure("Emissions", f"{amount(totals['co2_t'])} t", co2_note))
    return figures


def _trade(name: str, mwh: float, value: float) -> dict[str, Any]:
    return figure(name, energy(mwh), f"for {money(value)}, or {money(value / mwh)} per MWh" if mwh else "nothing")
