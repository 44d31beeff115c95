"""Every use of what Prefect does not promise to keep. If a release moves one, its caller only gets slower."""

import logging
import time
from contextlib import suppress
from typing import Any

log = logging.getLogger(__name__)

_LONGEST_BATCH_S = 5


def server_app(*, temporary: bool) -> Any | None:
    """The server's ASGI application, or None if this Prefect has no such thing where we look."""
    if temporary:
        _start_sooner()
    try:
        from prefect.server.api.server import create_app

        return create_app(ephemeral=temporary)
    except (ImportError, AttributeError, TypeError):
        log.warning("Falling back on `prefect server start`", exc_info=True)
        return None


def _start_sooner() -> None:
    """Leaves out work that takes a third of the start, for a server that answers a few kinds of request."""
    from pydantic import BaseModel

    # Most of its several hundred models are never used.
    BaseModel.model_config["defer_build"] = True
    with suppress(ImportError, AttributeError):
        from prefect.settings import Settings

        # It asks for these a dozen times, and its settings never change.
        compute, known = Settings.to_environment_variables, dict[str, tuple[Settings, dict[str, str]]]()

        def remembered(settings: Settings, *arguments: Any, **options: Any) -> dict[str, str]:
            key = repr((id(settings), arguments, options))
            if key not in known:
                known[key] = settings, compute(settings, *arguments, **options)
            return dict(known[key][1])

        Settings.to_environment_variables = remembered  # type: ignore[method-assign, assignment]


def send_queued_logs_and_events(timeout_s: float) -> None:
    try:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all(timeout=timeout_s)
        EventsWorker.drain_all(timeout=timeout_s)
    except (ImportError, AttributeError, TypeError):
        log.debug("Waiting for Prefect to send them by itself", exc_info=True)
        time.sleep(min(_LONGEST_BATCH_S, timeout_s))
