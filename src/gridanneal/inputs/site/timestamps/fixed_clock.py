"""Notices times with no offset that are not on the clock of the zone they are read in, as in standard time all year."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from gridanneal.inputs.site.calendar import DAY, HOUR, MINUTE, local_days, wall_clock
from gridanneal.inputs.site.findings import CellError
from gridanneal.inputs.site.timestamps.dst import ALIASES, HOME_ZONES, SET_ZONE, abbreviations
from gridanneal.model import Bools, Ints

_ZONE_NAME = re.compile(r"UTC|GMT|BST|[CEM]ES?[TZ]|WET|[A-Z]{1,2}[SD]T(?<!WEST)(?<!EAST)")
_ZONE_HEADER = re.compile(r"(?i)(time|zeit).?zone|(?<![a-z])tz")


@dataclass(frozen=True, eq=False)
class ClockRows:
    """The rows that have a time and a value, as they were read in `zone`."""

    zone: str
    at: Ints
    file: Ints
    has_offset: Bools
    skipped: Bools
    ambiguous: Bools


@dataclass(frozen=True)
class FixedClock:
    """Why a file seems to keep one UTC offset all year."""

    evidence: str
    offset: int
    zone: str | None
    """The IANA name of that offset, if it has one."""

    @property
    def advice(self) -> str:
        hours, minutes = divmod(abs(self.offset) // MINUTE, 60)
        offset = f"{'-' if self.offset < 0 else '+'}{hours:02}:{minutes:02}"
        step = f'set timezone = "{self.zone}" in its [[input]]' if self.zone else f"add {offset} to each time"
        return f"If the file keeps {'UTC' + offset if self.offset else 'UTC'} all year, {step}"


def find_fixed_clock(rows: ClockRows, header: str, names: pd.Series | None, *, are_steps: bool) -> FixedClock | None:
    """Goes by the clock changes that the rows span, and by the zone that `header` or each row's `names` state."""
    stated = _stated_offsets(rows.zone, header, names)
    is_prevailing = len(stated) > 1  # Both EST and EDT: the file follows the clock, whatever it does in the odd hours.
    if rows.has_offset.all() or (is_prevailing and names is None) or not (stated or are_steps):
        return None
    codes, distinct = pd.factorize(rows.at)
    around = distinct + HOUR * np.arange(-2, 3)[:, None]
    offsets = wall_clock(around.ravel(), rows.zone).reshape(around.shape) - around
    near = np.flatnonzero((offsets[0] != offsets[-1])[codes])
    through, followed = _clock_changes(rows, near, offsets[:, codes[near]]) if len(near) else (near, False)
    for offset, name in () if followed and not is_prevailing else stated.items():
        marked = ~rows.has_offset & (True if names is None else (names == name).to_numpy())
        if len(wrong := rows.at[marked & (offsets != offset).all(axis=0)[codes]]):
            evidence = f"the times are marked {name}, which is not in force in {rows.zone} on"
            return _fixed_clock(evidence, wrong[:1], offset, rows.zone)
    if is_prevailing or not (len(through) and are_steps):
        return None
    # The lower offset is the winter's: in the south too, and in Ireland, which calls its summer time standard.
    winter = int(offsets[:, codes[through[0]]].min())
    evidence = f"the times run straight through the clock change in {rows.zone} on"
    return _fixed_clock(evidence, rows.at[through[:1]], winter, rows.zone)


def _fixed_clock(evidence: str, at: Ints, offset: int, zone: str) -> FixedClock:
    day = local_days(at, zone)[0].item()
    return FixedClock(f"{evidence} {day}", offset, _fixed_zone(offset, day.year))


def _clock_changes(rows: ClockRows, near: Ints, offsets: Ints) -> tuple[Ints, bool]:
    """The rows that run straight through a change in a file that follows none, and whether any file follows one.

    `offsets` are the zone's, hour by hour from two before to two after each of the rows that are `near` a change.
    """
    hour = 1 - (np.diff(offsets, axis=0) != 0).argmax(axis=0)  # -1 is the hour before the change, 0 the one after.
    counts = pd.DataFrame({one: hour == one for one in range(-2, 2)})
    counts = counts.assign(skipped=rows.skipped[near], ambiguous=rows.ambiguous[near])
    by_change = counts.groupby([rows.file[near], (rows.at[near] - hour * HOUR) // DAY]).transform("sum")
    two_before, before, after, two_after, skipped, ambiguous = by_change.to_numpy().T
    is_spanned = (offsets[0] > offsets[-1]) & (two_before > 0) & (two_after > 0)
    follows = (before > 0) & (after > 0) & (skipped + ambiguous == 0)
    follows |= is_spanned & (ambiguous > np.maximum(two_before, two_after))  # Both passes, in no order.
    # Local time often just loses the repeated hour, so any file that follows the clock outweighs that sign.
    has_one_pass = is_spanned & ((before > 0) != (after > 0)) & ~rows.has_offset[near] & ~follows.any()
    through = ((skipped > 0) | has_one_pass) & ~np.isin(rows.file[near], rows.file[near[follows]])
    return near[through & (hour >= -1) & (hour <= 0)], bool(follows.any())


def _fixed_zone(offset: int, year: int) -> str | None:
    if offset % HOUR == 0:
        return f"Etc/GMT{-offset // HOUR:+}" if offset else "UTC"  # These names turn the sign round.
    seasons = [pd.Timestamp(year, month, 15).to_pydatetime() for month in (1, 7)]
    wanted = pd.Timedelta(offset, "us")
    zones = sorted(name for name in available_timezones() if "/" in name)
    return next((name for name in zones if all(ZoneInfo(name).utcoffset(day) == wanted for day in seasons)), None)


def zone_column(table: pd.DataFrame, zone: str) -> pd.Series | None:
    """The column that names each row's time zone, such as EST or EDT. Elsewhere EST may well mean estimated."""
    own = abbreviations(zone)
    for position in np.flatnonzero([isinstance(cell, str) for cell in table.head(1).to_numpy().ravel()]):
        cells = table.iloc[:, int(position)]
        is_called_so = _ZONE_HEADER.search(str(cells.name))
        if is_called_so or _plain(cells.iloc[0]) in own:
            names = {cell: _plain(cell) for cell in cells.dropna().unique()}
            if all(name in own or not name or (is_called_so and _ZONE_NAME.fullmatch(name)) for name in names.values()):
                return cells.map(names).astype("str").fillna("")
    return None


def _plain(name: object) -> str:
    text = str(name).strip().upper()
    return ALIASES.get(text, text)


def _stated_offsets(zone: str, header: str, names: pd.Series | None) -> dict[int, str]:
    """Those of the zone's own offsets that are named, if it has two."""
    own = abbreviations(zone)
    words: Sequence[str] = re.findall("[A-Z]+", header.upper()) if names is None else list(names.unique())
    known = own | {"STANDARD": min(own.values())} if len(set(own.values())) > 1 else {}
    return {known[name]: word for word in words if (name := _plain(word)) in known}


def foreign_names(names: pd.Series, at: Ints, rows: Bools, zone: str) -> CellError:
    """Those of the rows whose zone column names another time than the one that `zone` keeps."""
    own = abbreviations(zone)
    known = {"UTC": 0, "GMT": 0} | {name: by for home in HOME_ZONES for name, by in abbreviations(home).items()}
    foreign = rows & ~names.isin([*own, ""]).to_numpy()
    named = names[foreign].map(known).to_numpy(float)
    # A zone such as Etc/GMT+8 has no name of its own by which to tell that PST is another.
    differs = np.where(np.isnan(named), min(own).isalpha(), named != wall_clock(at[foreign], zone) - at[foreign])
    foreign[foreign] = differs
    return foreign, f"is read in {zone}, but the column {names.name} names another time zone", SET_ZONE
