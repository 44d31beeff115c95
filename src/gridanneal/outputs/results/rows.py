"""Picking the selected plan out of a result's tables, and naming a candidate from its row of the metrics."""

from typing import Any

import pandas as pd

from gridanneal.outputs.results.result import Result
from gridanneal.util.text import number

Row = dict[Any, Any]


def selected(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["selected"].to_numpy(dtype=bool)]


def selected_metrics(result: Result) -> Row:
    return selected(result.metrics).to_dict("records")[0]


def solver_name(row: Row) -> str:
    return f"{row['solver']} (simulated)" if row["simulated"] else row["solver"]


def plan_name(row: Row) -> str:
    return f"{row['model']} by {solver_name(row)}"


def implied_storage(row: Row) -> str:
    return f"{number(row['implied_storage_mw'])} MW, {number(row['implied_storage_mwh'])} MWh"


def qubo_energy(row: Row) -> str:
    """The weights of the paper's recipe give energies of 20 digits and more."""
    energy = row.get("qubo_energy")
    return number(energy, ".6e" if abs(energy or 0) >= 1e12 else ",.0f")
