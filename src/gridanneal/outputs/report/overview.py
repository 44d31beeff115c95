"""The overview of a range of days. It keeps only a few totals of each day, so that a year fits in memory."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import days_between
from gridanneal.outputs.report.day import MISSES, MOST_MARKETS, day_warnings, layer_view, market_prices
from gridanneal.outputs.report.formatting import alert, energy, figure, rounded, table
from gridanneal.outputs.report.layers import Layer
from gridanneal.outputs.report.network import MOST_ROWS
from gridanneal.outputs.report.totals import cost_figures, day_totals, energy_figures
from gridanneal.outputs.results import Result
from gridanneal.outputs.results.congestion import binding_lines
from gridanneal.outputs.results.rows import noticed_mwh, plan_name, selected, selected_metrics
from gridanneal.outputs.results.warned_days import warned_days
from gridanneal.util.quantities import amount, money
from gridanneal.util.text import counted, number

_COSTS = ("cost", "expected_cost", "realised_cost")
_MOST_WARNINGS = 3


class Overview:
    def __init__(self) -> None:
        self._days: dict[date, dict[str, Any]] = {}
        self._layers: dict[int, Layer] = {}
        self._layer_mwh: dict[int, dict[date, float]] = defaultdict(dict)
        self._market_price: dict[str, dict[date, float]] = defaultdict(dict)
        self._candidates: list[dict[str, Any]] = []
        self._lines: dict[date, pd.DataFrame] = {}
        self._warnings: dict[date, list[str]] = {}

    def add(self, result: Result, layers: list[Layer]) -> None:
        day, step_h = result.day, result.run["step_h"]
        assert day is not None
        rows = result.metrics.to_dict("records")
        row, balance = selected_metrics(result), selected(result.balance)
        settled = pd.notna(row["realised_shortfall_mwh"])
        self._days[day] = day_totals(result) | {
            **{name: row[name] for name in ("realised_cost", "gap")},
            "unmet_mwh": noticed_mwh(result, "shortfall_mwh"),
            "realised_shortfall_mwh": noticed_mwh(result, "realised_shortfall_mwh") if settled else None,
            **{column: noticed_mwh(result, column) for column, _, _ in MISSES},
            "peak_mw": balance["demand_mw"].max(),
            "lowest_price": balance["price"].min(),
            "mean_price": balance["price"].mean(),
            "highest_price": balance["price"].max(),
        }
        for layer in layers:
            self._layers[layer.rank] = layer
            self._layer_mwh[layer.rank][day] = layer.mw.sum() * step_h
        for name, price in market_prices(result).items():
            self._market_price[name][day] = price.mean()
        if not result.flows.empty:
            self._lines[day] = binding_lines(result)[["h", "overload_mwh", "saving_per_mw"]]
        kept = (*_COSTS, "model", "selected", "gap", "seconds", "implied_storage_mwh")
        for each in rows:
            self._candidates.append({"name": plan_name(each)} | {name: each[name] for name in kept})
        self._warnings[day] = [text for text in day_warnings(result) if not text.startswith("SHORTFALL")]

    def view(self) -> dict[str, Any]:
        first, last = min(self._days), max(self._days)
        calendar = days_between(first, last)
        days = pd.DataFrame([self._days.get(day, {}) for day in calendar], index=[*map(str, calendar)], dtype=float)
        return {
            "heading": f"{first} to {last}",
            "summary": f"The selected plans of {counted(len(self._days), 'day')}. Click a day in a chart to open it.",
            "alerts": self._alerts(days),
            "figures": _figures(days),
            "axis": {"title": "Day", "labels": days.index.tolist()},
            "layers": [
                layer_view(
                    layer, [self._layer_mwh[rank].get(day, 0 if day in self._days else None) for day in calendar]
                )
                for rank, layer in sorted(self._layers.items())
            ],
            "daily": {name: rounded(days[name]) for name in days},
            "markets": [
                {"name": name, "values": rounded([by_day.get(day, np.nan) for day in calendar])}
                for name, by_day in sorted(self._market_price.items(), key=lambda each: -len(each[1]))[:MOST_MARKETS]
            ],
            "lines": _lines(self._lines, calendar) if self._lines else None,
            "candidates": _candidates(pd.DataFrame(self._candidates)),
        }

    def _alerts(self, days: pd.DataFrame) -> list[dict[str, Any]]:
        alerts = []
        for column, text in (
            ("unmet_mwh", "SHORTFALL: the plans leave {} of demand unmet, on {}. Worst first:"),
            ("realised_shortfall_mwh", "Settled against actuals, {} of demand went unmet, on {}. Worst first:"),
        ):
            mwh = days.loc[days[column] > 0, column].sort_values(ascending=False, kind="stable")
            if len(mwh):
                text = text.format(energy(mwh.sum()), counted(len(mwh), "day"))
                alerts.append(alert(text, loud=column == "unmet_mwh", days=mwh.index.tolist()))
        if missing := days.index[days["cost"].isna()].tolist():
            alerts.append(alert(f"No results for {counted(len(missing), 'day')}: {', '.join(_runs(missing))}."))
        common_first = [(text, [*map(str, warned)]) for text, warned in warned_days(self._warnings.items())]
        for text, warned in common_first[:_MOST_WARNINGS]:
            alerts.append(alert(f"{text.rstrip('.')}. On {counted(len(warned), 'day')}:", days=warned))
        if others := sorted({day for _, warned in common_first[_MOST_WARNINGS:] for day in warned}):
            alerts.append(alert(f"Other warnings on {counted(len(others), 'day')}:", days=others))
        return alerts


def _runs(days: list[str]) -> list[str]:
    run = (pd.Series(pd.to_datetime(days)).diff() != pd.Timedelta(days=1)).cumsum()
    return [" to ".join(sorted({each.min(), each.max()})) for _, each in pd.Series(days).groupby(run)]


def _figures(days: pd.DataFrame) -> list[dict[str, Any]]:
    unmet, short_days = days["unmet_mwh"].sum(), int((days["unmet_mwh"] > 0).sum())
    totals = {str(name): total for name, total in days.sum(min_count=1).items()}
    figures = [
        figure("Shortfall", energy(unmet), f"planned, on {counted(short_days, 'day')}", loud=short_days > 0),
        *(
            figure(name, energy(days[column].sum()), f"{note}, on {counted(count, 'day')}")
            for column, name, note in MISSES
            if (count := int((days[column] > 0).sum()))
        ),
        *cost_figures(totals),
    ]
    if settled := int(days["realised_cost"].count()):
        note = f"on {counted(settled, 'day')} with actuals"
        figures.append(figure("Realised cost", money(days["realised_cost"].sum()), note))
    if days["gap"].count():
        note = f"the median; at worst {days['gap'].max():.3%}"
        figures.append(figure("Proven gap", number(days["gap"].median(), ".3%"), note))
    note = f"of CO2, on {counted(int(days['co2_t'].count()), 'day')}"
    return figures + energy_figures(totals, days["peak_mw"].max(), note)


def _lines(by_day: dict[date, pd.DataFrame], calendar: Sequence[date]) -> dict[str, Any]:
    totals = pd.concat(by_day.values()).assign(days=1).groupby(level=0).sum()
    shown = totals.sort_values(["overload_mwh", "saving_per_mw", "h"], ascending=False).head(MOST_ROWS)
    columns = {
        "Line": shown.index.tolist(),
        "Days at a limit": [*map(number, shown["days"])],
        "Hours": [*map(amount, shown["h"])],
        "Saving from one more MW": [*map(money, shown["saving_per_mw"])],
        "Overload (MWh)": [amount(mwh, 1) if mwh else "-" for mwh in shown["overload_mwh"]],
    }
    hours = [by_day[day]["h"].sum() if day in by_day else np.nan for day in calendar]
    return {"count": len(totals), "hours": rounded(hours), "table": table(columns)}


def _candidates(rows: pd.DataFrame) -> dict[str, Any]:
    rows["implied_storage_mwh"] = rows["implied_storage_mwh"].where(rows["model"] == "relaxed")
    groups = rows.groupby("name", sort=False)

    def column(name: str, summary: str, style: str | None = None) -> list[str]:
        return [number(value, style) if style else money(value) for value in groups[name].agg(summary)]

    return table(
        {
            "Candidate": groups.size().index.tolist(),
            "Days valid": column("cost", "count", ",.0f"),
            "Days selected": column("selected", "sum", ",.0f"),
            "Mean plan cost": column("cost", "mean"),
            "Mean expected cost": column("expected_cost", "mean"),
            "Mean realised cost": column("realised_cost", "mean"),
            "Median gap": column("gap", "median", ".3%"),
            "Worst gap": column("gap", "max", ".3%"),
            "Most implied storage (MWh)": [*map(amount, groups["implied_storage_mwh"].max())],
            "Mean time (s)": column("seconds", "mean", ".1f"),
        }
    )
