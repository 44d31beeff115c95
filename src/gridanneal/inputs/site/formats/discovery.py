"""Finds the files that a folder holds, or that an `[[input]]` names."""

import glob
import os
from pathlib import Path

from gridanneal.inputs.site.findings import FindingLog
from gridanneal.inputs.site.formats.raw_table import FORMATS, table_suffix

OTHER_TABLE_SUFFIXES = {".xls", ".ods", ".feather", ".gz"}
_LOGS = (".jsonl", ".ndjson")
_NOT_NAMED = "{} is not read: name it in an [[input]] if it is a table"
_SKIPPED = (".", "~$", "_")
"""Hidden files, spreadsheets' lock files and markers such as _SUCCESS."""


def folder_entries(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith(_SKIPPED))


def files_matching(folder: Path, pattern: str, findings: FindingLog) -> list[str]:
    """The files that a path or glob names, relative to `folder` unless it is absolute.

    A name such as `load [MW].csv` is first tried as it is.
    """
    pattern = os.path.normpath(os.path.expanduser(pattern))
    if os.path.exists(folder / pattern):
        return files_under(folder, Path(pattern).as_posix(), findings, named=True)
    found = glob.glob(pattern, root_dir=folder, recursive=True)
    found = found or glob.glob(pattern.replace("[", "[[]"), root_dir=folder, recursive=True)
    paths = sorted(Path(file) for file in found if not Path(file).name.startswith(_SKIPPED))
    files = dict.fromkeys(file for path in paths for file in files_under(folder, path.as_posix(), findings))
    return _without_logs(list(files), findings)


def files_under(folder: Path, file: str, findings: FindingLog, *, named: bool = False) -> list[str]:
    """The file itself, or the tables in that subfolder."""
    path = folder / file
    if not path.is_dir():
        if table_suffix(file):
            return [file]
        if named or path.suffix.lower() in OTHER_TABLE_SUFFIXES:
            findings.error("is in a format that is not read", file, FORMATS)
        else:
            findings.warnings.append(f"{file} is not read: it is no .parquet, .csv or .xlsx file")
        return []
    try:
        inside = folder_entries(path)
    except OSError as error:
        findings.error(f"cannot be read ({error.strerror})", file, "Check that the folder may be read")
        return []
    if any(table_suffix(entry.name) not in (None, ".txt", *_LOGS) for entry in inside):  # Then a .txt is a note.
        notes = [entry for entry in inside if table_suffix(entry.name) == ".txt"]
        findings.warnings += [_NOT_NAMED.format(f"{file}/{note.name}") for note in notes]
        inside = [entry for entry in inside if entry not in notes]
    files = [found for entry in inside for found in files_under(folder, f"{file}/{entry.name}", findings)]
    return _without_logs(files, findings)


def _without_logs(files: list[str], findings: FindingLog) -> list[str]:
    """JSON Lines among other tables are taken for a log."""
    tables = [file for file in files if table_suffix(file) not in _LOGS] or files
    if len(tables) < len(files):
        findings.warnings += [_NOT_NAMED.format(file) for file in files if table_suffix(file) in _LOGS]
    return tables
