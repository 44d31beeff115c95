"""The daily flow."""

import logging
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.futures import PrefectFuture
from prefect.runtime import flow_run
from prefect.utilities.annotations import quote

from gridanneal.flows.runtime import InterruptibleThreads
from gridanneal.planning import Candidate, candidate_names, load_solvers, needed_solvers, solve_options, tomorrow
from gridanneal.results import Result
from gridanneal.tasks import day as tasks

log = logging.getLogger(__name__)


def _run_name() -> str:
    return f"{Path(flow_run.parameters['site']).resolve().name} {flow_run.parameters.get('day') or 'tomorrow'}"


@flow(name="gridanneal-plan", flow_run_name=_run_name, task_runner=InterruptibleThreads(), persist_result=False)
def plan_day(
    site: Path,
    day: date | None = None,
    out: Path = Path("out"),
    models: list[str] | None = None,
    solvers: list[str] | None = None,
    time_limit_s: float | None = None,
    seed: int | None = None,
    reads: int | None = None,
    gap: float | None = None,
    warm_start: bool | None = None,
) -> Result:
    """Plan a day (default: tomorrow) from the state that the day before left, and publish it as OUT/YYYY-MM-DD."""
    overrides = {
        "models": models,
        "solvers": solvers,
        "time_limit_s": time_limit_s,
        "seed": seed,
        "reads": reads,
        "gap": gap,
        "warm_start": warm_start,
    }
    log.info("Planning %s", site)
    tables = tasks.read(site, day, overrides)
    prepared = tasks.prepare(_unsearched(tables), day or tomorrow(tables.settings.timezone), out)
    load_solvers(needed_solvers(prepared.settings))
    names = candidate_names(prepared.settings)
    log.info("Solving %d candidate(s)", len(names))
    options = solve_options(prepared.settings)
    futures = [tasks.solve.submit(_unsearched(prepared), *name, _unsearched(options)) for name in names]
    candidates = [_outcome(future, *name) for future, name in zip(futures, names, strict=True)]
    return tasks.publish(_unsearched(prepared), _unsearched(candidates), out)


def _unsearched(argument: object) -> Any:
    """Keeps Prefect from walking through large arguments in search of futures."""
    return quote(argument)


def _outcome(future: PrefectFuture[Candidate], model: str, solver: str) -> Candidate:
    """A solver's errors are already a status. This covers the task itself crashing."""
    outcome = future.result(raise_on_failure=False)
    if isinstance(outcome, Candidate):
        return outcome
    return Candidate(model, solver, status=f"failed: its task crashed with {type(outcome).__name__}")
