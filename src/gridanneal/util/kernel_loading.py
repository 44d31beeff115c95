"""Loads kernels before a solver's clock starts. Those that are not on disk yet are first compiled on all cores.

Numba compiles under one lock, so that takes processes. Each runs this module, with the warm-ups as its arguments.
"""

import gc
import logging
import os
import pickle
import pkgutil
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from types import SimpleNamespace
from typing import Any

from filelock import FileLock, Timeout

from gridanneal.util.cores import core_count

log = logging.getLogger(__name__)

WarmUp = Callable[[], None]
"""A module's function that runs some kernels on a tiny problem."""

_POLL_S = 0.1
_LOADING = threading.Lock()
_loaded: set[WarmUp] = set()


def load_kernels(warm_ups: Sequence[WarmUp]) -> None:
    """Once in a process. Name the slowest to compile first, so that the cores finish together."""
    with _LOADING:
        wanted = [warm_up for warm_up in dict.fromkeys(warm_ups) if warm_up not in _loaded]
        try:
            _load(wanted)
        except (EOFError, pickle.UnpicklingError):
            # A power cut can leave an empty file, which would otherwise stop every later run.
            for folder in {mark.parent for mark in _marks(wanted).values()}:
                for file in (*folder.glob("*.done"), *folder.rglob("*.nb[ic]")):
                    file.unlink(missing_ok=True)
            _load(wanted)


def _load(warm_ups: Sequence[WarmUp]) -> None:
    if missing := {name: mark for name, mark in _marks(warm_ups).items() if not mark.exists()}:
        # Whatever they leave undone is compiled below, where an error can be reported.
        with suppress(OSError):
            _compile_on_all_cores(missing)
    for warm_up in warm_ups:
        warm_up()
        _loaded.add(warm_up)
    for mark in missing.values():
        with suppress(OSError):
            mark.touch()


def _marks(warm_ups: Sequence[WarmUp]) -> dict[str, Path]:
    """By each warm-up's name, the file that says that its kernels are on disk."""
    names = [f"{warm_up.__module__}:{warm_up.__name__}" for warm_up in warm_ups]
    return {name: mark for name in names if (mark := _mark(name))}


def _mark(name: str) -> Path | None:
    from gridanneal.util.kernel_cache import folder_for  # imports numba, which is slow

    folder = folder_for(name.partition(":")[0])
    return folder and folder / f"{name.replace(':', '.')}.done"


def _compile_on_all_cores(marks: dict[str, Path]) -> None:
    from gridanneal.util.kernel_cache import base_folder

    command = [sys.executable, "-P", "-m", __name__, *marks]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(base_folder())}
    with ExitStack() as stack:
        workers = [
            stack.enter_context(Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, env=environment))
            for _ in range(min(core_count(), len(marks)))
        ]
        told = None
        while any(worker.poll() is None for worker in workers):
            if (done := sum(map(Path.exists, marks.values()))) not in (told, len(marks)):
                log.info("Compiling, once, for a minute or two: %d of %d parts done", done, len(marks))
                told = done
            time.sleep(_POLL_S)


def _work(names: Sequence[str]) -> None:
    """Takes each warm-up that no other process has, and then waits for the rest, which may be another command's."""
    gc.set_threshold(100_000)
    _skip_declarations()
    for waits in (False, True):
        for name in names:
            if mark := _mark(name):
                with suppress(Timeout), FileLock(mark.with_suffix(".lock"), blocking=waits):
                    if not mark.exists():
                        pkgutil.resolve_name(name)()
                        mark.touch()


def _skip_declarations() -> None:
    """Numba sets up LLVM's passes anew even for functions with no body. If this breaks, the parent compiles."""
    with suppress(ImportError, AttributeError):
        from numba.core.codegen import CPUCodeLibrary

        optimise = CPUCodeLibrary._optimize_functions

        def only_definitions(library: Any, module: Any) -> None:
            module.data_layout = library._codegen._data_layout
            optimise(library, SimpleNamespace(functions=[each for each in module.functions if not each.is_declaration]))

        CPUCodeLibrary._optimize_functions = only_definitions


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _work(sys.argv[1:])
    # Unloading LLVM would only keep the parent waiting.
    os._exit(0)
