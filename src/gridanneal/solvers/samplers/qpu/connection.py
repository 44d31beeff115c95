"""Looks up the QPU of the user's Ocean configuration, as it is now."""

import hashlib
import json
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from urllib.parse import quote

import dwave.system
from dwave.cloud.config import ClientConfig, load_config
from dwave.cloud.solver import StructuredSolver
from dwave.system import DWaveSampler

from gridanneal.solvers.qpu_access import QpuAccess
from gridanneal.solvers.samplers.backend import SamplerError, SamplerLimitError
from gridanneal.solvers.samplers.qpu import faults
from gridanneal.solvers.samplers.qpu.chip import Chip
from gridanneal.solvers.samplers.qpu.clique_store import CliqueStore
from gridanneal.solvers.samplers.qpu.patience import Patience, in_background

FEATURES = {"topology__type__in": ["pegasus", "zephyr"], "order_by": "-num_active_qubits"}
HTTP_RETRIES = 2
"""The client's own, for questions and failed connections. It never sends a job twice."""
HELD_POLL_S = 30
"""How long the server may hold a poll while the job is under way."""

_chips: dict[str, Chip] = {}
_chips_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class Connection:
    solver: StructuredSolver
    chip: Chip
    config: ClientConfig = field(repr=False)
    """It holds the token."""


def connect(access: QpuAccess, deadline: float) -> Connection:
    """Raises SamplerError."""
    patience = Patience(deadline, access.timeout_s, access.allowance.interrupted)
    config = _client_config(access)
    patience.check()
    try:
        return patience.retry(lambda: patience.result(in_background(partial(_look_up, config))))
    except SamplerLimitError as limit:
        # A server that does not even answer is at fault, whichever limit ends the wait.
        raise SamplerError(str(limit)) from None


def _look_up(config: dict[str, Any]) -> Connection:
    # In two steps, since Ocean leaves its client's threads running when it finds no solver.
    sampler = object.__new__(dwave.system.DWaveSampler)
    try:
        sampler.__init__(**config)
        return Connection(sampler.solver, _chip_of(sampler), sampler.client.config)
    finally:
        if hasattr(sampler, "client"):
            sampler.client.close(wait=False)


def _chip_of(sampler: DWaveSampler) -> Chip:
    """The same for every model and day. The digest tells apart graphs that two servers gave one id."""
    layout = json.dumps([sampler.solver.properties[part] for part in ("topology", "qubits", "couplers")])
    key = f"{quote(str(sampler.solver.graph_id), safe='')}-{hashlib.sha256(layout.encode()).hexdigest()[:12]}"
    with _chips_lock:
        if key not in _chips:
            _chips[key] = Chip(sampler.to_networkx_graph(), CliqueStore(key))
        return _chips[key]


def _client_config(access: QpuAccess) -> dict[str, Any]:
    faults.silence_client_debugging()
    ocean = in_background(load_config).result()
    token = (_loaded_token(access.load_token) if access.load_token else ocean.get("token") or "").strip()
    if not token:
        raise SamplerError(faults.NO_TOKEN)
    return {
        "token": token,
        "solver": ocean.get("solver") or FEATURES,
        # Only ends a request that was left behind.
        "request_timeout": access.timeout_s + HELD_POLL_S,
        "http_retry_total": HTTP_RETRIES,
        # The client would trust a solver's status for 15 minutes, and its graph for an hour.
        "cache_home": "off",
    }


def _loaded_token(load: Callable[[], str]) -> str:
    try:
        return load()
    except Exception:
        raise SamplerError(faults.NO_SECRET) from None
