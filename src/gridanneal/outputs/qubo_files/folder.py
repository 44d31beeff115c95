"""The folder of one QUBO.

    qubo.bqm       the coefficients that a sampler gets, in dimod's format
    qubo.json      the format's version, the model, the labels, and the hashes of the next two files
    factored.npz   a chip-sized QUBO's terms, and the moves that its variables stand for
    day.zip        the day as it was prepared. A run's QUBOs share one, in a folder above theirs
    samples.json   a kept QUBO's samples, as a dimod SampleSet

Since the day is stored, decoding depends on no site, starting state or setting that may have changed since.
"""

import json
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from gridanneal.errors import Finding, InputError
from gridanneal.model import Floats
from gridanneal.outputs.qubo_files.archive import pack, unpack
from gridanneal.outputs.qubo_files.names import fingerprint_in, fingerprint_of, labels_of
from gridanneal.qubo import ChipQubo, DayQubo, PathMoves
from gridanneal.qubo.encoding import Samples
from gridanneal.qubo.factored import MAX_BQM_COUPLERS

if TYPE_CHECKING:
    import dimod

MODEL_FILE, MANIFEST_FILE, DAY_FILE = "qubo.bqm", "qubo.json", "day.zip"
FORMAT_VERSION = 2
"""Version 1 is a whole-day QUBO that names its site and stores no day."""

_FACTORED_FILE, _SAMPLES_FILE = "factored.npz", "samples.json"
_SQUARES = "squares_"
_MOVE_ARRAYS = ("on", "variable", "unit", "path")
_Day = TypeVar("_Day")


@dataclass(frozen=True, eq=False)
class _StoredChipQubo(ChipQubo):
    """Its forms were rounded for storage, and could grade a coefficient differently. So it keeps the matrix as sent."""

    sent_matrix: Floats
    sent_cost_per_energy: float

    @property
    def matrix(self) -> Floats:
        return self.sent_matrix

    @property
    def cost_per_energy(self) -> float:
        return self.sent_cost_per_energy


def labelled_bqm(
    qubo: ChipQubo | DayQubo, labels: Sequence[str], max_couplers: int = MAX_BQM_COUPLERS
) -> "dimod.BinaryQuadraticModel":
    bqm = qubo.to_bqm(max_couplers) if isinstance(qubo, DayQubo) else qubo.to_bqm()
    return bqm.relabel_variables(dict(enumerate(labels)))


def write_bqm(folder: Path, bqm: "dimod.BinaryQuadraticModel") -> None:
    with bqm.to_file() as source, (folder / MODEL_FILE).open("wb") as target:
        shutil.copyfileobj(source, target)


def write_day(folder: Path, prepared: object) -> str:
    """Returns the file's hash, by which its QUBOs know it."""
    return _write(folder / DAY_FILE, pack(prepared))


def write_qubo(
    folder: Path,
    qubo: ChipQubo | DayQubo,
    model: str,
    units: Sequence[str],
    day_hash: str,
    *,
    samples: Samples | None = None,
    notes: Mapping[str, Any] | None = None,
) -> None:
    """`notes` go into the manifest, for people to read. A whole-day QUBO is built again from the day's settings."""
    import dimod  # slow to import, and most runs keep no QUBO

    labels = labels_of(qubo, model, units)
    bqm = labelled_bqm(qubo, labels)
    write_bqm(folder, bqm)
    hashes = {DAY_FILE: day_hash}
    if isinstance(qubo, ChipQubo):
        hashes[_FACTORED_FILE] = _write(folder / _FACTORED_FILE, _factored(qubo, units))
    if samples is not None:
        sampled = dimod.SampleSet.from_samples_bqm((samples, labels), bqm, sort_labels=False)
        (folder / _SAMPLES_FILE).write_text(json.dumps(sampled.to_serializable()))
    manifest = {
        "format_version": FORMAT_VERSION,
        "fingerprint": fingerprint_in(labels) or fingerprint_of(qubo, model, units),
        "model": model,
        "chip": isinstance(qubo, ChipQubo),
        **(notes or {}),
        "file_hashes": hashes,
        "labels": labels,
    }
    (folder / MANIFEST_FILE).write_text(json.dumps(manifest, indent=1))


def read_day(folder: Path, manifest: Mapping[str, Any], kind: type[_Day]) -> _Day:
    """Raises InputError for a file that is missing or changed, and other errors for one of another version."""
    places = [folder, *folder.resolve().parents[:2]]
    file = next((place / DAY_FILE for place in places if (place / DAY_FILE).exists()), folder / DAY_FILE)
    remedy = f"Put the {DAY_FILE} that was written with this QUBO into its folder. A run keeps it in qubos/."
    return unpack(_read(file, manifest, remedy), kind)


def read_chip_qubo(folder: Path, manifest: Mapping[str, Any]) -> ChipQubo:
    """Raises as `read_day` does."""
    content = _read(folder / _FACTORED_FILE, manifest, "Copy the QUBO's whole folder again.")
    with np.load(BytesIO(content), allow_pickle=False) as arrays:
        terms = [name for name in arrays.files if name.startswith(_SQUARES)]
        return _StoredChipQubo(
            moves=PathMoves(**{name: arrays[name] for name in _MOVE_ARRAYS}),
            linear=arrays["linear"],
            squares={name.removeprefix(_SQUARES): arrays[name].astype(np.float64) for name in terms},
            repulsion=arrays["repulsion"],
            sent_matrix=arrays["matrix"],
            sent_cost_per_energy=float(arrays["cost_per_energy"]),
        )


def _factored(qubo: ChipQubo, units: Sequence[str]) -> bytes:
    arrays: dict[str, Any] = {name: getattr(qubo.moves, name) for name in _MOVE_ARRAYS}
    arrays |= {name: getattr(qubo, name) for name in ("linear", "repulsion", "matrix", "cost_per_energy")}
    arrays |= {_SQUARES + name: forms.astype(np.float32) for name, forms in qubo.squares.items()}
    np.savez_compressed(buffer := BytesIO(), unit_names=np.array(units, dtype=str), **arrays)
    return buffer.getvalue()


def _write(file: Path, content: bytes) -> str:
    file.write_bytes(content)
    return sha256(content).hexdigest()


def _read(file: Path, manifest: Mapping[str, Any], remedy: str) -> bytes:
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError([Finding(f"cannot be read ({error.strerror})", str(file), remedy=remedy)]) from None
    if sha256(content).hexdigest() != manifest["file_hashes"][file.name]:
        raise InputError([Finding("is damaged, or belongs to another QUBO", str(file), remedy=remedy)])
    return content
