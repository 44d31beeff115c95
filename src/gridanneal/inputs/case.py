"""A benchmark case in either format, told apart by its content."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from gridanneal.model import Problem

_SUFFIX = re.compile(r"(?<=.)\.json(\.gz)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Case:
    name: str
    problem: Problem
    warnings: tuple[str, ...]

    def facts(self) -> Iterator[str]:
        problem, forecast, network = self.problem, self.problem.forecast, self.problem.network
        yield (
            f"{self.name}: {len(problem.fleet)} units, {(~forecast.is_demand).sum()} renewables, "
            f"{problem.steps * problem.step_h:g} hours"
        )
        yield (
            f"Thermal capacity {problem.fleet.max_mw.sum():,.0f} MW, "
            f"peak demand {forecast.expected_mw[forecast.is_demand].sum(axis=0).max():,.0f} MW, "
            f"reserve up to {problem.reserve_mw.max():,.0f} MW"
        )
        if network and network.lines:
            losses = network.contingency.sum()
            yield f"{len(network.buses):,} buses, {len(network.lines):,} lines, {losses:,} contingencies"


def is_case(path: str | PathLike[str]) -> bool:
    """Whether the path names a case rather than a site, which is a folder."""
    return bool(_SUFFIX.search(Path(path).name)) and not Path(path).is_dir()


def load_case(path: Path) -> Case:
    """Raises InputError with every problem."""
    # Not for every site's run to wait for.
    from gridanneal.inputs import pglib, ucjl
    from gridanneal.inputs.pglib.document import load_json

    name, document = _SUFFIX.sub("", path.name), load_json(path)
    if ucjl.is_its_format(document):
        return Case(name, *ucjl.case_problem(document, path))
    problem = pglib.case_problem(document, path)
    return Case(name, problem, pglib.case_warnings(problem))
