"""Marks a deployment's dead runs as crashed, and schedules their days again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

from httpx import HTTPError
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import PrefectException
from prefect.logging import get_logger
from prefect.states import AwaitingRetry, Cancelled, Crashed
from pydantic import TypeAdapter

from gridanneal.errors import InputError
from gridanneal.flows.runtime.liveness import holds_lock, is_alive, out_of
from gridanneal.inputs.site.mapping.folder import read_settings
from gridanneal.outputs.results import intact_run, stored_days
from gridanneal.planning.forecast_wait import day_after
from gridanneal.tasks import alerts

PLAN_FLOW = "gridanneal-plan"
ATTEMPT_LABEL = "gridanneal.attempt"
_OUTCOME_LABEL = "gridanneal.recovery"
_MOST_ATTEMPTS = 4
_LOOK_BACK = timedelta(days=30)
# What `serve` of earlier releases left when it was stopped.
_STOPPED_MESSAGE = "Runner is shutting down."

log = get_logger("gridanneal")


def recover_runs(deployment_id: UUID) -> bool:
    """Returns whether every run could be judged. Any number of processes may do this at once."""
    judged = []
    with get_client(sync_client=True) as client, only_warning():
        for run in runs_of(client, deployment_id, ["PENDING", "RUNNING", "CANCELLING"]):
            judged.append(_guarded(_end_if_dead, client, run))
        if client.read_flow(client.read_deployment(deployment_id).flow_id).name == PLAN_FLOW:
            recent = {"after_": datetime.now(UTC) - _LOOK_BACK}
            for run in runs_of(client, deployment_id, ["CRASHED", "CANCELLED"], expected_start_time=recent):
                judged.append(_guarded(_plan_again_if_interrupted, client, run))
        return all(judged)
    return False


@contextmanager
def only_warning() -> Iterator[None]:
    """Trouble with one run must not cost another its morning."""
    try:
        yield
    except (HTTPError, PrefectException, OSError) as error:
        log.warning("Could not check for interrupted runs (%s: %s)", type(error).__name__, error)


def _guarded(step: Callable[[SyncPrefectClient, FlowRun], bool], client: SyncPrefectClient, run: FlowRun) -> bool:
    with only_warning():
        return step(client, run)
    return False


def runs_of(client: SyncPrefectClient, deployment_id: UUID, states: list[str], **filters: Any) -> list[FlowRun]:
    """The latest first."""
    wanted = {"deployment_id": {"any_": [deployment_id]}, "state": {"type": {"any_": states}}, **filters}
    return client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(wanted), sort=FlowRunSort.EXPECTED_START_TIME_DESC
    )


def why_superseded(run: FlowRun) -> str | None:
    """Why the run's day should no longer be planned, if OUT has moved on since the run was due."""
    assert run.expected_start_time is not None
    # Bad input is for a new run to report.
    with suppress(InputError, ValueError, KeyError):
        out, (day, timezone) = out_of(run), _day_and_zone(run)
        stored = intact_run(out, day)
        if stored and datetime.fromisoformat(stored["created_at"]).timestamp() >= int(
            run.expected_start_time.timestamp()
        ):
            return f"{day} has been published since this run was due"
        if day < day_after(datetime.now(UTC), timezone) and any(each > day for each in stored_days(out)):
            return f"{day} has begun, and later days are planned"
    return None


def _day_and_zone(run: FlowRun) -> tuple[date, str]:
    assert run.expected_start_time is not None
    timezone = read_settings(Path(run.parameters["site"])).timezone
    day = run.parameters.get("day") or day_after(run.expected_start_time, timezone)
    return TypeAdapter(date).validate_python(day), timezone


def _end_if_dead(client: SyncPrefectClient, run: FlowRun) -> bool:
    """Any final state also frees the deployment's concurrency slot."""
    assert run.state is not None
    alive = is_alive(client, run)
    if alive is False and client.read_flow_run(run.id).state_id == run.state_id:
        log.warning("The process of the run %r is gone", run.name)
        ended = Cancelled if run.state.is_cancelling() else Crashed
        client.set_flow_run_state(run.id, ended(message="Its process is gone: it was killed, or the machine stopped."))
    return alive is not None


def _plan_again_if_interrupted(client: SyncPrefectClient, run: FlowRun) -> bool:
    assert run.state is not None
    if _OUTCOME_LABEL in run.labels or not (run.state.is_crashed() or run.state.message == _STOPPED_MESSAGE):
        return True
    if holds_lock(run):
        return False
    attempt = int(run.labels.get(ATTEMPT_LABEL, 1))
    if _was_cancelled_on_purpose(client, run):
        outcome = "it was cancelled"
    elif reason := why_superseded(run):
        outcome = reason
    elif attempt >= _MOST_ATTEMPTS:
        outcome = f"it was interrupted {attempt} times, and is not tried again"
        _alert(run, f"The run {run.name} has no plan: {outcome}")
    else:
        outcome = f"attempt {attempt + 1} of {_MOST_ATTEMPTS} is scheduled"
        _schedule_again(client, run, attempt + 1)
    client.update_flow_run_labels(run.id, {_OUTCOME_LABEL: outcome})
    log.warning("The run %r did not finish: %s", run.name, outcome)
    return True


def _was_cancelled_on_purpose(client: SyncPrefectClient, run: FlowRun) -> bool:
    """A run that is being cancelled can still end as crashed."""
    states = sorted(client.read_flow_run_states(run.id), key=lambda state: state.timestamp, reverse=True)
    for state in states:
        if state.is_scheduled():
            break
        if state.is_cancelling() or (state.is_cancelled() and state.message != _STOPPED_MESSAGE):
            return True
    return False


def _schedule_again(client: SyncPrefectClient, run: FlowRun, attempt: int) -> None:
    assert run.deployment_id is not None
    client.create_flow_run_from_deployment(
        run.deployment_id,
        parameters=run.parameters,
        # The same time gives the same day, and the same place in the queue.
        state=AwaitingRetry(scheduled_time=run.expected_start_time, message=f"In place of the interrupted {run.id}"),
        name=run.name,
        tags=[f"attempt-{attempt}"],
        labels={ATTEMPT_LABEL: attempt},
        idempotency_key=f"in place of {run.id}",
        work_queue_name=run.work_queue_name,
        job_variables=run.job_variables,
    )


def _alert(run: FlowRun, message: str) -> None:
    day = None
    with suppress(InputError, ValueError, KeyError):
        day, _ = _day_and_zone(run)
    flow = {"id": f"prefect.flow.{run.flow_id}", "role": "flow", "name": PLAN_FLOW}
    related = [{f"prefect.resource.{key}": value for key, value in flow.items()}]
    alerts.emit(alerts.ABANDONED, Path(str(run.parameters.get("site"))).resolve().name, day, message, related)
