"""Starting Prefect for the commands that run a flow."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)


@contextmanager
def prefect_session(verbose: bool, solvers: Iterable[str] = (), *, announce: bool = True) -> Iterator[None]:
    """Import the flows inside this block. `solvers` are loaded while a temporary server starts."""
    if announce:
        log.info("Starting Prefect")
    if not verbose:
        # Prefect reads these on import. Only the terminal goes quiet: a server still gets every log line.
        for handler in ("CONSOLE", "DEBUG"):
            os.environ.setdefault(f"PREFECT_LOGGING_HANDLERS_{handler}_LEVEL", "CRITICAL")
    from gridanneal.flows.runtime.session import prefect_api
    from gridanneal.planning import load_solvers

    with prefect_api(quiet=not verbose, meanwhile=lambda: load_solvers(solvers)):
        yield
