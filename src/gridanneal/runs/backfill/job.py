"""A backfill's validated parameters, and the planning of one day, which a remote worker can do without any file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site import Site
from gridanneal.inputs.site.calendar import days_between, show_days
from gridanneal.outputs.results import Result, prepare_output
from gridanneal.planning import open_site, solve_day, solve_options
from gridanneal.planning.prepare import DaySlice, prepare_slice
from gridanneal.solvers import SolveOptions
from gridanneal.util.arrays import FrozenArrays

QUICK_READS = 2
"""Of the annealer, given neither reads nor a time limit. Reads, unlike seconds, make a resumed run repeatable."""


@dataclass(frozen=True, eq=False)
class Job:
    site: Site
    days: tuple[date, ...]
    out: Path
    options: SolveOptions
    """One for the whole run, and with it one budget of QPU time."""
    force: bool = False
    keep_going: bool = False
    independent: bool = False

    @property
    def is_quick(self) -> bool:
        return "anneal" in self.site.settings.solvers and _is_unlimited(self.options)


def define_backfill(
    site: Site | Path,
    first_day: date,
    last_day: date,
    out: Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    force: bool = False,
    keep_going: bool = False,
    independent: bool = False,
    on_cluster: bool = False,
) -> Job:
    """Reads the site, once for all days. Raises InputError for whatever rules out the whole run."""
    days = days_between(first_day, last_day)
    if on_cluster and not independent:
        remedy = "Add --independent, or leave out --dask"
        raise InputError([Finding("chained days wait for each other, so a cluster is of no use", remedy=remedy)])
    site = open_site(site, None, **(overrides or {}))
    if on_cluster and "qpu" in site.settings.solvers:
        remedy = "Leave out --dask, or use qpu-sim (simulated)"
        raise InputError([Finding("Dask's workers cannot share one budget of QPU time", remedy=remedy)])
    if site.leading.names and set(days).isdisjoint(known := site.days()):
        remedy = f"There are forecasts for {show_days(known) or 'no day'}"
        raise InputError([Finding(f"there is no forecast for {show_days(days)}", site.leading.label, remedy=remedy)])
    prepare_output(out)
    return Job(site, tuple(days), out, solve_options(site.settings), force, keep_going, independent)


def plan_slice(day_slice: DaySlice, options: SolveOptions) -> Result:
    """Raises PlanningError when no candidate has a valid plan."""
    # Arrays that came from another process are writable, and the solvers would be compiled anew for such arrays.
    parts: dict[str, Any] = {name: one for name, one in vars(day_slice.inputs).items() if isinstance(one, FrozenArrays)}
    inputs = replace(day_slice.inputs, **{name: replace(part) for name, part in parts.items()})
    by_solver = dict.fromkeys(inputs.settings.solvers, options)
    if _is_unlimited(options):
        by_solver["anneal"] = replace(options, reads=QUICK_READS)
    return solve_day(prepare_slice(replace(day_slice, inputs=inputs)), options=by_solver)


def _is_unlimited(options: SolveOptions) -> bool:
    return options.time_limit_s is None and options.reads is None
