"""The daily flow."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from prefect import allow_failure, flow
from prefect.futures import PrefectFuture
from prefect.runtime import deployment, flow_run
from pydantic import Field

from gridanneal.errors import InputError
from gridanneal.flows.runtime.descriptions import described_without_examples
from gridanneal.flows.runtime.recovery import PLAN_FLOW
from gridanneal.flows.runtime.runners import unsearched
from gridanneal.flows.runtime.session import InterruptibleThreads
from gridanneal.flows.runtime.turns import give_way, show_alive, skip_if_superseded
from gridanneal.inputs.site.mapping.folder import read_settings
from gridanneal.outputs.results import Result
from gridanneal.planning import (
    Candidate,
    ModelQubo,
    candidate_names,
    load_for_days,
    solve_options,
)
from gridanneal.planning.forecast_wait import day_after
from gridanneal.tasks import day as tasks

log = logging.getLogger(__name__)


def _run_name() -> str:
    site, day = Path(flow_run.parameters["site"]), flow_run.parameters.get("day")
    # Bad settings are for the run itself to report.
    with suppress(InputError):
        day = day or day_after(flow_run.scheduled_start_time, read_settings(site).timezone)
    return f"{site.resolve().name} {day or 'next day'}"


@described_without_examples
@flow(name=PLAN_FLOW, flow_run_name=_run_name, task_runner=InterruptibleThreads(), persist_result=False)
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
    state: Path | None = None,
    wait_min: Annotated[float, Field(ge=0, le=1440)] | None = None,
) -> Result:
    """Plan a day from the state that the day before left, and publish it as OUT/YYYY-MM-DD.

    Args:
        site: The site's folder.
        day: By default the day after the run's scheduled time, in the site's zone.
        state: A file with the true state before the day.
        wait_min: Minutes to wait for missing forecasts, from the scheduled time. By default a deployment's run with no
            day waits for the site's forecast_wait_min, and no other run waits.

    Examples:
        >>> from gridanneal.flows import plan_day
        >>> plan_day("paper-example", "2030-01-01", "out", models=["expected"], solvers=["milp"])
        <Result of paper-example on 2030-01-01: expected by milp selected>
    """
    show_alive()
    give_way()
    skip_if_superseded()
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
    settings = read_settings(site)
    # Unlike the clock, this stays the same when a run is late or retried.
    scheduled = flow_run.scheduled_start_time
    if wait_min is None:
        wait_min = settings.forecast_wait_min if day is None and deployment.id else 0.0
    deadline = (scheduled + timedelta(minutes=wait_min)).astimezone(ZoneInfo(settings.timezone))
    day = day or day_after(scheduled, settings.timezone)
    tables = tasks.read(site.resolve(), day, overrides, deadline, settings.forecast_poll_s)
    prepared = tasks.prepare(unsearched(tables), day, out, state)
    load_for_days(prepared)
    builds = {model: tasks.build_qubo.submit(unsearched(prepared), model) for model in prepared.settings.models}
    # All end before any solver begins, so that they take nothing from its time limit.
    qubos = [_model_qubo(future, model) for model, future in builds.items()]
    names = candidate_names(prepared.settings)
    log.info("Solving %d candidate(s)", len(names))
    options = unsearched(solve_options(prepared.settings))
    futures = [
        tasks.solve.submit(
            unsearched(prepared), model, solver, options, return_state=False, wait_for=_after([builds[model]])
        )
        for model, solver in names
    ]
    candidates = [_outcome(future, *name) for future, name in zip(futures, names, strict=True)]
    skip_if_superseded()
    return tasks.publish(unsearched(prepared), unsearched(candidates), unsearched(qubos), out, wait_for=_after(futures))


def _after(ended: Iterable[PrefectFuture[Any]]) -> list[Any]:
    """Dependencies that hold nothing back. Prefect has no such way to depend on a task that crashed."""
    return [allow_failure(future) for future in ended if future.state.is_completed() or future.state.is_failed()]


def _model_qubo(future: PrefectFuture[ModelQubo], model: str) -> ModelQubo:
    outcome = future.result(raise_on_failure=False)
    if isinstance(outcome, ModelQubo):
        return outcome
    if isinstance(outcome, tasks.QuboFailed):
        return outcome.qubo
    return ModelQubo(model, fault=f"its task crashed with {type(outcome).__name__}")


def _outcome(future: PrefectFuture[Candidate], model: str, solver: str) -> Candidate:
    """A task that failed or crashed gives a candidate with no plan."""
    outcome = future.result(raise_on_failure=False)
    if isinstance(outcome, Candidate):
        return outcome
    if isinstance(outcome, tasks.CandidateFailed):
        return outcome.candidate
    return Candidate(model, solver, status=f"failed: its task crashed with {type(outcome).__name__}")
