"""A Prefect server on loopback, run as a script. It prints its URL once ready, and stops when stdin closes.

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


def serve() -> None:
    # Starting makes many lasting objects, which the collector would search over and over.
    gc.set_threshold(100_000)
    import uvicorn
    from prefect.server.api.server import create_app

    listener = socket.create_server(("127.0.0.1", 0))

    class Server(uvicorn.Server):
        async def startup(self, *arguments: Any, **options: Any) -> None:
            await super().startup(*arguments, **options)
            if self.started:
                print(f"http://127.0.0.1:{listener.getsockname()[1]}/api", flush=True)

    server = Server(uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error", lifespan="on"))

    def stop_with_client() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        threading.Event().wait(_STOP_TIMEOUT_S)
        os._exit(1)

    threading.Thread(target=stop_with_client, daemon=True).start()
    server.run([listener])


if __name__ == "__main__":
    serve()
    # The database is closed, and unloading Prefect would only keep the client waiting.
    os._exit(0)
