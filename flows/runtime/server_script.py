"""A Prefect server, run as a script: `HOST PORT temporary|lasting`. It prints its URL once ready, or why it cannot
listen, and stops when stdin closes.

Prefect's own temporary server makes its client import the whole server first, which takes seconds, and outlives a
client that is killed.
"""

import gc
import os
import socket
import sys
import threading
from typing import Any

_STOP_TIMEOUT_S = 10
_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def serve(listener: socket.socket, *, temporary: bool) -> None:
    address, port = listener.getsockname()[:2]
    address = _ANY_ADDRESS.get(address, address)
    origin = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
    # Starting makes many lasting objects, which the collector would search over and over.
    gc.set_threshold(100_000)
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    class Server(uvicorn.Server):
        async def startup(self, *arguments: Any, **options: Any) -> None:
            await super().startup(*arguments, **options)
            if self.started:
                print(f"{origin}/api", flush=True)

    app: Any = create_app(ephemeral=temporary, final=True)
    if get_current_settings().server.api.auth_string is None and listener.family == socket.AF_INET:
        # A web page could otherwise reach the API by pointing a name of its own at loopback.
        app = TrustedHostMiddleware(app, allowed_hosts=[address, "localhost"])
    server = Server(uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=3))

    def stop_with_client() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        threading.Event().wait(_STOP_TIMEOUT_S)
        os._exit(1)

    threading.Thread(target=stop_with_client, daemon=True).start()
    server.run([listener])


def main(host: str, port: str, kind: str) -> None:
    try:
        listener = socket.create_server((host, int(port)), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        print(f"cannot listen: {str(error.strerror).partition(' (while')[0]}", flush=True)
    else:
        serve(listener, temporary=kind == "temporary")


if __name__ == "__main__":
    main(*sys.argv[1:])
    # The database is closed, and unloading Prefect would only keep the client waiting.
    os._exit(0)
