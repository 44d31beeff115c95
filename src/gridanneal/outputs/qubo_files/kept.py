"""The QUBOs that a run's samplers answered: a folder MODEL-SOLVER/NUMBER for each."""

import re
from collections.abc import Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Protocol

from gridanneal.model import Problem
from gridanneal.outputs.qubo_files.folder import write_day, write_qubo
from gridanneal.solvers.interface import SampledQubo


class _PreparedDay(Protocol):
    """A dataclass, all of whose fields are stored."""

    @property
    def problem(self) -> Problem: ...


def write_kept_qubos(
    folder: Path, prepared: _PreparedDay, sampled: Mapping[tuple[str, str], Sequence[SampledQubo]]
) -> None:
    """`sampled` is by (model, solver). `folder` is made only if some QUBO was kept with its samples."""
    day_hash, units = None, prepared.problem.fleet.names
    for (model, solver), series in sampled.items():
        for number, each in enumerate(series, start=1):
            if each.qubo is None or each.samples is None:
                continue
            place = folder / f"{model}-{_file_name(solver)}" / f"{number:03}"
            place.mkdir(parents=True)
            day_hash = day_hash or write_day(folder, prepared)
            notes = {"solver": solver, "number": number}
            write_qubo(place, each.qubo, model, units, day_hash, samples=each.samples, notes=notes)


def _file_name(solver: str) -> str:
    """A caller names a sampler freely. Names that differ stay apart, even where file names ignore case."""
    plain = re.sub("[^a-z0-9_-]+", "_", solver.lower())[:40]
    return plain if plain == solver else f"{plain}.{sha256(ascii(solver).encode()).hexdigest()[:6]}"
