"""Finds a file's time columns, what they tell of the zone, and what they leave open."""

import re
from dataclasses import dataclass, field
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridanneal.inputs.scaffold.keywords import CLOCK, END, ISSUE, header_meaning, plain
from gridanneal.inputs.scaffold.lines import Line, guess, one_or_list
from gridanneal.inputs.scaffold.questions import Choice, Question
from gridanneal.inputs.site.calendar import DAY
from gridanneal.inputs.site.formats.cells import as_text
from gridanneal.inputs.site.mapping.columns import Columns, Content
from gridanneal.inputs.site.mapping.keys import repeats
from gridanneal.inputs.site.timestamps.date_order import NOT_A_TIME
from gridanneal.inputs.site.timestamps.parse import ParseOptions, parse_timestamps
from gridanneal.inputs.site.timestamps.time_column import TimeFormat, read_times
from gridanneal.inputs.site.vocabulary import TIME, key

_DAY_AND_MONTH = r"^([0-9]{1,2})[-./ ]([0-9]{1,2})[-./ ][0-9]{4}"
_ORDERS = {"dmy": "day", "mdy": "month"}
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
    site_zone: str | None
    has_offsets: bool = False
    zone: str | None = None
    zone_basis: str = ""
    form: TimeFormat = field(default_factory=TimeFormat)
    step_h: float = 1.0
    lines: list[Line | Question] = field(default_factory=list)

    def zone_lines(self, site_zone: str) -> list[Line]:
        if self.has_offsets or self.zone is None or _same_offsets(self.zone, site_zone):
            return []
        return [guess("timezone", self.zone, f"the times are in {self.zone}, {self.zone_basis}")]

    def read(self, cells: pd.DataFrame, series: pd.Series, forms: list[str], values: pd.DataFrame) -> pd.Series:
        """Each row's time in UTC. Adds the questions that the times raise."""
        labels = pd.DataFrame({"file": "", "series": series, "member": cells[forms[0]] if forms else ""})
        labels = labels.assign(issued_at=cells[self.issued_at]) if self.issued_at else labels
        zone, hour = self.zone or self.site_zone or "UTC", cells[self.time[1]] if len(self.time) > 1 else None
        times = read_times(cells[self.time[0]], zone, labels, self.form, clock=hour, values=values, table=cells)
        if times.step_h.notna().any():
            self.step_h = float(times.step_h.median())
        if self.form.time_marks is None and not times.is_end.any() and not _is_range(cells[self.time[-1]]):
            self.lines.append(_marks_line(times.utc.dropna().dt.tz_convert(zone), self.time[-1]))
        if times.standard_zone and not self.zone_lines(self.site_zone or zone):
            self.lines.append(_zone_question(times.standard_zone, zone))
        if times.utc.notna().mean() > 0.5:
            return times.utc
        # The reader will say what is wrong with them. Meanwhile the columns can be compared row by row.
        return pd.to_datetime(3600 * cells.groupby(self.time, dropna=False, sort=False).ngroup(), unit="s", utc=True)


def find_time_columns(cells: pd.DataFrame, site_zone: str | None) -> TimeColumns | None:
    columns = Columns("", cells)
    content = {header: columns.content(position) for position, header in enumerate(map(str, cells))}
    if not {"datetime", "date"} & set(content.values()):
        content |= {header: kind for header in cells.columns if (kind := _unusual_times(header, cells[header]))}
    dated = [header for header, kind in content.items() if kind in ("datetime", "date")]
    issues = [header for header in dated if ISSUE.search(plain(header))][: len(dated) - 1]
    timestamps = [header for header in dated if header not in issues]
    if not timestamps:
        return None
    counts = {header: cells[header].nunique() for header in timestamps}
    rare = {header: 2 * count < max(counts.values()) for header, count in counts.items()}
    first = min(timestamps, key=lambda header: (content[header] == "date", rare[header], *_rank(header, cells)))
    hours = [h for h, kind in content.items() if kind == "clock" or (kind == "number" and _counts_steps(h, cells[h]))]
    hours.sort(key=lambda header: (content[header] != "clock", bool(END.search(plain(header)))))
    if content[first] == "date" and not hours:
        hours = [h for h, kind in content.items() if kind == "number" and _numbers_each_day(cells[h])][:1]
    time = [first, hours[0]] if hours and content[first] == "date" else [first]
    # A time that tells several forecasts for one step apart is when they were made.
    repeated = repeats(cells[time])
    issues += [h for h in timestamps if rare[h] and h != first and repeats(cells[[*time, h]]) < repeated - 0.1]
    times = TimeColumns(time, next(iter(issues), None), {*dated, *hours}, site_zone)
    _find_zone(times, cells[first])
    _add_lines(times, cells, is_choice=len(timestamps) > 1)
    return times


def _rank(header: str, cells: pd.DataFrame) -> tuple[bool, ...]:
    """Best is a step's start, in a form that no clock change can confuse, or at least on a clock that it names."""
    words = plain(header)
    return (
        bool(END.search(words)),
        not (re.search(r"\butc\b", words) or _has_offsets(cells[header])),
        "local" not in words,
    )


def _unusual_times(header: str, cells: pd.Series) -> Content | None:
    """For times such as 20300131 or Unix seconds. Shorter numbers could be power, so they need a time's name."""
    text = as_text(cells.drop_duplicates().head(200)).dropna()
    if text.empty or (text.str.count("[0-9]").min() < 8 and key(header) not in TIME):
        return None
    options = (ParseOptions("UTC", zone_is_set=True, date_order=order, dates_alone=True) for order in _ORDERS)
    walls = (parse_timestamps(text, np.zeros(len(text), np.int64), one).wall for one in options)
    wall = next((wall for wall in walls if (wall != NOT_A_TIME).all()), None)
    return None if wall is None else "datetime" if (wall % DAY).any() else "date"


def _counts_steps(header: str, cells: pd.Series) -> bool:
    if not CLOCK.search(plain(header)) or header_meaning(header).subject:
        return False
    counts = pd.to_numeric(as_text(cells.head(500)), errors="coerce").dropna()
    return bool(counts.isin(range(301)).all())


def _numbers_each_day(cells: pd.Series) -> bool:
    """Whether it holds every whole number from 0 or 1 up to a day's count of steps, and no other."""
    found = set(pd.to_numeric(as_text(cells), errors="coerce").dropna())
    return 23 <= len(found) <= 300 and found - {0} == set(range(1, int(max(found)) + 1))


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
    dates = as_text(cells[times.time[0]]).drop_duplicates()
    numbers = dates.str.extract(_DAY_AND_MONTH).dropna().astype(int)
    orders = [order for order, month in (("dmy", 1), ("mdy", 0)) if len(numbers) and numbers[month].max() <= 12]
    if len(orders) == 1:
        times.lines.append(Line("date_order", orders[0], "No other order fits the dates."))
    elif orders and dates.str.match(r"[0-9]+\.").any():
        times.lines.append(guess("date_order", "dmy", "dates with dots have the day first"))
    elif orders and not numbers[0].equals(numbers[1]):
        choices = [Choice(f"The {first} comes first", [Line("date_order", order)]) for order, first in _ORDERS.items()]
        times.lines.append(
            Question("date_order", f"dates such as {dates.iloc[0]} fit both orders. Which is it?", choices)
        )
    if times.issued_at:
        times.lines.append(guess("issued_at", times.issued_at, f"{times.issued_at} is when a forecast was made"))
    times.form = TimeFormat(marks, next(iter(orders), None))


def _marks_line(times: pd.Series, header: str) -> Line | Question:
    """A file of whole days that stops at midnight, and began at another time, probably gives the ends of its steps."""
    if times.empty or times.max() != times.max().normalize() or times.min() == times.min().normalize():
        return Line(None, note='If a time gives the end of its step, add time_marks = "end".')
    choices = [Choice(f"The {marks} of its step", [Line("time_marks", marks)]) for marks in ("end", "start")]
    return Question("time_marks", f"the last time is midnight. Is {header} the end of a step, or its start?", choices)


def _zone_question(standard_zone: str, zone: str) -> Question:
    clocks = {"UTC": "UTC"} if not _same_offsets(standard_zone, "UTC") else {}
    clocks = {standard_zone: "Standard time all year", **clocks, zone: "The local clock, with the odd hours evened out"}
    text = (
        f"the times run straight through a clock change in {zone}, so the file seems to keep standard time all year, "
        f"which is {standard_zone}. Which clock does it keep?"
    )
    return Question("timezone", text, [Choice(label, [Line("timezone", name)]) for name, label in clocks.items()])


def _is_range(cells: pd.Series) -> bool:
    return bool(as_text(cells.head(5)).str.count(r"[0-9]:[0-9]{2}\S* +[-\u2013] +[0-9]").any())
