"""A site's lines, checked, and the bus of each unit, store, market and series."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from gridanneal.config.input_spec import FORECAST_TABLES
from gridanneal.config.settings import nearest
from gridanneal.inputs.site.findings import Fault, FindingLog, listed
from gridanneal.inputs.site.mapping.table import Table
from gridanneal.inputs.site.size_limits import MAX_BUSES, MAX_LINES, check_limit
from gridanneal.inputs.site.tables.name_checks import flag_repeats, flag_unknown
from gridanneal.inputs.site.vocabulary import look_alikes

_LEAST_REACTANCE = 1e-12
_SHARE_ROUNDING = 0.005
_ENDS = ["from_bus", "to_bus"]
_STANDING = {"units": "unit", "storage": "unit", "markets": "market"}
"""The tables with a `bus` column, each with the column that names what stands there."""


@dataclass(frozen=True, eq=False)
class NetworkTables:
    label: str
    """The file or folder of the lines."""
    buses: tuple[str, ...]
    """In the order in which the lines name them."""
    lines: pd.DataFrame
    """Every column of the table, and each row's `file` and `row`."""
    locations: pd.DataFrame
    """`series, bus, share` of the forecast series. No share is 0."""
    bus_of: dict[str, pd.Series]
    """By table, and then by unit, store or market."""


def checked_network(tables: Mapping[str, Table], findings: FindingLog) -> NetworkTables:
    """With errors in `findings`, it is only to be shown. Raises InputError past a limit."""
    lines, locations = tables["lines"], tables["locations"]
    for table in (lines, locations, *(tables[name] for name in _STANDING)):
        table.frame = table.frame.assign(**{c: _bus_names(table.frame[c]) for c in ("bus", *_ENDS) if c in table.frame})
    buses = pd.Series(lines.frame[_ENDS].to_numpy().ravel(), dtype="str").dropna().drop_duplicates()
    remedy = "Reduce the network to the part that matters"
    check_limit(len(lines.frame), MAX_LINES, "lines", lines.label, remedy)
    check_limit(len(buses), MAX_BUSES, "buses", lines.label, remedy)
    _check_lines(lines)
    findings.errors += lines.findings()
    findings.warnings += _line_warnings(lines, buses)
    # A bus may seem unknown only because its line could not be read.
    known = buses if lines.complete and not lines.faulty(*_ENDS).any() else None
    bus_of = {name: _bus_of(tables[name], key, known, findings) for name, key in _STANDING.items()}
    located = _checked_locations(locations, [tables[name] for name in FORECAST_TABLES], known, findings)
    return NetworkTables(lines.label, tuple(buses), lines.frame, located, bus_of)


def _bus_names(cells: pd.Series) -> pd.Series:
    """A bus 101 is written as 101.0 by a program that holds it as a number."""
    return cells.str.replace(r"^(-?[0-9]+)[.,]0$", r"\1", regex=True)


def _check_lines(lines: Table) -> None:
    rows = lines.frame
    flag_repeats(lines, ["line"], "line")
    loops = rows[rows["from_bus"] == rows["to_bus"]]
    lines.flag(loops, "the line runs from bus {to_bus} to itself", "to_bus", "Correct one end, or remove the line")
    remedy = "Give the line's reactance, merge its two buses, or empty the cell if its flow can be controlled"
    lines.flag(rows[rows["reactance"].abs() < _LEAST_REACTANCE], "a reactance cannot be zero", "reactance", remedy)


def _line_warnings(lines: Table, buses: pd.Series) -> list[str]:
    meshed = lines.frame[lines.frame["reactance"].notna() & ~lines.faulty()]
    normal_mw = meshed[["limit_mw", "reverse_limit_mw"]].max(axis=1).where(meshed["limit_mw"].notna())
    doubts = (
        Fault(
            meshed.assign(normal_mw=normal_mw)[meshed["emergency_mw"] < normal_mw],
            "{emergency_mw} is below the normal limit of {normal_mw}",
            "emergency_mw",
            "Give the whole flow that it may carry after the loss of another line",
        ),
        Fault(
            meshed[normal_mw == 0],
            "a limit of 0 holds the line's flow at 0, which restricts the whole mesh",
            "limit_mw",
            "Empty the cell for no limit, or take the line out in availability",
        ),
    )
    warnings = [str(finding) for doubt in doubts for finding in doubt.findings()]
    for alike in look_alikes(buses):
        message = f"{' and '.join(alike)} differ only by case or punctuation, and count as separate buses"
        warnings.append(f"{lines.label}: {message}. If they are one, spell them alike")
    return warnings


def _check_buses(table: Table, rows: pd.DataFrame, buses: pd.Series | None) -> None:
    if buses is not None:
        remedy = "Use a from_bus or to_bus of the lines table"
        flag_unknown(table, rows, "bus", buses, "no line ends at bus {bus}", remedy)


def _bus_of(table: Table, key: str, buses: pd.Series | None, findings: FindingLog) -> pd.Series:
    """By name. One of a market's rows is enough to give its bus."""
    own = Table(table.label, table.frame.dropna(subset=key))  # A wrong bus stops every day, not only its row's.
    given = own.frame.dropna(subset="bus").drop_duplicates([key, "bus"])
    first = given.drop_duplicates(key).set_index(key)
    remedy = "Fill it in" if len(given) else "With lines, add a column called bus, or name it in an [[input]]"
    if table.complete:
        own.flag(own.frame[~own.frame[key].isin(first.index)].drop_duplicates(key), "it has no bus", "bus", remedy)
    _check_buses(own, given, buses)
    if key == "market":
        others = given[given.duplicated(key)].join(first[["bus", "file", "row"]].add_prefix("first_"), on=key)
        template = "the bus is {bus}, but {first_bus} in {first_file} row {first_row}"
        own.flag(others, template, "bus", "A market has one bus: correct it, or give each bus a market of its own")
    findings.errors += own.findings()
    return first["bus"]


def _checked_locations(
    locations: Table, forecasts: list[Table], buses: pd.Series | None, findings: FindingLog
) -> pd.DataFrame:
    firsts = [table.frame.dropna(subset="series").drop_duplicates("series") for table in forecasts]
    names = [name for rows in firsts for name in rows["series"]]
    is_used = locations.frame["series"].isin(names)
    unused = locations.frame["series"][~is_used].dropna().unique()
    if len(unused) and all(table.complete for table in forecasts):
        guess = nearest(unused[0], names)
        hint = f"; the nearest to {unused[0]} is {guess}" if guess else ""
        findings.warnings.append(f"{locations.label}: {listed(unused)} is not used, as it has no forecast{hint}")
    flag_repeats(locations, ["series", "bus"], "bus")
    rows = locations.frame[is_used].fillna({"share": 1.0})
    rows = rows.assign(total=rows.groupby("series")["share"].transform("sum"))
    sound = rows[~rows["series"].isin(locations.frame["series"][locations.faulty()])].drop_duplicates("series")
    remedy = "Give each of the series' buses its share, so that they add up to 1"
    off = sound[((sound["total"] - 1).abs() > _SHARE_ROUNDING) & locations.complete]
    locations.flag(off, "the shares add up to {total}", "share", remedy)
    _check_buses(locations, rows, buses)
    findings.errors += locations.findings()
    for first in firsts if locations.complete else ():
        unplaced = first.loc[~first["series"].isin(rows["series"]), ["file", "row", "series"]]
        remedy = f"Add a row with its series and bus to {locations.label if len(locations.frame) else 'locations.csv'}"
        findings.errors += Fault(unplaced, "the series has no bus", None, remedy).findings()
    rows = rows[rows["share"] > 0]
    return rows.assign(share=rows["share"] / rows["total"])[["series", "bus", "share"]]
