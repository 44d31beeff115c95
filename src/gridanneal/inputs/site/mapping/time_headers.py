"""What a header such as `Time (UTC)` or `Hour Ending` says about its times, where the `[[input]]` is silent."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

from gridanneal.inputs.site import vocabulary
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.mapping.columns import Columns

_PAIRS = {"cet cest": "CET", "mez mesz": "CET", "eet eest": "EET", "wet west": "WET", "gmt bst": "Europe/London"}
_UNIVERSAL = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?([+-])([0-9]{1,2})(?::?([0-9]{2}))?)?")
_ABBREVIATION = re.compile(r"\b([cew]es?t|[ecmp][sdp]t|a[ecw][sd]t|nz[sd]t|bst|jst)\b")
_HAS_ZONE = r"(?i).*:\d\d.*(z|[+-]\d\d:?\d\d|[a-z]{2}t\)?|utc\)?)$"


def zone_in_header(columns: Columns, positions: list[int], site_zone: str) -> str | None:
    """None leaves it to the site's. Raises InputError for a zone that may be another, and cannot be told."""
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
    """Numbered hours tell their own convention."""
    words = set(vocabulary.words(columns.headers[position]).split())
    says_end = words & {*vocabulary.END, "he", "hourending"} and not words & {"start", "from", "von", "beginning"}
    return "end" if says_end and columns.content(position) != "number" else None


def _is_local(abbreviation: str, zone: str) -> bool:
    own = {str(datetime(2025, month, 15, tzinfo=ZoneInfo(zone)).tzname()).lower() for month in (1, 7)}
    return abbreviation in own or abbreviation.replace("pt", "dt") in own  # EPT is prevailing time.
