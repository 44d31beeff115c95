"""Reads the files that PyPSA's `export_to_csv_folder` writes. They leave out whatever has its default value."""

import io
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from gridanneal.errors import Finding, InputError
from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import refusal
from gridanneal.inputs.site.size_limits import check_limit
from gridanneal.model import Floats

_FLAGS = {"true": "1", "false": "0"}
Reading = tuple[str, str, str]
"""An attribute, a component's name, and "static" or "series"."""


def is_pypsa_folder(folder: Path) -> bool:
    return (folder / "buses.csv").is_file() and (folder / "generators.csv").is_file()


def read_cells(file: Path) -> pd.DataFrame:
    """Text, indexed by the first column, so that names such as 007 and NA survive. Empty if there is no file."""
    if not file.is_file():
        return pd.DataFrame()
    try:
        rows = _rows_within_limits(file)
    except (OSError, ValueError) as error:
        reason = " ".join(str(error).split())[:200]
        raise refusal(f"cannot be read ({reason})", file, "Export the network again, as UTF-8.") from None
    if rows.shape[1] == 1 and {";", "\t"} & set(rows[0, 0]):
        raise refusal("has semicolons or tabs between its columns", file, "Export the network again from PyPSA.")
    cells = pd.DataFrame(rows[1:, 1:], pd.Index(rows[1:, 0], name=rows[0, 0]), rows[0, 1:], dtype=object)
    if cells.columns.has_duplicates:
        raise refusal(f"has the column {cells.columns[cells.columns.duplicated()][0]} twice", file, "Keep one.")
    return cells


def _rows_within_limits(file: Path) -> np.ndarray:
    data = size_limits.read_within_limit(file, str(file))
    lines = max(data.count(b"\n"), data.count(b"\r"))
    size_limits.check_shape(lines, io.BytesIO(data).readline().partition(b"\r")[0].count(b",") + 1, str(file))
    return pd.read_csv(io.BytesIO(data), header=None, dtype=object, na_filter=False, encoding="utf-8-sig").to_numpy()


def numbers(cells: pd.Series, file: Path) -> Floats:
    """Flags are 1 and 0, and an empty cell is NaN."""
    try:
        return cells.to_numpy().astype(float)
    except ValueError:
        values = [_number(text, file, row, str(cells.name)) for row, text in enumerate(cells, start=2)]
        return np.array(values, dtype=float)


def _number(text: str, file: Path, row: int, column: str) -> float:
    try:
        return float(_FLAGS.get(text.strip().lower(), text.strip() or "nan"))
    except ValueError:
        raise InputError([Finding(f"{text!r} is not a number", str(file), row, column, "Correct it.")]) from None


@dataclass
class Components:
    """All of one kind, such as `generators`. An attribute is parsed when it is first asked for."""

    folder: Path
    kind: str
    snapshots: pd.Index
    ports: tuple[str, ...] = ("bus",)
    read: set[Reading] = field(default_factory=set)
    """What the import has asked for. It ignores all else."""
    _static: dict[str, dict[str, float]] = field(default_factory=dict)
    _texts: dict[str, dict[str, str]] = field(default_factory=dict)
    _by_time: dict[str, pd.DataFrame] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.file = self.folder / f"{self.kind}.csv"
        # These files are the ones that people edit by hand.
        cells = read_cells(self.file).rename(columns=lambda column: column.strip().lower())
        if cells.columns.has_duplicates:
            raise refusal("has a column twice, in different spellings", self.file, "Keep one.")
        if "name" in cells:
            cells = cells.rename_axis(str(cells.index.name).strip().lower())
            cells = cells.reset_index(drop=cells.index.name in cells).set_index("name")
        self.cells = cells[(cells != "").any(axis=1)]
        check_limit(len(self.cells), size_limits.MAX_UNITS, "rows", str(self.file))
        values = len(self.cells) * len(self.snapshots)  # A static value is spread over the snapshots.
        check_limit(values, size_limits.MAX_CELLS, "rows times snapshots", str(self.file), "Export fewer snapshots")
        for port in self.ports:
            if len(self.cells) and (port not in cells or (self.cells[port] == "").any()):
                remedy = f"Give each row a name and a {port}, under those headers."
                raise refusal(f"has a row with no {port}", self.file, remedy)
        if len(twice := self.cells.index[self.cells.index.duplicated()]):
            raise refusal(f"has {twice[0]} twice", self.file, "Give each row a name of its own.")

    def static(self, attribute: str) -> dict[str, float]:
        if attribute not in self._static:
            values = numbers(self.cells[attribute], self.file) if attribute in self.cells else np.zeros(0)
            self._static[attribute] = dict(zip(self.cells.index, values, strict=False))
        return self._static[attribute]

    def texts(self, attribute: str) -> dict[str, str]:
        if attribute not in self._texts:
            cells = self.cells[attribute].items() if attribute in self.cells else ()
            self._texts[attribute] = {str(name): str(cell).strip() for name, cell in cells}
        return self._texts[attribute]

    def series_file(self, attribute: str) -> Path:
        return self.folder / f"{self.kind}-{attribute}.csv"

    def by_time(self, attribute: str) -> pd.DataFrame:
        """Rows follow the snapshots. Older versions label them with the snapshot, newer ones with its position."""
        if attribute not in self._by_time:
            cells = read_cells(file := self.series_file(attribute))
            if len(cells.columns) and len(cells) != len(self.snapshots):
                message = f"has {len(cells)} rows, but there are {len(self.snapshots)} snapshots"
                raise refusal(message, file, "Export the network again, into an empty folder.")
            dated = not all(label.isdigit() for label in cells.index)
            if dated and cells.index.is_unique and set(cells.index) == set(self.snapshots):
                cells = cells.loc[self.snapshots]
            self._by_time[attribute] = cells
        return self._by_time[attribute]


@dataclass(frozen=True)
class Component:
    among: Components
    name: str

    def text(self, attribute: str) -> str:
        self.among.read.add((attribute, self.name, "static"))
        return self.among.texts(attribute).get(self.name, "")

    def number(self, attribute: str, default: float) -> float:
        self.among.read.add((attribute, self.name, "static"))
        value = self.among.static(attribute).get(self.name, np.nan)
        return default if np.isnan(value) else float(value)

    def values(self, attribute: str, default: float) -> Floats:
        """By snapshot. A series overrides the static value, and may have gaps only where the default is none."""
        self.among.read |= {(attribute, self.name, "static"), (attribute, self.name, "series")}
        cells = self.among.by_time(attribute)
        if self.name not in cells:
            return np.full(len(self.among.snapshots), self.number(attribute, default))
        values = numbers(cells[self.name], file := self.among.series_file(attribute))
        if np.isfinite(default) and not np.isfinite(values).all():
            snapshot = self.among.snapshots[int(np.isfinite(values).argmin())]
            raise refusal(f"{self.name} has no finite value at {snapshot}", file, "Fill it in.")
        return values

    def skip(self, *attributes: str) -> None:
        """They have no effect, and so are not listed as ignored."""
        self.among.read |= {(attribute, self.name, "static") for attribute in attributes}

    def refusal(self, message: str) -> InputError:
        return refusal(f"{self.name} {message}", self.among.file, "Correct it.")


class Carriers:
    def __init__(self, folder: Path) -> None:
        cells = read_cells(file := folder / "carriers.csv")
        emissions = numbers(cells["co2_emissions"], file) if "co2_emissions" in cells else np.zeros(0)
        self._co2_t_per_mwh = dict(zip(cells.index, np.nan_to_num(emissions), strict=False))
        self.read: set[Reading] = set()

    def co2_t_per_mwh(self, carrier: str) -> float:
        """Of fuel."""
        self.read.add(("co2_emissions", carrier, "static"))
        return float(self._co2_t_per_mwh.get(carrier, 0.0))
