"""The server that `serve` starts, and who may reach it."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from ipaddress import ip_address

from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings

from gridanneal.errors import Finding, InputError
from gridanneal.prefect_server.process import ServerProcess


def auth_string() -> str | None:
    """The server's if there is one, else the client's: one is enough for a server that has no other client."""
    settings = get_current_settings()
    secrets = (settings.server.api.auth_string, settings.api.auth_string)
    return next((secret.get_secret_value() for secret in secrets if secret and secret.get_secret_value().strip()), None)


def require_auth_beyond_loopback(host: str) -> None:
    if not _is_loopback(host) and auth_string() is None:
        message = f"the host {host!r} is not loopback, and whoever reaches the server can run code on this machine"
        raise InputError([Finding(message, remedy="Set PREFECT_SERVER_API_AUTH_STRING to USER:PASSWORD")])


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@contextmanager
def own_server(host: str = "127.0.0.1", port: int = 0, *, quiet: bool) -> Iterator[str]:
    """A server with the UI and the scheduler. Yields the API's URL, which Prefect uses until the end."""
    require_auth_beyond_loopback(host)
    with (
        closing(ServerProcess(host, port, _environment(), temporary=False, quiet=quiet)) as server,
        using(server) as url,
    ):
        yield url


@contextmanager
def using(server: ServerProcess) -> Iterator[str]:
    url = server.url()
    with temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: server.auth_string}):
        yield url


def _environment() -> dict[str, str]:
    settings = get_current_settings()
    environment = {
        # The UI finds the API under whatever name the browser used, so no other origin needs to be let in.
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # Otherwise Prefect copies its UI into site-packages, which may be read-only.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": settings.server.ui.static_directory or str(settings.home / "ui"),
    }
    if settings.server.api.cors_allowed_origins == "*":
        environment["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"] = "none"
    environment |= os.environ
    environment.pop("PREFECT_SERVER_API_AUTH_STRING", None)
    if secret := auth_string():
        environment["PREFECT_SERVER_API_AUTH_STRING"] = secret
    return environment
