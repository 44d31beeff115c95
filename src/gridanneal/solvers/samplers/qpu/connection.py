"""Opens and closes a `DWaveSampler` without ever waiting longer than allowed."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import dwave.system
from dwave.cloud.config import load_config
from dwave.system import DWaveSampler

from gridanneal.solvers.qpu_access import QpuAccess
from gridanneal.solvers.samplers.backend import SamplerError
from gridanneal.solvers.samplers.qpu import faults

FEATURES = {"topology__type__in": ["pegasus", "zephyr"], "order_by": "-num_active_qubits"}
HTTP_RETRIES = 2
"""The client's own, for questions and failed connections. It never sends a job twice."""
LONGEST_POLL_PAUSE_S = 1.0


def _new_sampler(config: dict[str, Any]) -> DWaveSampler:
    """In two steps, since Ocean leaves its client's threads running when it finds no solver."""
    sampler = object.__new__(dwave.system.DWaveSampler)
    try:
        sampler.__init__(**config)
    except Exception:
        if hasattr(sampler, "client"):
            sampler.client.close(wait=False)
        raise
    return sampler


def connect(access: QpuAccess, wait_s: float) -> DWaveSampler | None:
    """None if it takes longer than `wait_s`. Raises what the client raises."""
    config = _client_config(access)
    opening: Future[DWaveSampler] = Future()

    def open_sampler() -> None:
        try:
            opening.set_result(_new_sampler(config))
        except Exception as error:
            opening.set_exception(error)

    threading.Thread(target=open_sampler, name="dwave-connect", daemon=True).start()
    if wait([opening], wait_s).done:
        return opening.result()
    opening.add_done_callback(lambda late: None if late.exception() else disconnect(late.result()))
    return None


def disconnect(sampler: DWaveSampler) -> None:
    """In the background, since the client waits for any request that still hangs."""
    threading.Thread(target=sampler.close, name="dwave-close", daemon=True).start()


def _client_config(access: QpuAccess) -> dict[str, Any]:
    faults.silence_client_debugging()
    ocean = load_config()
    token = (_loaded_token(access.load_token) if access.load_token else ocean.get("token") or "").strip()
    if not token:
        raise SamplerError(faults.NO_TOKEN)
    return {
        "token": token,
        "solver": ocean.get("solver") or FEATURES,
        "request_timeout": access.timeout_s,
        # Only a backstop: when the client gives up first, the job stays queued and can no longer be cancelled.
        "polling_timeout": access.timeout_s + 10 * LONGEST_POLL_PAUSE_S,
        "poll_backoff_max": LONGEST_POLL_PAUSE_S,
        "http_retry_total": HTTP_RETRIES,
    }


def _loaded_token(load: Callable[[], str]) -> str:
    try:
        return load()
    except Exception:
        raise SamplerError(faults.NO_SECRET) from None
