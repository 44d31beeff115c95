"""Checks that each name in the prices table stands for one thing, and that the units have what its price needs."""

from gridanneal.config.settings import nearest
from gridanneal.inputs.site.findings import SHOWN, Fault, FindingLog, listed
from gridanneal.inputs.site.mapping.price_rows import CO2
from gridanneal.inputs.site.mapping.table import Table


def check_priced_units(units: Table, prices: Table, findings: FindingLog) -> None:
    """Call before `check_unit_tables`. An efficiency that no price needs is no fault, whatever its cell holds."""
    rows, firsts = units.frame, prices.frame.dropna(subset="name").drop_duplicates("name")
    needs_it = rows["fuel"].isin(firsts["name"])
    faults = [fault.among(rows.index[needs_it]) if fault.column == "efficiency" else fault for fault in units.faults]
    units.faults = [fault for fault in faults if len(fault.rows)]
    if firsts.empty or rows.empty or not units.complete:
        return
    lacking = needs_it & rows["efficiency"].isna() & ~units.faulty("efficiency")
    remedy = "Give the MWh that it makes from one MWh of fuel, such as 0.55, and leave that fuel out of cost_per_mwh"
    units.flag(rows[lacking], "the value is missing, though its fuel {fuel} has a price", "efficiency", remedy)

    fuels = set(rows["fuel"].dropna())
    known = [*sorted(fuels), CO2, *rows["unit"].dropna()]
    unknown = firsts[~firsts["name"].isin(known)]
    guesses = [nearest(name, known) for name in unknown["name"].head(SHOWN)]
    hints = [f"; did you mean {guess}?" if guess else "" for guess in guesses] + [""] * (len(unknown) - len(guesses))
    remedy = (
        f"Use a fuel of the units table ({listed(sorted(fuels)) or 'it has none'}), {CO2} or a unit. In an [[input]], "
        "series names a column, and where or ignore leaves one out. A price of power belongs in markets"
    )
    findings.errors += Fault(
        unknown.assign(hint=hints), "no fuel or unit has this name{hint}", "name", remedy
    ).findings()

    # A unit that is named after its own fuel is common, and the price is then that of the fuel.
    clashing = {*rows["unit"][rows["unit"].isin([*fuels, CO2]) & (rows["unit"] != rows["fuel"])], *fuels & {CO2}}
    template = f"the name is ambiguous: it stands for more than one of a unit, a fuel and {CO2}"
    remedy = "Rename the unit or the fuel"
    findings.errors += Fault(firsts[firsts["name"].isin(clashing)], template, "name", remedy).findings()

    if len(carbon := firsts[firsts["name"] == CO2]) and rows["co2_t_per_mwh"].isna().all():
        template, remedy = "the price has no effect, as no unit has a co2_t_per_mwh", f"Add that to {units.label}"
        findings.warnings += map(str, Fault(carbon, template, "name", remedy).findings())
