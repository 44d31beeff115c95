"""The flow that does on a work pool what `serve` does between its runs."""

import time
from contextlib import suppress
from uuid import UUID

from prefect import flow, get_client
from prefect.exceptions import ObjectNotFound
from prefect.runtime import deployment

from gridanneal.errors import PlanningError
from gridanneal.flows.runtime.liveness import LONGEST_SILENCE
from gridanneal.flows.runtime.recovery import recover_runs

_POLL_S = 10


@flow(name="gridanneal-recover", persist_result=False)
def recover(deployments: list[str]) -> None:
    """Mark dead runs as crashed, and schedule interrupted days again.

    Args:
        deployments: Their names, such as gridanneal-plan/north.
    """
    if deployment.id:
        recover_runs(UUID(deployment.id))
    ids = [_deployment_id(name) for name in deployments]
    deadline = time.monotonic() + LONGEST_SILENCE.total_seconds() + _POLL_S
    while (ids := [each for each in ids if not recover_runs(each)]) and time.monotonic() < deadline:
        time.sleep(_POLL_S)


def _deployment_id(name: str) -> UUID:
    with get_client(sync_client=True) as client, suppress(ObjectNotFound, ValueError):
        return client.read_deployment_by_name(name).id
    raise PlanningError(f"There is no deployment {name!r}. Give it as FLOW/NAME, such as gridanneal-plan/north.")
