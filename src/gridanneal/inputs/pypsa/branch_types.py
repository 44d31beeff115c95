"""The figures of a line's or transformer's `type`. PyPSA leaves its standard types out of an export."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gridanneal.inputs.pypsa.folder import Component, numbers, read_cells
from gridanneal.inputs.site.findings import refusal

_OHM_PER_KM = {
    "Al/St 240/40 2-bundle 220.0": 0.301,
    "Al/St 240/40 3-bundle 300.0": 0.265,
    "Al/St 240/40 4-bundle 380.0": 0.246,
}
"""The reactances of the usual European overhead lines, as PyPSA has them from Oeding and Oswald."""
_OPTIONAL = ("phase_shift", "tap_neutral", "tap_step")


class BranchTypes:
    """The folder's own come first, then those of an installed PyPSA, which is not imported."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._figures: dict[tuple[str, str, str], float] = {}

    def figure(self, branch: Component, attribute: str) -> float:
        key = f"{branch.among.kind.removesuffix('s')}_types.csv", branch.text("type"), attribute
        if key not in self._figures:
            self._figures[key] = self._look_up(branch, *key)
        return self._figures[key]

    def _look_up(self, branch: Component, file_name: str, kind: str, attribute: str) -> float:
        for file in (folder / file_name for folder in (self._folder, *_standard_folders())):
            if kind in (cells := read_cells(file)).index:
                value = numbers(cells[attribute], file)[cells.index == kind][0] if attribute in cells else np.nan
                if np.isnan(value) and attribute not in _OPTIONAL:
                    raise refusal(f"the type {kind} has no {attribute}", file, "Fill it in.")
                return float(np.nan_to_num(value))
        if attribute == "x_per_length" and kind in _OHM_PER_KM:
            return _OHM_PER_KM[kind]
        remedy = "Export again with export_to_csv_folder(..., export_standard_types=True), or install pypsa."
        raise refusal(f"{branch.name} has the type {kind}, which is not in {file_name}", branch.among.file, remedy)


def _standard_folders() -> list[Path]:
    spec = find_spec("pypsa")
    packages = spec.submodule_search_locations or [] if spec else []
    return [Path(package, within) for package in packages for within in ("data/standard_types", "standard_types")]
