"""Connects a command to a Prefect server, or starts a temporary one, and flushes logs and task states at the end."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from httpx import HTTPError, HTTPStatusError
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import TaskRunFilter
from prefect.client.schemas.sorting import TaskRunSort
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.task_runners import ThreadPoolTaskRunner

from gridanneal.errors import InputError, PlanningError
from gridanneal.flows.runtime.server import using
from gridanneal.prefect_server.internals import send_queued_logs_and_events
from gridanneal.prefect_server.process import ServerProcess

_DRAIN_TIMEOUT_S = 10
_SETTLE_S = 0.1


def _without_needless_traceback(record: logging.LogRecord) -> bool:
    """Logs an InputError or PlanningError as its message alone, which a traceback would bury."""
    if record.exc_info and isinstance(error := record.exc_info[1], InputError | PlanningError):
        record.msg, record.args, record.exc_info = "%s", (str(error),), None
    return True


for _logger in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine"):
    logging.getLogger(_logger).addFilter(_without_needless_traceback)


class InterruptibleThreads(ThreadPoolTaskRunner[Any]):
    """On Ctrl-C or termination, does not wait for compiled solvers to reach their time limits."""

    def __exit__(self, exc_type: Any, exc_value: Any, traceback: Any) -> None:
        if exc_type is None or issubclass(exc_type, Exception):
            super().__exit__(exc_type, exc_value, traceback)


@contextmanager
def prefect_api(*, quiet: bool, meanwhile: Callable[[], object], early: ServerProcess | None = None) -> Iterator[None]:
    """Use the configured Prefect server, else a temporary one, which may have begun to load as `early`.

    `meanwhile` runs while that one starts.
    """
    if PREFECT_API_URL.value():
        if early:
            early.close()
        require_reachable()
        with history_kept(server_stops=False):
            yield
        return
    with closing(early or ServerProcess.temporary(quiet=quiet)) as server:
        server.open()
        meanwhile()
        with using(server), history_kept(server_stops=True):
            yield


def require_reachable() -> None:
    url = shown_url(PREFECT_API_URL.value())
    try:
        # The health check would pass without credentials.
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}), get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except Exception as error:
        if isinstance(error, HTTPStatusError) and error.response.status_code in (401, 403):
            raise PlanningError(
                f"The Prefect server at {url} refused the credentials. "
                "Set PREFECT_API_AUTH_STRING to its auth string, or PREFECT_API_KEY for Prefect Cloud."
            ) from None
        raise PlanningError(
            f"Cannot reach the Prefect server at {url} ({type(error).__name__}). Check that it runs and that "
            "PREFECT_API_URL ends in /api, unset PREFECT_API_URL, or use `gridanneal solve`, which needs no server."
        ) from None


def shown_url(url: str) -> str:
    """Without any user and password."""
    return re.sub(r"//[^/]*@", "//", url)


@contextmanager
def history_kept(*, server_stops: bool) -> Iterator[None]:
    """At the end, waits for the logs and task states that Prefect sends and stores in the background."""
    since, interrupted = datetime.now(UTC), False
    try:
        yield
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        send_queued_logs_and_events(_DRAIN_TIMEOUT_S)
        if server_stops:
            with suppress(HTTPError):
                _await_stored_tasks(since, all_ended=not interrupted)


def _await_stored_tasks(since: datetime, *, all_ended: bool) -> None:
    """Until the newest task runs have stopped changing."""
    recent = TaskRunFilter.model_validate({"start_time": {"after_": since}})
    deadline, before = time.monotonic() + _DRAIN_TIMEOUT_S, None
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            runs = client.read_task_runs(task_run_filter=recent, sort=TaskRunSort.EXPECTED_START_TIME_DESC, limit=20)
            ended = {run.id: bool(run.state and run.state.is_final()) for run in runs}
            if ended == before and (all(ended.values()) or not all_ended):
                return
            before = ended
            time.sleep(_SETTLE_S)
