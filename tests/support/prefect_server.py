"""One real Prefect server on loopback for all tests, as each start takes about ten seconds."""

import time
from contextvars import copy_context

import pytest


@pytest.fixture(scope="session")
def prefect_url():
    """The API's URL, for the environment of a process that a test starts."""
    from gridanneal.flows.runtime.server import own_server

    # In a context of its own, so that only tests which ask for the server are pointed at it.
    context, server = copy_context(), own_server(quiet=True)
    yield context.run(server.__enter__)
    context.run(server.__exit__, None, None, None)


@pytest.fixture
def prefect_client(prefect_url):
    """Points this test's flows at the server, and gives a synchronous client."""
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from gridanneal.flows.runtime.session import history_kept

    with (
        temporary_settings({PREFECT_API_URL: prefect_url}),
        history_kept(server_stops=False),
        get_client(sync_client=True) as client,
    ):
        yield client


def eventually(probe, timeout_s=90):
    """The first true value of `probe()`: the server records tasks and events in the background."""
    deadline = time.monotonic() + timeout_s
    while not (value := probe()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.2)
    return value
