"""Figures 2d and 5d, cost by solver, and figures 3 and 7, quality and time against size."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

_COLOURS = {"anneal": "C2", "milp": "black", "neal": "C0", "qpu": "C3", "qpu-sim": "C1", "random": "0.55"}
_LINES = {"direct": "-", "decomposed": "--", "whole-day": ":"}
_MARKERS = "osD^vP*X<>"


def cost_by_solver(summary: pd.DataFrame) -> Figure:
    models = list(summary.groupby("model", sort=False))
    figure = Figure(figsize=(3 + 5 * len(models), 1.8 + 0.42 * len(models[0][1])), layout="constrained")
    figure.suptitle(f"Cost by solver on set {summary['set'].iloc[0]}, mean of the runs")
    figure.supxlabel(
        "Hatched: some answers break a hard rule. Missing demand makes an answer look cheap.", size="small"
    )
    grid = figure.subplots(1, len(models), sharey=True, squeeze=False)
    for axes, (model, rows) in zip(grid.flat, models, strict=True):
        _cost_bars(axes, rows.to_dict("records"))
        axes.set_title(f"{model}: c_min {rows['c_min'].iloc[0]:,.0f} ({rows['c_min_source'].iloc[0]})", size="medium")
    grid[0, 0].set_yticks(range(len(models[0][1])), models[0][1]["label"])
    grid[0, 0].set_ylim(len(models[0][1]) - 0.4, -0.6)
    return figure


def _cost_bars(axes: Axes, rows: list[dict[Any, Any]]) -> None:
    c_min = rows[0]["c_min"]
    widest = max((cost for cost in (c_min, *(row["cost"] for row in rows)) if pd.notna(cost)), default=1.0)
    for place, row in enumerate(rows):
        note = row["status"].partition(":")[0]
        if row["runs"]:
            hatch = "///" if row["nu"] else None
            axes.barh(place, row["cost"], 0.7, color=_COLOURS[row["solver"]], hatch=hatch, edgecolor="white")
            note = f"{row['cost'] / c_min - 1:+z.1%}"
            note += f", {row['mismatch_mwh']:,.0f} MWh off demand" if row["mismatch_mwh"] >= 0.5 else ""
        axes.text(np.nanmax([row["cost"], c_min, 0]) + 0.02 * widest, place, note, va="center", size="small")
    axes.axvline(c_min, color="black", linewidth=1)
    axes.set(xlim=(0, 1.65 * widest), xlabel="cost")
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.spines[["top", "right"]].set_visible(False)


def quality_and_time(summary: pd.DataFrame) -> Figure:
    models = list(summary.groupby("model", sort=False))
    labels = list(summary["label"].unique())
    figure = Figure(figsize=(13, 3.6 * len(models) + 0.9 + 0.08 * len(labels)), layout="constrained")
    figure.suptitle("Quality and time against size. A point is missing where a solver has no answer or no valid plan.")
    grid = figure.subplots(len(models), 3, squeeze=False)
    for row_axes, (model, rows) in zip(grid, models, strict=True):
        rows = rows.assign(plan_percent=100 * rows["plan_excess"].clip(lower=0))
        titles = {
            "quality": f"quality f, nu_crit = {rows['nu_crit'].iloc[0]:g}",
            "plan_percent": "checked plan, % above c_min",
            "seconds": "seconds for one run",
        }
        for axes, (column, title) in zip(row_axes, titles.items(), strict=True):
            _against_size(axes, rows, column, labels)
            axes.set_ylabel(f"{model}\n{title}" if column == "quality" else title)
        row_axes[0].set_ylim(min(row_axes[0].get_ylim()[0], -0.05), 1.05)
        row_axes[1].set_yscale("symlog", linthresh=0.1)
        row_axes[1].set_ylim(-0.02, 2 * np.nanmax([*rows["plan_percent"], 1]))
        row_axes[1].yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        if rows["seconds"].notna().any():
            row_axes[2].set_yscale("log")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _against_size(axes: Axes, rows: pd.DataFrame, column: str, labels: list[str]) -> None:
    for label, own in rows.groupby("label", sort=False):
        axes.plot(
            own["qubo_variables"],
            own[column],
            label=label,
            color=_COLOURS[own["solver"].iloc[0]],
            linestyle=_LINES[own["method"].iloc[0]],
            marker=_MARKERS[labels.index(str(label)) % len(_MARKERS)],
            fillstyle="none",
        )
    sizes = rows.groupby("set", sort=False)["qubo_variables"].first()
    axes.set_xlim(rows["qubo_variables"].min() / 1.5, rows["qubo_variables"].max() * 1.5)
    axes.set(xscale="log", xlabel="variables of the whole-day QUBO")
    top = axes.secondary_xaxis("top")
    top.set_xticks(sizes.to_numpy(), list(sizes.index), size="small")
    top.minorticks_off()
    axes.grid(alpha=0.25)
