"""Prefect as a command's user expects it: no server to set up, no noise, and Ctrl-C stops it."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.task_runners import ThreadPoolTaskRunner

from gridanneal.errors import PlanningError

_DRAIN_TIMEOUT_S = 5
_SERVER_SCRIPT = Path(__file__).with_name("temporary_server.py")
_SERVER_SETTINGS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    # Block types are of no use here. Remembering them as registered would keep them from the user's real server.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}


class InterruptibleThreads(ThreadPoolTaskRunner[Any]):
    """On Ctrl-C or termination, does not wait for compiled solvers to reach their time limits."""

    def __exit__(self, exc_type: Any, exc_value: Any, traceback: Any) -> None:
        if exc_type is None or issubclass(exc_type, Exception):
            super().__exit__(exc_type, exc_value, traceback)


@contextmanager
def prefect_api(*, quiet: bool, meanwhile: Callable[[], None]) -> Iterator[None]:
    """Use the configured Prefect server, else a temporary one. `meanwhile` runs while that one starts."""
    if url := PREFECT_API_URL.value():
        _require_reachable(url)
        yield
        return
    with _temporary_server(quiet, meanwhile) as url, temporary_settings({PREFECT_API_URL: url}):
        try:
            yield
        finally:
            # Logs and events go out in the background, and would complain at exit that their server is gone.
            APILogWorker.drain_all(timeout=_DRAIN_TIMEOUT_S)
            EventsWorker.drain_all(timeout=_DRAIN_TIMEOUT_S)


def _require_reachable(url: str) -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise PlanningError(
                f"Cannot reach the Prefect server at {url} ({type(error).__name__}). "
                "Start it, unset PREFECT_API_URL, or use `gridanneal solve`, which needs none."
            )


@contextmanager
def _temporary_server(quiet: bool, meanwhile: Callable[[], None]) -> Iterator[str]:
    with (
        tempfile.TemporaryFile("w+", errors="replace") as errors,
        subprocess.Popen(
            [sys.executable, "-P", _SERVER_SCRIPT],
            env=os.environ | _SERVER_SETTINGS,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors if quiet else None,
            text=True,
            # Ctrl-C must not reach it: it still has to record that the run was interrupted.
            start_new_session=True,
        ) as server,
    ):
        assert server.stdout is not None
        meanwhile()
        url = next((line.strip() for line in server.stdout if line.startswith("http://")), None)
        if url is None:
            errors.seek(0)
            reasons = [line.strip() for line in errors if "Error" in line and not line.startswith(" ")]
            raise PlanningError(
                f"Prefect's temporary server did not start ({reasons[-1] if reasons else 'see --verbose'}). "
                "Check that PREFECT_HOME can be written, or use `gridanneal solve`, which needs no server."
            )
        yield url
