"""Writes a new site's gridanneal.toml and units table."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gridanneal.config.settings import Settings
from gridanneal.errors import Finding, InputError
from gridanneal.inputs.pypsa import is_pypsa_folder
from gridanneal.inputs.scaffold.across_files import series_entries
from gridanneal.inputs.scaffold.entry import Entry, answered
from gridanneal.inputs.scaffold.forecasts.series import table_of
from gridanneal.inputs.scaffold.inspect_file import Inspection, inspect_files
from gridanneal.inputs.scaffold.keywords import Vintage, header_meaning
from gridanneal.inputs.scaffold.lines import Line, guess, to_do
from gridanneal.inputs.scaffold.network import bus_lines
from gridanneal.inputs.scaffold.plants.example import example_units
from gridanneal.inputs.scaffold.prices import PRICES_BY_HAND
from gridanneal.inputs.scaffold.questions import Ask, Choice, Question
from gridanneal.inputs.site.findings import FindingLog, listed
from gridanneal.inputs.site.formats.discovery import files_under, folder_entries
from gridanneal.inputs.site.formats.raw_table import table_suffix
from gridanneal.inputs.site.mapping.folder import SETTINGS_FILE, TABLE_NAMES

_UNITS_FILE = "units.csv"
_PEAK_WITHOUT_FILES_MW = 1000.0
_HEAD = """\
# Written by `gridanneal init`. Confirm each GUESS and settle each TO DO, then run
# `gridanneal check` on this folder to see how the files are read.
"""
_OTHER_SETTINGS = """
# anneal is the built-in annealer. neal is simulated annealing on chip-sized QUBOs.
solvers = ["anneal", "neal"]
# To send the QUBOs to a D-Wave QPU as well, which costs money, set DWAVE_API_TOKEN
# and replace the line above with these:
# solvers = ["anneal", "neal", "qpu"]
# qpu_budget_s = 5          # the most QPU time for one run

# Other settings go here, above the first [[input]]:
# shortfall_price = 10000   # per MWh of demand that is not met
# forecast_error = 0.05     # the spread of a point forecast that has no actuals
# fill_gaps = "linear"      # without it, a gap stops its day
"""
_EXAMPLE_INPUT = """
# A table in demand.csv with the columns time, series, mw needs no entry. Any other does:
# [[input]]
# table = "demand"
# file = "downloads/load_*.csv"
# time = "Start"
# unit = "MW"
# series = { load = "Day-ahead forecast" }
"""


@dataclass(frozen=True)
class StartedSite:
    written: list[Path]
    notes: dict[str, list[Line]]
    """The guesses and what is left to do, by the file that they are about."""
    has_example_units: bool


def start_site(
    folder: Path, files: Sequence[Path] = (), timezone: str | None = None, ask: Ask | None = None
) -> StartedSite:
    """Writes a new site for `files`, or else for those in `folder`. Raises InputError, and then has written nothing."""
    _check_arguments(folder, files, timezone)
    ask = ask or (lambda *_: None)
    inspections = inspect_files({_reference(path, folder): path for path in _paths(folder, files)}, timezone)
    zone = _zone_line(timezone, inspections)
    entries = [entry for one in inspections for entry in one.entries]
    if has_lines := any(entry.table == "lines" for entry in entries):
        for one in (one for one in inspections if one.entries and one.entries[0].table == "units"):
            one.entries[0].lines += bus_lines(one.cells)
    entries = _merged([*entries, *series_entries(inspections, str(zone.value), ask)])
    given = {path: _reference(path, folder) for path in files}
    _name_folders(entries, [name for path, name in given.items() if path.is_dir() and path != folder], inspections)
    entries, to_dos = answered(entries, ask), []
    for one in (one for one in inspections if one.problem):
        problem = f"{listed(one.files)} is not mapped: {one.problem}"
        if table := _table_of_unmapped(one, is_named=one.files[0] in given.values()):
            entries += _unmapped(one, table, problem, ask)
        else:
            to_dos.append(to_do(None, "", problem))
    only_trades = _has_table("markets", folder, entries) and not _has_table("demand", folder, entries)
    if not only_trades and not _has_table("demand", folder, entries):
        to_dos.append(to_do(None, "", "there is no demand forecast yet, and a plan needs one: add its [[input]]"))
    if has_lines and not _has_table("locations", folder, entries):
        to_dos.append(to_do(None, "", "with lines each series needs its bus: add locations.csv (series, bus, share)"))
    texts = {SETTINGS_FILE: _settings_text(zone, to_dos, entries)}
    if not only_trades and not _has_table("units", folder, entries):
        texts[_UNITS_FILE] = example_units(_peak_demand_mw(inspections))
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write(text)
    notes = {"the site": [line for line in (zone, *to_dos) if line.mark]}
    for entry in entries:
        of_file = notes.setdefault(entry.about, [])
        of_file += [line for line in entry.notes if line not in of_file]
    return StartedSite([folder / name for name in texts], {k: v for k, v in notes.items() if v}, _UNITS_FILE in texts)


def _check_arguments(folder: Path, files: Sequence[Path], timezone: str | None) -> None:
    findings = [Finding("there is no such file", str(path)) for path in files if not path.exists()]
    if folder.exists() and not folder.is_dir():
        findings.append(Finding("is a file", str(folder), remedy="Name the site's folder first, and then the files"))
    elif (folder / SETTINGS_FILE).exists() or (folder / SETTINGS_FILE).is_symlink():
        remedy = "Remove it to start again, or run init on another folder and copy the entries over"
        findings.append(Finding("exists, and is never overwritten", str(folder / SETTINGS_FILE), remedy=remedy))
    for network in filter(is_pypsa_folder, files or [folder]):
        site = f"{folder.resolve()}-site" if network == folder else str(folder)
        command = ["gridanneal", "import-pypsa", str(network), site, *(["--timezone", timezone] if timezone else [])]
        findings.append(Finding("is a PyPSA network", str(network), remedy=f"Bring it in with: {shlex.join(command)}"))
    try:
        Settings.from_values({"timezone": "UTC" if timezone is None else timezone})
    except InputError as error:
        findings += error.findings
    if findings:
        raise InputError(findings)


def _paths(folder: Path, files: Sequence[Path]) -> list[Path]:
    """Each file once. A folder stands for the tables in it."""
    found = []
    for path in files or ([folder] if folder.exists() else []):
        if not path.is_dir():
            found.append(path)
        elif path == folder:
            found += [one for one in folder_entries(path) if table_suffix(one.name) and one.is_file()]
        else:
            found += [path / file for file in files_under(path, ".", FindingLog()) if (path / file).is_file()]
    return list(dict.fromkeys(path.parent.resolve() / path.name for path in found))


def _reference(path: Path, folder: Path) -> str:
    """Relative within the site, so that it can be moved; absolute outside it, for the same reason."""
    site, path = folder.resolve(), path.resolve() if path.is_dir() else path
    return (path.relative_to(site) if path.is_relative_to(site) else path).as_posix()


def _zone_line(timezone: str | None, inspections: list[Inspection]) -> Line:
    if timezone:
        return Line("timezone", timezone, "A day runs from midnight to midnight in this zone.")
    for inspected in inspections:
        if (times := inspected.times) and times.zone and not times.zone.startswith(("UTC", "Etc/")):
            return guess("timezone", times.zone, f"the zone is {times.zone}, {times.zone_basis}")
    why = (
        "THE TIME ZONE IS NOT KNOWN, so it is UTC. That is wrong for local times, and for a day that begins at local "
        'midnight: set timezone to yours, such as "Europe/Berlin"'
    )
    return guess("timezone", "UTC", why)


def _table_of_unmapped(one: Inspection, *, is_named: bool) -> str | None:
    """What a file that could not be mapped may be needed for. One with a table's own name is left to the reader."""
    if Path(one.files[0]).name.partition(".")[0].lower() in TABLE_NAMES and not Path(one.files[0]).is_absolute():
        return None
    if one.problem == PRICES_BY_HAND:
        return None
    meanings = [one.name, *(m for m in map(header_meaning, one.cells.columns) if not m.unusable)]
    if subject := next((m.subject for m in meanings if m.subject and m.vintage != Vintage.ACTUAL), None):
        return table_of(subject)
    return "demand" if is_named and one.times is None else None


def _unmapped(one: Inspection, table: str, problem: str, ask: Ask) -> list[Entry]:
    """A plan without it would be wrong, so it waits for a mapping or is left out on purpose."""
    by_hand = Choice("Read it, with the table and the keys that you write", [])
    question = Question("file", problem, [by_hand], is_optional=True)
    entry = Entry(table, one.files, [question])
    return [] if (taken := ask(entry.about, question)) is not None and not taken else [entry]


def _merged(entries: list[Entry]) -> list[Entry]:
    """Files that are read alike share an entry."""
    merged: list[Entry] = []
    for entry in entries:
        if first := next((one for one in merged if (one.table, one.lines) == (entry.table, entry.lines)), None):
            first.files = [*first.files, *entry.files]
        else:
            merged.append(entry)
    return merged


def _name_folders(entries: list[Entry], folders: list[str], inspections: list[Inspection]) -> None:
    """A folder whose files are all read alike is named in their place, so that tomorrow's file is found too."""
    for folder in folders:
        inside = {file for one in inspections for file in one.files if file.startswith(f"{folder}/")}
        for entry in entries:
            if inside and inside <= set(entry.files):
                entry.files = [folder, *(file for file in entry.files if file not in inside)]


def _has_table(table: str, folder: Path, entries: list[Entry]) -> bool:
    present = folder.iterdir() if folder.exists() else ()
    return any(e.table == table for e in entries) or any(p.name.partition(".")[0].lower() == table for p in present)


def _peak_demand_mw(inspections: list[Inspection]) -> float:
    """No less than the peak of whatever is chosen and added up."""
    peaks: dict[str, dict[object, float]] = {"demand": {}, "renewables": {}}
    for one in inspections:
        for family in one.families:
            of_table, key = peaks[table_of(family.subject)], (family.subject, family.suffix)
            peak_mw = one.profiles.mw[[series.label for series in family.series]].max().sum()
            of_table[key] = max(of_table.get(key, 0.0), peak_mw)
    return sum(peaks["demand"].values()) or sum(peaks["renewables"].values()) or _PEAK_WITHOUT_FILES_MW


def _settings_text(zone: Line, to_dos: list[Line], entries: list[Entry]) -> str:
    blocks = [zone.text(), *(line.text() for line in to_dos)]
    text = _HEAD + "".join("\n" + "\n".join(block) + "\n" for block in blocks) + _OTHER_SETTINGS
    text += "".join("\n" + "\n".join(entry.text()) + "\n" for entry in entries)
    return text if any(entry.table == "demand" for entry in entries) else text + _EXAMPLE_INPUT
