"""Parses a case's sections into records, and gathers what is wrong with them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridanneal.inputs.pglib.document import RecordT, parse, refuse
from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.size_limits import check_limit
from gridanneal.inputs.ucjl import records
from gridanneal.model import Floats
from gridanneal.util.text import name_some

_KNOWN_VERSION = re.compile(r"v?0\.[1-4](\.\d+)?")
_CUT_IT = "Cut the case down"


def is_its_format(document: Mapping[str, Any]) -> bool:
    return "thermal_generators" not in document and not document.keys().isdisjoint(
        ("Parameters", "Buses", "Generators")
    )


class Notes:
    """Faults or warnings. All things of which the same is said share one line."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, str], list[str]] = defaultdict(list)

    def add(self, section: str, name: str, texts: Iterable[str]) -> None:
        for text in texts:
            self._names[section, text].append(name)

    def __iter__(self) -> Iterator[str]:
        for (section, text), names in self._names.items():
            yield f"{section} {name_some(names)}".rstrip() + f": {text}"


class Document:
    """Raises InputError at once if the sections or the horizon are wrong. Other faults gather in `faults`."""

    def __init__(self, content: dict[str, Any], path: Path) -> None:
        self.path, self.faults, self.warnings = path, Notes(), Notes()
        self.sections = sections = self._needed(records.Sections, content, "")
        self.parameters = self._needed(records.Parameters, sections.parameters, "Parameters: ")
        self.steps = self._count_steps()
        self.steps_per_h = round(60 / self.parameters.step_min)
        self._check_size()
        # Now that the number of steps is known, so is the length of a series.
        self.parse(records.Parameters, "Parameters", {"": sections.parameters})
        self.buses = self.parse(records.Bus, "Buses", sections.buses)
        self.lines = self.parse(records.Line, "Transmission lines", sections.lines)
        self.contingencies = self.parse(records.Contingency, "Contingencies", sections.contingencies)
        self.loads = self.parse(records.PricedLoad, "Price-sensitive loads", sections.loads)
        self.stores = self.parse(records.Store, "Storage units", sections.stores)
        profiled = {name: value for name, value in sections.generators.items() if _is_profiled(value)}
        thermal = {name: value for name, value in sections.generators.items() if name not in profiled}
        self.profiled = self.parse(records.Profiled, "Generators", profiled)
        self.units = self.parse(records.Unit, "Generators", thermal)
        if not thermal:
            self.faults.add("Generators", "", ["a case with no thermal unit is not supported"])

    def parse(self, record: type[RecordT], section: str, members: Mapping[str, Any]) -> dict[str, RecordT]:
        """The members without a fault."""
        parsed = {}
        for name, value in members.items():
            member, faults = parse(record, value, self.steps)
            if isinstance(member, records.Located) and member.bus not in self.sections.buses:
                faults.append(f"Bus {member.bus!r:.40} is not among the Buses")
            self.faults.add(section, name, faults)
            if member and not faults:
                parsed[name] = member
        return parsed

    def by_step(self, series: Iterable[Sequence[float] | Floats]) -> Floats:
        """[thing, step]"""
        rows = list(series)
        values = np.empty((len(rows), self.steps))
        for place, row in enumerate(rows):
            values[place] = row
        return values

    def _needed(self, record: type[RecordT], value: Any, place: str) -> RecordT:
        parsed, faults = parse(record, value)
        refuse([place + fault for fault in faults], self.path)
        assert parsed is not None
        return parsed

    def _count_steps(self) -> int:
        given = self.parameters
        hours = [each for each in (given.time_h, given.horizon_h) if each is not None]
        minutes = {round(60 * each, 6) for each in hours} | ({given.horizon_min} if given.horizon_min else set())
        faults = []
        if given.version is not None and not _KNOWN_VERSION.fullmatch(given.version):
            faults.append(f"Version {given.version!r:.40} is not supported; the latest that is, is 0.4")
        if len(minutes) != 1:
            faults.append("the time horizon is given twice" if minutes else "Time horizon (h) is missing")
        elif given.step_min not in range(1, 61) or 60 % given.step_min:
            faults.append(f"Time step (min) must divide 60 (it is {given.step_min:g})")
        elif not max(minutes) or max(minutes) % given.step_min:
            faults.append(f"the time horizon must be one or more whole steps (it is {max(minutes):g} min)")
        refuse([f"Parameters: {fault}" for fault in faults], self.path)
        return round(max(minutes) / given.step_min)

    def _check_size(self) -> None:
        """A short file can describe many things and many steps, and the arrays are their product."""
        sections, file = self.sections, str(self.path)
        check_limit(self.steps, size_limits.MAX_STEPS, "steps", file, _CUT_IT)
        for count, limit, what in (
            (len(sections.generators) + len(sections.loads) + len(sections.stores), size_limits.MAX_UNITS, "units"),
            (len(sections.buses), size_limits.MAX_BUSES, "buses"),
            (len(sections.lines), size_limits.MAX_LINES, "lines"),
        ):
            check_limit(count, limit, what, file, _CUT_IT)
            check_limit(count * self.steps, size_limits.MAX_UNIT_STEPS, f"{what} times steps", file, _CUT_IT)


def _is_profiled(generator: Any) -> bool:
    return isinstance(generator, dict) and str(generator.get("Type")).lower() == "profiled"
