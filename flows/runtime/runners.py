"""Where parallel tasks run: on this machine's threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any

from prefect import Task
from prefect.client.orchestration import SyncPrefectClient
from prefect.futures import PrefectFuture
from prefect.settings import PREFECT_API_URL
from prefect.task_runners import TaskRunner
from prefect.utilities.annotations import opaque

from gridanneal.errors import Finding, InputError, PlanningError
from gridanneal.flows.runtime.session import InterruptibleThreads
from gridanneal.util.cores import core_count

_MOST_THREADS = 8
_WAIT_S = 30


def unsearched(argument: object) -> Any:
    """Keeps Prefect from walking through or copying a task's large argument. It still sees which task made it."""
    return opaque(argument)


@dataclass(frozen=True)
class Workers:
    runner: TaskRunner[Any]
    slots: int
    """How many tasks run at once."""

    def submit(self, task: Task[Any, Any], **parameters: Any) -> Callable[[], Any]:
        """Starts the task, and returns a function that waits for its result."""
        return partial(_result_of, self.runner.submit(task, parameters))


@contextmanager
def parallel_workers(dask_address: str | None) -> Iterator[Workers]:
    if not dask_address:
        threads = min(core_count(), _MOST_THREADS)
        with InterruptibleThreads(max_workers=threads) as local:
            yield Workers(local, threads)
        return
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise PlanningError("Dask is not installed. Run: pip install 'gridanneal[dask]'") from None
    with DaskTaskRunner(address=dask_address) as runner:
        try:
            client = runner.client
        except ValueError as error:
            remedy = "Write it as tcp://HOST:8786"
            raise InputError([Finding(f"{dask_address} is no Dask address ({error})", remedy=remedy)]) from None
        except OSError:
            raise PlanningError(f"Cannot reach the Dask scheduler at {dask_address}.") from None
        _require_fit_workers(client, dask_address)
        yield Workers(runner, sum(client.nthreads().values()))


def _result_of(future: PrefectFuture[Any]) -> Any:
    """A task's result. What Dask raises, as for a task that killed one worker after another, is a PlanningError."""
    try:
        return future.result()
    except (InputError, PlanningError):
        raise
    except Exception as error:
        raise PlanningError(f"A task ended with {type(error).__name__}: {error}") from error


def _require_fit_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WAIT_S)
    except TimeoutError:
        raise PlanningError(f"The Dask scheduler at {address} has had no worker for {_WAIT_S} s.") from None
    try:
        # This import turns Prefect's telemetry off, before the first task brings Prefect in.
        client.run_on_scheduler(import_module, "gridanneal.tasks")
        faults = client.run(_worker_fault, version("gridanneal"), PREFECT_API_URL.value())
    except ImportError as error:
        raise PlanningError(f"Install gridanneal[dask] on Dask's scheduler and workers ({error}).") from None
    if lines := [f"The Dask worker at {worker} {fault}." for worker, fault in faults.items() if fault]:
        raise PlanningError("\n".join(lines))


def _worker_fault(own_version: str, api_url: str | None) -> str | None:
    if version("gridanneal") != own_version:
        return f"has gridanneal {version('gridanneal')}, not {own_version}"
    if not api_url:
        return "would start a Prefect server of its own: set PREFECT_API_URL"
    with SyncPrefectClient(api_url) as client:
        error = client.api_healthcheck()
    # Any answer will do, a refusal too: tasks bring their credentials with them.
    if error and not hasattr(error, "response"):
        return f"cannot reach the Prefect server at {api_url}: set PREFECT_API_URL to one that it can reach"
    return None
