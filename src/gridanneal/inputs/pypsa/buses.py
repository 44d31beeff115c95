"""A network's buses: their carriers and voltages, and which of them a site takes."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from gridanneal.inputs.pypsa.folder import Component, numbers, read_cells

_ELECTRIC = ("", "ac", "dc", "electricity", "low voltage")


class Buses:
    """`used` are those of the generators, loads and stores. If all of them have one carrier, any will do."""

    def __init__(self, folder: Path, used: Collection[str]) -> None:
        self.file = folder / "buses.csv"
        self._cells = cells = read_cells(self.file).rename(index=str.strip)
        self._carriers = dict(cells["carrier"].items()) if "carrier" in cells else {}
        carriers = {self._carriers.get(bus, "") for bus in used}
        self._only_carrier = carriers.pop() if len(carriers) == 1 else None
        self._voltages_kv: dict[str, float] | None = None
        self.kept = [bus for bus in sorted(used) if self.is_taken(bus)]

    def is_taken(self, bus: str) -> bool:
        carrier = self._carriers.get(bus, "")
        return carrier.lower() in _ELECTRIC or carrier == self._only_carrier

    def is_ac(self, bus: str) -> bool:
        return self._carriers.get(bus, "") in ("", "AC")

    def voltage_kv(self, bus: str) -> float:
        if self._voltages_kv is None:
            given_kv = numbers(self._cells["v_nom"], self.file) if "v_nom" in self._cells else np.zeros(0)
            self._voltages_kv = dict(zip(self._cells.index, np.nan_to_num(given_kv, nan=1.0), strict=False))
        return self._voltages_kv.get(bus, 1.0)

    def require_known(self, component: Component) -> None:
        for port in component.among.ports:
            if (bus := component.text(port)) not in self._cells.index:
                raise component.refusal(f"has {port} {bus}, which is not in buses.csv")
