"""What a stored day is made of. It imports no table library, so that `status` is quick."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import Any

from gridanneal.errors import Finding, InputError

FORMAT_VERSION = 1
"""Raised only by a change that an older reader would misread. New columns and keys leave it alone."""
DAY_PATTERN = "????-??-??"
RUN_FILE = "run.json"
FILE_HASHES = "file_hashes"
REQUIRED_TABLES = ("schedule", "balance", "scenarios", "choices", "metrics", "state")
"""The others may have no rows, and an older day may lack them."""


def days_in(out: Path) -> list[date]:
    days = []
    for folder in out.glob(f"{DAY_PATTERN}/"):
        with suppress(ValueError):
            days.append(date.fromisoformat(folder.name))
    return sorted(days)


def file_hashes(folder: Path, files: Iterable[str]) -> dict[str, str]:
    return {file: sha256((folder / file).read_bytes()).hexdigest() for file in files}


def require_known_format(run: dict[str, Any], file: Path) -> None:
    if run["format_version"] != FORMAT_VERSION:
        message = f"has format version {run['format_version']}, but this gridanneal reads version {FORMAT_VERSION}"
        raise InputError([Finding(message, file=str(file), remedy="Upgrade gridanneal.")])
