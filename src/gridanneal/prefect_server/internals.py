"""Every use of what Prefect does not promise to keep. If a release moves one, its caller only gets slower."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

log = logging.getLogger(__name__)

_LONGEST_BATCH_S = 5
_USUAL_ROUTES = {"", "/admin", "/artifacts", "/csrf-token", "/events", "/flow_runs", "/flows", "/logs", "/task_runs"}


def server_app(*, temporary: bool) -> Any | None:
    """The server's ASGI application, or None if this Prefect has no such thing where we look."""
    try:
        with importing_quickly() if temporary else nullcontext():
            if temporary:
                _remember_settings()
                _put_usual_routes_first()
            from prefect.server.api.server import create_app

            return create_app(ephemeral=temporary)
    except (ImportError, AttributeError, TypeError):
        log.warning("Falling back on `prefect server start`", exc_info=True)
        return None


@contextmanager
def importing_quickly() -> Iterator[None]:
    """Prefect and FastAPI define hundreds of models, of which one run uses few. Each is then built on first use."""
    from pydantic import BaseModel

    BaseModel.model_config["defer_build"] = True
    try:
        yield
        with suppress(ImportError):
            import fastapi.encoders  # noqa: F401  (a flow's first run would)
    finally:
        del BaseModel.model_config["defer_build"]


def _remember_settings() -> None:
    """A starting server lists them a dozen times, which takes a fifth of its start, and they never change."""
    with suppress(ImportError, AttributeError):
        from prefect.settings import Settings

        compute, known = Settings.to_environment_variables, dict[str, tuple[Settings, dict[str, str]]]()

        def remembered(settings: Settings, *arguments: Any, **options: Any) -> dict[str, str]:
            key = repr((id(settings), arguments, options))
            if key not in known:
                known[key] = settings, compute(settings, *arguments, **options)
            return dict(known[key][1])

        Settings.to_environment_variables = remembered  # type: ignore[method-assign, assignment]


def _put_usual_routes_first() -> None:
    """FastAPI builds each group of routes when a request first passes it. A command's requests need few."""
    with suppress(ImportError, AttributeError):
        from prefect.server.api import server

        routers = sorted(server.API_ROUTERS, key=lambda router: router.prefix not in _USUAL_ROUTES)
        server.API_ROUTERS = tuple(routers)  # type: ignore[assignment]


def send_queued_logs_and_events(timeout_s: float) -> None:
    try:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all(timeout=timeout_s)
        EventsWorker.drain_all(timeout=timeout_s)
    except (ImportError, AttributeError, TypeError):
        log.debug("Waiting for Prefect to send them by itself", exc_info=True)
        time.sleep(min(_LONGEST_BATCH_S, timeout_s))
