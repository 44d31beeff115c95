"""Whether the process of a deployment's run still lives.

It holds a lock in OUT, which the kernel drops when it dies. Unlike a heartbeat, that needs no thread, clock or server.
"""

import os
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import UUID

from filelock import lock_descriptor, unlock_descriptor
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import ObjectNotFound

from gridanneal.util.atomic import replace_file
from gridanneal.util.locks import folder_lock

_FOLDER = ".gridanneal-runs"
_LONGEST_START = timedelta(minutes=5)
LONGEST_SILENCE = timedelta(minutes=15)


def out_of(run: FlowRun) -> Path:
    return Path(str(run.parameters.get("out", "out")))


def hold_lock(client: SyncPrefectClient, run: FlowRun) -> None:
    """Until this process ends, and so beyond the run's last state. Also clears away the locks of runs that ended."""
    file = _lock_file(run)
    file.parent.mkdir(parents=True, exist_ok=True)
    with folder_lock(file.parent):
        replace_file(file, b"")
        lock_descriptor(os.open(file, os.O_RDWR))
    for other in file.parent.glob("*.lock"):
        with suppress(ValueError, OSError):
            if _has_ended(client, UUID(other.name.partition(".")[0])) and not _is_held(other):
                other.unlink()


def holds_lock(run: FlowRun) -> bool | None:
    """None if there is no lock to try: the run is starting, is of an earlier release, or has its OUT elsewhere."""
    try:
        return None if run.state and run.state.is_pending() else _is_held(_lock_file(run))
    except OSError:
        return None


def is_alive(client: SyncPrefectClient, run: FlowRun) -> bool | None:
    """None while it is too early to tell."""
    if (held := holds_lock(run)) is not None:
        return held
    assert run.state is not None
    since = datetime.now(UTC) - (_LONGEST_START if run.state.is_pending() else LONGEST_SILENCE)
    return None if run.state.timestamp > since or _has_heartbeat(client, run, since) else False


def _lock_file(run: FlowRun) -> Path:
    # With the count, what one try left behind says nothing of a retry.
    return out_of(run) / _FOLDER / f"{run.id}.{run.run_count}.lock"


def _is_held(file: Path) -> bool:
    # The folder's lock hides a file that is made but not yet locked, and the tries of others.
    with folder_lock(file.parent), file.open("r+b") as stream:
        if free := lock_descriptor(stream.fileno(), blocking=False):
            unlock_descriptor(stream.fileno())
        return not free


def _has_ended(client: SyncPrefectClient, run_id: UUID) -> bool:
    try:
        state = client.read_flow_run(run_id).state
    except ObjectNotFound:
        return True
    return state is None or state.is_final()


def _has_heartbeat(client: SyncPrefectClient, run: FlowRun, since: datetime) -> bool:
    wanted = {
        "event": {"name": ["prefect.flow-run.heartbeat"]},
        "resource": {"id": [f"prefect.flow-run.{run.id}"]},
        "occurred": {"since": since.isoformat()},
    }
    return bool(client.request("POST", "/events/filter", json={"filter": wanted, "limit": 1}).json()["events"])
