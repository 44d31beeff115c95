import pytest

from gridanneal.solvers.samplers.qpu import job, patience
from support.fake_dwave import serving


@pytest.fixture
def fake(monkeypatch):
    """D-Wave's API, with short pauses between tries."""
    monkeypatch.setattr(patience, "RETRY_PAUSES_S", (0.01, 0.02))
    monkeypatch.setattr(job, "POLL_PAUSE_S", 0.01)
    with serving(monkeypatch) as fake:
        yield fake
