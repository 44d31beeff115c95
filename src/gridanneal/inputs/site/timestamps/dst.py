"""From wall-clock time to UTC: offsets, zone abbreviations, and the hours that daylight saving skips or repeats."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import HOUR, MINUTE, instants, wall_clock
from gridanneal.inputs.site.findings import CellError
from gridanneal.inputs.site.timestamps.date_order import NOT_A_TIME
from gridanneal.model import Bools, Ints

NO_OFFSET = NOT_A_TIME
_OFFSET = re.compile(r"(?:Z|UTC|GMT)?(?:([+-])([0-9]{1,2}):?([0-5][0-9])?)?")
_REPEAT_MARKS = ("", "DST", "*", "A", "B", "X")
"""Operators disagree on which of the two hours gets the mark, so the order of the rows decides."""
HOME_ZONES = ("Europe/Berlin", "Europe/Athens", "Europe/Lisbon", "America/New_York", "America/Denver")
ALIASES = {"MEZ": "CET", "MESZ": "CEST"}
SET_ZONE = 'Set timezone in the file\'s [[input]]: a place if its clock changes, or one such as "Etc/GMT-1" (UTC+1)'


def utc_candidates(wall: Ints, zone: str) -> tuple[Ints, Ints, Bools]:
    """The earlier and the later instant at which the zone's clocks show `wall`, and whether they never do."""
    times = pd.Series(wall.view("datetime64[us]"))
    summer, winter = (
        instants(times.dt.tz_localize(zone, ambiguous=np.full(len(wall), is_summer), nonexistent="shift_forward"))
        for is_summer in (True, False)
    )
    first = np.minimum(summer, winter)
    return first, np.maximum(summer, winter), wall_clock(first, zone) != wall


def read_offsets(names: pd.Series, wall: Ints, zone: str, *, zone_is_set: bool) -> tuple[Ints, Bools, list[CellError]]:
    """The offset that the text after each time stands for, and whether that text was understood."""
    offset, known = np.full(len(wall), NO_OFFSET), np.ones(len(wall), dtype=bool)
    foreign, out_of_season = np.zeros((2, len(wall)), dtype=bool)
    for written, rows in names.groupby(names).indices.items():
        name = re.sub(r"[() ]|\[.*/.*\]$", "", str(written))
        name = re.sub(r"(?<=[0-9]{2})[A-Z]{3,5}$", "", ALIASES.get(name, name))
        if name in _REPEAT_MARKS and "[" not in str(written):
            continue
        if name and (match := _OFFSET.fullmatch(name)):
            sign, hours, minutes = match.groups("0")
            offset[rows] = (-1 if sign == "-" else 1) * (int(hours) * HOUR + int(minutes) * MINUTE)
            known[rows] = int(hours) < 24
        elif home := next((home for home in (zone, *HOME_ZONES) if name in abbreviations(home)), None):
            named = abbreviations(home)[name]
            real = rows[wall[rows] != NOT_A_TIME]
            fits = wall_clock(wall[real] - named, home) == wall[real]
            offset[real[fits]] = named
            out_of_season[real[~fits]] = not zone_is_set
        elif not re.fullmatch("[A-Z]{2,5}(/[A-Z]{2,5})?", name):
            known[rows] = False
        elif set(name.split("/")) != set(abbreviations(zone)):
            foreign[rows] = (wall[rows] != NOT_A_TIME) & (not zone_is_set)
    problems = [
        (foreign, f"names a time zone that is not known in {zone}", SET_ZONE),
        (out_of_season, "names a time that is not in force on that date, so it could be an hour off", SET_ZONE),
    ]
    return offset, known & ~foreign & ~out_of_season, problems


def abbreviations(zone: str) -> dict[str, int]:
    """The zone's abbreviations for winter and summer, with their offsets."""
    seasons = [datetime(2025, month, 15, tzinfo=ZoneInfo(zone)) for month in (1, 7)]
    return {str(s.tzname()): (s.utcoffset() or timedelta()) // timedelta(microseconds=1) for s in seasons}
