"""Selects the best candidate, assembles the day's `Result`, and publishes it among the days in OUT."""

import platform
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import pandas as pd

from gridanneal.errors import InputError, PlanningError
from gridanneal.evaluation import select
from gridanneal.outputs.qubo_files import write_kept_qubos
from gridanneal.outputs.results import FORMAT_VERSION, Result, day_folder, publish_day, read_state, stored_days
from gridanneal.planning.candidates import Candidate
from gridanneal.planning.model_qubos import ModelQubo, build_model_qubo, first_sampled, with_energies
from gridanneal.planning.plan_warnings import candidate_warnings, plan_warnings
from gridanneal.planning.prepare import PreparedDay
from gridanneal.planning.qubo_tables import qubos_table, sampling_table
from gridanneal.planning.state import STATE_COLUMNS, end_state
from gridanneal.planning.tables import actuals_table, labelled, metrics_table, plan_tables

_PACKAGES = (
    "gridanneal",
    "dimod",
    "dwave-neal",
    "dwave-system",
    "highspy",
    "numba",
    "numpy",
    "pandas",
    "pandera",
    "prefect",
    "pyarrow",
    "qulacs",
    "scipy",
)


def assemble_result(
    prepared: PreparedDay, candidates: Sequence[Candidate], qubos: Sequence[ModelQubo] | None = None
) -> Result:
    """Select a plan and build every table. Raises PlanningError when no candidate has a valid plan.

    Plans from outside come without `qubos`. Writing their result leaves alone the kept QUBOs, which they may answer.
    """
    write_qubos = None if qubos is None else _qubo_writer(prepared, candidates)
    if qubos is None:
        qubos = [build_model_qubo(prepared, model, ()) for model in dict.fromkeys(each.model for each in candidates)]
    qubos = [*qubos, *first_sampled(candidates)]
    candidates, warnings = with_energies(candidates, qubos, prepared.settings.recipe)
    index = select([candidate.evaluation if candidate.plan else None for candidate in candidates])
    if index is None:
        reasons = "".join(f"\n  {candidate.label}: {candidate.status}" for candidate in candidates)
        raise PlanningError(f"No valid plan for {prepared.day or prepared.site_name}, so nothing was written.{reasons}")
    selected = candidates[index]
    assert selected.plan is not None
    warnings = [*plan_warnings(prepared, selected), *warnings, *candidate_warnings(candidates)]

    parts = defaultdict(list)
    for candidate in candidates:
        if candidate.plan and candidate.evaluation:
            for name, table in plan_tables(prepared, candidate.plan, candidate.evaluation).items():
                parts[name].append(labelled(table, prepared, candidate, candidate is selected))
    return Result(
        **{name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()},
        scenarios=prepared.scenarios,
        outcomes=prepared.outcomes,
        actuals=actuals_table(prepared),
        metrics=metrics_table(prepared, candidates, selected),
        state=labelled(end_state(prepared.problem, selected.plan), prepared, selected, selected=True),
        qubos=qubos_table(prepared, qubos),
        sampling=sampling_table(prepared, candidates, selected),
        run=_run_record(prepared, selected, warnings),
        _write_qubos=write_qubos,
    )


def _qubo_writer(prepared: PreparedDay, candidates: Sequence[Candidate]) -> Callable[[Path], None]:
    """It goes with the result, from a Dask worker too."""
    if not prepared.settings.keep_qubos:
        return _keep_nothing
    sampled = {(candidate.model, candidate.solver): candidate.sampled for candidate in candidates}
    return partial(write_kept_qubos, prepared=prepared, sampled=sampled)


def _keep_nothing(_folder: Path) -> None:
    pass


def _run_record(prepared: PreparedDay, selected: Candidate, warnings: list[str]) -> dict[str, Any]:
    problem = prepared.problem
    ends_at = prepared.times[-1] + pd.Timedelta(minutes=round(problem.step_h * 60))
    prices = {"shortfall_price": problem.shortfall_price, "surplus_price": problem.surplus_price}
    return {
        "format_version": FORMAT_VERSION,
        "site": prepared.site_name,
        "day": prepared.day.isoformat() if prepared.day else None,
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "steps": problem.published_steps,
        "lookahead_steps": problem.steps - problem.published_steps,
        "step_h": problem.step_h,
        "whole_day": ends_at.date() > prepared.day if prepared.day else None,
        "selected": {"model": selected.model, "solver": selected.solver, "simulated": selected.simulated},
        "starting_state": {"source": prepared.start.source, "description": prepared.start.description},
        "warnings": [*prepared.warnings, *warnings],
        "seed": prepared.settings.seed,
        "settings": prepared.settings.model_dump(mode="json") | prices,
        "firm_load": problem.firm_load,
        "input_hashes": prepared.input_hashes,
        "fingerprint": prepared.fingerprint,
        "package_versions": dict(_package_versions()),
    }


@cache
def _package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions


def publish_in_chain(result: Result, out: Path) -> Result:
    """Publish the day, and warn if the day after is already in OUT and started from another state."""
    assert result.day is not None
    following = result.day + timedelta(days=1)
    if following in stored_days(out) and not _same_end_state(result, day_folder(out, result.day)):
        warning = f"{following} is already in {out}, and did not start from this plan. Plan it again."
        result = replace(result, run={**result.run, "warnings": [*result.warnings, warning]})
    publish_day(result, out)
    return result


def _same_end_state(result: Result, folder: Path) -> bool:
    try:
        stored, _ = read_state(folder)
    except InputError:
        return False
    return stored.reindex(columns=STATE_COLUMNS).equals(result.state[STATE_COLUMNS])
