"""What a deployment's run does before its work, and whether it is its turn. Other runs are left alone."""

from datetime import UTC, datetime, timedelta
from typing import Any, NoReturn

from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.exceptions import Abort
from prefect.states import Completed, Scheduled, State

from gridanneal.flows.runtime.liveness import hold_lock
from gridanneal.flows.runtime.recovery import ATTEMPT_LABEL, log, only_warning, recover_runs, runs_of, why_superseded

_GIVING_WAY = "AwaitingEarlierRun"
# Longer than Prefect lets the earlier run wait between its tries for the concurrency slot.
_GIVE_WAY_FOR = timedelta(minutes=1)
# An earlier run that nothing picks up must not hold up every later morning.
_MOST_TIMES = 30


def show_alive() -> None:
    if run := _deployed_run():
        with only_warning(), get_client(sync_client=True) as client:
            hold_lock(client, run)


def give_way() -> None:
    """Puts this run back in the queue if an earlier one is unfinished. Days then chain in order."""
    if not (run := _deployed_run()):
        return
    assert run.deployment_id is not None
    assert run.expected_start_time is not None
    recover_runs(run.deployment_id)
    with only_warning(), get_client(sync_client=True) as client:
        before = {"before_": run.expected_start_time - timedelta(milliseconds=1)}
        earlier = runs_of(client, run.deployment_id, ["SCHEDULED", "PENDING", "RUNNING"], expected_start_time=before)
        if earlier and sum(state.name == _GIVING_WAY for state in client.read_flow_run_states(run.id)) < _MOST_TIMES:
            message = f"The run {earlier[-1].name} comes first."
            _leave(run, Scheduled(scheduled_time=datetime.now(UTC) + _GIVE_WAY_FOR, name=_GIVING_WAY, message=message))


def skip_if_superseded() -> None:
    """Ends a run that stands in for an interrupted one, if its day no longer needs it."""
    if (run := _deployed_run()) and ATTEMPT_LABEL in run.labels and (reason := why_superseded(run)):
        with get_client(sync_client=True) as client:
            retried_by_hand = any(state.is_final() for state in client.read_flow_run_states(run.id))
        if not retried_by_hand:
            _leave(run, Completed(name="Skipped", message=f"Nothing was written: {reason}."))


def _leave(run: FlowRun, state: State[Any]) -> NoReturn:
    """If the flow returned such a state, Prefect would ask it for a result, and crash."""
    log.info("The run %r is %s. %s", run.name, state.name, state.message)
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(run.id, state)
    raise Abort(state.message)


def _deployed_run() -> FlowRun | None:
    context = FlowRunContext.get()
    return context.flow_run if context and context.flow_run and context.flow_run.deployment_id else None
