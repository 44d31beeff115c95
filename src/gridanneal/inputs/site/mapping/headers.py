"""Matches the column names in a file to those of its table."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from gridanneal.config.input_spec import SERIES_TABLES, InputSpec
from gridanneal.config.settings import nearest
from gridanneal.inputs.site.findings import FindingLog, listed, show
from gridanneal.inputs.site.formats.cells import as_text, is_missing
from gridanneal.inputs.site.formats.dialect import setting
from gridanneal.inputs.site.formats.numbers import SHARE, measure_of
from gridanneal.inputs.site.formats.raw_table import RawTable
from gridanneal.inputs.site.mapping.columns import matches
from gridanneal.inputs.site.mapping.conversions import conversion, conversion_from, quantity_of, stated
from gridanneal.inputs.site.mapping.measures import is_unit, tokens
from gridanneal.util.toml import assignment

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
_OWN_UNIT = r"_(mw|mwh|h|mw_per_h|per_mwh|per_h)"
_OPPOSITES = (("up", "down|dn|dwn"), ("min", "max"), ("start", "stop|shut"))
_UNREAD_SHOWN = 4
_OFTEN_BESIDE = {
    "units": ("efficiency", "co2_t_per_mwh", "max_mwh_per_day"),
    "storage": ("min_mwh", "charge_mw", "cost_per_mwh", "loss_per_h", "inflow_mw", "holds_reserve"),
    "availability": ("min_mw", "inflow_mw"),
}
"""Plant lists hold much that is named like these and means something else, so a near miss only warns."""
_ANY_SERIES = InputSpec(table="demand")


def match_headers(
    raw: RawTable, known: Sequence[str], required: Collection[str], findings: FindingLog, spec: InputSpec = _ANY_SERIES
) -> dict[str, int]:
    """The position of each known column that the file has."""
    positions: dict[str, int] = {}
    unknown: dict[int, str] = {}
    for position, header in enumerate(map(str, raw.cells.columns)):
        name, unit = _name_and_unit(header, known)
        is_converted = name in spec.measured_in or (unit and _is_whole_unit(unit, name, spec.table))
        if unit and not is_converted and not _is_own_unit(unit, name, raw.cells.iloc[:, position]):
            findings.error(f"{name} cannot be given in {unit}", raw.file, _unit_remedy(name, spec), header)
        if name in positions:
            findings.error(f"{name} is there twice", raw.file, "Keep one of the two columns", header)
        elif name in known:
            positions[name] = position
        else:
            unknown[position] = header
    for name in (name for name in known if name not in positions and spec.table not in SERIES_TABLES):
        if len(found := [at for at, header in unknown.items() if _is_name_and_unit(header, name, spec.table)]) == 1:
            positions[name] = found[0]
            del unknown[found[0]]
    absent = [name for name in known if name not in positions]
    unread = {at: header for at, header in unknown.items() if not any(matches(one, header) for one in spec.where)}
    suggested = _tell_unread(raw, unread, absent, findings, spec)
    for name in (name for name in absent if name in required and name not in suggested):
        remedy = f"The header must name {', '.join(required)}; it has {listed(raw.cells.columns)}"
        if spec.table not in SERIES_TABLES:
            remedy = "Add it to the file or, in an [[input]], name its header in columns or its value in defaults"
        findings.error("the column is missing", raw.file, remedy, name)
    return positions


def addition(spec: InputSpec, key: str, entries: Mapping[str, str]) -> str:
    """Tells what to paste. TOML lets no line add to an inline table, so one that is there must be edited."""
    if getattr(spec, key):
        return f"add {', '.join(assignment([name], value) for name, value in entries.items())} to {key}"
    lines = " and ".join(assignment([key, name], value) for name, value in entries.items())
    has_input = len(spec.model_fields_set) > 1
    return f"add {lines} to " + ("its [[input]]" if has_input else f'an [[input]] with table = "{spec.table}"')


def _is_name_and_unit(header: str, column: str, table: str) -> bool:
    """Whether the header is the column's name in another unit, as max_kw and `Ramp up MW/min` are."""
    stem = tokens(re.sub(f"(^mw|{_OWN_UNIT})$", "", column))
    words, quantity = tokens(header), quantity_of(table, column)
    if quantity is None or words[: len(stem)] != stem or not is_unit(unit := " ".join(words[len(stem) :])):
        return False
    how = conversion_from(unit, quantity)
    return how is not None and not how.vague and how == conversion(stated(header, quantity), quantity)


def _is_whole_unit(unit: str, column: str, table: str) -> bool:
    """Whether it is known in every word, so that the column's reader can convert it, or say why not."""
    if table in SERIES_TABLES or not (quantity := quantity_of(table, column)) or not is_unit(unit):
        return False
    measure = stated(f"[{unit}]", quantity)
    return measure is not None and measure.kind not in quantity.vague.split()


def _tell_unread(
    raw: RawTable, unread: dict[int, str], absent: list[str], findings: FindingLog, spec: InputSpec
) -> set[str]:
    """Refuses the columns that clearly stand for absent ones, which it returns, and warns once of the rest."""
    lenient = [name for name in absent if name in _OFTEN_BESIDE.get(spec.table, ())]
    meant = {
        header: _misspelt(header, [one for one in absent if one not in lenient], spec) for header in unread.values()
    }
    suspects = [header for header, names in meant.items() if names]
    for header in suspects:
        names, quantity = meant[header], quantity_of(spec.table, meant[header][0])
        if len(names) == 1 or names[0].startswith("ramp"):  # A ramp rate with no direction holds for both.
            remedy = f"{' and '.join(names)}? Then {addition(spec, 'columns', dict.fromkeys(names, header))}"
        else:
            remedy = f"{' or '.join(names)}? Then, with that name, {addition(spec, 'columns', {'NAME': header})}"
        is_open = quantity and quantity.own not in ("money", "share") and not stated(header, quantity)
        if quantity and is_open and "NAME" not in remedy:
            remedy += f', and its unit to measured_in unless that is "{quantity.units[0]}"'
        remedy += ". If not, add " + (f"{assignment(['ignore'], suspects)}" if not spec.ignore else "it to ignore")
        findings.error("unknown column", raw.file, f"Did you mean {remedy}", header)
    if rest := [show(header) or f"{at + 1} (no name)" for at, header in unread.items() if header not in suspects]:
        more = f" and {len(rest) - _UNREAD_SHOWN} more" if len(rest) > _UNREAD_SHOWN else ""
        several = f"columns {', '.join(rest[:_UNREAD_SHOWN])}{more} are"
        near = {names[0]: header for header in rest if (names := _misspelt(header, lenient, spec))}
        hint = f". To read {listed(near.values())}, {addition(spec, 'columns', near)}" if near else ""
        findings.warnings.append(f"{raw.file}: {several if len(rest) > 1 else f'column {rest[0]} is'} not read{hint}")
    return {name for names in meant.values() for name in names}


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
        if re.fullmatch(re.escape(name) + _OWN_UNIT, column):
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


def _unit_remedy(column: str, spec: InputSpec) -> str:
    if column in _TIME_COLUMNS:
        return f"Write the times with their offset, or name the column and its zone with {setting('time and timezone')}"
    if spec.table not in SERIES_TABLES and (quantity := quantity_of(spec.table, column)):
        return f"Give the whole unit in measured_in, spelt like {' or '.join(quantity.units[:2])}"
    if measure_of(column) == SHARE:
        return f"Write shares as 0.05 or 5%, and call the column {column}"
    return f"Name the column and its unit with {setting('columns and unit')}"


def _misspelt(header: str, absent: list[str], spec: InputSpec) -> list[str]:
    """The absent columns that the header clearly stands for. To plan without it would break a rule."""
    name = _name_and_unit(header, ())[0]
    rules = [column for column in absent if column != "fuel" and _can_hold(header, column, spec.table)]
    shortened = [column for column in rules if len(name) >= 4 and column.startswith(name)]
    same_stem = [column for column in rules for stem in _DISTINCTIVE_STEMS if name.startswith(stem) and stem in column]
    close = [column for column in rules if nearest(name, [column], 0.8)]
    quantities = {column: quantity_of(spec.table, column) for column in close}
    in_its_unit = [column for column, one in quantities.items() if one and stated(header, one)]
    return same_stem or list(filter(None, [nearest(name, in_its_unit, 0)])) or shortened or close


def _can_hold(header: str, column: str, table: str) -> bool:
    """Whether nothing in the header speaks against the column: its direction, or what it measures."""
    text, quantity = header.lower(), quantity_of(table, column)
    for one, other in (*_OPPOSITES, *(pair[::-1] for pair in _OPPOSITES)):
        if re.search(one, column) and re.search(other, text) and not re.search(one, text):
            return False
    if quantity is None:
        return True
    is_other = re.search("cost|price", text) and "money" not in quantity.own
    is_other = is_other or (re.search("time|date", text) and quantity.own != "time")
    # Even in the wrong unit, a header that is nearly the column's name was meant for it.
    fits = conversion(stated(header, quantity), quantity) or nearest(_plain(header), [column], 0.85)
    return bool(fits and not is_other)
