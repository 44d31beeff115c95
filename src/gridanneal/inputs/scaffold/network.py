"""Recognises lists of lines and of locations by their headers, and the column that gives a plant's bus."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

from gridanneal.inputs.scaffold.entry import Entry
from gridanneal.inputs.scaffold.lines import Line, guess, to_do
from gridanneal.inputs.scaffold.questions import Choice, Question
from gridanneal.inputs.site.mapping.columns import Columns

_PLACE = "(bus|node|zone|area|substation)(id|name|number|no)?"
_LIMIT = "(limit|rating|capacity)"
_BUS = "(bus|node)(id|name|number|no)?"
_KEYS = {
    "lines": {
        "line": "(line|branch|link|circuit)(id|name)?|u?id|name",
        "from_bus": f"from({_PLACE})?|{_PLACE}(from|0)|fbus",
        "to_bus": f"to({_PLACE})?|{_PLACE}to|tbus|bus1",
        "limit_mw": f"(cont|continuous|normal|thermal|flow|transfer)?{_LIMIT}|rate(a|1)|[sp]nom|ntc|p?max",
        "reactance": "(reactance|x)(pu|ohms?)?|brx",
        "emergency_mw": f"emergency{_LIMIT}?|(ste|lte|shortterm|longterm){_LIMIT}|rate[bc23]",
        "reverse_limit_mw": f"(reverse|backward){_LIMIT}?",
    },
    "locations": {"series": "series(id|name)?", "bus": _BUS, "share": "share|weight|fraction|participation(factor)?"},
}
"""By table and column: the headers that may hold it, as `vocabulary.key` spells them."""
_TELLING = {"lines": ("from_bus", "to_bus"), "locations": ("series", "bus")}
_IF_ABSENT = {
    "line": to_do("columns.line", "Name", "name the column that names each line"),
    "limit_mw": to_do("columns.limit_mw", "Rating", "name the column that gives each line's limit"),
    "reactance": guess(None, "", "no column is read as reactance, so each line is a link whose flow can be chosen"),
}


def network_entry(cells: pd.DataFrame, file: str) -> Entry | None:
    """None unless the file plainly holds lines or locations. One with times holds flows, forecasts or outages."""
    columns = Columns(file, cells)
    for table, keys in _KEYS.items():
        found = {name: _headers(columns, pattern) for name, pattern in keys.items()}
        if all(found[name] for name in _TELLING[table]) and not _is_over_time(columns, found):
            return Entry(table, [file], list(_mapping(found)))
    return None


def bus_lines(cells: pd.DataFrame) -> list[Line | Question]:
    """For the units of a site with lines."""
    if found := _headers(Columns("", cells), _BUS):
        return list(_mapping({"bus": found}))
    return [to_do("columns.bus", "Bus", "with lines each unit needs its bus: add that column, or name it here")]


def _headers(columns: Columns, pattern: str) -> list[str]:
    return [str(columns.cells.columns[at]) for at, key in enumerate(columns.keys) if re.fullmatch(pattern, key)]


def _is_over_time(columns: Columns, found: Mapping[str, list[str]]) -> bool:
    """A list of lines may well have a date of commissioning, but then it has reactances."""
    has_times = any(columns.content(at) in ("datetime", "date", "clock") for at in columns.free())
    return has_times and not found.get("reactance")


def _mapping(found: Mapping[str, list[str]]) -> Iterator[Line | Question]:
    open_names = {name: headers for name, headers in found.items() if name not in headers}
    for name, headers in open_names.items():
        if len(headers) == 1:
            yield guess(f"columns.{name}", headers[0], f"{name} is {headers[0]}")
        elif headers:
            choices = [Choice(header, [Line(f"columns.{name}", header)]) for header in headers]
            yield Question(f"columns.{name}", f"Which is {name}?", choices)
        elif name in _IF_ABSENT:
            yield _IF_ABSENT[name]
