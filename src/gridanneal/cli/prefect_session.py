"""Starting Prefect for the commands that run a flow."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

log = logging.getLogger(__name__)

Connect = Callable[[Callable[[], object]], None]


@contextmanager
def prefect_session(verbose: bool) -> Iterator[Connect]:
    """Enter it first, so that a temporary server loads on another core while the input is checked.

    Then call what it yields with the work to do while that server starts, and import the flows afterwards.
    """
    from gridanneal.prefect_server.internals import importing_quickly
    from gridanneal.prefect_server.process import ServerProcess

    if not verbose:
        # Prefect reads these on import. Only the terminal goes quiet: a server still gets every log line.
        for handler in ("CONSOLE", "DEBUG"):
            os.environ.setdefault(f"PREFECT_LOGGING_HANDLERS_{handler}_LEVEL", "CRITICAL")
    with ExitStack() as stack:
        # A profile may name a server too, but reading it means importing Prefect, which takes seconds.
        may_need_server = not os.environ.get("PREFECT_API_URL") and "prefect" not in sys.modules
        early = stack.enter_context(closing(ServerProcess.temporary(quiet=not verbose))) if may_need_server else None

        def connect(meanwhile: Callable[[], object]) -> None:
            log.info("Starting Prefect")
            if early:
                early.open()
            with importing_quickly():
                from gridanneal.flows.runtime.session import prefect_api

            stack.enter_context(prefect_api(quiet=not verbose, meanwhile=meanwhile, early=early))

        yield connect
