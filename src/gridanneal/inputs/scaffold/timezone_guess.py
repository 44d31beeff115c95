"""Finds a file's time columns, and what they tell of the zone."""

import re
from dataclasses import dataclass, field
from functools import partial
from zoneinfo import ZoneInfo

import pandas as pd

from gridanneal.inputs.scaffold.entry import Line, guess, one_or_list, to_do
from gridanneal.inputs.scaffold.keywords import CLOCK, END, ISSUE, header_meaning, plain
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.mapping.columns import Columns
from gridanneal.inputs.site.timestamps.time_column import TimeFormat, read_times

_DAY_AND_MONTH = r"^([0-9]{1,2})[-./]([0-9]{1,2})[-./][0-9]{4}"
_OFFSET = r":[0-9]{2}(?:\.[0-9]+)? ?(Z|[+-][0-9]{2}:?[0-9]{2})$"
_ZONES_BY_WORD = {
    "utc|gmt": "UTC",
    "ces?t|mes?z": "Europe/Berlin",
    "wet|bst": "Europe/London",
    "ees?t": "Europe/Helsinki",
    "ept|edt|eastern": "America/New_York",
    "cpt|cdt": "America/Chicago",
    "mpt|mdt": "America/Denver",
    "ppt|pdt|pacific": "America/Los_Angeles",
}
_COMMON_ZONES = (
    *_ZONES_BY_WORD.values(),
    *("America/Sao_Paulo", "Europe/Istanbul", "Asia/Kolkata", "Asia/Shanghai", "Asia/Tokyo"),
    *("Australia/Brisbane", "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)


@dataclass
class TimeColumns:
    """A file's time columns, with their likely zone and resolution."""

    time: list[str]
    """One column, or a date and an hour."""
    issued_at: str | None
    columns: set[str]
    """All that hold times."""
    has_offsets: bool = False
    zone: str | None = None
    zone_basis: str = ""
    step_h: float = 1.0
    lines: list[Line] = field(default_factory=list)

    def zone_lines(self, site_zone: str) -> list[Line]:
        if self.has_offsets or self.zone is None or _same_offsets(self.zone, site_zone):
            return []
        return [guess("timezone", self.zone, f"the times are in {self.zone}, {self.zone_basis}")]


def find_time_columns(cells: pd.DataFrame) -> TimeColumns | None:
    columns = Columns("", cells)
    content = {header: columns.content(position) for position, header in enumerate(map(str, cells))}
    dated = [header for header, kind in content.items() if kind in ("datetime", "date")]
    issues = [header for header in dated if ISSUE.search(plain(header))][: len(dated) - 1]
    timestamps = [header for header in dated if header not in issues]
    if not timestamps:
        return None
    first = min(timestamps, key=lambda header: (content[header] == "date", *_rank(header, cells)))
    hours = [h for h, kind in content.items() if kind == "clock" or (kind == "number" and _counts_steps(h, cells[h]))]
    hours.sort(key=lambda header: (content[header] != "clock", bool(END.search(plain(header)))))
    time = [first, hours[0]] if hours and content[first] == "date" else [first]
    times = TimeColumns(time, next(iter(issues), None), {*dated, *hours})
    _find_zone(times, cells[first])
    _add_lines(times, cells, is_choice=len(timestamps) > 1)
    return times


def _rank(header: str, cells: pd.DataFrame) -> tuple[bool, bool]:
    """Best is a step's start, in a form that no clock change can confuse."""
    words = plain(header)
    return bool(END.search(words)), not (re.search(r"\butc\b", words) or _has_offsets(cells[header]))


def _counts_steps(header: str, cells: pd.Series) -> bool:
    if not CLOCK.search(plain(header)) or header_meaning(header).subject:
        return False
    counts = pd.to_numeric(as_text(cells.head(500)), errors="coerce").dropna()
    return bool(counts.isin(range(301)).all())


def _has_offsets(cells: pd.Series) -> bool:
    return bool(as_text(cells.head(50)).str.extract(_OFFSET)[0].notna().any())


def _find_zone(times: TimeColumns, cells: pd.Series) -> None:
    times.has_offsets = _has_offsets(cells)
    if isinstance(cells.dtype, pd.DatetimeTZDtype) and isinstance(cells.dtype.tz, ZoneInfo):
        times.zone, times.zone_basis = cells.dtype.tz.key, "the zone that the file stores"
    elif times.has_offsets:
        text = as_text(cells).dropna()
        sample = text.iloc[:: len(text) // 200 + 1].map(partial(pd.to_datetime, format="ISO8601", errors="coerce"))
        utc = pd.to_datetime(sample.dropna(), utc=True)
        offsets = [pd.Timestamp(text[row]).utcoffset() for row in utc.index]
        fitting = (z for z in _COMMON_ZONES if offsets and [t.utcoffset() for t in utc.dt.tz_convert(z)] == offsets)
        times.zone, times.zone_basis = next(fitting, None), "one of the zones that fit the file's offsets"
    else:
        words = plain(" ".join(times.time))
        named = (zone for hint, zone in _ZONES_BY_WORD.items() if re.search(rf"\b({hint})\b", words))
        times.zone, times.zone_basis = next(named, None), f"going by the header {times.time[0]}"
        if shift := re.search(r"(?:UTC|GMT) ?([+-])0?([0-9]|1[0-2])(?::00)?(?![0-9:])", " ".join(times.time).upper()):
            times.zone = f"Etc/GMT{'-' if shift[1] == '+' else '+'}{shift[2]}"  # These names turn the sign round.


def _same_offsets(zone: str, other: str) -> bool:
    """Whether the two zones have the same UTC offset in winter and in summer."""
    days = pd.Timestamp("2024-01-15"), pd.Timestamp("2024-07-15")
    return all(day.tz_localize(zone) == day.tz_localize(other) for day in days)


def _add_lines(times: TimeColumns, cells: pd.DataFrame, *, is_choice: bool) -> None:
    time, named = one_or_list(times.time), " and ".join(times.time)
    times.lines.append(guess("time", time, f"the time is in {named}") if is_choice else Line("time", time))
    marks = "end" if END.search(plain(times.time[-1])) and not _is_range(cells[times.time[-1]]) else None
    if marks:
        times.lines.append(guess("time_marks", marks, f"{times.time[-1]} gives the end of each step"))
    elif len(times.time) == 1 and not _is_range(cells[times.time[0]]):
        times.lines.append(Line(None, note='If a time gives the end of its step, add time_marks = "end".'))
    numbers = as_text(cells[times.time[0]]).drop_duplicates().str.extract(_DAY_AND_MONTH).dropna().astype(int)
    orders = [order for order, month in (("dmy", 1), ("mdy", 0)) if len(numbers) and numbers[month].max() <= 12]
    if len(orders) == 1:
        times.lines.append(Line("date_order", orders[0], "No other order fits the dates."))
    elif orders and not numbers[0].equals(numbers[1]):
        what = 'the dates fit both orders: set date_order to "dmy" (day first) or "mdy" (month first)'
        times.lines.append(to_do("date_order", "dmy", what))
    if times.issued_at:
        times.lines.append(guess("issued_at", times.issued_at, f"{times.issued_at} is when a forecast was made"))
    head = cells[times.time].drop_duplicates().head(200)
    form = TimeFormat(marks, next(iter(orders), None), "UTC")
    hour = head[times.time[1]] if len(times.time) > 1 else None
    steps_h = read_times(head[times.time[0]], "UTC", pd.DataFrame({"file": ""}, head.index), form, clock=hour).step_h
    if steps_h.notna().any():
        times.step_h = float(steps_h.median())


def _is_range(cells: pd.Series) -> bool:
    return bool(as_text(cells.head(5)).str.count(r"[0-9]:[0-9]{2}\S* +[-\u2013] +[0-9]").any())
