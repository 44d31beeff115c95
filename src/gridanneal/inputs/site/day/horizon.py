"""The time grid of one day: its start, resolution, length and gate closure."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from gridanneal.errors import Finding, InputError, MissingForecast
from gridanneal.inputs.site import calendar
from gridanneal.inputs.site.calendar import HOUR, MINUTE, ONE_DAY, expand_counts
from gridanneal.inputs.site.findings import listed
from gridanneal.inputs.site.tables.prices import PriceTable
from gridanneal.inputs.site.tables.series import SeriesTable
from gridanneal.inputs.site.tables.site import Site
from gridanneal.model import Floats, Ints


@dataclass(frozen=True)
class Horizon:
    """Equal steps from a day's start, and the settings for filling gaps. Times are instants, as in `calendar`."""

    zone: str
    start: int
    step: int
    steps: int
    gate: int
    day_end: int
    """Where the published steps end."""
    fill_gaps: str | None
    fill_limit: int

    @property
    def step_h(self) -> float:
        return self.step / HOUR

    @property
    def end(self) -> int:
        return self.start + self.steps * self.step

    @property
    def starts(self) -> Ints:
        return self.start + self.step * np.arange(self.steps)

    def rows(self, table: SeriesTable) -> Ints:
        """The newest issue's rows within the horizon, neither resampled nor filled."""
        return table.newest(table.between(self.start, self.end), self.gate)

    def touched(self, start: Ints, end: Ints) -> tuple[Ints, Ints, Floats]:
        """For each period and step that overlap: the period's position, the step, and the share of it covered."""
        start, end = (np.clip(at, self.start, self.end) - self.start for at in (start, end))
        period, place = expand_counts(np.where(end > start, (end - 1) // self.step - start // self.step + 1, 0))
        step = start[period] // self.step + place
        overlap = np.minimum(end[period], (step + 1) * self.step) - np.maximum(start[period], step * self.step)
        return period, step, overlap / self.step

    def step_of(self, at: Ints) -> Ints:
        return (at - self.start) // self.step

    def show(self, step: int) -> str:
        return calendar.show_instant(self.start + step * self.step, self.zone)

    def show_runs(self, steps: Ints) -> str:
        return listed(" to ".join(self.show(step) for step in sorted(set(run))) for run in calendar.runs(steps))


def published_horizon(site: Site, day: date) -> Horizon:
    """The day's steps without look-ahead. Raises InputError if it has no forecasts, or none at a usable step."""
    settings, zone, leading = site.settings, site.settings.timezone, site.leading
    # No table holds a time in these years, and date arithmetic overflows at their far ends.
    if not 1800 < day.year < 2300:
        raise InputError([_no_forecasts(site, day)])
    start, midnight = calendar.day_start(day, zone), calendar.day_start(day + ONE_DAY, zone)
    gate = calendar.gate(day, settings)
    if (leading.names or not site.markets.names) and not len(leading.between(start, midnight)):
        raise InputError([_no_forecasts(site, day)])
    end = min(midnight, start + round((settings.horizon_h or 25) * HOUR))
    step = (settings.step_minutes or 0) * MINUTE or _finest_step(site, start, end, gate)
    if step < 5 * MINUTE:
        message = f"the forecasts for {day} are {step / MINUTE:g} minutes apart"
        remedy = "Use steps of 5 to 60 minutes, or set step_minutes to have them averaged"
        raise InputError([Finding(message, leading.label, column="time", remedy=remedy)])
    steps = max(int(calendar.steps_up((end - start) / HOUR, step / HOUR)), 1)
    fill_limit = round(float(calendar.meant_h(settings.fill_limit_h, step / HOUR)) * HOUR)
    return Horizon(zone, start, step, steps, gate, start + steps * step, settings.fill_gaps, fill_limit)


def _finest_step(site: Site, start: int, end: int, gate: int) -> int:
    tables = site.demand, site.renewables
    resolutions = np.concatenate([t.resolution[t.newest(t.between(start, end), gate)] for t in tables])
    if not site.demand.names:
        resolutions = np.append(resolutions, _market_step(site.markets, start, end, gate))
    return int(resolutions[resolutions > 0].min()) if resolutions.any() else min(HOUR, max(end - start, 5 * MINUTE))


def _market_step(markets: PriceTable, start: int, end: int, gate: int) -> int:
    """The longest step within which no price changes. An hour if no allowed step is that short."""
    at = markets.at[(markets.at >= start) & (markets.at < end) & (markets.issued < gate)]
    step = int(np.gcd.reduce(at - start, initial=HOUR))
    return step if step >= 5 * MINUTE and step % MINUTE == 0 else HOUR


def _no_forecasts(site: Site, day: date) -> Finding:
    message = f"there is no forecast for {day}; the days with forecasts are {calendar.show_days(site.days()) or 'none'}"
    remedy = "Plan one of those days, or add this one's rows"
    return MissingForecast(message, site.leading.label, column="time", remedy=remedy)
