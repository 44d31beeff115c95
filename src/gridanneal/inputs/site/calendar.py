"""Local days, their steps, and conversions of time. An instant is a count of microseconds since 1970, UTC."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridanneal.config.settings import Settings
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site.findings import listed, show
from gridanneal.model import Floats, Ints

MINUTE = 60_000_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR
ONE_DAY = timedelta(days=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def instants(times: pd.Series) -> Ints:
    """Zone-aware times as instants. NaT becomes the lowest integer, so it sorts first."""
    return times.dt.tz_convert(None).to_numpy("datetime64[us]").view(np.int64)


def local_times(at: Ints, zone: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(at.astype("datetime64[us]"), tz="UTC").tz_convert(zone)


def wall_clock(at: Ints, zone: str) -> Ints:
    """What the zone's clocks show at these instants, as microseconds since 1970 on those clocks."""
    return local_times(at, zone).tz_localize(None).to_numpy("datetime64[us]").view(np.int64)


def local_days(at: Ints, zone: str) -> np.ndarray:
    return wall_clock(at, zone).view("datetime64[us]").astype("datetime64[D]")


def show_instant(at: int, zone: str) -> str:
    return show(pd.Timestamp(int(at), unit="us", tz=zone))


@lru_cache(maxsize=4096)  # Each day of a backfill looks at the same past days again.
def _instant(day: date, clock: time, zone: str) -> int:
    return (datetime.combine(day, clock, ZoneInfo(zone)) - _EPOCH) // timedelta(microseconds=1)


def day_start(day: date, zone: str) -> int:
    """The instant at which a local day begins: the clock change if midnight is skipped, the first if repeated."""
    return _instant(day, time(), zone)


def gate(day: date, settings: Settings) -> int:
    """The instant of gate closure: forecasts for `day` count if they were issued before it."""
    if settings.gate_closure is None:
        return day_start(day, settings.timezone)
    return _instant(day - ONE_DAY, settings.gate_closure, settings.timezone)


def days_between(first: date, last: date) -> list[date]:
    """The days from `first` to `last`, both included. Raises InputError if they are the wrong way round."""
    if last < first:
        raise InputError([Finding(f"the last day, {last}, is before the first, {first}")])
    return [first + ONE_DAY * offset for offset in range((last - first).days + 1)]


def meant_h(hours: Floats | float, step_h: float) -> Floats:
    """The whole number of steps that a duration stands for, if it is that rounded or cut to two or more decimals."""
    hours = np.asarray(hours, dtype=float)
    whole_h = np.round(hours / step_h) * step_h
    scales = 10.0 ** np.arange(2, 7)
    written_h = [shorten(whole_h * scale) / scale for scale in scales for shorten in (np.round, np.trunc)]
    # Steps such as 0.3 h can be written exactly, so any other number means something else.
    exact = np.isclose(whole_h * 100, np.round(whole_h * 100), rtol=0, atol=1e-6)
    return np.where(np.isclose(written_h, hours, rtol=1e-7, atol=0).any(axis=0) & ~exact, whole_h, hours)


def steps_up(hours: Floats | float, step_h: float) -> Ints:
    """Hours as a number of steps, rounded up, but not for the error in a number such as 1/3 or 0.1667."""
    return np.ceil(meant_h(hours, step_h) / step_h - 1e-6).astype(np.int64)


def step_length(at: Ints) -> int:
    """The resolution of two or more distinct, sorted instants. It may be shorter than is allowed.

    Missing times do not lengthen it, and one off-grid time does not shorten it to next to nothing.
    """
    spacing = np.diff(at)
    step = int(np.gcd.reduce(spacing))
    if step < 5 * MINUTE:
        lengths, counts = np.unique(spacing, return_counts=True)
        step = int(lengths[counts.argmax()])
    return step if step <= HOUR and DAY % step == 0 else int(np.gcd(step, HOUR))


def runs(values: Ints, step: int = 1) -> list[tuple[int, int]]:
    """The first and last value of each unbroken run."""
    parts = np.split(values, np.flatnonzero(np.diff(values) != step) + 1)
    return [(int(part[0]), int(part[-1])) for part in parts if len(part)]


def expand_counts(counts: Ints) -> tuple[Ints, Ints]:
    """For counts of 2 and 3: the owners 0 0 1 1 1, and the places 0 1 0 1 2."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def show_days(days: list[date]) -> str:
    ranges = runs(np.array([day.toordinal() for day in days], dtype=np.int64))
    return listed(" to ".join(str(date.fromordinal(end)) for end in sorted(set(ends))) for ends in ranges)
