"""Decides from its fingerprint whether a stored day is up to date."""

from datetime import date
from typing import Any

from gridanneal.config.prices import prices_for
from gridanneal.errors import InputError
from gridanneal.outputs.results import day_folder, intact_run
from gridanneal.planning import StartingState, previous_state
from gridanneal.planning.candidates import has_sampler
from gridanneal.planning.fingerprint import settings_digest, state_digest
from gridanneal.planning.prepare import DaySlice, slice_day
from gridanneal.runs.backfill.job import Job


def work_needed(job: Job, day: date, start: StartingState) -> tuple[str, DaySlice] | None:
    """Why the day must be planned, and from what. None if its stored plan stands. Raises InputError."""
    run = intact_run(job.out, day)
    if reason := _reason_without_inputs(job, day, start, run):
        return reason, slice_day(job.site, day, start)
    assert run is not None
    if run.get("input_hashes") == job.site.input_hashes:
        return None
    # Some file has changed, but perhaps in no row that this day uses.
    day_slice = slice_day(job.site, day, start)
    if day_slice.fingerprint != _stored_fingerprint(run):
        return "inputs changed", day_slice
    # No digest tells a default `shortfall_price` from the same one written down, which may be an offer to shed load.
    firm_load = prices_for(job.site.settings, day_slice.inputs.fleet, day_slice.inputs.markets).firm_load
    return None if run.get("firm_load", firm_load) == firm_load else ("settings changed", day_slice)


def has_stale_start(job: Job, day: date) -> bool:
    """Whether the day is in OUT, and started from another state than the day before leaves."""
    try:
        stored = _stored_fingerprint(intact_run(job.out, day) or {}).get("starting_state")
        return stored is not None and stored != state_digest(previous_state(job.site, day, job.out).table)
    except InputError:
        return False


def _reason_without_inputs(job: Job, day: date, start: StartingState, run: dict[str, Any] | None) -> str | None:
    if run is None:
        return "damaged" if day_folder(job.out, day).exists() else "new"
    if job.force:
        return "forced"
    if not (stored := _stored_fingerprint(run)):
        return "no record of its inputs"
    if stored.get("settings") != settings_digest(job.site.settings):
        return "settings changed"
    if stored.get("starting_state") != state_digest(start.table):
        return "starting state changed"
    # Turning `keep_qubos` off leaves the days, and their QUBOs, as they are.
    settings = job.site.settings
    if settings.keep_qubos and has_sampler(settings) and not run.get("settings", {}).get("keep_qubos"):
        return "QUBOs not kept"
    return None


def _stored_fingerprint(run: dict[str, Any]) -> dict[str, str]:
    stored = run.get("fingerprint")
    return stored if isinstance(stored, dict) else {}
