"""Locks between processes and between threads. The kernel drops each with its holder, so none is ever stale."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout, lock_descriptor

_POLL_S = 0.01


@contextmanager
def file_lock(path: Path, on_wait: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Hold the lock file `path`, and remove it at the end. `on_wait` is called once if someone else holds it."""
    lock = FileLock(path, fallback_to_soft=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        on_wait()
        lock.acquire(poll_interval=_POLL_S)
    try:
        yield
    finally:
        # On Unix filelock leaves its file behind. Removing it before the release is safe: a waiter that then locks
        # the removed file tries again. Windows refuses this, and there filelock removes the file itself.
        with suppress(OSError):
            path.unlink()
        lock.release()


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Lock the folder itself: a lock file could not be made in a read-only folder, which must stay readable."""
    if sys.platform == "win32":  # It cannot open a folder as a file.
        with file_lock(folder / ".gridanneal-lock"):
            yield
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        lock_descriptor(descriptor, poll_interval=_POLL_S)
        yield
    finally:
        os.close(descriptor)
