"""Starts a Prefect server as a child process, which cannot outlive this one."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from pathlib import Path

from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings

from gridanneal.errors import Finding, InputError, PlanningError

_SCRIPT = Path(__file__).with_name("server_script.py")
_TEMPORARY_SETTINGS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    # Block types are of no use here. Remembering them as registered would keep them from the user's real server.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}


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
def own_server(
    host: str = "127.0.0.1",
    port: int = 0,
    *,
    temporary: bool,
    quiet: bool,
    meanwhile: Callable[[], None] = lambda: None,
) -> Iterator[str]:
    """Yields the API's URL, which Prefect uses until the end. A temporary server has no UI and no scheduler."""
    require_auth_beyond_loopback(host)
    address = "127.0.0.1" if host == "localhost" else host
    with (
        tempfile.TemporaryFile("w+", errors="replace") as errors,
        subprocess.Popen(
            [sys.executable, "-P", _SCRIPT, address, str(port), "temporary" if temporary else "lasting"],
            env=_environment(temporary),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors if quiet else None,
            text=True,
            # Ctrl-C must not reach it: it still has to record that the run was interrupted.
            start_new_session=True,
        ) as server,
    ):
        assert server.stdout is not None
        try:
            meanwhile()
            answer = next((line.strip() for line in server.stdout if line.startswith(("http://", "cannot "))), "")
        except BaseException:
            server.kill()
            raise
        if answer.startswith("cannot "):
            raise PlanningError(
                f"Cannot listen on {host} port {port}: {answer.partition(': ')[2]}. Choose another --host or --port, "
                "or set PREFECT_API_URL to use a Prefect server that is already running."
            )
        if not answer:
            errors.seek(0)
            reasons = [line.strip() for line in errors if "Error" in line and not line.startswith(" ")]
            raise PlanningError(
                f"Prefect's {'temporary ' * temporary}server did not start "
                f"({reasons[-1] if reasons else 'see --verbose'}). "
                "Check that PREFECT_HOME can be written, or use `gridanneal solve`, which needs no server."
            )
        with temporary_settings({PREFECT_API_URL: answer, PREFECT_API_AUTH_STRING: auth_string()}):
            yield answer


def _environment(temporary: bool) -> dict[str, str]:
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
    return environment | (_TEMPORARY_SETTINGS if temporary else {})
