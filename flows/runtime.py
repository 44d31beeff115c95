"""Prefect as a command's user expects it: no server to set up, no noise, and Ctrl-C stops it."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.task_runners import ThreadPoolTaskRunner

from gridanneal.errors import PlanningError

_START_TIMEOUT_S = 120
_DRAIN_TIMEOUT_S = 5
_STDERR = 2


class InterruptibleThreads(ThreadPoolTaskRunner[Any]):
    """On Ctrl-C, does not wait for compiled solvers to reach their time limits."""

    def __exit__(self, exc_type: Any, exc_value: Any, traceback: Any) -> None:
        if exc_type is not KeyboardInterrupt:
            super().__exit__(exc_type, exc_value, traceback)


@contextmanager
def prefect_api(*, quiet: bool) -> Iterator[None]:
    """Use the Prefect server that is configured, else a temporary one on loopback for as long as the block lasts."""
    if url := PREFECT_API_URL.value():
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise PlanningError(
                    f"Cannot reach the Prefect server at {url} ({type(error).__name__}). "
                    "Start it, unset PREFECT_API_URL, or use `gridanneal solve`, which needs none."
                )
        yield
        return

    server = _temporary_server(quiet)
    try:
        server.start(timeout=_START_TIMEOUT_S)
        with temporary_settings({PREFECT_API_URL: server.api_url}):
            yield
    finally:
        # Logs and events go out in the background, and would complain at exit that their server is gone.
        APILogWorker.drain_all(timeout=_DRAIN_TIMEOUT_S)
        EventsWorker.drain_all(timeout=_DRAIN_TIMEOUT_S)
        server.stop()


def _temporary_server(quiet: bool) -> Any:
    # Slow to import, and not needed when a server is configured.
    from prefect.server.api.server import SubprocessASGIServer

    class QuietServer(SubprocessASGIServer):
        def _run_uvicorn_command(self) -> subprocess.Popen[Any]:
            with _stderr_discarded():
                return super()._run_uvicorn_command()

    return QuietServer() if quiet else SubprocessASGIServer()


@contextmanager
def _stderr_discarded() -> Iterator[None]:
    """A process started in this block inherits the silence."""
    terminal = os.dup(_STDERR)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), _STDERR)
        yield
    finally:
        os.dup2(terminal, _STDERR)
        os.close(terminal)
