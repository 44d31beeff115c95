"""Writing the demo's sites without touching anything that the user made or changed."""

from datetime import date
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

from gridanneal.data.weather import sample_tables
from gridanneal.errors import Finding, InputError, PlanningError
from gridanneal.util.atomic import replace_file

PAPER_DAY = date(2030, 1, 1)
PAPER_FOLDER = "paper-example"
NETWORK_FOLDER = "network-example"

_MANIFEST = ".gridanneal-demo"
"""The hash of every file that the demo has written here, one a line."""
_WEATHER_FILES = ("demand.csv", "renewables.csv", "actuals.csv")


def write_demo(folder: Path, day: date, *, network: bool = False) -> list[Path]:
    """Make `folder` a site on which `day` can be planned. Returns the files that were kept because they had changed."""
    contents = _packaged("sample", "") | _packaged("paper_example", f"{PAPER_FOLDER}/")
    for name, table in sample_tables(day).items():
        contents[f"{name}.csv"] = table.to_csv(index=False, lineterminator="\n").encode()
    if network:
        contents |= _packaged("network_example", f"{NETWORK_FOLDER}/")
        contents |= {f"{NETWORK_FOLDER}/{file}": contents[file] for file in _WEATHER_FILES}
    try:
        _refuse_foreign(folder, {Path(name).parts[0].split(".")[0] for name in contents} | {"out"})
        return _write_unless_changed(folder, contents)
    except OSError as error:
        raise PlanningError(f"Cannot write the demo to {folder}: {error.strerror}.") from error


def _packaged(source: str, prefix: str) -> dict[str, bytes]:
    return {prefix + file.name: file.read_bytes() for file in (files("gridanneal.data") / source).iterdir()}


def _refuse_foreign(folder: Path, stems: set[str]) -> None:
    if not folder.exists() or (folder / _MANIFEST).exists():
        return
    remedy = "Give the demo a new or empty folder."
    if not folder.is_dir():
        raise InputError([Finding("is a file, not a folder", file=str(folder), remedy=remedy)])
    if taken := sorted(entry.name for entry in folder.iterdir() if entry.stem.lower() in stems):
        message = f"already holds {', '.join(taken)}, which the demo did not write"
        raise InputError([Finding(message, file=str(folder), remedy=remedy)])


def _write_unless_changed(folder: Path, contents: dict[str, bytes]) -> list[Path]:
    for site in {(folder / name).parent for name in contents}:
        site.mkdir(parents=True, exist_ok=True)
    manifest = folder / _MANIFEST
    ours = set(manifest.read_text().split()) if manifest.exists() else set()
    # Recorded first, so that an interrupted demo still knows its own files.
    ours |= {sha256(content).hexdigest() for content in contents.values()}
    replace_file(manifest, "".join(f"{digest}\n" for digest in sorted(ours)).encode())
    kept = []
    for name, content in contents.items():
        file = folder / name
        if file.exists() and sha256(file.read_bytes()).hexdigest() not in ours:
            kept.append(file)
        # Units that the user changed in a demo without prices have no efficiency, and their costs hold the fuel.
        elif name != "prices.csv" or file.exists() or folder / "units.csv" not in kept:
            replace_file(file, content)
    return kept
