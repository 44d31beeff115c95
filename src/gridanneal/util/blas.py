"""A network takes thousands of small matrix products. On a busy machine, BLAS's threads make them many times slower."""

import functools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import scipy.sparse.linalg  # noqa: F401 - it has a BLAS of its own, which must be loaded to be found
from threadpoolctl import ThreadpoolController

_COUNTING = threading.Lock()
_LIMIT = ExitStack()
_users: list[None] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so it holds from the first thread's entry to the last one's exit."""
    with _COUNTING:
        if not _users:
            _LIMIT.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users.append(None)
    try:
        yield
    finally:
        with _COUNTING:
            _users.pop()
            if not _users:
                _LIMIT.close()


@functools.cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
