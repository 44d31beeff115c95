"""One backfill at a time in an OUT. Readers and the morning's plan do not wait for it."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

log = logging.getLogger(__name__)

_LOCK_FILE = ".gridanneal-backfill"
_WAITING = "Waiting for another backfill to finish in %s"

if sys.platform == "win32":
    from fasteners import InterProcessLock

    @contextmanager
    def only_backfill(out: Path) -> Iterator[None]:
        lock = InterProcessLock(out / _LOCK_FILE)
        if not lock.acquire(blocking=False):
            log.warning(_WAITING, out)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

else:
    import fcntl

    @contextmanager
    def only_backfill(out: Path) -> Iterator[None]:
        """The kernel drops the lock with its holder. A file that a killed run left is removed by the next."""
        path = out / _LOCK_FILE
        while True:
            with path.open("ab") as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    log.warning(_WAITING, out)
                    fcntl.flock(file, fcntl.LOCK_EX)
                # The run before has removed its file, and a lock on that keeps nobody out.
                if not _is_at(file.fileno(), path):
                    continue
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                return

    def _is_at(descriptor: int, path: Path) -> bool:
        try:
            return os.path.samestat(os.fstat(descriptor), path.stat())
        except FileNotFoundError:
            return False
