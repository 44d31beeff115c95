"""The tasks of one day. None is cached: the files behind a path change from one morning to the next."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, cast

from prefect import get_run_logger, task
from prefect.blocks.system import Secret
from prefect.cache_policies import NO_CACHE
from prefect.runtime import task_run

from gridanneal import planning
from gridanneal.config.settings import Settings
from gridanneal.errors import InputError, PlanningError
from gridanneal.inputs.site import Site
from gridanneal.outputs.results import Result, day_folder
from gridanneal.planning import Candidate, ModelQubo, PreparedDay
from gridanneal.planning.forecast_wait import await_forecasts, only_forecasts_missing
from gridanneal.solvers import SolveOptions
from gridanneal.tasks import alerts
from gridanneal.tasks.artifacts import publish_day_artifacts

log = logging.getLogger(__name__)

_ready = ContextVar[tuple[Site, PreparedDay] | None]("ready", default=None)


class CandidateFailed(PlanningError):
    """Makes the task of a candidate with no valid plan show as failed. The day goes on without it."""

    def __init__(self, candidate: Candidate) -> None:
        super().__init__(candidate)
        self.candidate = candidate

    def __str__(self) -> str:
        return f"{self.candidate.label}: {self.candidate.status}"


class QuboFailed(PlanningError):
    """Makes the task of a QUBO that could not be built show as failed. The day goes on without it."""

    def __init__(self, qubo: ModelQubo) -> None:
        super().__init__(qubo)
        self.qubo = qubo


@contextmanager
def already_prepared(ready: tuple[Site, PreparedDay] | None) -> Iterator[None]:
    """For a caller that has just checked the day's input: `read` and `prepare` then do not repeat that work."""
    token = _ready.set(ready)
    try:
        yield
    finally:
        _ready.reset(token)


def _solve_name() -> str:
    parameters = task_run.parameters
    return Candidate(parameters["model"], parameters["solver"], "not run").label


@task(name="read site", task_run_name="ingest {site.name} for {day}", cache_policy=NO_CACHE, persist_result=False)
def read(site: Path, day: date, overrides: dict[str, Any], deadline: datetime, poll_s: float) -> Site:
    def tell(message: str) -> None:
        log.info("%s", message)
        get_run_logger().warning("%s", message)

    if ready := _ready.get():
        return ready[0]
    try:
        return await_forecasts(site, day, overrides, deadline, poll_s, tell)
    except InputError as error:
        if only_forecasts_missing(error):
            alerts.emit(alerts.FORECASTS_MISSING, site.name, day, str(error))
        raise


@task(name="prepare day", task_run_name="scenarios for {day}", cache_policy=NO_CACHE, persist_result=False)
def prepare(site: Site, day: date, out: Path, state: Path | None) -> PreparedDay:
    prepared = ready[1] if (ready := _ready.get()) else planning.prepare_in_chain(site, day, out, state)
    message = f"{day} starts from {prepared.start.description}"
    if prepared.start.previous_day_missing:
        get_run_logger().warning("%s", message)
        alerts.emit(alerts.PREVIOUS_DAY_MISSING, site.name, day, message)
    else:
        get_run_logger().info("%s", message)
    return prepared


@task(name="build QUBO", task_run_name="build QUBO for {model}", cache_policy=NO_CACHE, persist_result=False)
def build_qubo(prepared: PreparedDay, model: str) -> ModelQubo:
    qubo = planning.build_model_qubo(prepared, model, planning.needed_solvers(prepared.settings))
    if qubo.fault:
        raise QuboFailed(qubo)
    get_run_logger().info("%s", qubo)
    return qubo


@task(name="solve", task_run_name=_solve_name, cache_policy=NO_CACHE, persist_result=False)
def solve(prepared: PreparedDay, model: str, solver: str, options: SolveOptions) -> Candidate:
    options = with_qpu_secret(options, prepared.settings)
    candidate = planning.run_candidate(prepared.problem, prepared.actual_mw, model, solver, options)
    if candidate.plan is None:
        raise CandidateFailed(candidate)
    get_run_logger().info("%s: %s", candidate.label, candidate.status)
    return candidate


def with_qpu_secret(options: SolveOptions, settings: Settings) -> SolveOptions:
    """Has the QPU's token read from the Prefect Secret that the site names, once a solver asks for it."""
    if not (block := settings.qpu_secret) or "qpu" not in settings.solvers:
        return options
    # The solvers' threads do not know the flow's Prefect server.
    context = copy_context()
    return replace(options, qpu=replace(options.qpu, load_token=lambda: context.copy().run(_secret_text, block)))


def _secret_text(block: str) -> str:
    text = cast("Secret[Any]", Secret.load(block)).get()
    if not isinstance(text, str):
        raise TypeError("the secret is not text")
    return text


@task(name="publish", task_run_name="select and publish", cache_policy=NO_CACHE, persist_result=False)
def publish(prepared: PreparedDay, candidates: Sequence[Candidate], qubos: Sequence[ModelQubo], out: Path) -> Result:
    result = planning.publish_in_chain(planning.assemble_result(prepared, candidates, qubos), out)
    for warning in result.warnings:
        get_run_logger().warning("%s", warning)
    get_run_logger().info("Published %s", day_folder(out, result.day))
    alerts.emit_if_short(result)
    publish_day_artifacts(result)
    return result
