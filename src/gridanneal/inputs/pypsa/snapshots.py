"""Turns a network's snapshots into a site's steps."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from gridanneal.inputs.pypsa.folder import numbers, read_cells
from gridanneal.inputs.pypsa.period import Period, read_period
from gridanneal.inputs.site.calendar import HOUR, day_start
from gridanneal.inputs.site.findings import refusal

_UNDATED_START = date(2030, 1, 1)
_DAY_MIN = 1440
_START_REMEDY = "--start YYYY-MM-DD lays them end to end from that day's midnight, each as long as its weighting."


@dataclass(frozen=True)
class Snapshots:
    labels: pd.Index
    length_h: float
    steps_each: int
    """Above 1 where a snapshot is longer than a step may be."""
    edges: pd.DatetimeIndex
    """The start of every step, and the end of the last."""
    cost_scale: float
    """The objective's weighting over the true length, and `energy_scale` the true length over the stores'."""
    energy_scale: float
    budget_scale: float | None
    """The true length over the generators' weighting. None unless that is even, and the snapshots are one day's."""
    notes: list[str]
    period: Period | None

    @property
    def step_h(self) -> float:
        return self.length_h / self.steps_each


def read_snapshots(folder: Path, zone: str, in_utc: bool, start: date | None) -> Snapshots:
    file = folder / "snapshots.csv"
    cells, notes = read_cells(file), list[str]()
    if period := read_period(folder, cells):
        notes.append(period.note)
    column = next((name for name in ("snapshot", "timestep") if name in cells), None)
    labels = pd.Index(cells[column] if column else cells.index if len(cells) else ["now"])
    objective_h, stores_h = (_weighting_h(cells, name, file, notes) for name in ("objective", "stores"))
    times = _times(labels, file)
    if times is not None and start is None:
        times = _localised(times, zone, in_utc, file, notes)
        first, length_h = times[0], _spacing_h(times, file) or objective_h
    else:
        start = start or _UNDATED_START
        first = pd.Timestamp(day_start(start, zone), unit="us", tz=zone)
        length_h = objective_h
        notes.append(f"The snapshots are laid end to end from {start} 00:00, {length_h:g} h each (see --start).")
    step_min = _step_minutes(length_h, file)
    steps_each = round(length_h * 60 / step_min)
    length_h = steps_each * step_min / 60
    if steps_each > 1:
        notes.append(f"Each {length_h:g} h snapshot is {steps_each} steps, so units may also switch within it.")
    objective_h *= period.weight if period else 1
    cost_scale, energy_scale = round(objective_h / length_h, 9), round(length_h / stores_h, 9)
    if cost_scale != 1:
        notes.append(
            f"Snapshots last {length_h:g} h but weigh {objective_h:g} in the objective: running costs are multiplied "
            f"by {cost_scale:g}, which keeps the optimum."
        )
    edges = pd.date_range(first, periods=len(labels) * steps_each + 1, freq=f"{step_min}min")
    budget_scale = _budget_scale(cells, edges, length_h, file)
    return Snapshots(labels, length_h, steps_each, edges, cost_scale, energy_scale, budget_scale, notes, period)


def _budget_scale(cells: pd.DataFrame, edges: pd.DatetimeIndex, length_h: float, file: Path) -> float | None:
    column = "generators" if "generators" in cells else "weightings"
    weights = np.unique(numbers(cells[column], file)) if column in cells and len(cells) else np.ones(1)
    is_even = len(weights) == 1 and 0 < weights[0] < np.inf
    return length_h / float(weights[0]) if is_even and edges[0].date() == edges[-2].date() else None


def _weighting_h(cells: pd.DataFrame, name: str, file: Path, notes: list[str]) -> float:
    column = name if name in cells else "weightings"
    if column not in cells or not len(cells):
        return 1.0
    weights = numbers(cells[column], file)
    if not (np.isfinite(weights) & (weights > 0)).all():
        raise refusal(f"has a weighting in {column} that is not a positive number", file, "Correct it.")
    if not np.allclose(weights, weights[0]):
        notes.append(f"The {name} weightings vary by snapshot: their mean, {weights.mean():g}, is used.")
    return float(weights.mean())


def _times(labels: pd.Index, file: Path) -> pd.DatetimeIndex | None:
    """None for snapshots that are numbers or names."""
    text = labels.astype(str)
    if not text.str.contains(r"\d[-/.]\d+[-/.]\d").any():
        return None
    try:
        times = pd.to_datetime(text, format="ISO8601", utc=bool(text.str.contains(r":\d\d(?:Z|[+-]\d\d)").all()))
    except ValueError:
        raise refusal("has snapshots that are not ISO times", file, "Write them as 2030-01-31 14:00.") from None
    if times.hasnans:
        raise refusal("has an empty snapshot", file, "Fill it in.")
    return times


def _localised(times: pd.DatetimeIndex, zone: str, in_utc: bool, file: Path, notes: list[str]) -> pd.DatetimeIndex:
    if times.tz is not None:
        return times.tz_convert(zone)
    if in_utc:
        return times.tz_localize("UTC").tz_convert(zone)
    notes.append(f"Snapshots have no zone, and are read as clock times in {zone} (see --timezone and --utc).")
    try:
        return times.tz_localize(zone, ambiguous="infer")
    except ValueError:
        message = f"the snapshots run through a clock change in {zone}, so they are not its clock times"
        raise refusal(message, file, "Add --utc if they are in UTC.") from None


def _spacing_h(times: pd.DatetimeIndex, file: Path) -> float | None:
    spacing_h = np.asarray((times[1:] - times[:-1]) / pd.Timedelta(hours=1))
    if len(uneven := np.flatnonzero((spacing_h != spacing_h[:1]) | (spacing_h <= 0))):
        message = f"the snapshots do not rise evenly at {times[int(uneven[0]) + 1]:%Y-%m-%d %H:%M}"
        raise refusal(message, file, _START_REMEDY)
    return float(spacing_h[0]) if len(spacing_h) else None


def _step_minutes(length_h: float, file: Path) -> int:
    minutes = round(length_h * 60)
    step = minutes if minutes <= 60 and _DAY_MIN % max(minutes, 1) == 0 else int(np.gcd(minutes, 60))
    if not 5 <= step <= minutes <= _DAY_MIN or abs(length_h * 60 - minutes) > 0.01:
        message = f"snapshots of {length_h:g} h cannot be made into steps of 5 to 60 minutes"
        raise refusal(message, file, "Give snapshots, and weightings, of 5 minutes to 24 hours.")
    return step


def horizon_settings(snapshots: Snapshots, zone: str, file: Path) -> tuple[date, dict[str, float], list[str]]:
    """The first day that can be planned, the settings that make its horizon the network's, and what differs."""
    edges, notes = snapshots.edges, []
    days = sorted(set(edges[:-1].date))
    begun = [day for day in days if pd.Timestamp(day_start(day, zone), unit="us", tz=zone) in edges[:-1]]
    if not begun:
        raise refusal(f"no snapshot begins at midnight in {zone}, as a day does", file, _START_REMEDY)
    first = begun[0]
    if first != days[0]:
        notes.append(f"The snapshots before {first} are not planned, as a day begins at midnight (see --start).")
    start, midnight = (day_start(day, zone) for day in (first, first + pd.Timedelta(days=1)))
    end = edges[-1].value // 1000
    beyond_h = (end - midnight) / HOUR
    if beyond_h <= 0:
        return first, {"horizon_h": (end - start) / HOUR} if beyond_h else {}, notes
    lookahead_h = beyond_h if beyond_h <= 168 else 24.0
    notes.append(
        f"PyPSA optimises all snapshots at once; here each day is planned in turn, with {lookahead_h:g} h of "
        "look-ahead. " + ("The first day's objective covers them all." if beyond_h <= 168 else "That can cost more.")
    )
    if edges[-1].date() == days[-1]:
        notes.append(f"The snapshots end within {days[-1]}: set horizon_h to plan that day.")
    return first, {"lookahead_h": lookahead_h}, notes
