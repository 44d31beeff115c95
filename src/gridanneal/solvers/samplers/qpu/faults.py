"""D-Wave's faults as statuses. None quotes the client or the server, whose words may hold the token."""

import logging

from dwave.cloud import exceptions as cloud
from dwave.cloud.api import exceptions as api

from gridanneal.solvers.samplers.backend import SamplerError

NO_TOKEN = "no D-Wave token: set DWAVE_API_TOKEN or run `dwave config create`; a flow can also use qpu_secret"
NO_SECRET = "no D-Wave token: the Prefect Secret that qpu_secret names cannot be loaded, or is not text"
BAD_TOKEN = "bad D-Wave token: D-Wave refused it"
OFFLINE = "D-Wave offline: no QPU that fits the Ocean configuration is online"
UNREACHABLE = "D-Wave unreachable: its API cannot be reached, or keeps failing"
QUOTA_SPENT = "D-Wave quota spent: the account has too little solver time left"
TIMEOUT = "D-Wave timeout: no answer within qpu_timeout_s"
TIME_LIMIT = "D-Wave timeout: no answer within the time limit"
INTERRUPTED = "interrupted"

PASSING = {UNREACHABLE}
"""Worth another try. A timeout is not: the job would join the same queue again, and be paid for twice."""

_QUOTA_WORDS = ("quota", "insufficient remaining", "solver access time")


def status_of(error: Exception) -> str:
    code = getattr(error, "error_code", None) or 0
    if isinstance(error, SamplerError):
        return str(error)
    if isinstance(error, api.RequestError) and any(words in str(error).lower() for words in _QUOTA_WORDS):
        return QUOTA_SPENT
    if isinstance(error, api.ResourceAuthenticationError | api.ResourceAccessForbiddenError) or code in (401, 403):
        return BAD_TOKEN
    if isinstance(error, cloud.SolverNotFoundError):
        return OFFLINE
    # The network's errors are OSErrors, but so are the API's answers, and complaints about a malformed request.
    on_the_way = isinstance(error, OSError) and not isinstance(error, api.RequestError | ValueError)
    # The client also calls a refused connection a timeout.
    if on_the_way or isinstance(error, api.RequestTimeout) or code == 429 or code >= 500:
        return UNREACHABLE
    if isinstance(error, cloud.SolverFailureError) and "offline" in str(error).lower():
        return OFFLINE
    return f"the D-Wave client failed with {type(error).__name__}"


def silence_client_debugging() -> None:
    """Below INFO the client logs its configuration and its headers, token and all."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("dwave.cloud"):
            logging.getLogger(name).addFilter(_is_no_debugging)


def _is_no_debugging(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.INFO
