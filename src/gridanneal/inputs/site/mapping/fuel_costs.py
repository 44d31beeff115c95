"""Adds to the units' costs the fuel that a mapping names: a heat rate or a start's fuel, times the fuel price."""

import pandas as pd

from gridanneal.inputs.site.findings import MISSING_VALUE, Fault
from gridanneal.inputs.site.mapping.coerce import BatchParser, TypedRows
from gridanneal.inputs.site.mapping.conversions import FUEL_COLUMNS

COSTS_WITH_FUEL = {"heat_rate": "cost_per_mwh", "thermal_efficiency": "cost_per_mwh", "start_fuel": "start_cost"}
_EFFICIENCIES = (0.05, 1.05)
"""Wide enough for any plant, and for hydro at a rounded 3.412 MMBtu/MWh; a slip of 100 or 1000 lies outside."""


def add_fuel_costs(typed: TypedRows, parser: BatchParser) -> None:
    """Raises InputError."""
    frame, columns = typed.frame, parser.batch.columns
    uses = [name for name in COSTS_WITH_FUEL if name in frame]
    if bool(uses) != ("fuel_price" in frame):
        needs = "fuel_price" if uses else "heat_rate, thermal_efficiency or start_fuel"
        message = f"{uses[0] if uses else 'fuel_price'} gives no cost without {needs}"
        raise columns.refusal(message, "Name its header in columns, or give a value with its unit in defaults")
    if {"heat_rate", "thermal_efficiency"} <= set(uses):
        raise columns.refusal("heat_rate and thermal_efficiency say the same", "Keep one of the two")
    for name in uses:
        values, price = frame[name], frame["fuel_price"]
        fuel_mwh = 1 / values if name == "thermal_efficiency" else values
        is_free = (fuel_mwh == 0) | (price == 0) if name == "start_fuel" else price == 0
        for column in (name, "fuel_price"):
            _fault(typed, column, frame[column].isna() & ~is_free, MISSING_VALUE, "Fill it in, or give it in defaults")
        if name == "start_fuel":
            _fault(typed, name, values < 0, "is negative", "Correct it")
        else:
            unlikely = values.notna() & ~(1 / fuel_mwh).between(*_EFFICIENCIES) & ~(is_free & (values == 0))
            remedy = "Correct it or its unit (measured_in), or leave the row out with where"
            _fault(typed, name, unlikely, "means an efficiency that is not between 5% and 100%", remedy)
        rest = frame.get(COSTS_WITH_FUEL[name], pd.Series(0.0, frame.index)).fillna(0.0)
        # A faulty row is told once, above, and not again for its cost.
        frame[COSTS_WITH_FUEL[name]] = rest + (fuel_mwh * price).where(lambda cost: cost.abs() < float("inf"), 0.0)
    typed.frame = frame.drop(columns=list(FUEL_COLUMNS), errors="ignore")


def _fault(typed: TypedRows, column: str, rows: pd.Series, template: str, remedy: str) -> None:
    told = [row for fault in typed.faults if fault.column == column for row in fault.rows.index]
    if (rows := rows & ~rows.index.isin(told)).any():
        typed.faults.append(Fault(pd.DataFrame({"cell": ""}, rows.index[rows]), template, column, remedy))
