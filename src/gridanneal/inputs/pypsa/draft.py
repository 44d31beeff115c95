"""Collects a site's tables during a PyPSA import, with notes on what they cannot represent."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gridanneal.config.input_spec import PRICE_TABLES
from gridanneal.inputs.pypsa.folder import Carriers, Component
from gridanneal.inputs.pypsa.snapshots import Snapshots
from gridanneal.inputs.site.mapping.price_rows import CO2
from gridanneal.model import Floats


def varies(values: Floats) -> bool:
    return not np.allclose(values, values[0], rtol=1e-12, atol=0, equal_nan=True)


@dataclass
class SiteDraft:
    snapshots: Snapshots
    carriers: Carriers
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    series: dict[str, dict[str, Floats]] = field(default_factory=lambda: defaultdict(dict))
    priced: dict[str, dict[str, dict[str, Floats]]] = field(default_factory=lambda: defaultdict(dict))
    """Of `prices` and `markets`: each name's columns, by snapshot."""
    must_take: list[str] = field(default_factory=list)
    cyclic_stores: int = 0
    constant_cost: float = 0.0
    """What PyPSA's objective has beside the site's."""
    differences: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))
    left_out: set[tuple[str, str]] = field(default_factory=set)
    _names: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    _bus_of: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def buses(self) -> list[str]:
        """Those at which a line ends."""
        return list(dict.fromkeys(row[end] for row in self.rows["lines"] for end in ("from_bus", "to_bus")))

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

    def size(self, component: Component, attribute: str) -> float:
        """Only a branch's may be infinite."""
        size = component.number(attribute, 0)
        if component.number(f"{attribute}_extendable", 0):
            solved = f"{attribute}_opt" in component.among.cells
            used = f"{attribute}_opt" if solved else attribute
            self.note(component, f"capacity is not extended but fixed at {used}, and capital costs are left out")
            size = component.number(used, 0)
        if size < 0 or (size == np.inf and len(component.among.ports) == 1):
            raise component.refusal(f"has {attribute} {size:g}, which is negative or not finite")
        return size

    def capacity(self, component: Component, attribute: str) -> float:
        if not (size := self.size(component, attribute)):
            self.leave_out(component, "having no capacity")
        return size

    def add_row(self, table: str, component: Component, **values: Any) -> str:
        name = self._free_name("units", component)
        self.rows[table].append({"unit": name} | values)
        return name

    def add_unit(self, component: Component, cost_per_mwh: Floats, **values: Any) -> str:
        """A cost that varies is the unit's own price."""
        if not varies(cost_per_mwh):
            return self.add_row("units", component, cost_per_mwh=cost_per_mwh[0], **values)
        if component.name.strip() == CO2:
            self._names["units"].add(CO2)
        name = self.add_row("units", component, cost_per_mwh=0.0, **values)
        self.priced["prices"][name] = {"price": cost_per_mwh}
        return name

    def add_line(self, branch: Component, part: str = "", **values: float) -> str:
        name = self._free_name("units", branch, part)  # `availability` names both.
        ends = {"from_bus": branch.text("bus0"), "to_bus": branch.text("bus1")}
        self.rows["lines"].append({"line": name} | ends | values)
        return name

    def add_closed_line(self, from_bus: str, to_bus: str) -> None:
        name = self._claim("units", f"{to_bus} (not joined)", "lines")
        self.rows["lines"].append({"line": name, "from_bus": from_bus, "to_bus": to_bus, "limit_mw": 0.0})

    def add_market(self, component: Component, **columns: Floats) -> None:
        self.priced["markets"][self._free_name("markets", component)] = columns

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

    def add_periods(self, unit: str, column: str, mw: Floats, usual_mw: float) -> None:
        """Rows of `availability`, for the snapshots that differ from the usual."""
        edges = self.snapshots.edges[:: self.snapshots.steps_each]
        changes = np.flatnonzero(np.append(True, mw[1:] != mw[:-1]))
        for start, end, value in zip(edges[changes], edges[[*changes[1:], -1]], mw[changes], strict=True):
            if value != usual_mw:
                period = {"unit": unit, "start": start.isoformat(), "end": end.isoformat(), column: value}
                self.rows["availability"].append(period)

    def relabel_fuels(self) -> None:
        """A price that bears a fuel's name would be that fuel's, not the unit's."""
        prices = self.priced["prices"]
        for row in self.rows["units"]:
            if row["fuel"] in prices:
                difference = "a generator with a varying cost has the carrier's name, so (carrier) is added to the fuel"
                self.differences["generators", difference].append(row["unit"])
            while row["fuel"] in prices:
                row["fuel"] += " (carrier)"

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: pd.DataFrame(rows).dropna(axis=1, how="all") for name, rows in self.rows.items() if rows}
        times = pd.Index([time.isoformat() for time in self.snapshots.edges[:-1]])
        for table, series in self.series.items():
            parts = [pd.DataFrame({"time": times, "series": name, "mw": mw + 0.0}) for name, mw in series.items()]
            tables[table] = pd.concat(parts)
        # A row holds until the next. One at each day's end shows that a steady price has not merely run out.
        ends_day = ~pd.Index(self.snapshots.edges[:-1].date).duplicated(keep="last")
        for table, key in PRICE_TABLES.items():
            parts = []
            for name, columns in self.priced[table].items():
                values = pd.DataFrame(
                    {column: np.repeat(by, self.snapshots.steps_each) for column, by in columns.items()}
                )
                rows = pd.DataFrame({"time": times, key: name}).join(values + 0.0)
                parts.append(rows[(values.diff() != 0).any(axis=1) | ends_day])
            tables |= {table: pd.concat(parts)} if parts else {}
        return tables | self._located(tables) if "lines" in tables else tables

    def _located(self, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        located = {
            table: tables[table].assign(bus=tables[table][key].map(self._bus_of[f"{key}s"]))
            for table, key in (("units", "unit"), ("storage", "unit"), ("markets", "market"))
            if table in tables
        }
        if series := self._bus_of["series"]:
            located["locations"] = pd.DataFrame({"series": list(series), "bus": list(series.values())})
        return located

    def _free_name(self, among: str, component: Component, part: str = "") -> str:
        """PyPSA lets components of different kinds share a name."""
        wanted = (component.name.strip() or "unnamed") + part
        if (name := self._claim(among, wanted, component.among.kind)) != wanted:
            self.note(component, f"the name is taken, so ({component.among.kind}) is added to it")
        self._bus_of[among][name] = component.text("bus")
        return name

    def _claim(self, among: str, name: str, kind: str) -> str:
        while name in self._names[among]:
            name += f" ({kind})"
        self._names[among].add(name)
        return name
