"""Changing a folder so that a crash, a full disk or a second writer never leaves half a result.

Work in progress lives in hidden folders whose names say how far it got. Whoever takes the lock next tidies up:

    .gridanneal-staging        being written, or just swapped out: deleted
    .gridanneal-old-NAME       NAME, moved aside where folders cannot be swapped: put back if NAME is missing
    .gridanneal-ready          complete files on their way into the folder itself: moved in
"""

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from gridanneal.util.locks import folder_lock

_STAGING = ".gridanneal-staging"
_OLD_PREFIX = ".gridanneal-old-"
_READY = ".gridanneal-ready"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until nobody else reads or writes results in `folder`, and mend what a crash left there."""
    with folder_lock(folder):
        _recover(folder)
        yield


@contextmanager
def replacing_folder(target: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `target` if the block succeeds."""
    with _staging(target.parent) as staging:
        yield staging
        if target.exists():
            _keep_other_files(target, staging)
        _flush_tree(staging)
        if not target.exists():
            staging.rename(target)
        elif not _swap(staging, target):
            target.rename(target.with_name(_OLD_PREFIX + target.name))
            staging.rename(target)


@contextmanager
def replacing_files(folder: Path) -> Iterator[Path]:
    """Yield an empty folder whose files all move into `folder` if the block succeeds."""
    with _staging(folder) as staging:
        yield staging
        for file in staging.iterdir():
            if (folder / file.name).is_dir():
                raise IsADirectoryError(f"{file.name} is a folder")
        _flush_tree(staging)
        staging.rename(folder / _READY)
        _flush(folder)


def replace_file(file: Path, content: bytes) -> None:
    """Write one file whole or not at all, without a lock."""
    draft = file.parent / f".gridanneal-draft-{uuid4().hex}"
    try:
        draft.write_bytes(content)
        _flush(draft)
        draft.replace(file)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    with locked(folder):
        (folder / _STAGING).mkdir()
        try:
            yield folder / _STAGING
        finally:
            # Finishing or undoing a write is the same work as mending a crash at that point.
            _recover(folder)
            _flush(folder)


def _recover(folder: Path) -> None:
    for old in folder.glob(f"{_OLD_PREFIX}*"):
        target = folder / old.name.removeprefix(_OLD_PREFIX)
        if target.exists():
            shutil.rmtree(old, ignore_errors=True)
        else:
            old.rename(target)
    if (folder / _READY).is_dir():
        for file in list((folder / _READY).iterdir()):
            file.replace(folder / file.name)
        (folder / _READY).rmdir()
    shutil.rmtree(folder / _STAGING, ignore_errors=True)


def _keep_other_files(old: Path, new: Path) -> None:
    """Notes or exports that someone put beside the results outlive a new plan."""
    for entry in old.iterdir():
        if (new / entry.name).exists():
            continue
        if entry.is_dir() and not entry.is_symlink():
            shutil.copytree(entry, new / entry.name, symlinks=True)
        else:
            shutil.copy2(entry, new / entry.name, follow_symlinks=False)


def _swap(first: Path, second: Path) -> bool:
    """Exchange two folders in one step. False where the system or the file system cannot."""
    if sys.platform == "win32":
        return False
    libc = ctypes.CDLL(None)
    at_working_folder, exchange = -100, 2
    if hasattr(libc, "renameat2"):  # Linux
        return libc.renameat2(at_working_folder, bytes(first), at_working_folder, bytes(second), exchange) == 0
    if hasattr(libc, "renamex_np"):  # macOS
        return libc.renamex_np(bytes(first), bytes(second), exchange) == 0
    return False


def _flush_tree(folder: Path) -> None:
    for path in [*folder.rglob("*"), folder]:
        if not path.is_symlink():
            _flush(path)


def _flush(path: Path) -> None:
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def is_being_written(folder: Path) -> bool:
    """Or was, until a crash."""
    return any(path.name.startswith((_STAGING, _OLD_PREFIX, _READY)) for path in folder.iterdir())
