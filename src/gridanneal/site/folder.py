"""Finds and loads the files of a site folder."""

import hashlib
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridanneal.errors import Finding, InputError
from gridanneal.schemas.inputs import SITE_TABLES
from gridanneal.settings import Settings, nearest
from gridanneal.site.raw import READERS, RawTable, decode, raw_from_bytes
from gridanneal.site.report import Report

SETTINGS_FILE = "gridanneal.toml"
TABLE_NAMES = tuple(SITE_TABLES)
_FORMATS = "Save it as .parquet, .csv or .xlsx"
_OTHER_TABLE_SUFFIXES = {".xls", ".xlsm", ".ods", ".tsv", ".json", ".feather", ".pq", ".gz", ".zip"}


@dataclass
class Source:
    """A site as it was given, before any of it is understood."""

    name: str
    settings: dict[str, Any] | None = None
    """None when they could not be read."""
    tables: dict[str, list[RawTable]] = field(default_factory=dict)
    unreadable: set[str] = field(default_factory=set)
    """Tables of which some part could not be read."""
    hashes: dict[str, str] = field(default_factory=dict)


def load_folder(folder: Path, report: Report) -> Source:
    try:
        entries = _entries(folder)
    except OSError as error:
        remedy = f"Give the folder that holds {SETTINGS_FILE} and the tables"
        raise InputError([Finding(f"is no site folder ({error.strerror})", str(folder), remedy=remedy)]) from None
    source = Source(folder.resolve().name)
    source.settings = _load_settings(folder, source, report)
    for name, paths in _table_paths(entries, report).items():
        source.tables[name] = []
        errors_before = len(report.errors)
        if len(paths) > 1:
            report.error(f"the {name} table is there more than once", " and ".join(p.name for p in paths), "Keep one")
        else:
            _load_table(name, paths[0], source, report)
        if len(report.errors) > errors_before:
            source.unreadable.add(name)
    return source


def read_settings(folder: Path) -> Settings:
    """Without the tables, which may not be there yet. Raises InputError."""
    report = Report()
    values = _load_settings(folder, Source(folder.name), report)
    if values is None:
        raise InputError(report.errors)
    return Settings.from_values(values, SETTINGS_FILE)


def _entries(folder: Path) -> list[Path]:
    """Leaves out hidden files, spreadsheets' lock files and markers such as _SUCCESS."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$", "_")))


def _load_bytes(folder: Path, file: str, source: Source) -> bytes:
    try:
        content = (folder / file).read_bytes()
    except OSError as error:
        remedy = "Check that the file is there and may be read"
        raise InputError([Finding(f"cannot be read ({error.strerror})", file, remedy=remedy)]) from None
    source.hashes[file] = hashlib.sha256(content).hexdigest()
    return content


def _load_settings(folder: Path, source: Source, report: Report) -> dict[str, Any] | None:
    example = 'timezone = "Europe/Berlin"'
    if not (folder / SETTINGS_FILE).exists():
        report.error(f"is missing from {folder}", SETTINGS_FILE, f"Create it, with at least a line such as {example}")
        return None
    try:
        return tomllib.loads(decode(_load_bytes(folder, SETTINGS_FILE, source), SETTINGS_FILE, "Save it as UTF-8"))
    except InputError as error:
        report.errors += error.findings
    except tomllib.TOMLDecodeError as error:
        report.error(f"is not valid TOML: {error}", SETTINGS_FILE, f"Write each setting once, as in {example}")
    return None


def _table_paths(entries: list[Path], report: Report) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {}
    others = []
    for path in entries:
        name = path.name.lower() if path.is_dir() and not path.suffix else path.stem.lower()
        if name in TABLE_NAMES and (path.suffix.lower() in READERS or name == path.name.lower()):
            found.setdefault(name, []).append(path)
        else:
            others.append(path)
    for path in others:
        stem, suffix = path.name.partition(".")[0].lower(), path.suffix.lower()
        is_table = suffix in READERS or suffix in _OTHER_TABLE_SUFFIXES
        meant = nearest(stem, [name for name in TABLE_NAMES if name not in found], 0.85)
        if meant and (is_table or path.is_dir() or suffix == ".txt"):
            report.error(f"looks like the {meant} table, but is not read", path.name, f"{_FORMATS}, named {meant}")
        elif is_table:
            guess = nearest(stem, TABLE_NAMES)
            hint = f"the nearest table name is {guess}" if guess else "no table has that name"
            report.warnings.append(f"{path.name} is not read: {hint}")
    return found


def _load_table(name: str, path: Path, source: Source, report: Report) -> None:
    for file in _files_under(path, path.name, name, report):
        try:
            source.tables[name].append(raw_from_bytes(_load_bytes(path.parent, file, source), file))
        except InputError as error:
            report.errors += error.findings


def _files_under(path: Path, file: str, table: str, report: Report) -> list[str]:
    if not path.is_dir():
        if path.suffix.lower() in READERS:
            return [file]
        if path.suffix.lower() in _OTHER_TABLE_SUFFIXES or file == path.name:
            report.error("is in a format that is not read", file, _FORMATS)
        else:
            report.warnings.append(f"{file} is not read: it is no .parquet, .csv or .xlsx file")
        return []
    column, is_partition, _ = path.name.partition("=")
    if is_partition and table in SITE_TABLES and column in SITE_TABLES[table].to_schema().columns:
        report.error("values in folder names are not read", file, f"Keep {column} as a column in the files")
        return []
    try:
        entries = _entries(path)
    except OSError as error:
        report.error(f"cannot be read ({error.strerror})", file, "Check that the folder may be read")
        return []
    return [found for entry in entries for found in _files_under(entry, f"{file}/{entry.name}", table, report)]
