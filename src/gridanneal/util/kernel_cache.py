"""Where the kernels' machine code is kept: a folder that this user can write, and that no other code has used."""

import atexit
import functools
import hashlib
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import get_host_cpu_name

_ROOT = Path(__file__).parents[1]
_FOR_LINES = "grid"
"""The kernels in packages of this name are called by no others."""


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit(cache=True)`, but in our folder. Numba's own choice may hold old code, or not exist."""

    def decorate(function: Callable[..., Any]) -> Any:
        users_folder, folder = numba.config.CACHE_DIR, folder_for(function.__module__)
        numba.config.CACHE_DIR = str(folder)
        try:
            return numba.njit(cache=folder is not None, **options)(function)
        finally:
            numba.config.CACHE_DIR = users_folder

    return decorate


def folder_for(module: str) -> Path | None:
    """For the kernels of that module. None if nothing can be written."""
    return (base := base_folder()) and base / _digests()[_FOR_LINES in module.split(".")]


@functools.cache
def base_folder() -> Path | None:
    for base in _candidates():
        with suppress(OSError):
            for digest in _digests():
                (base / digest).mkdir(parents=True, exist_ok=True)
                # Another user may have made it, or some of the folders that numba keeps in it.
                for folder in (base / digest, *filter(Path.is_dir, (base / digest).iterdir())):
                    tempfile.TemporaryFile(dir=folder).close()
            return base
    return None


def _candidates() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR).absolute()
    yield Path(__file__).with_name("__pycache__")
    if (users := Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))).is_absolute():
        yield users / "gridanneal"
    with suppress(OSError, AttributeError):  # Windows has no user ids.
        private = Path(tempfile.gettempdir(), f"gridanneal-{os.getuid()}")
        private.mkdir(0o700, exist_ok=True)
        # Whoever can write there can run code as this user.
        found = private.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
            yield private
    with suppress(OSError):
        for_this_run = Path(tempfile.mkdtemp(prefix="gridanneal-"))
        atexit.register(shutil.rmtree, for_this_run, ignore_errors=True)
        yield for_this_run


@functools.cache
def _digests() -> tuple[str, str]:
    """Without the kernels for lines, and with them.

    Numba notices a change to a function's own file only, though its machine code holds all that it calls and reads.
    So any change to an installed package counts. In a checkout, where most edits should cost no compiling, only the
    files of kernels and of their constants do.
    """
    sources = {path.relative_to(_ROOT): path.read_bytes() for path in sorted(_ROOT.rglob("*.py"))}
    if _ROOT.parent.name == "src" and (_ROOT.parents[1] / "pyproject.toml").exists():
        sources = {
            path: source
            for path, source in sources.items()
            if path == Path("model/tolerance.py") or re.search(rb"\n@\w*kernel\b", source)
        }
    setting = repr((_ROOT, sys.implementation.cache_tag, numba.__version__, get_host_cpu_name())).encode()
    one_bus = [source for path, source in sources.items() if _FOR_LINES not in path.parts]
    return _digest(setting, *one_bus), _digest(setting, *sources.values())


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
