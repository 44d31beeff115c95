"""Matches the column names in a file to those of its table."""

import re
import unicodedata
from collections.abc import Collection, Sequence

import pandas as pd

from gridanneal.config.settings import nearest
from gridanneal.inputs.site.findings import FindingLog, listed
from gridanneal.inputs.site.formats.cells import as_text, is_missing
from gridanneal.inputs.site.formats.dialect import setting
from gridanneal.inputs.site.formats.numbers import SHARE, measure_of
from gridanneal.inputs.site.formats.raw_table import RawTable

_PAPER_NAMES = {
    "mingen": "min_mw",
    "maxgen": "max_mw",
    "varcost": "cost_per_mwh",
    "startcost": "start_cost",
    "minup": "min_up_h",
    "mindown": "min_down_h",
}
_BRACKETED = re.compile(r"([^\[(]+)[\[(]([^\[(]*)[\])]")
_TIME_COLUMNS = ("time", "issued_at", "start", "end")
_DISTINCTIVE_STEMS = ("ramp", "issue", "must", "prob")


def match_headers(
    raw: RawTable, known: Sequence[str], required: Collection[str], findings: FindingLog
) -> dict[str, int]:
    """The position of each known column that the file has."""
    positions: dict[str, int] = {}
    unknown = {}
    for position, header in enumerate(map(str, raw.cells.columns)):
        name, unit = _name_and_unit(header, known)
        if unit and not _is_own_unit(unit, name, raw.cells.iloc[:, position]):
            findings.error(f"{name} cannot be given in {unit}", raw.file, _unit_remedy(name), header)
        if name in positions:
            findings.error(f"{name} is there twice", raw.file, "Keep one of the two columns", header)
        elif name in known:
            positions[name] = position
        else:
            unknown[header or f"{position + 1} (no name)"] = name
    absent = [name for name in known if name not in positions]
    missing = [name for name in absent if name in required]
    for header, name in unknown.items():
        if meant := _misspelt(name, absent):
            remedy = f"Did you mean {meant}? If it is something else, give it a name unlike that"
            findings.error("unknown column", raw.file, remedy, header)
            missing = [other for other in missing if other != meant]
        else:
            guess = nearest(name, known)
            hint = f"the nearest known column is {guess}" if guess else "no column has that name"
            findings.warnings.append(f"{raw.file}: column {header} is not read: {hint}")
    for name in missing:
        remedy = f"The header must name {', '.join(required)}; it has {listed(raw.cells.columns)}"
        findings.error("the column is missing", raw.file, remedy, name)
    return positions


def _name_and_unit(header: str, known: Sequence[str]) -> tuple[str, str]:
    """The unit is what stands in brackets after a known name. It may be part of the name too, as in Max (MW)."""
    header = unicodedata.normalize("NFKC", header).strip().removeprefix("#").strip()
    label, unit = bracketed.groups() if (bracketed := _BRACKETED.fullmatch(header)) else (header, "")
    name = _plain(label)
    if _PAPER_NAMES.get(name) in known:
        name = _PAPER_NAMES[name]
    if name in known:
        return name, unit.strip()
    for column in known if unit else ():
        if re.fullmatch(rf"{re.escape(name)}_(mw|mwh|h|mw_per_h|per_mwh|per_h)", column):
            return column, unit.strip()
    return _plain(header), ""


def _plain(header: str) -> str:
    return re.sub(r"[\s_-]+", "_", header.strip().lower().replace("/", " per "))


def _is_own_unit(unit: str, column: str, cells: pd.Series) -> bool:
    unit, measure = unit.lower().removeprefix("in "), measure_of(column)
    if column in _TIME_COLUMNS:
        return bool(re.fullmatch(r"-|local( time)?|iso( ?8601)?|y+-m+-d+.*", unit))
    if measure == SHARE and unit == "%":
        return bool(as_text(cells[~is_missing(cells)]).str.endswith("%").all())
    return measure is None or unit == "-" or bool(re.fullmatch(measure, unit))


def _unit_remedy(column: str) -> str:
    if column in _TIME_COLUMNS:
        return f"Write the times with their offset, or name the column and its zone with {setting('time and timezone')}"
    if measure_of(column) == SHARE:
        return f"Write shares as 0.05 or 5%, and call the column {column}"
    if column == "mw":
        return f"Name the column and its unit with {setting('columns and unit')}"
    return f"Convert the values (to MW, MWh, hours or whole money), and call the column {column}"


def _misspelt(name: str, absent: list[str]) -> str | None:
    """The absent column that `name` clearly stands for. To plan without it would break a rule that the user set."""
    rules = [column for column in absent if column != "fuel"]
    shortened = [column for column in rules if len(name) >= 4 and column.startswith(name)]
    same_stem = [column for column in rules for stem in _DISTINCTIVE_STEMS if name.startswith(stem) and stem in column]
    return nearest(name, rules, 0.8) or nearest(name, shortened + same_stem, 0)
