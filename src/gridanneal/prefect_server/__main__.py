"""The server's process: `HOST PORT temporary|lasting`.

It loads, waits for a byte on stdin, and prints its URL once ready, or why it cannot listen. It stops when stdin closes.
Prefect's own temporary server makes its client import the whole server first, which takes seconds, and outlives a
client that is killed.
"""

import gc
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from typing import Any

from gridanneal.prefect_server.internals import importing_quickly, server_app

_STOP_TIMEOUT_S = 10
_POLL_S = 0.2
_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def main(host: str, port: str, kind: str) -> None:
    try:
        listener = socket.create_server((host, int(port)), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        print(f"cannot listen: {str(error.strerror).partition(' (while')[0]}", flush=True)
        return
    # Starting makes many lasting objects, which the collector would search over and over.
    gc.disable()
    if kind == "temporary" and _is_a_server_set():
        return
    app = server_app(temporary=kind == "temporary")
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    if not os.read(sys.stdin.fileno(), 1):
        return
    if app is None:
        _serve_by_command(listener, temporary=kind == "temporary")
    else:
        _serve(app, listener)


def _is_a_server_set() -> bool:
    """In a profile, which the client had not read yet when it started this process."""
    with importing_quickly():
        from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)


def _serve(app: Any, listener: socket.socket) -> None:
    import uvicorn
    from prefect.settings import get_current_settings
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    address, port = _reachable_at(listener)
    started = threading.Event()

    class Server(uvicorn.Server):
        async def startup(self, *arguments: Any, **options: Any) -> None:
            await super().startup(*arguments, **options)
            started.set()
            if self.started and not self.should_exit:
                _announce(address, port)
                threading.Thread(target=_first_request, args=(address, port), daemon=True).start()

    if get_current_settings().server.api.auth_string is None and listener.family == socket.AF_INET:
        # A web page could otherwise reach the API by pointing a name of its own at loopback.
        app = TrustedHostMiddleware(app, allowed_hosts=[address, "localhost"])
    server = Server(uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=3))

    def stop() -> None:
        server.should_exit = True
        # A migration that is cut short would leave a database that no server can open.
        started.wait()
        time.sleep(_STOP_TIMEOUT_S)
        os._exit(1)

    _when_client_leaves(stop)
    server.run([listener])


def _first_request(address: str, port: int) -> None:
    """It takes a second, since FastAPI then builds its routes. The client is usually still busy."""
    with suppress(OSError, HTTPException), closing(HTTPConnection(address, port)) as connection:
        connection.request("GET", "/api/ready")
        connection.getresponse()


def _serve_by_command(listener: socket.socket, *, temporary: bool) -> None:
    """Slower, but it needs only Prefect's documented command."""
    (host, _), (address, port) = listener.getsockname()[:2], _reachable_at(listener)
    listener.close()
    command = [sys.executable, "-P", "-m", "prefect", "server", "start", "--host", host, "--port", str(port)]
    command += ["--no-scheduler", "--no-late-runs", "--no-ui"] * temporary
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr) as server:
        _when_client_leaves(server.terminate)
        while server.poll() is None:
            try:
                socket.create_connection((address, port)).close()
            except OSError:
                time.sleep(_POLL_S)
            else:
                return _announce(address, port)


def _reachable_at(listener: socket.socket) -> tuple[str, int]:
    address, port = listener.getsockname()[:2]
    return _ANY_ADDRESS.get(address, address), port


def _announce(address: str, port: int) -> None:
    print(f"http://{f'[{address}]' if ':' in address else address}:{port}/api", flush=True)


def _when_client_leaves(stop: Callable[[], None]) -> None:
    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop()

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main(*sys.argv[1:])
    # The database is closed, and unloading Prefect would only keep the client waiting.
    os._exit(0)
