"""A backtest's validated parameters: small and picklable, so that any process can run a strategy."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any

from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site.calendar import days_between
from gridanneal.planning import open_site
from gridanneal.runs.backtest.days import Days
from gridanneal.runs.backtest.strategies import SWEEP, in_order, margin_name, named_strategies

_SWEEP_STEP_SHARE = 0.04
"""Of the first day's peak."""
_FIRST_MARGINS = 5
_LEAST_STEP_MW = 1e-5
"""An eighth of it still shows in a margin's name."""
_opening = Lock()


@dataclass(frozen=True)
class SiteSource:
    path: Path
    overrides_json: str
    file_stamps: tuple[tuple[int, int], ...]
    """A process that lives on must not reuse a site whose files have changed."""

    def open(self) -> Days:
        """Read once in each process."""
        with _opening:
            return _open(self)


@lru_cache(maxsize=1)
def _open(source: SiteSource) -> Days:
    overrides = {"solvers": ["anneal"]} | json.loads(source.overrides_json)
    return Days(open_site(source.path, None, **overrides))


@dataclass(frozen=True)
class Job:
    source: SiteSource
    first_day: date
    last_day: date
    strategies: tuple[str, ...]
    sweep_step_mw: float | None
    """None where the margins were given, and are not to be extended."""
    runs_to_time_limit: bool
    warnings: tuple[str, ...]

    @property
    def days(self) -> list[date]:
        return days_between(self.first_day, self.last_day)


def define_job(
    site: Path,
    first_day: date,
    last_day: date,
    strategies: Sequence[str] | None = None,
    margins_mw: Sequence[float] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Job:
    """Raises InputError for whatever can be known to fail before any day is solved."""
    period = days_between(first_day, last_day)
    names = named_strategies(strategies, margins_mw)
    given = {key: value for key, value in (overrides or {}).items() if value is not None}
    source = SiteSource(site.resolve(), json.dumps(given, sort_keys=True), _file_stamps(site))
    days = source.open()
    if "qpu" in days.site.settings.solvers:
        remedy = "Use qpu-sim (simulated), or plan single days with qpu"
        raise InputError([Finding("a backtest would spend QPU time on every day and strategy", remedy=remedy)])
    warnings = days.audit(period)
    step_mw = None
    if SWEEP in names:
        step_mw = _round_number(_SWEEP_STEP_SHARE * days.peak_mw(first_day))
        names.remove(SWEEP)
        names += [margin_name(step_mw * (steps + 1)) for steps in range(_FIRST_MARGINS)]
    return Job(source, first_day, last_day, tuple(in_order(names)), step_mw, "time_limit_s" in given, warnings)


def _file_stamps(site: Path) -> tuple[tuple[int, int], ...]:
    stats = (path.stat() for path in sorted([*site.glob("*"), *site.glob("*/*")]) if path.is_file())
    return tuple((stat.st_mtime_ns, stat.st_size) for stat in stats)


def _round_number(mw: float) -> float:
    """To one significant digit."""
    return round(mw, -math.floor(math.log10(mw))) if mw > _LEAST_STEP_MW else _LEAST_STEP_MW
