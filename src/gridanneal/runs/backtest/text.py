"""The summary as plain text."""

from typing import Any

import numpy as np
import pandas as pd

from gridanneal.runs.backtest.publish import Backtest
from gridanneal.runs.backtest.summary import FEWEST_DAYS, REFERENCES
from gridanneal.scenarios.scores import NET_LOAD
from gridanneal.util.quantities import amount, power
from gridanneal.util.text import counted, text_table


def backtest_text(backtest: Backtest) -> str:
    days, summary = backtest.days, backtest.summary
    count, rows = days["day"].nunique(), summary.to_dict("records")
    largest = summary["realised_cost"].abs().max()
    scale, unit = (1e6, " in millions") if largest >= 1e7 else (1e3, " in thousands") if largest >= 1e4 else (1.0, "")
    columns = {
        "strategy": [row["strategy"] + " *" * row["best_margin"] for row in rows],
        "realised": [f"{row['realised_cost'] / scale:,.2f}" for row in rows],
        "unmet MWh": [amount(row["shortfall_mwh"]) for row in rows],
    }
    notes = ["* the best margin, picked in hindsight."] * bool(summary["best_margin"].any())
    notes += ["A negative cost is a profit: sales exceed all costs."] * bool((summary["realised_cost"] < 0).any())
    if summary["share_closed"].notna().all():
        columns["closed"] = [f"{row['share_closed']:z.1%}" for row in rows]
        notes.append("closed: the share of the distance from point to perfect.")
    if references := [name for name in REFERENCES if name in set(summary["strategy"])]:
        columns |= {f"vs {name}": [_difference(row, name, scale) for row in rows] for name in references}
        interval = "with a 95% interval" if count >= FEWEST_DAYS else f"and an interval needs {FEWEST_DAYS} days"
        notes.append(f"vs: negative is cheaper, {interval}.")
    if days["simulated"].any():
        notes.append("Plans by qpu-sim or qaoa-sim come from a simulated QPU.")
    heading = f"{days['day'].min()} to {days['day'].max()}: {counted(count, 'day')} on actuals, costs{unit}"
    lines = [heading.removesuffix(", costs"), "", *text_table(columns), "", *notes, _calibration(backtest.calibration)]
    return "\n".join(lines)


def _difference(row: dict[Any, Any], reference: str, scale: float) -> str:
    if row["strategy"] == reference:
        return "-"
    total, low, high = (row[f"vs_{reference}{end}"] / scale for end in ("", "_low", "_high"))
    return f"{total:+z,.2f}" + ("" if np.isnan(low) else f" [{low:+z,.2f}, {high:+z,.2f}]")


def _calibration(scores: pd.DataFrame) -> str:
    net = scores[scores["series"] == NET_LOAD]
    names = ["coverage_80", "crps_mw", "mean_abs_error_mw"]
    coverage, crps_mw, error_mw = np.average(net[names], axis=0, weights=net["steps"])
    return (
        f"Net load: the 80% band covered {coverage:.1%} of steps. CRPS {power(crps_mw)}; "
        f"the raw forecast's {power(error_mw)}."
    )
