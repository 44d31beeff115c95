"""Collects a site's tables during a PyPSA import, with notes on what they cannot represent."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gridanneal.inputs.pypsa.folder import Component
from gridanneal.inputs.pypsa.snapshots import Snapshots
from gridanneal.model import Floats


def varies(values: Floats) -> bool:
    return not np.allclose(values, values[0], rtol=1e-12, atol=0, equal_nan=True)


@dataclass
class SiteDraft:
    snapshots: Snapshots
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    series: dict[str, dict[str, Floats]] = field(default_factory=lambda: defaultdict(dict))
    must_take: list[str] = field(default_factory=list)
    cyclic_stores: int = 0
    constant_cost: float = 0.0
    """What PyPSA's objective has beside the site's."""
    differences: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))
    left_out: set[tuple[str, str]] = field(default_factory=set)
    _names: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    def note(self, component: Component, difference: str) -> None:
        self.differences[component.among.kind, difference].append(component.name)

    def leave_out(self, component: Component, reason: str) -> None:
        self.left_out.add((component.among.kind, component.name))
        self.note(component, f"left out, {reason}")

    def constant(self, component: Component, attribute: str, default: float) -> float:
        """One value for an attribute that PyPSA lets vary."""
        values = component.values(attribute, default)
        if not varies(values):
            return float(values[0])
        self.note(component, f"{attribute} varies in time, and its mean is used")
        return float(np.nanmean(values))

    def capacity(self, component: Component, attribute: str) -> float:
        size = component.number(attribute, 0)
        if component.number(f"{attribute}_extendable", 0):
            solved = f"{attribute}_opt" in component.among.cells
            used = f"{attribute}_opt" if solved else attribute
            self.note(component, f"capacity is not extended but fixed at {used}, and capital costs are left out")
            size = component.number(used, 0)
        if not 0 <= size < np.inf:
            raise component.refusal(f"has {attribute} {size:g}, which is negative or not finite")
        if size == 0:
            self.leave_out(component, "having no capacity")
        return size

    def add_row(self, table: str, component: Component, **values: Any) -> str:
        name = self._free_name("units", component)
        self.rows[table].append({"unit": name} | values)
        return name

    def add_series(self, table: str, component: Component, mw: Floats, part: str = "") -> str:
        name = self._free_name("series", component, part)
        self.series[table][name] = np.repeat(mw, self.snapshots.steps_each)
        return name

    def add_fixed_infeed(self, component: Component, mw: Floats) -> None:
        """Power that nobody controls: demand where it is negative, and a must-take series where it is positive."""
        if (mw < 0).any():
            self.add_series("demand", component, np.maximum(-mw, 0))
        if (mw > 0).any():
            self.must_take.append(self.add_series("renewables", component, np.maximum(mw, 0), " (fixed)"))

    def add_availability(self, unit: str, mw: Floats, max_mw: float) -> None:
        edges = self.snapshots.edges[:: self.snapshots.steps_each]
        changes = np.flatnonzero(np.diff(mw, prepend=np.nan, append=np.nan) != 0)
        for start, end, limit_mw in zip(edges[changes[:-1]], edges[changes[1:]], mw[changes[:-1]], strict=True):
            if limit_mw < max_mw:
                period = {"unit": unit, "start": start.isoformat(), "end": end.isoformat(), "max_mw": limit_mw}
                self.rows["availability"].append(period)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: pd.DataFrame(rows).dropna(axis=1, how="all") for name, rows in self.rows.items() if rows}
        times = pd.Index([time.isoformat() for time in self.snapshots.edges[:-1]])
        for table, series in self.series.items():
            parts = [pd.DataFrame({"time": times, "series": name, "mw": mw + 0.0}) for name, mw in series.items()]
            tables[table] = pd.concat(parts)
        return tables

    def _free_name(self, among: str, component: Component, part: str = "") -> str:
        """PyPSA lets components of different kinds share a name."""
        name = wanted = (component.name.strip() or "unnamed") + part
        while name in self._names[among]:
            name += f" ({component.among.kind})"
        if name != wanted:
            self.note(component, f"the name is taken, so ({component.among.kind}) is added to it")
        self._names[among].add(name)
        return name
