"""Recognises a units table, or invents one to start with."""

import re

import pandas as pd

from gridanneal.inputs.scaffold.entry import Line, guess, to_do
from gridanneal.inputs.scaffold.keywords import plain
from gridanneal.inputs.site.diagnostics.plausibility import EXAMPLE_PREFIX
from gridanneal.schemas.inputs import Units

_MARGIN = 1.2
_HEADER = "unit,min_mw,max_mw,cost_per_mwh,start_cost,min_up_h,min_down_h,fuel,initial_h"
_REQUIRED = _HEADER.split(",")[:7]
# Name, number, each one's share of the fleet, least load, cost per MWh, start cost per MW, hours up and down, state.
_EXAMPLES = (
    ("base", 3, 0.12, 0.4, 30, 80, 8, "coal", 24),
    ("mid", 4, 0.10, 0.3, 60, 40, 3, "gas", -24),
    ("peak", 4, 0.06, 0.1, 120, 10, 1, "gas", -24),
)


def _any(words: str) -> re.Pattern[str]:
    """Whole words, between commas. A `*` stands for the rest of a word."""
    return re.compile(rf"\b(?:{'|'.join(word.strip().replace('*', '[a-z]*') for word in words.split(','))})\b")


UNIT_COLUMNS = {  # In this order, so that "start cost" is taken before "cost".
    "min_up_h": _any("min* ?up*, *betriebs(zeit|dauer), mindestlaufzeit, min* (de )?march[ea], min* draaitijd"),
    "min_down_h": _any("min* ?down*, *stillstand*, min* (d )?arret, min* (de )?parada, min* stilstand*"),
    "start_cost": _any("start ?(up)? ?[ck]ost*, anfahrkosten, cout* (de )?demarrage, cost* (de )?arranque, opstart*"),
    "no_load_cost": _any("no ?load*, leerlauf*"),
    "cost_per_mwh": _any("(marginal|variable|var) ?costs?, cost per mwh, *kosten, couts?, cost[eo]?s?, srmc"),
    "min_mw": _any("p ?min, min ?(mw|gen), min* (power|output|load|stable), mindest(leistung|last), minim*"),
    "max_mw": _any("p ?(max|nom), max*, capacit*, capacidad, *leistung, puissance, potencia, vermogen"),
    "fuel": _any("fuel, carrier, brennstoff, energietrager, combustible, brandstof"),
    "unit": _any("unit*, *name, plant, generator, kraftwerk*, block, nom, centrale?, nombre, unidad, naam, eenheid"),
}


def example_units(peak_mw: float) -> str:
    """As CSV: a fleet that covers the peak, and can follow demand down to next to nothing."""
    rows = [_HEADER]
    for name, count, share, least, cost, start_cost, hours, fuel, initial_h in _EXAMPLES:
        max_mw = float(f"{_MARGIN * share * peak_mw:.2g}")
        sizes = f"{least * max_mw:.10g},{max_mw:.10g}"
        rest = f"{start_cost * max_mw:.10g},{hours},{hours},{fuel},{initial_h}"
        rows += [f"{EXAMPLE_PREFIX}{name} {n + 1},{sizes},{cost + 2 * n},{rest}" for n in range(count)]
    return "\n".join(rows) + "\n"


def units_lines(cells: pd.DataFrame) -> list[Line] | None:
    """The `[[input]]` lines that map a units table's columns, or None if it is no units table."""
    known = Units.to_schema().columns
    found = {name: header for header in cells.columns if (name := plain(header).replace(" ", "_")) in known}
    renames: dict[str, str] = {}
    for name, pattern in UNIT_COLUMNS.items():
        free = [header for header in cells.columns if header not in (*found.values(), *renames.values())]
        # Ramps have units of their own, which only the user can vouch for.
        fitting = [header for header in free if pattern.search(plain(header)) and "ramp" not in plain(header)]
        if name not in found and fitting:
            renames[name] = fitting[0]
    found |= renames
    if "max_mw" not in found or len(found.keys() & set(_REQUIRED)) < 3:
        return None
    lines = []
    if renames:
        pairs = ", ".join(f"{name} is {header}" for name, header in renames.items())
        lines.append(guess("columns", renames, pairs))
    if missing := [name for name in _REQUIRED if name not in found]:
        lines.append(to_do(None, "", f"add {', '.join(missing)} to the file, or name their headers in columns"))
    return lines
