"""Checks that span the columns of the units table, and the tables that refer to it."""

from collections.abc import Mapping

import pandas as pd

from gridanneal.inputs.rounding import SITE_ROUNDING_MW
from gridanneal.inputs.site.findings import MISSING_VALUE, FindingLog, listed
from gridanneal.inputs.site.mapping.table import Table
from gridanneal.inputs.site.size_limits import MAX_UNITS, check_limit
from gridanneal.inputs.site.tables.name_checks import flag_repeats, flag_unknown

UNIT_TABLES = ("units", "availability", "cost_curves", "start_costs", "storage")


def check_unit_tables(tables: Mapping[str, Table], findings: FindingLog) -> None:
    units, availability, curves, tiers, stores = (tables[name] for name in UNIT_TABLES)
    for table in (units, stores):
        check_limit(len(table.frame), MAX_UNITS, "units", table.label, "Merge small units that are alike")
    _check_limits(units)
    _check_total_row(units)
    check_state(units)
    _check_costs_given(units, "cost_per_mwh", curves, "cost_curves")
    _check_costs_given(units, "start_cost", tiers, "start_costs")
    if units.complete and len(units.frame):
        for table in (curves, tiers):
            _check_names(table, units.frame["unit"])
        names, lines = pd.concat([units.frame["unit"], stores.frame["unit"]]), tables.get("lines")
        if lines:
            _check_line_periods(availability, lines.frame["line"], names)
            names = pd.concat([names, lines.frame["line"]])
        if stores.complete and (not lines or lines.complete):
            _check_names(availability, names, of_lines=bool(lines))
    _check_periods(availability, units.frame.drop_duplicates("unit").set_index("unit"), stores.frame["unit"])
    _check_curves(curves, units.frame.drop_duplicates("unit").set_index("unit"))
    _check_tiers(tiers)
    _check_stores(stores, units.frame["unit"])
    for name in UNIT_TABLES:
        findings.errors += tables[name].findings()
    _warn_of_unused(units, curves, findings)


def check_state(table: Table, key: list[str] | None = None) -> None:
    """Checks the initial conditions in the units table, or in a state that overrides it."""
    rows = table.frame
    flag_repeats(table, key or ["unit"], "unit")
    remedy = "Give the hours that it has been on as a positive number, or off as a negative one"
    table.flag(rows[rows["initial_h"] == 0], "0 is neither on nor off", "initial_h", remedy)
    off = ~(rows["initial_h"] >= 0) & ~table.faulty("initial_h")
    template = "{initial_mw} MW, but initial_h does not say that the unit is on"
    producing = rows["initial_mw"] > SITE_ROUNDING_MW
    table.flag(rows[off & producing], template, "initial_mw", f"{remedy}; an off unit makes 0 MW")


def _check_limits(units: Table) -> None:
    rows = units.frame
    low, high = rows["min_mw"], rows["max_mw"]
    units.flag(rows[low > high], "min_mw {min_mw} is above max_mw {max_mw}", "min_mw", "Correct one of the two")
    outside = (rows["initial_mw"] < low - SITE_ROUNDING_MW) | (rows["initial_mw"] > high + SITE_ROUNDING_MW)
    template = "the unit is on, but {initial_mw} is outside min_mw {min_mw} to max_mw {max_mw}"
    units.flag(rows[outside & (rows["initial_h"] > 0)], template, "initial_mw", "Correct it, or leave it empty")


def _check_total_row(units: Table) -> None:
    """A spreadsheet's total would pass for a unit as large as the fleet."""
    rows = units.frame
    adds_up = (2 * rows["max_mw"] - rows["max_mw"].sum()).abs() <= 1e-3 * rows["max_mw"]
    named_so = rows["unit"].str.contains(r"total|\bsum|gesamt", case=False)
    remedy = "Remove the row, or give it another name if it is a unit"
    units.flag(rows[adds_up & named_so], "this looks like the total of the other rows", "unit", remedy)


def _check_costs_given(units: Table, column: str, instead: Table, name: str) -> None:
    if units.complete and instead.complete:
        rows = units.frame
        absent = rows[column].isna() & ~units.faulty(column) & ~rows["unit"].isin(instead.frame["unit"])
        remedy = f"Fill it in, or give the unit rows in {name}"
        units.flag(rows[absent], MISSING_VALUE, column, remedy)


def _check_names(table: Table, known: pd.Series, *, of_lines: bool = False) -> None:
    what, where = ("unit or line", "units, storage or lines") if of_lines else ("unit", "units")
    flag_unknown(table, table.frame, "unit", known, f"no such {what}", f"Use a name from the {where} table")


def _check_line_periods(periods: Table, line_names: pd.Series, other_names: pd.Series) -> None:
    rows = periods.frame[periods.frame["unit"].isin(line_names.dropna())]
    is_both = rows["unit"].isin(other_names)
    periods.flag(rows[is_both], "both a line and a unit or store have this name", "unit", "Rename one of the two")
    for column in ("min_mw", "inflow_mw"):
        template = f"a line has no {column}: it can only be derated, by max_mw"
        periods.flag(rows[~is_both & (rows[column] > 0)], template, column, "Empty the cell")


def _check_periods(periods: Table, units: pd.DataFrame, store_names: pd.Series) -> None:
    rows, values = periods.frame, ["max_mw", "min_mw", "inflow_mw"]
    if rows.empty:
        return
    remedy = "The period runs from start up to, but not including, end"
    periods.flag(rows[rows["end"] <= rows["start"]], "{end} is not after {start}", "end", remedy)
    empty = rows[values].isna().all(axis=1) & ~periods.faulty(*values)
    periods.flag(rows[empty], MISSING_VALUE, "max_mw", "Fill it in, with 0 for an outage, or give min_mw or inflow_mw")
    rows = rows.assign(most=rows["max_mw"].fillna(float("inf")).clip(upper=rows["unit"].map(units["max_mw"])))
    too_high = rows["min_mw"] > rows["most"] + SITE_ROUNDING_MW
    periods.flag(rows[too_high], "{min_mw} is above max_mw {most}", "min_mw", "Correct one of the two")
    is_store, flows = rows["unit"].isin(store_names), rows["inflow_mw"].notna()
    periods.flag(rows[is_store & (rows["min_mw"] > 0)], "only a unit can be made to run", "min_mw", "Empty the cell")
    remedy = "Empty the cell; max_mwh_per_day limits a unit's water"
    of_units = rows[(rows["inflow_mw"] > 0) & rows["unit"].isin(units.index)]
    periods.flag(of_units, "only a store has an inflow", "inflow_mw", remedy)
    rows = rows[is_store & flows].sort_values(["unit", "start"])
    rows = rows.join(rows.groupby("unit")[["end", "row"]].shift().astype({"row": "Int64"}).add_prefix("earlier_"))
    template = "the period overlaps that of row {earlier_row}, which gives an inflow too"
    periods.flag(rows[rows["start"] < rows["earlier_end"]], template, "start", "Give one inflow for each time")


def _valid_units(table: Table, order: str) -> pd.DataFrame:
    """The rows of the units that have no faulty row, in order."""
    rows = table.frame
    return rows[~rows["unit"].isin(rows["unit"][table.faulty()])].sort_values(["unit", order])


def _check_curves(curves: Table, units: pd.DataFrame) -> None:
    if curves.frame.empty:
        return
    flag_repeats(curves, ["unit", "mw"], "mw")
    rows = _valid_units(curves, "mw").join(units[["min_mw", "max_mw"]], on="unit")
    remedy = "The curve must reach from min_mw to max_mw"
    late = ~rows.duplicated("unit") & (rows["mw"] > rows["min_mw"] + SITE_ROUNDING_MW)
    curves.flag(rows[late], "the curve starts at {mw} MW, above min_mw {min_mw}", "mw", remedy)
    early = ~rows.duplicated("unit", keep="last") & (rows["mw"] < rows["max_mw"] - SITE_ROUNDING_MW)
    curves.flag(rows[early], "the curve ends at {mw} MW, below max_mw {max_mw}", "mw", remedy)


def _check_tiers(tiers: Table) -> None:
    if tiers.frame.empty:
        return
    flag_repeats(tiers, ["unit", "off_h"], "off_h")
    rows = _valid_units(tiers, "off_h")
    rows = rows.assign(before=rows.groupby("unit")["cost"].shift())
    template = "the cost falls from {before} to {cost} after {off_h} h off"
    tiers.flag(rows[rows["cost"] < rows["before"]], template, "cost", "A colder start must cost at least as much")


def _check_stores(stores: Table, unit_names: pd.Series) -> None:
    rows = stores.frame
    flag_repeats(stores, ["unit"], "unit")
    clashing = rows[rows["unit"].isin(unit_names.dropna())]
    stores.flag(clashing, "the units table has this name too", "unit", "Rename one of the two")
    for level in ("initial_mwh", "min_mwh") if len(rows) else ():
        overfull = (rows[level] > rows["energy_mwh"]) & ~stores.faulty(level, "energy_mwh")
        stores.flag(rows[overfull], f"{{{level}}} is above energy_mwh {{energy_mwh}}", level, "Correct one of the two")


def _warn_of_unused(units: Table, curves: Table, findings: FindingLog) -> None:
    rows = units.frame
    replaced = rows["unit"][rows["unit"].isin(curves.frame["unit"]) & (rows["no_load_cost"].fillna(0) != 0)]
    if len(replaced):
        findings.warnings.append(
            f"{units.label}: no_load_cost is not added for {listed(replaced)}: a cost curve is the whole running cost"
        )
