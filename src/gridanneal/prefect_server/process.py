"""The client's side of the server's process, which cannot outlive the client."""

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import closing, suppress
from typing import Self

from gridanneal.errors import PlanningError

_TEMPORARY_SETTINGS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    # Block types are of no use here. Remembering them as registered would keep them from the user's real server.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}


class ServerProcess:
    """It loads at once, but leaves the database alone until `open`, so until then it can be dropped at no risk."""

    def __init__(self, host: str, port: int, environment: Mapping[str, str], *, temporary: bool, quiet: bool) -> None:
        self.auth_string = environment.get("PREFECT_SERVER_API_AUTH_STRING")
        self._host, self._port, self._temporary, self._is_open = host, port, temporary, False
        self._errors = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115  (`close` closes it)
        arguments = "127.0.0.1" if host == "localhost" else host, str(port), "temporary" if temporary else "lasting"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "gridanneal.prefect_server", *arguments],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors if quiet else None,
            text=True,
            # Ctrl-C must not reach it: it still has to record that the run was interrupted.
            start_new_session=True,
        )

    @classmethod
    def temporary(cls, *, quiet: bool) -> Self:
        """For one command, with no UI and no scheduler. Only that command learns its auth string."""
        auth = {"PREFECT_SERVER_API_AUTH_STRING": f"gridanneal:{secrets.token_hex()}"}
        return cls("127.0.0.1", 0, {**os.environ, **_TEMPORARY_SETTINGS, **auth}, temporary=True, quiet=quiet)

    def open(self) -> None:
        """Lets it make or migrate its database, and listen."""
        assert self._process.stdin is not None
        if not self._is_open:
            self._is_open = True
            # If it has ended, `url` says why.
            with suppress(OSError):
                os.write(self._process.stdin.fileno(), b"\n")

    def url(self) -> str:
        """Waits until the API answers."""
        assert self._process.stdout is not None
        self.open()
        answer = next((line.strip() for line in self._process.stdout if line.startswith(("http://", "cannot "))), "")
        if answer.startswith("cannot "):
            raise PlanningError(
                f"Cannot listen on {self._host} port {self._port}: {answer.partition(': ')[2]}. Choose another --host "
                "or --port, or set PREFECT_API_URL to use a Prefect server that is already running."
            )
        if not answer:
            self._errors.seek(0)
            reasons = [line.strip() for line in self._errors if "Error" in line and not line.startswith(" ")]
            raise PlanningError(
                f"Prefect's {'temporary ' * self._temporary}server did not start "
                f"({reasons[-1] if reasons else 'see --verbose'}). "
                "Check that PREFECT_HOME can be written, or use `gridanneal solve`, which needs no server."
            )
        return answer

    def close(self) -> None:
        if not self._is_open:
            self._process.kill()
        # Leaving the process closes its stdin, which tells it to stop, and waits for it.
        with closing(self._errors), self._process:
            pass
