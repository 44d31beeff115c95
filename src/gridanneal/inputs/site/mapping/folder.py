"""Finds and loads the files of a site folder."""

import hashlib
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from os.path import realpath
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridanneal.config.input_spec import NETWORK_TABLES, PRICE_TABLES, TIMED_TABLES, InputSpec
from gridanneal.config.settings import Settings, nearest
from gridanneal.errors import InputError
from gridanneal.inputs.site import vocabulary
from gridanneal.inputs.site.findings import FindingLog, refusal
from gridanneal.inputs.site.formats.dialect import Dialect
from gridanneal.inputs.site.formats.discovery import OTHER_TABLE_SUFFIXES, files_matching, files_under, folder_entries
from gridanneal.inputs.site.formats.raw_table import FORMATS, RawTable, decode, raw_from_bytes, table_suffix
from gridanneal.inputs.site.mapping.source import InputSource, missing_finding_type, sources_of
from gridanneal.inputs.site.size_limits import read_within_limit
from gridanneal.schemas.inputs import SITE_TABLES
from gridanneal.util.pasted_toml import parse_pasted

SETTINGS_FILE = "gridanneal.toml"
TABLE_NAMES = tuple(SITE_TABLES)
NO_LINES = "without a lines table, all is planned on one bus"
_COMMON_NAMES = (*PRICE_TABLES, *NETWORK_TABLES)
"""A file that is called so, or nearly so, may well hold something else."""
_OF_LINES_ONLY = {"frombus", "tobus", "limit", "reactance"}


@dataclass
class RawSite:
    """A site's settings and untyped tables, before validation."""

    name: str
    settings: dict[str, Any] | None = None
    """None when they could not be read."""
    sources: dict[str, list[InputSource]] = field(default_factory=dict)
    unreadable: set[str] = field(default_factory=set)
    """Tables of which some part could not be read."""
    hashes: dict[str, str] = field(default_factory=dict)

    def add(self, spec: InputSpec, raws: list[RawTable]) -> None:
        for source in sources_of(spec, raws):
            self.sources.setdefault(source.spec.table, []).append(source)

    def specs(self) -> list[InputSpec] | None:
        """The `[[input]]` entries; None if one is faulty, which is reported with the other settings."""
        given = (self.settings or {}).get("input", ())
        with suppress(ValidationError, TypeError):
            return [InputSpec.model_validate(one) for one in ([given] if isinstance(given, Mapping) else given)]
        return None


def usual_specs(table: str, specs: Iterable[InputSpec]) -> list[InputSpec]:
    """How the file or DataFrame with the table's own name is read."""
    own = [spec for spec in specs if spec.table == table and not spec.file]
    return own or [InputSpec.model_validate({"table": table})]


def load_folder(folder: Path, findings: FindingLog) -> RawSite:
    try:
        paths = folder_entries(folder)
    except OSError as error:
        remedy = f"Give the folder that holds {SETTINGS_FILE} and the tables"
        raise refusal(f"is no site folder ({error.strerror})", folder, remedy) from None
    raw_site = RawSite(folder.resolve().name)
    raw_site.settings = _load_settings(folder, raw_site, findings)
    specs = raw_site.specs()
    if specs is None or (raw_site.settings is None and (folder / SETTINGS_FILE).exists()):
        raw_site.unreadable.update(TABLE_NAMES)  # Nothing tells which files are meant, or how to read them.
        return raw_site
    loader = _Loader(folder, raw_site, findings)
    for number, spec in enumerate(specs, start=1):
        if spec.open_questions:
            loader.leave_open(number, spec)
        elif spec.file:
            loader.load_named(spec)
    usual = _table_paths(paths, loader, findings)
    if not any(spec.table in NETWORK_TABLES for spec in specs):
        _leave_out_other_meanings(usual, loader)
    for name in TABLE_NAMES:
        if any(spec.table == name and not spec.file and spec.open_questions for spec in specs):
            continue
        if name in usual:
            loader.load_usual(name, usual[name], usual_specs(name, specs))
        elif any(spec.table == name and not spec.file for spec in specs):
            loader.lacks(name, f"an [[input]] for {name} names no file, and there is none called {name}", SETTINGS_FILE)
    return raw_site


@dataclass
class _Loader:
    folder: Path
    raw_site: RawSite
    findings: FindingLog
    claims: dict[str, set[str]] = field(default_factory=dict)
    """By real path: the tables for which an `[[input]]` names the file."""
    raws: dict[tuple[str, Dialect], RawTable] = field(default_factory=dict)

    def load_named(self, spec: InputSpec) -> None:
        errors_before = len(self.findings.errors)
        files: list[str] = []
        for pattern in spec.file or ():
            files += (found := files_matching(self.folder, pattern, self.findings))
            if not found and len(self.findings.errors) == errors_before:
                self.lacks(spec.table, f"no file matches this [[input]] for {spec.table}", pattern)
                errors_before += 1
        self._claim(spec, files)
        self._load(spec, list(dict.fromkeys(files)), errors_before)

    def leave_open(self, number: int, spec: InputSpec) -> None:
        """An input with an open TO DO is not read, and no day is planned without it."""
        for key, question in spec.open_questions.items():
            message = f"[[input]] {number} has a TO DO: {question}{'.' * (not question.endswith('?'))}"
            self.findings.error(f"{message} Take the # off one of its choices, or set {key} yourself", SETTINGS_FILE)
        for pattern in spec.file or ():
            self._claim(spec, files_matching(self.folder, pattern, FindingLog()))
        self.raw_site.unreadable.add(spec.table)

    def _claim(self, spec: InputSpec, files: list[str]) -> None:
        tables = [spec.table, "actuals"] if spec.actuals else [spec.table]
        for file in files:
            self.claims.setdefault(realpath(self.folder / file), set()).update(tables)

    def load_usual(self, name: str, paths: list[Path], specs: list[InputSpec]) -> None:
        errors_before = len(self.findings.errors)
        if plain := [path for path in paths if path.suffix.lower() not in (".zip", ".txt")]:
            self.findings.warnings += [f"{p.name} is not read: {plain[0].name} is" for p in paths if p not in plain]
            paths = plain
        if len(paths) > 1:
            names = " and ".join(path.name for path in paths)
            self.findings.error(f"the {name} table is there more than once", names, "Keep one")
        files = files_under(self.folder, paths[0].name, self.findings, named=True) if len(paths) == 1 else []
        # A download called prices may well be named for markets.
        if (paths[0].is_dir() or name in _COMMON_NAMES) and self.claims:
            files = [file for file in files if not self.claimed_for(self.folder / file)]
            specs = [] if name in _COMMON_NAMES and not files and self.holds_claimed(paths[0]) else specs
        for spec in specs:
            self._load(spec, files, errors_before)

    def header_keys(self, name: str, paths: list[Path]) -> set[str]:
        """Of those of the files that can be read. Looking leaves no trace in the site or its findings."""
        trial = _Loader(self.folder, RawSite(name), FindingLog(), self.claims)
        for path in paths:
            trial.load_usual(name, [path], usual_specs(name, ()))
        return {vocabulary.key(str(header)) for raw in trial.raws.values() for header in raw.cells.columns}

    def claimed_for(self, path: Path) -> set[str]:
        return self.claims.get(realpath(path), set())

    def holds_claimed(self, path: Path) -> bool:
        real = Path(realpath(path))
        return any(Path(claimed).is_relative_to(real) for claimed in self.claims)

    def lacks(self, table: str, message: str, file: str) -> None:
        remedy = "Add the file, or correct `file`: a path or a pattern, relative to the site"
        self.findings.errors.append(missing_finding_type(table)(message, file, remedy=remedy))
        self.raw_site.unreadable.add(table)

    def _load(self, spec: InputSpec, files: list[str], errors_before: int) -> None:
        over_time = spec.table in TIMED_TABLES
        dialect = Dialect(spec.sheet, spec.encoding, spec.delimiter, spec.decimal, spec.header_row, over_time)
        for file in files:
            try:
                if (file, dialect) not in self.raws:
                    raw = raw_from_bytes(_load_bytes(self.folder, file, self.raw_site), file, dialect)
                    self.raws[file, dialect] = raw
                    self.findings.warnings += raw.warnings
            except InputError as error:
                self.findings.errors += error.findings
        self.raw_site.add(spec, [self.raws[file, dialect] for file in files if (file, dialect) in self.raws])
        if len(self.findings.errors) > errors_before:
            self.raw_site.unreadable.add(spec.table)


def _leave_out_other_meanings(usual: dict[str, list[Path]], loader: _Loader) -> None:
    """Files called lines and locations count only if one of them has its table's columns, and there are lines."""
    if "lines" in usual and (
        _OF_LINES_ONLY & loader.header_keys("lines", usual["lines"])
        or {"series", "bus"} <= loader.header_keys("locations", usual.get("locations", []))
    ):
        return
    reasons = {
        "lines": "it has no from_bus and to_bus. If it holds the network, name its columns in an [[input]]",
        "locations": NO_LINES,
    }
    for name, reason in reasons.items():
        unclaimed = [path for path in usual.pop(name, []) if not loader.holds_claimed(path)]
        loader.findings.warnings += [f"{path.name} is not read: {reason}" for path in unclaimed]


def read_settings(folder: Path) -> Settings:
    """Reads only the settings, as the tables may not be there yet. Raises InputError."""
    findings = FindingLog()
    values = _load_settings(folder, RawSite(folder.name), findings)
    if values is None:
        raise InputError(findings.errors)
    return Settings.from_values(values, SETTINGS_FILE)


def read_file(path: Path, file: str) -> bytes:
    """The file's content. `file` is its name in messages. Raises InputError."""
    try:
        return read_within_limit(path, file)
    except OSError as error:
        remedy = "Check that the file is there and may be read"
        raise refusal(f"cannot be read ({error.strerror})", file, remedy) from None


def _load_bytes(folder: Path, file: str, raw_site: RawSite) -> bytes:
    content = read_file(folder / file, file)
    raw_site.hashes[file] = hashlib.sha256(content).hexdigest()
    return content


def _load_settings(folder: Path, raw_site: RawSite, findings: FindingLog) -> dict[str, Any] | None:
    example = 'timezone = "Europe/Berlin"'
    if not (folder / SETTINGS_FILE).exists():
        findings.error(f"is missing from {folder}", SETTINGS_FILE, f"Create it, with at least a line such as {example}")
        return None
    try:
        return parse_pasted(decode(_load_bytes(folder, SETTINGS_FILE, raw_site), SETTINGS_FILE, "Save it as UTF-8"))
    except InputError as error:
        findings.errors += error.findings
    except tomllib.TOMLDecodeError as error:
        findings.error(f"is not valid TOML: {error}", SETTINGS_FILE, f"Write each setting once, as in {example}")
    return None


def _table_paths(paths: list[Path], loader: _Loader, findings: FindingLog) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {}
    others = []
    for path in sorted(paths, key=lambda path: "json" in (table_suffix(path.name) or "")):
        suffix = table_suffix(path.name) or ""
        name = path.name.lower().removesuffix(suffix)
        # A download in JSON often lies beside the table that was made from it.
        spare = "json" in suffix and (name in found or name in loader.raw_site.sources)
        if name in TABLE_NAMES and name not in loader.claimed_for(path) and not spare:
            found.setdefault(name, []).append(path)
        elif not loader.holds_claimed(path):
            others.append(path)
    absent = [name for name in TABLE_NAMES if name not in {*found, *loader.raw_site.sources, *_COMMON_NAMES}]
    for path in others:
        stem, suffix = path.name.partition(".")[0].lower(), path.suffix.lower()
        is_table = table_suffix(path.name) or suffix in OTHER_TABLE_SUFFIXES
        meant = nearest(stem, absent, 0.85)
        if meant and (is_table or path.is_dir() or suffix == ".txt"):
            remedy = f"{FORMATS}, named {meant}, or name it in an [[input]]"
            findings.error(f"looks like the {meant} table, but is not read", path.name, remedy)
        elif is_table and suffix != ".txt":
            guess = nearest(stem, TABLE_NAMES)
            hint = f"the nearest table name is {guess}" if guess else "no table has that name"
            findings.warnings.append(f"{path.name} is not read: {hint}, and no [[input]] names it")
    return found
