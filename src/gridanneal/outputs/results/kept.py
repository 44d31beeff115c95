"""The folder of QUBOs that `keep_qubos` puts beside a result. It belongs to one run, and goes with it."""

import shutil
from pathlib import Path

from gridanneal.outputs.qubo_files import DAY_FILE, MANIFEST_FILE
from gridanneal.outputs.results.result import Result

_FOLDER = "qubos"


def stage_kept_qubos(result: Result, staging: Path, folder: Path, *, swapped: bool) -> None:
    """The last step before `staging` is `swapped` for `folder`, or else moved into it. Raises OSError."""
    if result._write_qubos is None:
        return
    new, old = staging / _FOLDER, folder / _FOLDER
    result._write_qubos(new)
    if not _holds_kept_qubos(old):
        if new.exists() and old.exists():
            raise FileExistsError(f"keep_qubos needs the name {_FOLDER} there, which is taken")
    elif not (swapped and new.exists()):
        # Either way of publishing would keep it. Moved first, it goes whole or not at all.
        shutil.rmtree(old.rename(staging / f".old-{_FOLDER}"))


def _holds_kept_qubos(folder: Path) -> bool:
    """Someone may have given the same name to a folder of their own, or to an exported QUBO."""
    return (folder / DAY_FILE).exists() and not (folder / MANIFEST_FILE).exists()
