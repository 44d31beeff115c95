"""Finds a table's time columns, and what a header such as `Time (UTC)` or `Hour Ending` says about them."""

import re

from gridanneal.config.input_spec import InputSpec
from gridanneal.inputs.site import vocabulary
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.mapping.calendar_columns import counts_periods, holds_dates
from gridanneal.inputs.site.mapping.columns import Columns, quoted
from gridanneal.inputs.site.timestamps.dst import abbreviations

_DATED = ("datetime", "date")
_PAIRS = {"cet cest": "CET", "mez mesz": "CET", "eet eest": "EET", "wet west": "WET", "gmt bst": "Europe/London"}
_UNIVERSAL = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?([+-])([0-9]{1,2})(?::?([0-9]{2}))?)?")
_ABBREVIATION = re.compile(r"\b([cew]es?t|[ecmp][sdp]t|a[ecw][sd]t|nz[sd]t|bst|jst)\b")
_HAS_ZONE = r"(?i).*:\d\d.*(z|[+-]\d\d:?\d\d|[a-z]{2}t\)?|utc\)?)$"


def take_time(columns: Columns, spec: InputSpec) -> tuple[int, int | None]:
    """The time or date, and the hour beside a date. Raises InputError."""
    if spec.time:
        first, *others = (columns.take(columns.one(pattern, "time")) for pattern in spec.time)
        if not others and holds_dates(columns, first):
            others = [p for p in columns.called(vocabulary.CLOCK) if columns.varies(p)]
            others = [columns.take(others[0])] if len(others) == 1 else []
        return first, next(iter(others), None)
    time = columns.take(_likeliest(columns))
    clock = _clock(columns, time) if columns.content(time) != "datetime" else None
    return time, None if clock is None else columns.take(clock)


def _likeliest(columns: Columns) -> int:
    ours = [position for position in columns.free() if columns.headers[position].lower() == "time"]
    if ours and columns.content(ours[0]) in _DATED:
        return ours[0]
    found = [position for position in columns.free() if columns.content(position) in _DATED]
    found = found or columns.called(vocabulary.TIME - {"day", "index"})
    for preferred in (_is_no_end, _has_clock, _is_in_utc, _has_usual_name):
        found = [position for position in found if preferred(columns, position)] or found
    if not found:
        remedy = f'Name it in an [[input]], as in time = "Start". {columns.listing()}'
        raise columns.refusal("the column is missing", remedy, "time")
    if len(found) > 1:
        message = f"the time could be in any of {quoted(columns.names(found))}"
        raise columns.refusal(message, f'Say which in an [[input]], as in time = "{columns.headers[found[0]]}"')
    return found[0]


def clock_candidates(columns: Columns, *, by_count: bool = True) -> list[int]:
    """The free columns that may hold the time of day: by their names and clock times, or else as they count a day."""
    clocks = [p for p in columns.free() if columns.content(p) == "clock" and _is_no_end(columns, p)]
    named = columns.called(vocabulary.CLOCK)
    found = [position for position in clocks if position in named] or named or clocks
    unknown = [p for p in columns.free() if by_count and columns.keys[p] not in vocabulary.SERIES]
    return found or [p for p in unknown if columns.content(p) in ("number", "text") and counts_periods(columns[p])]


def _clock(columns: Columns, time: int) -> int | None:
    found = clock_candidates(columns, by_count=holds_dates(columns, time))
    if len(found) > 1:
        message = f"the time of day could be in any of {quoted(columns.names(found))}"
        raise columns.refusal(message, 'Say which in an [[input]], as in time = ["Date", "Hour"]')
    return next(iter(found), None)


def _words(columns: Columns, position: int) -> set[str]:
    return set(vocabulary.words(columns.headers[position]).split())


def _is_no_end(columns: Columns, position: int) -> bool:
    return not _words(columns, position) & vocabulary.END


def _has_clock(columns: Columns, position: int) -> bool:
    return columns.content(position) == "datetime"


def _is_in_utc(columns: Columns, position: int) -> bool:
    """UTC is preferred to local time, which is ambiguous for an hour a year."""
    words = _words(columns, position)
    return bool(words & {"utc", "gmt"}) and not words & {"created", "updated", "issue", "issued", "published", "run"}


def _has_usual_name(columns: Columns, position: int) -> bool:
    return columns.keys[position] in vocabulary.TIME or not columns.keys[position]


def zone_in_header(columns: Columns, positions: list[int], site_zone: str) -> str | None:
    """The zone that the headers name, or None for the site's. Raises InputError for one that cannot be identified."""
    header = " ".join(columns.names(positions))
    words = vocabulary.words(header)
    if zone := next((zone for pair, zone in _PAIRS.items() if pair in words), None):
        return zone
    if found := _UNIVERSAL.search(header.lower()) or _UNIVERSAL.search(words):
        sign, hours, minutes = found.groups("0")
        if not int(minutes) and int(hours) <= 12:
            return f"Etc/GMT{'-' if sign == '+' else '+'}{int(hours)}" if int(hours) else "UTC"
    elif not (found := _ABBREVIATION.search(words)) or _is_local(found[0], site_zone):
        return None
    if as_text(columns[positions[-1]].head(20)).dropna().str.match(_HAS_ZONE).all():
        return None
    remedy = "Set timezone in its [[input]] to the IANA zone of these times"
    raise columns.refusal(f"names a time zone that does not look like the site's, {site_zone}", remedy, header)


def marks_in_header(columns: Columns, position: int) -> str | None:
    """Returns "end" if the header says that times are the ends of steps. Numbered hours show their own convention."""
    words = _words(columns, position)
    says_end = words & {*vocabulary.END, "he", "hourending"} and not words & {"start", "from", "von", "beginning"}
    return "end" if says_end and columns.content(position) != "number" else None


def _is_local(abbreviation: str, zone: str) -> bool:
    own = {name.lower() for name in abbreviations(zone)}
    return abbreviation in own or abbreviation.replace("pt", "dt") in own  # EPT is prevailing time.
